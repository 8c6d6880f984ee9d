"""Grids of cells. They pass through the reader of text tables, for their titles and footnotes."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice

from hh_mpc.errors import InputError
from hh_mpc.inputs.formats.delimited.read import read_delimited
from hh_mpc.inputs.formats.text import Block
from hh_mpc.inputs.messages import Notes, quote
from hh_mpc.inputs.options import ReadOptions
from hh_mpc.inputs.tables.columns import is_position, listing
from hh_mpc.inputs.tables.names import matches
from hh_mpc.inputs.tables.table import Table, in_chunks

_ROWS_AT_ONCE = 2**16

Span = tuple[int, int, int]  # a column, and the first and last row of a merged cell, from 0


def named_sheet(names: Sequence[str], name: str, options: ReadOptions) -> int | None:
    if options.sheet is None:
        return None
    if found := matches(options.sheet, names):
        return found[0]
    if is_position(options.sheet, len(names)):
        return int(options.sheet) - 1
    raise InputError(
        f"{name}: --sheet {quote(options.sheet)} is not among {listing(names, 'sheets')}"
    )


def check_single(filled: Sequence[str], name: str) -> None:
    if len(filled) > 1:
        listed = ", ".join(map(quote, filled[:20]))
        raise InputError(f"{name}: several sheets hold data; choose with --sheet among {listed}")


def too_large(name: str) -> InputError:
    return InputError(
        f"{name}: a sheet spans too many cells for a file of this size; "
        "delete stray cells far from the table, or save it as CSV"
    )


def read_grid(
    rows: Callable[[], Iterable[list[str]]],
    merged: Sequence[Span],
    name: str,
    options: ReadOptions,
    notes: Notes,
) -> Table:
    """A cell that is merged over rows labels each of them, but as a value it counts once."""

    def read(spans: Sequence[Span], notes: Notes) -> Table:
        blocks = _blocks(islice(_filled(rows(), spans), options.skip_rows, None), options)
        return read_delimited(blocks, name, replace(options, delimiter="\t", quotes=True), notes)

    values = read(merged, Notes()).columns.values if merged else ()
    return read([span for span in merged if span[0] not in values], notes)


def _filled(rows: Iterable[list[str]], spans: Sequence[Span]) -> Iterator[list[str]]:
    waiting = sorted(spans, key=lambda span: -span[1])
    labels: dict[int, tuple[int, str]] = {}  # by column, with the last row that each holds for
    for at, row in enumerate(rows):
        while waiting and waiting[-1][1] == at:
            column, _, last = waiting.pop()
            if column < len(row):
                labels[column] = last, row[column]
        for column, (last, label) in labels.items():
            if at <= last:
                row[column] = label
        yield row


def _blocks(rows: Iterator[Sequence[str]], options: ReadOptions) -> Iterator[Block]:
    line, chunks = options.skip_rows + 1, in_chunks(rows, _ROWS_AT_ONCE)
    chunk = next(chunks, [])
    while chunk:
        following = next(chunks, [])
        if len(following) < _ROWS_AT_ONCE:  # so that the footnotes arrive together
            chunk, following = chunk + following, []
        text = io.StringIO()
        csv.writer(text, delimiter="\t").writerows(chunk)  # it quotes both kinds of line break
        block = Block(line, re.sub("\r\n?", "\n", text.getvalue()), not following)
        yield block
        line, chunk = line + block.text.count("\n"), following
