"""Where the table lies in a text file: below titles and a header, and above footnotes."""

import re
from collections import Counter
from dataclasses import dataclass

from hh_mpc.errors import InputError
from hh_mpc.inputs.columns import Columns, choose_columns, is_position, matches
from hh_mpc.inputs.dialect import Dialect, detect_dialect
from hh_mpc.inputs.keys import normalise
from hh_mpc.inputs.messages import Notes, quote
from hh_mpc.inputs.numerals import is_missing, is_number
from hh_mpc.inputs.options import ReadOptions
from hh_mpc.inputs.text import Block

_SAMPLE_LINES = 500
_REMARK = re.compile(r"(sources?|notes?|quelle|stand)\s*:|©|[#*]+ ", re.IGNORECASE)
_YEAR = re.compile(r"(19|20)\d\d")

Rows = dict[int, list[str]]  # trimmed cells, by line number


@dataclass(frozen=True)
class Layout:
    dialect: Dialect
    columns: Columns
    header: list[str]  # empty if there is none
    first_line: int  # of the data
    width: int  # cells beyond this many must be empty


def detect_layout(block: Block, name: str, options: ReadOptions, notes: Notes) -> Layout | None:
    """Work the layout out from the start of a file. None means that it holds only blank rows."""
    lines = block.text.split("\n", _SAMPLE_LINES)[:-1]
    dialect = detect_dialect(lines, name, options)
    rows = {
        block.first_line + index: [normalise(cell) for cell in row]
        for index, row in dialect.sample(lines).items()
    }
    filled_rows = {line: row for line, row in rows.items() if any(row)}
    if not filled_rows:
        if block.text.strip(f'\n\t "{dialect.delimiter}'):
            raise InputError(
                f"{name}, line {block.first_line}: no table starts here; give --skip-rows"
            )
        return None
    widths = Counter(len(row) for row in filled_rows.values())
    width = max(widths, key=lambda each: (each > 1, widths[each]))

    named_line = _line_of_names(filled_rows, width, options)
    top = named_line or _top_line(rows, width, options)
    names = rows[top] + [""] * (width - len(rows[top]))
    below = [row for line, row in filled_rows.items() if line > top]
    regular = [names, *(row for row in below if len(row) == width and not _is_remark(row))]
    filled = [index for index in range(len(names)) if any(_cell(row, index) for row in regular)]
    numeric = [index for index in filled[:1] if _is_numeric(regular[1:] or regular, index)]
    place = f"{name}, line {top}"
    columns = choose_columns(place, names, filled, numeric, options)

    if options.header is None:
        header = named_line is not None or _is_header(names, below, columns, place, notes)
    else:
        header = options.header
    if titles := [line for line in filled_rows if line < top]:
        example = quote(lines[titles[0] - block.first_line].rstrip(dialect.delimiter))
        notes.add(
            "skipped {rows} above the table", f"{name}, line {titles[0]} ({example})", len(titles)
        )
    first_line = next((line for line in rows if line > top), block.first_line + len(lines))
    chosen = options.key is not None or options.value is not None
    return Layout(
        dialect,
        columns,
        names if header else [],
        first_line if header else top,
        (len(rows[top]) if header and all(rows[top]) else len(names)) if chosen else filled[-1] + 1,
    )


def _cell(row: list[str], index: int) -> str:
    return row[index] if index < len(row) else ""


def _is_remark(row: list[str]) -> bool:
    return bool(_REMARK.match(next(filter(None, row), "")))


def _is_numeric(rows: list[list[str]], index: int) -> bool:
    cells = [_cell(row, index) for row in rows if not is_missing(_cell(row, index))]
    return 2 * sum(map(is_number, cells)) > len(cells)


def _line_of_names(rows: Rows, width: int, options: ReadOptions) -> int | None:
    """The first row with every column that the options give by name."""
    given = [column for column in (options.key, options.value) if column is not None]
    names = [column for column in given if not is_position(column, width)]
    if names and options.header is not False:
        for line, row in rows.items():
            if len(row) >= min(width, 2) and all(matches(each, row) for each in names):
                return line
    return None


