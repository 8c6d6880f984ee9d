"""Where the table lies in a text file: below titles and a header, and above footnotes."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise
from statistics import median_high

from hh_mpc.errors import InputError
from hh_mpc.inputs.formats.dialect import Dialect, detect_delimiter
from hh_mpc.inputs.formats.text import Block
from hh_mpc.inputs.messages import Notes, quote
from hh_mpc.inputs.options import ReadOptions
from hh_mpc.inputs.tables.columns import Columns, choose_columns, is_position, matches
from hh_mpc.inputs.tables.keys import normalise
from hh_mpc.inputs.tables.numerals import is_missing, is_number

_SAMPLE_LINES = 500
_REMARK = re.compile(r"(sources?|notes?|quelle|stand)\s*:|©|[#*]+ ", re.IGNORECASE)
_DECLARED_DELIMITER = re.compile(r'"?sep=([\t,;|: ])"?\n')  # as Excel reads it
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
    delimiter = options.delimiter
    if declared := _DECLARED_DELIMITER.match(block.text):
        block, delimiter = block.from_line(block.first_line + 1), delimiter or declared[1]
    lines = block.text.split("\n", _SAMPLE_LINES)[:-1]
    dialect = Dialect(delimiter or detect_delimiter(lines, name, options), options.quotes)
    rows = {
        block.first_line + index: [normalise(cell) for cell in row]
        for index, row in dialect.sample(lines).items()
    }
    filled_rows = {line: row for line, row in rows.items() if any(row)}
    if not filled_rows:
        if dialect.is_blank(block.text):
            return None
        raise InputError(f"{name}, line {block.first_line}: no table starts here; give --skip-rows")
    widths = Counter(len(row) for row in filled_rows.values())
    width = max(widths, key=lambda each: (each > 1, widths[each]))

    named_line = _line_of_names(filled_rows, width, options)
    top = named_line or _top_line(rows, width, options)
    place = f"{name}, line {top}"
    top_span = dialect.span(lines[top - block.first_line :], place)
    if titles := [line for line in filled_rows if line < top]:
        example = quote(lines[titles[0] - block.first_line].rstrip(dialect.delimiter))
        first_title = f"{name}, line {titles[0]} ({example})"
        notes.add("skipped {rows} above the table", first_title, len(titles))

    names = rows[top] + [""] * (width - len(rows[top]))
    below = [row for line, row in filled_rows.items() if line > top]
    regular = [names, *(row for row in below if len(row) == width and not _is_remark(row))]
    filled = [index for index in range(len(names)) if any(_cell(row, index) for row in regular)]
    numeric = [index for index in filled[:1] if _is_numeric(regular[1:] or regular, index)]
    columns = choose_columns(place, names, filled, numeric, options)
    header = options.header
    if header is None:
        header = named_line is not None or _is_header(names, below, columns, place, notes)

    # A cell to the right of the table is a sign of an unquoted delimiter, as in a,1,234.
    if options.key is None and options.value is None:
        width = filled[-1] + 1
    else:
        width = len(rows[top]) if header and all(rows[top]) else len(names)
    width = max(width, max(columns.used) + 1)
    return Layout(dialect, columns, names if header else [], top + top_span * header, width)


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
    data = _lines_of_numbers(rows, width)
    if data:  # what stands above the last blank row before the header is a preamble
        starts = [line for line in lines if line < data[0] and not any(rows.get(line - 1, "?"))]
        lines = [line for line in lines if line >= max(starts, default=0)]
    usual_cells = median_high(sum(map(bool, rows[line])) for line in lines)
    for line, following in pairwise(lines):
        cells, set_off = list(filter(None, rows[line])), following > line + 1
        if usual_cells > 1:
            alone = len(cells) == 1 and bool(rows[line][0])
            title = alone or (2 * len(cells) < usual_cells and set_off and line not in data)
        else:  # in a single column, a title is a phrase above the header
            title = (
                len(cells) == 1 and " " in cells[0] and (following < data[0] if data else set_off)
            )
        if not title and (line in data or not _is_remark(rows[line])):
            return line
    return lines[-1]


def _lines_of_numbers(rows: Rows, width: int) -> list[int]:
    """The full rows with a number where a value may stand, if such rows make up the table."""
    full = [line for line, row in rows.items() if len(row) >= width and any(row)]
    lines = [line for line in full if any(map(is_number, rows[line][min(width - 1, 1) :]))]
    if lines and _YEAR.fullmatch(rows[lines[0]][-1]) and not any(rows.get(lines[0] + 1, "?")):
        del lines[0]  # a title such as "Births, 2020"
    return lines if 3 * len(lines) >= len(full) else []


def _is_header(
    first: list[str], below: list[list[str]], columns: Columns, place: str, notes: Notes
) -> bool:
    new_key = columns.key is not None and _may_be_name(first, below, columns.key)
    cell = first[columns.used[-1]]
    if columns.value is None:
        if any(map(is_number, first)) or not new_key:
            return False
        certain = any(_is_numeric(below, index) for index in range(len(first)))
    else:
        if new_key and _YEAR.fullmatch(cell):
            raise InputError(
                f"{place}: {cell} may be a year that names the column, or a value; "
                "give --header or --no-header"
            )
        if is_number(cell) or is_missing(cell):
            return False
        certain = cell[0].isalpha()
    if not certain:
        cause = "taken as a header; give --no-header if it is data, or --header to confirm"
        notes.add(cause, f"{place} ({quote(cell)})")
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
    footnotes = [i for i in range(cut, len(lines)) if not layout.dialect.is_blank(lines[i])]
    kept = "".join(line + "\n" for line in lines[:cut])
    if footnotes:
        line = block.first_line + kept.count("\n") + footnotes[0] - cut
        place = f"{name}, line {line} ({quote(lines[footnotes[0]])})"
        notes.add("skipped {rows} below the table", place, len(footnotes))
    return Block(block.first_line, kept, True)
