"""Finds a party's files, and reads each by what it holds, whatever its name."""

import bz2
import gzip
import io
import lzma
import os
import re
import sys
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from itertools import chain
from typing import Any

import pyarrow as pa

from hh_mpc.errors import InputError
from hh_mpc.inputs.formats.arrays import read_npy
from hh_mpc.inputs.formats.delimited import read_delimited
from hh_mpc.inputs.formats.jsonlines import read_json_lines
from hh_mpc.inputs.formats.parquet import read_parquet
from hh_mpc.inputs.formats.text import read_blocks
from hh_mpc.inputs.messages import Notes
from hh_mpc.inputs.options import DEMO_FILES, ReadOptions
from hh_mpc.inputs.tables.table import Table
from hh_mpc.inputs.tables.tally import Tally
from hh_mpc.text import printable

STANDARD_INPUT = "-"
_SPECIAL_NAMES = {STANDARD_INPUT: "standard input", **DEMO_FILES}
_START_BYTES = 512
_COMPRESSED: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_UNSUPPORTED = {
    b"PK\x03\x04": "a zip archive or a workbook; unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "a workbook; save the sheet as CSV",
    b"\x28\xb5\x2f\xfd": "compressed with zstd; pipe it through zstd -dc to standard input, -",
}
_JSON = re.compile(r'([#/`].*\n)*\s*(\[\s*)?\{\s*"[^"\n]*"\s*:')


def display_name(path: str) -> str:
    return _SPECIAL_NAMES.get(path) or printable(path)


def list_files(paths: Sequence[str]) -> list[str]:
    """The paths in the order given, with each folder replaced by the files in it."""
    files: dict[str, str] = {}
    for path in paths:
        inside = path != STANDARD_INPUT and os.path.isdir(path)
        found = list(_walk(path)) if inside else [path]
        if not found:
            raise InputError(f"{display_name(path)}: the folder holds no files")
        for file in found:
            if "\0" in file:
                raise InputError(f"{display_name(file)}: not a valid path")
            if (real := os.path.realpath(file)) in files:
                raise InputError(f"{display_name(file)}: given twice, so it would count twice")
            files[real] = file
    return list(files.values())


def _walk(folder: str) -> Iterator[str]:
    """Part 2 comes before part 10. Hidden files and Spark's _SUCCESS are not data."""
    try:
        names = os.listdir(folder)
    except OSError as error:
        raise InputError(f"{display_name(folder)}: {error.strerror}") from None
    for name in sorted(names, key=lambda name: re.sub(r"\d+", lambda n: n[0].zfill(20), name)):
        path = os.path.join(folder, name)
        if not name.startswith((".", "_")):
            yield from _walk(path) if os.path.isdir(path) else [path]


def tally_file(path: str, name: str, options: ReadOptions) -> Tally:
    tally = Tally(options)
    try:
        with ExitStack() as stack:
            file = (
                sys.stdin.buffer
                if path == STANDARD_INPUT
                else stack.enter_context(open(path, "rb"))
            )
            tally.add(_read_table(file, name, options, tally.notes))
    except (OSError, EOFError, zlib.error, lzma.LZMAError, pa.ArrowException) as error:
        cause = getattr(error, "strerror", None) or f"damaged or unreadable ({error})"
        raise InputError(f"{name}: {printable(cause)}") from None
    return tally


def _read_table(file: Any, name: str, options: ReadOptions, notes: Notes) -> Table:
    start, stream = _peek(file)
    for magic, unpack in _COMPRESSED.items():
        if re.match(magic, start):
            unpacked = unpack(stream)
            start = unpacked.read(_START_BYTES)
            stream = io.BufferedReader(_Replay(start, unpacked))
            break
    for magic, cause in _UNSUPPORTED.items():
        if start.startswith(magic):
            raise InputError(f"{name}: this is {cause}")
    if start.startswith(b"\x93NUMPY"):
        return read_npy(stream, name)
    if start.startswith(b"PAR1\x15"):
        return read_parquet(stream, name, options)
    blocks = read_blocks(stream, start, name, options, notes)
    if (first := next(blocks, None)) is None:
        return Table(name)
    is_json = options.delimiter is None and _JSON.match(first.text)
    read = read_json_lines if is_json else read_delimited
    return read(chain([first], blocks), name, options, notes)


def _peek(file: Any) -> tuple[bytes, Any]:
    """The first bytes of a file or a pipe, and a stream that still starts with them."""
    start = file.read(_START_BYTES)
    if file.seekable():
        file.seek(-len(start), os.SEEK_CUR)
        return start, file
    return start, io.BufferedReader(_Replay(start, file))


class _Replay(io.RawIOBase):
    """Bytes that were already taken from a stream, and then the rest of it."""

    def __init__(self, start: bytes, rest: Any) -> None:
        self._start, self._rest = io.BytesIO(start), rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        return self._start.readinto(buffer) or self._rest.readinto(buffer)
