"""Chooses a file's reader by what the file holds, whatever its name."""

import re
from collections.abc import Iterator
from itertools import chain

import pyarrow as pa

from hh_mpc.errors import InputError
from hh_mpc.inputs.formats.arrays import read_npy
from hh_mpc.inputs.formats.columnar import read_batches, read_feather, read_parquet
from hh_mpc.inputs.formats.delimited.read import read_delimited
from hh_mpc.inputs.formats.json.records import is_json, read_json
from hh_mpc.inputs.formats.logs import is_log, read_log
from hh_mpc.inputs.formats.markup import is_markup, read_markup
from hh_mpc.inputs.formats.patterns import line_form, read_lines
from hh_mpc.inputs.formats.printed import find_printed, read_printed
from hh_mpc.inputs.formats.streams import Member
from hh_mpc.inputs.formats.text import Block, read_blocks, within_limits
from hh_mpc.inputs.messages import Notes
from hh_mpc.inputs.options import NO_DELIMITER, ReadOptions
from hh_mpc.inputs.tables.table import Table

_UNSUPPORTED = {
    b"SQLite format 3\0": "a database; give --database sqlite:///FILE and a query with --sql",
    b"%PDF-": "a PDF document; export the table as CSV",
    b"7z\xbc\xaf": "a 7z archive; unpack it first",
    b"Rar!\x1a": "a RAR archive; unpack it first",
    b"version https://git-lfs": "a pointer to a file in Git LFS; run git lfs pull",
    b"PRAGMA foreign_keys|-- MySQL dump|--\r?\n-- PostgreSQL database dump": (
        "a dump in SQL; load it into a database, and give --database and --sql"
    ),
    rb"ERROR:  .*\s+LINE \d+: ": "an error message of psql, and not its result",
    b"FEA1\0": "Feather of version 1; save it again with a current writer",
}


def read_seekable(member: Member, options: ReadOptions, part: range | None = None) -> Table | None:
    """The formats of which a part can be read alone."""
    if member.start.startswith(b"\x93NUMPY"):
        return read_npy(member.stream, member.name, part)
    if member.start.startswith(b"PAR1\x15"):
        return read_parquet(member.whole(), member.name, options, part)
    return None


def read_tables(
    member: Member, options: ReadOptions, notes: Notes, part: range | None = None
) -> Iterator[Table]:
    name, start = member.name, member.start
    for magic, cause in _UNSUPPORTED.items():
        if re.match(magic, start):
            raise InputError(f"{name}: this is {cause}")
    if table := read_seekable(member, options, part):
        yield table
    elif start.startswith(b"ARROW1\0"):
        yield read_feather(member.whole(), name, options)
    elif start.startswith(b"\xff\xff\xff\xff"):
        reader = pa.ipc.open_stream(member.stream)
        yield read_batches(reader.schema, reader, name, options)
    elif start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        from hh_mpc.inputs.formats.workbooks import read_workbook

        yield read_workbook(member.whole(), name, options, notes)
    else:
        blocks = read_blocks(member.stream, start, name, options, notes)
        if first := next(blocks, None):
            yield from _read_text(first, blocks, name, options, notes)


def _read_text(
    first: Block, later: Iterator[Block], name: str, options: ReadOptions, notes: Notes
) -> Iterator[Table]:
    if options.delimiter is None and (is_json(first.text) or is_markup(first.text)):
        read = read_json if is_json(first.text) else read_markup
        yield read(chain([first], later), name, options, notes)
        return
    lines = within_limits(first, name).sample().lines()
    later = (within_limits(block, name) for block in later)
    blocks = chain([first], later)
    if options.delimiter == NO_DELIMITER:
        yield read_delimited(blocks, name, options, notes)
    elif is_log(lines):
        yield from read_log(blocks, name, options, notes)
    elif printed := find_printed(lines, name):
        yield read_printed(first, later, printed, name, options, notes)
    elif form := line_form(lines, options):
        yield read_lines(blocks, form, name, options, notes)
    else:
        yield read_delimited(blocks, name, options, notes)
