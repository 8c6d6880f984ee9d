"""Finds a party's files, and reads each by what it holds, whatever its name."""

import lzma
import os
import sys
import tarfile
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import nullcontext

import pyarrow as pa

from hh_mpc.errors import InputError
from hh_mpc.inputs.formats.archives import is_data, members, natural_order
from hh_mpc.inputs.formats.detect import read_tables
from hh_mpc.inputs.formats.streams import Member
from hh_mpc.inputs.messages import Loss, Notes
from hh_mpc.inputs.options import DEMO_FILES, ReadOptions
from hh_mpc.inputs.tables.finish import refuse_nothing
from hh_mpc.inputs.tables.tally import Tally
from hh_mpc.text import printable

STANDARD_INPUT = "-"
_SPECIAL_NAMES = {STANDARD_INPUT: "standard input", **DEMO_FILES}
_DAMAGE = (
    *(OSError, EOFError, RecursionError, NotImplementedError, UnicodeError),
    *(zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError, pa.ArrowException),
)


def display_name(path: str) -> str:
    return _SPECIAL_NAMES.get(path) or printable(path)


def list_files(paths: Sequence[str], notes: Notes) -> list[str]:
    """The paths in the order given, with each folder replaced by the files in it."""
    files: dict[str, str] = {}
    for path in paths:
        inside = path != STANDARD_INPUT and os.path.isdir(path)
        found = list(_walk(path, notes)) if inside else [path]
        if not found:
            raise InputError(f"{display_name(path)}: the folder holds no files")
        for file in found:
            if "\0" in file:
                raise InputError(f"{display_name(file)}: not a valid path")
            if (real := os.path.realpath(file)) in files:
                raise InputError(f"{display_name(file)}: given twice, so it would count twice")
            files[real] = file
    return list(files.values())


def _walk(folder: str, notes: Notes) -> Iterator[str]:
    try:
        names = os.listdir(folder)
    except OSError as error:
        raise InputError(f"{display_name(folder)}: {error.strerror}") from None
    for name in sorted(names, key=natural_order):
        path = os.path.join(folder, name)
        if is_data(name, display_name(path), notes):
            yield from _walk(path, notes) if os.path.isdir(path) else [path]


def tally_file(path: str, name: str, options: ReadOptions) -> Tally:
    tally = Tally(options)
    try:
        with nullcontext(sys.stdin.buffer) if path == STANDARD_INPUT else open(path, "rb") as file:
            for member in members(file, name, tally.notes):
                tally.merge(_tally_member(member, options))
    except _DAMAGE as error:
        cause = getattr(error, "strerror", None) or f"damaged or unreadable ({error})"
        raise InputError(f"{name}: {printable(cause)}") from None
    tally.stretches.sort(key=lambda each: natural_order(each.source.name))  # tar keeps no order
    return tally


def _tally_member(member: Member, options: ReadOptions) -> Tally:
    tally = Tally(options)
    for table in read_tables(member, options, tally.notes):
        tally.add(table)
    # One log among many may well have no row with the field.
    refuse_nothing(tally, member.name, Loss.UNREAD, Loss.ZEROED)
    return tally
