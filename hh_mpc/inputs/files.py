"""Finds a party's files, and reads each by what it holds, whatever its name."""

import lzma
import os
import sys
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from functools import partial
from operator import itemgetter
from typing import BinaryIO

import pyarrow as pa

from hh_mpc.errors import InputError
from hh_mpc.inputs.formats.archives import is_data, members, natural_order
from hh_mpc.inputs.formats.detect import read_tables
from hh_mpc.inputs.messages import Loss, Notes
from hh_mpc.inputs.options import DEMO_FILES, ReadOptions
from hh_mpc.inputs.pile import Pile, Store
from hh_mpc.inputs.shortage import pass_on_shortage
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


def tally_files(files: Sequence[str], options: ReadOptions, store: Store) -> Iterator[Tally]:
    """A tally for each file."""
    sizes = [os.path.getsize(file) if os.path.isfile(file) else 0 for file in files]
    done, count = 0, sum(sizes)

    def report(size: int, file: BinaryIO) -> None:
        at = done + min(file.tell(), size) if size else done
        store.workers.on_progress("megabytes read", at // 10**6, count // 10**6 + 1)

    for file, size in zip(files, sizes, strict=True):
        yield tally_file(file, display_name(file), options, store, on_batch=partial(report, size))
        done += size


def tally_file(
    path: str,
    name: str,
    options: ReadOptions,
    store: Store,
    part: range | None = None,
    on_batch: Callable[[BinaryIO], object] = lambda _: None,
) -> Tally:
    tally, vectors = Tally(options, store), []
    with opened(path, name) as file:
        for member in members(file, name, tally.notes):
            own = Tally(options, store)
            for table in read_tables(member, options, own.notes, part):
                own.add(table, partial(on_batch, file))
            if part is None:
                refuse_unread(own, member.name)
            vectors.append((natural_order(member.name), own.vector))
            own.vector = Pile(store)
            tally.merge(own)
    # A tar archive keeps no order.
    tally.stretches.sort(key=lambda each: natural_order(each.source.name))
    for _, vector in sorted(vectors, key=itemgetter(0)):
        tally.vector.extend(vector)
    return tally


def refuse_unread(tally: Tally, name: str) -> None:
    """Rows that are merely empty pass: one log among many may well have no row with the field."""
    refuse_nothing(tally, name, Loss.UNREAD, Loss.ZEROED)


@contextmanager
def opened(path: str, name: str) -> Iterator[BinaryIO]:
    try:
        with nullcontext(sys.stdin.buffer) if path == STANDARD_INPUT else open(path, "rb") as file:
            yield file
    except _DAMAGE as error:
        pass_on_shortage(error)
        cause = getattr(error, "strerror", None) or f"damaged or unreadable ({error})"
        raise InputError(f"{name}: {printable(cause)}") from None