def _top_line(rows: Rows, width: int, options: ReadOptions) -> int:
    """The header's line, or the first line of data if there is no header."""
    lines = [line for line, row in rows.items() if any(row)]
    if options.header is False or (options.header and options.skip_rows):
        return lines[0]
    # A title is prose in one cell, or anything above a blank row that comes before all numbers.
    has_numbers = [line for line in lines if any(map(is_number, rows[line][min(width - 1, 1) :]))]
    full = [line for line in has_numbers if len(rows[line]) >= width]
    if full:
        blanks = [line for line in rows if line < full[0] and not any(rows[line])]
        starts = [line for line in lines if line - 1 in blanks and line < full[0]]
        lines = [line for line in lines if line >= max(starts, default=0)]
    several = 2 * sum(sum(map(bool, rows[line])) > 1 for line in lines) >= len(lines)
    for line, following in zip(lines, lines[1:], strict=False):
        cells = list(filter(None, rows[line]))
        if several:
            title = len(cells) == 1 and (len(rows[line]) == 1 or bool(rows[line][0]))
        elif full:
            title = len(cells) == 1 and following < full[0] and " " in cells[0]
        else:
            title = len(cells) == 1 and following > line + 1 and " " in cells[0]
        if not (title or (_is_remark(rows[line]) and line not in full)):
            return line
    return lines[-1]


def _is_header(
    first: list[str], below: list[list[str]], columns: Columns, place: str, notes: Notes
) -> bool:
    if columns.value is not None:
        cell = first[columns.value]
        if (
            columns.key is not None
            and _YEAR.fullmatch(cell)
            and _may_be_name(first, below, columns.key)
        ):
            raise InputError(
                f"{place}: {cell} may be a year that names the column, or a value; "
                "give --header or --no-header"
            )
        return not is_number(cell) and not is_missing(cell)
    key = columns.used[0]
    if any(is_number(cell) for cell in first) or not _may_be_name(first, below, key):
        return False
    if not any(_is_numeric(below, index) for index in range(len(first))):
        cause = "taken as a header; give --no-header to count it, or --header to confirm"
        notes.add(cause, f"{place} ({quote(first[key])})")
    return True


def _may_be_name(first: list[str], below: list[list[str]], index: int) -> bool:
    """A cell is data if it comes again lower down, digits aside."""
    shapes = [re.sub(r"\d+", "0", _cell(row, index)) for row in (first, *below)]
    return shapes[0] not in shapes[1:]


def without_footnotes(block: Block, layout: Layout, name: str, notes: Notes) -> Block:
    """Cut the text after the last row of data, from where a blank row or a remark sets it off."""
    lines = block.text.rsplit("\n", _SAMPLE_LINES)[:-1]
    columns, cut = layout.columns, len(lines)
    for index in range(len(lines) - 1, 0 if len(lines) == _SAMPLE_LINES else -1, -1):
        if layout.dialect.quotes and lines[index].count('"') % 2:
            break  # part of a cell that spans lines
        row = [normalise(cell) for cell in layout.dialect.sample([lines[index]]).get(0, ["?"])]
        value = "" if columns.value is None else _cell(row, columns.value)
        # "Source: census, 2020" splits into a key and a number.
        remark = _is_remark(row) and (not is_number(value) or _YEAR.fullmatch(value))
        if not any(row) or remark or len(row) == 1 < layout.width:
            cut = index
        elif columns.value is None or is_number(value):
            break
    footnotes = [
        i for i in range(cut, len(lines)) if lines[i].strip(f'\t "{layout.dialect.delimiter}')
    ]
    kept = "".join(line + "\n" for line in lines[:cut])
    if footnotes:
        line = block.first_line + kept.count("\n") + footnotes[0] - cut
        place = f"{name}, line {line} ({quote(lines[footnotes[0]])})"
        notes.add("skipped {rows} below the table", place, len(footnotes))
    return Block(block.first_line, kept, True)
