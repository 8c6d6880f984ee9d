"""CSV and its relatives.

Arrow parses each block that has one regular row on every line. Any other block goes through the
standard library's reader, which is slower but takes ragged rows and knows their lines.
"""

import csv
from collections import deque
from collections.abc import Iterator
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv

from hh_mpc.errors import InputError
from hh_mpc.inputs.formats.dialect import quoting_error
from hh_mpc.inputs.formats.layout import Layout, detect_layout, without_footnotes
from hh_mpc.inputs.formats.text import Block
from hh_mpc.inputs.messages import Notes
from hh_mpc.inputs.options import ReadOptions
from hh_mpc.inputs.tables.keys import SPACES
from hh_mpc.inputs.tables.table import Batch, Table

Cells = tuple[dict[int, pa.Array], np.ndarray]  # the columns in use, and the line of each row


def read_delimited(blocks: Iterator[Block], name: str, options: ReadOptions, notes: Notes) -> Table:
    for first in blocks:
        if layout := detect_layout(first, name, options, notes):
            body = chain([first.from_line(layout.first_line)], blocks)
            batches = _batches(body, layout, name, options, notes)
            key, value = layout.columns.labels(layout.header)
            return Table(name, key, value, batches, delimiter=layout.dialect.delimiter)
    return Table(name)


def _batches(
    body: Iterator[Block], layout: Layout, name: str, options: ReadOptions, notes: Notes
) -> Iterator[Batch]:
    blocks = (without_footnotes(each, layout, name, notes) if each.last else each for each in body)
    for block in blocks:
        if not block.text:
            continue
        cells, lines = _parse_regular(block, layout) or _parse_ragged(
            block, blocks, layout, name, options, notes
        )
        if layout.header and layout.columns.value is not None:
            repeats = _rows_equal(cells, {index: layout.header[index] for index in cells})
            if repeats.any() and not layout.header[layout.columns.value].isdigit():
                place = f"{name}, line {lines[repeats][0]}"
                notes.add("skipped {rows} repeating the header", place, int(repeats.sum()))
                cells, lines = _without(repeats, cells, lines)
        key, value = (
            None if index is None else cells[index]
            for index in (layout.columns.key, layout.columns.value)
        )
        yield Batch(key, value, lines)


def _rows_equal(cells: dict[int, pa.Array], texts: dict[int, str]) -> np.ndarray:
    masks = [pc.equal(pc.utf8_trim(cells[i], SPACES), text) for i, text in texts.items()]
    return np.all([mask.to_numpy(zero_copy_only=False) for mask in masks], axis=0)


def _without(rows: np.ndarray, cells: dict[int, pa.Array], lines: np.ndarray) -> Cells:
    return {index: column.filter(~rows) for index, column in cells.items()}, lines[~rows]


def _keeps_blank_rows(layout: Layout) -> bool:
    """In a vector of one column, a blank line may be a missing value."""
    return layout.columns.key is None and layout.width == 1


def _parse_regular(block: Block, layout: Layout) -> Cells | None:
    delimiter, quotes = layout.dialect.delimiter, layout.dialect.quotes
    if delimiter == " " or (quotes and not _has_plain_quotes(block.text, delimiter)):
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
    lines = np.arange(len(table)) + block.first_line
    if not _keeps_blank_rows(layout):
        empty = _rows_equal(cells, dict.fromkeys(cells, ""))
        if empty.any():
            blank = np.array([layout.dialect.is_blank(line) for line in block.lines()])
            return _without(blank & empty, cells, lines)
    return cells, lines


def _has_plain_quotes(text: str, delimiter: str) -> bool:
    """Whether each quoted cell fills its place and closes on its line. Arrow does not check."""
    if '"' not in text:
        return True
    mark = rf"\x{ord(delimiter):02x}"
    cell = rf'("([^"\n]|"")*"| *([^" \n{mark}][^\n{mark}]*)?)'
    return bool(pc.match_substring_regex(text, rf"\A({cell}[\n{mark}])*\z").as_py())


def _parse_ragged(
    block: Block,
    later: Iterator[Block],
    layout: Layout,
    name: str,
    options: ReadOptions,
    notes: Notes,
) -> Cells:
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
            notes.add("skipped {rows} with too many cells", f"{name}, line {line}")
            if layout.columns.key is not None:
                continue
            row = []  # a gap, so that later entries keep their positions
        elif not "".join(row).strip(SPACES) and not _keeps_blank_rows(layout):
            continue
        lines.append(line)
        for index, column in cells.items():
            column.append(row[index] if index < len(row) else "")
    arrays = {index: pa.array(column, pa.large_string()) for index, column in cells.items()}
    return arrays, np.array(lines, np.int64)
