"""CSV and its relatives.

Arrow parses each block that has one regular row on every line. Any other block goes through the
standard library's reader, which is slower but takes ragged rows and knows their lines.
"""

import csv
import re
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv

from hh_mpc.errors import InputError
from hh_mpc.inputs.formats.delimited.dialect import (
    Dialect,
    detect_delimiter,
    quoting_error,
    unescaped,
)
from hh_mpc.inputs.formats.delimited.footnotes import without_footnotes
from hh_mpc.inputs.formats.delimited.layout import Layout, detect_layout
from hh_mpc.inputs.formats.delimited.stray_lines import find_comments, only_list_items, only_rows
from hh_mpc.inputs.formats.text import Block
from hh_mpc.inputs.messages import Notes
from hh_mpc.inputs.options import NO_DELIMITER, ReadOptions
from hh_mpc.inputs.tables.cells import SPACES, sizes
from hh_mpc.inputs.tables.table import Batch, Table

_DECLARED_DELIMITER = re.compile(r'"?sep=([\t,;|: ])"?\n')  # as Excel reads it
_UNEVEN = "read {rows} with more or fewer cells than the rest; check that no value has slipped"


def read_delimited(blocks: Iterator[Block], name: str, options: ReadOptions, notes: Notes) -> Table:
    for first in blocks:
        delimiter = options.delimiter
        if first.text.startswith("#TYPE "):  # as PowerShell's Export-Csv starts
            first = first.from_line(first.first_line + 1)
        if declared := _DECLARED_DELIMITER.match(first.text):
            first, delimiter = first.from_line(first.first_line + 1), delimiter or declared[1]
        lines = first.sample().lines()
        comment = find_comments(lines)
        items = only_list_items(first.sample(), comment, name, Notes())
        delimiter = delimiter or detect_delimiter(
            items.lines() if items.text.strip() else lines, name, options
        )
        dialect = Dialect(delimiter, options.quotes)
        body = _with_plain_quotes(chain([first], blocks), dialect)
        if delimiter == NO_DELIMITER:
            body = (only_list_items(block, comment, name, notes) for block in body)
        first = next(body)
        if layout := detect_layout(first, dialect, name, options, notes):
            rows = (
                without_footnotes(block, layout, name, notes) if block.last else block
                for whole in chain([first.from_line(layout.first_line)], body)
                for block in [only_rows(whole, layout, comment, name, notes)]
            )
            return read_rows(rows, layout, name, options, notes, nulls=("\\N",))
    return Table(name)


def read_rows(
    blocks: Iterator[Block],
    layout: Layout,
    name: str,
    options: ReadOptions,
    notes: Notes,
    nulls: tuple[str, ...],
) -> Table:
    """The table in blocks that hold nothing but its rows."""

    def batches() -> Iterator[Batch]:
        for block in blocks:
            if block.text:
                batch = _parse_regular(block, layout) or _parse_ragged(
                    block, blocks, layout, name, options, notes
                )
                yield (
                    _without(np.isin(batch.line_numbers, block.dropped), batch)
                    if block.dropped
                    else batch
                )

    delimiter = layout.dialect.delimiter
    return Table(name, layout.columns, layout.header, batches(), delimiter=delimiter, nulls=nulls)


def _with_plain_quotes(blocks: Iterable[Block], dialect: Dialect) -> Iterator[Block]:
    escaped = False
    for block in blocks:
        escaped = escaped or dialect.escapes_quotes(block.text)
        yield replace(block, text=unescaped(block.text)) if escaped else block


def _without(rows: np.ndarray, batch: Batch) -> Batch:
    cells = {index: column.filter(~rows) for index, column in batch.cells.items()}
    return Batch(cells, batch.line_numbers[~rows])


def _keeps_blank_rows(layout: Layout) -> bool:
    """In a vector of one column, a blank line may be a missing value."""
    return not layout.columns.keys and layout.width == 1


def _parse_regular(block: Block, layout: Layout) -> Batch | None:
    delimiter, quotes = layout.dialect.delimiter, layout.dialect.quotes
    padded = delimiter == " " and (
        block.text[0] == " " or "  " in block.text or "\n " in block.text
    )
    if padded or not layout.dialect.has_plain_quotes(block.text):  # Arrow does not check quotes
        return None
    first_row = layout.dialect.sample([block.text[: block.text.index("\n")]]).get(0, [])
    names = [str(index) for index in range(max(len(first_row), layout.width))]
    used, beyond = [str(index) for index in layout.columns.used], names[layout.width :]
    data = block.text.encode()
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(data),
            arrow_csv.ReadOptions(column_names=names, block_size=len(data) + 1, use_threads=False),
            arrow_csv.ParseOptions(
                delimiter=delimiter, quote_char='"' if quotes else False, ignore_empty_lines=False
            ),
            arrow_csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.large_string()),
                include_columns=list(dict.fromkeys(used + beyond)),
            ),
        )
    except (pa.ArrowInvalid, pa.ArrowKeyError):
        return None
    if any(pc.max(pc.binary_length(table[column])).as_py() for column in beyond):
        return None
    cells = {int(column): table[column].combine_chunks() for column in used}
    batch = Batch(cells, range(block.first_line, block.first_line + len(table)))
    if not _keeps_blank_rows(layout):
        empty = _is_empty(cells[int(used[-1])])
        if empty.any() and (empty := empty & _is_empty(cells[int(used[0])])).any():
            lines = block.lines()
            empty[empty] = [layout.dialect.is_blank(lines[row]) for row in np.flatnonzero(empty)]
            return _without(empty, batch)
    return batch


def _is_empty(cells: pa.Array) -> np.ndarray:
    return sizes(pc.utf8_ltrim(cells, SPACES)) == 0


def _parse_ragged(
    block: Block,
    later: Iterator[Block],
    layout: Layout,
    name: str,
    options: ReadOptions,
    notes: Notes,
) -> Batch:
    waiting, next_line = deque(block.lines()), block.first_line

    def feed() -> Iterator[str]:
        nonlocal next_line
        while waiting:
            next_line += 1
            yield waiting.popleft()
            if not waiting:  # asked for more, so a quoted cell runs on into the next block
                waiting.extend(next(later, Block(0, "")).lines())

    rows = layout.dialect.rows(feed(), strict=True)
    cells: dict[int, list[str]] = {index: [] for index in layout.columns.used}
    lines = []
    while waiting:
        line = next_line
        try:
            row = next(rows)
        except csv.Error:
            raise quoting_error(f"{name}, line {line}") from None
        if next_line > line + 1:
            cause = "read {rows} with a line break in quotes; --no-quotes reads quotes as text"
            notes.add(cause, f"{name}, line {line}")
        if len(row) > layout.width and "".join(row[layout.width :]).strip(SPACES):
            if not options.skip_bad_rows:
                raise InputError(
                    f"{name}, line {line}: {len(row)} cells where the table has {layout.width}; "
                    "quote cells that hold the delimiter, or give --delimiter or --skip-bad-rows"
                )
            notes.skipped("with too many cells", f"{name}, line {line}")
            if layout.columns.keys:
                continue
            row = []  # a gap, so that later entries keep their positions
        elif not "".join(row).strip(SPACES) and not _keeps_blank_rows(layout):
            continue
        elif layout.may_have_slipped(row):
            notes.add(_UNEVEN, f"{name}, line {line}")
        lines.append(line)
        for index, column in cells.items():
            column.append(row[index] if index < len(row) else "")
    return Batch.of_texts(cells, lines)
