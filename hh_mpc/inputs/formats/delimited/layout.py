"""Where the table starts in a text file, below titles and a header, and which columns it has."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise
from statistics import median_high

from hh_mpc.errors import InputError
from hh_mpc.inputs.formats.delimited.dialect import Dialect
from hh_mpc.inputs.formats.delimited.header import YEAR, cell_at, check_single_header, is_header
from hh_mpc.inputs.formats.text import Block
from hh_mpc.inputs.messages import Notes, quote
from hh_mpc.inputs.options import ReadOptions
from hh_mpc.inputs.tables.columns import Survey, choose_columns, is_position, kind_of
from hh_mpc.inputs.tables.keys import normalise
from hh_mpc.inputs.tables.names import matches
from hh_mpc.inputs.tables.spellings import is_number
from hh_mpc.inputs.tables.table import Columns

_REMARK = re.compile(
    r"(sources?|notes?|quelle|stand)\s*:|©|[#*]+ |\(\d+ rows?( affected)?\)$", re.IGNORECASE
)

Rows = dict[int, list[str]]  # trimmed cells, by line number


@dataclass(frozen=True)
class Layout:
    dialect: Dialect
    columns: Columns
    header: list[str]  # empty if there is none
    first_line: int  # of the data
    width: int  # cells beyond this many must be empty
    usual_cells: int  # of a row, empty ones included

    def may_have_slipped(self, row: list[str]) -> bool:
        """A cell that is missing, or split at a delimiter, moves those after it into its place."""
        if self.width <= len(self.columns.used) or len(row) <= max(self.columns.used):
            return False  # the row is refused or skipped, or nothing could take that place
        if len(row) > self.usual_cells:
            return any(row[self.usual_cells - 1 :])
        return len(row) < min(self.usual_cells, self.width)


def detect_layout(
    block: Block, dialect: Dialect, name: str, options: ReadOptions, notes: Notes
) -> Layout | None:
    """Work the layout out from the start of a file. None means that it holds only blank rows."""
    lines = block.sample().lines()
    rows = {
        block.first_line + index: [normalise(cell) for cell in row]
        for index, row in dialect.sample(lines).items()
    }
    filled_rows = {line: row for line, row in rows.items() if any(row)}
    if not filled_rows:
        if dialect.is_blank(block.text):
            return None
        too_long = max(map(len, lines), default=0) > csv.field_size_limit()
        cause = "a line is too long for a table" if too_long else "no table starts here"
        raise InputError(f"{name}, line {block.first_line}: {cause}; give --skip-rows")
    widths = Counter(len(row) for row in filled_rows.values())
    width = max(widths, key=lambda each: (each > 1, widths[each]))

    named_line = _line_of_names(filled_rows, width, options)
    top = named_line or _top_line(rows, width, options)
    place = f"{name}, line {top}"
    top_span = dialect.span(lines[top - block.first_line :], place)
    if titles := [line for line in filled_rows if line < top]:
        example = quote(lines[titles[0] - block.first_line].rstrip(dialect.delimiter))
        first_title = f"{name}, line {titles[0]} ({example})"
        notes.skipped("above the table", first_title, len(titles))

    below = [row for line, row in filled_rows.items() if line > top]
    row_names = _has_row_names(lines[top - block.first_line :], rows[top], below)
    names = [""] * row_names + rows[top]
    names += [""] * (width - len(names))
    regular = [row for row in below if len(row) == width and not is_remark(row)]
    filled = [i for i in range(len(names)) if any(cell_at(row, i) for row in (names, *regular))]
    last_filled = filled[-1]
    events = (
        len(filled) == 2 and kind_of([row[-1] for row in regular]) == "text" and not options.columns
    )
    counting = len(regular) > 1 and all(row[0] == str(at) for at, row in enumerate(regular))
    if (
        (len(filled) > 2 or (events and counting))
        and not names[0]
        and all(row[0].isdigit() for row in regular)
    ):
        filled = [index for index in filled if index]  # the row numbers of pandas or R
    named = options.header or (options.header is None and not any(map(is_number, names)))
    survey = Survey(
        place,
        names,
        lambda index: kind_of([cell_at(row, index) for row in regular or [names]]),
        filled,
        bool(named or named_line),
    )
    columns = choose_columns(survey, options)
    header = options.header
    if header is None:
        header = bool(named_line or row_names) or is_header(
            survey, below, columns, bool(block.dropped), notes
        )
        if header:
            check_single_header(survey, below, columns)

    # A cell to the right of the table is a sign of an unquoted delimiter, as in a,1,234.
    if not options.columns:
        edge = last_filled + 1
    else:
        edge = row_names + len(rows[top]) if header and all(rows[top]) else len(names)
    edge = max(edge, max(columns.used) + 1)
    return Layout(dialect, columns, names if header else [], top + top_span * header, edge, width)


def _has_row_names(lines: list[str], top: list[str], below: list[list[str]]) -> bool:
    """R writes a name before each row, and no cell for them in the header."""
    if not below or not all(len(row) == len(top) + 1 and row[-1] for row in below):
        return False
    numbered = len(below) > 2 and all(row[0] == str(number) for number, row in enumerate(below, 1))
    quoted = lines[0].count('"') == 2 * len(top) and all(line[:1] in '"' for line in lines)
    two_texts = all(line.count('"') >= 4 for line in lines if line) or '" "' in lines[0]
    return len(top) > 1 and not any(map(is_number, top)) and (numbered or (quoted and two_texts))


def is_remark(row: list[str]) -> bool:
    return bool(_REMARK.match(next(filter(None, row), "")))


def _line_of_names(rows: Rows, width: int, options: ReadOptions) -> int | None:
    """The first row with every column that the options give by name."""
    names = [column for column in options.columns if not is_position(column, width)]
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
        if not title and (line in data or not is_remark(rows[line])):
            return line
    return lines[-1]


def _lines_of_numbers(rows: Rows, width: int) -> list[int]:
    """The full rows with a number where a value may stand, if such rows make up the table."""
    full = [line for line, row in rows.items() if len(row) >= width and any(row)]
    lines = [line for line in full if any(map(is_number, rows[line][min(width - 1, 1) :]))]
    if lines and YEAR.fullmatch(rows[lines[0]][-1]) and not any(rows.get(lines[0] + 1, "?")):
        del lines[0]  # a title such as "Births, 2020"
    return lines if 3 * len(lines) >= len(full) else []
