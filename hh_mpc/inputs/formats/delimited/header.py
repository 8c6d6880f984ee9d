"""Whether the first row of a text table names its columns."""

import re
from string import ascii_letters

from hh_mpc.errors import InputError
from hh_mpc.inputs.messages import Loss, Notes, quote
from hh_mpc.inputs.tables.columns import Survey
from hh_mpc.inputs.tables.dates import is_date
from hh_mpc.inputs.tables.names import is_usual_name, leaning
from hh_mpc.inputs.tables.spellings import is_missing, is_number
from hh_mpc.inputs.tables.table import Columns

YEAR = re.compile(r"(19|20)\d\d")
_PERIOD = re.compile(r"(19|20)\d\d\.?(0[1-9]|1[0-2])([0-3]\d)?")
_INTEGER = re.compile(r"-?\d+")

Row = list[str]


def is_header(
    survey: Survey, below: list[Row], columns: Columns, commented: bool, notes: Notes
) -> bool:
    first = list(survey.names)
    for index in columns.keys + columns.times:
        if below and survey.kind(index) == "date" and not re.search(r"\d", first[index]):
            return True
    if first == ["0"] and below:
        _doubt_first_zero(survey.place, [row[0] for row in below], notes)
        return False
    if columns.values:
        cell = first[columns.values[-1]]
        if is_number(cell) or is_missing(cell):
            return _is_numeric_name(cell, survey, below, columns, notes)
        certain = cell[0].isalpha() or is_date(cell)
        if certain and not below and not any(map(leaning, first)):
            notes.add(f"only a header, as {quote(cell)} is no number", survey.place)
    else:
        cell = first[columns.keys[-1]]
        if any(map(is_number, first)) or not _may_name_events(first, below, columns, commented):
            return False
        numbers = any(survey.kind(index) == "number" for index in range(len(first)))
        certain = numbers or (not below and is_usual_name(cell))
    if not certain:
        cause = "taken as a header; give --no-header if it is data, or --header to confirm"
        notes.add(cause, f"{survey.place} ({quote(cell)})", loss=Loss.UNREAD)
    return True


def check_single_header(survey: Survey, below: list[Row], columns: Columns) -> None:
    """A pivot table names its columns over two rows, and years in the second look like values."""
    if not below or not columns.values:
        return
    at, second, names = columns.values[0], below[0], list(survey.names)
    if not YEAR.fullmatch(year := cell_at(second, at)):
        return
    grouped = not all(names[at:]) or len({*names}) < len(names)
    in_sequence = any(str(int(year) + step) in second for step in (-1, 1))
    label = cell_at(second, columns.keys[0]) if columns.keys else ""
    if (grouped and in_sequence) or label.lower() in ("year", "row labels"):
        raise InputError(
            f"{survey.place}: the next row, with {year}, may be part of the header; leave the "
            "upper one out with --skip-rows and give --header, or give only --header if it is data"
        )


def cell_at(row: Row, index: int) -> str:
    return row[index] if index < len(row) else ""


def _doubt_first_zero(place: str, cells: list[str], notes: Notes) -> None:
    """pandas heads a single column with 0. Among its floats, a zero would be 0.0."""
    if any(cell.endswith(".0") for cell in cells) and not any(map(_INTEGER.fullmatch, cells)):
        raise InputError(
            f"{place}: 0 may be the name that pandas gives a column, or a value; "
            "give --header or --no-header"
        )
    if "0" not in cells:
        notes.add("0 is taken as data; give --header if pandas wrote it as a name", place)


def _is_numeric_name(
    cell: str, survey: Survey, below: list[Row], columns: Columns, notes: Notes
) -> bool:
    """A column may be named for a year or a month, and pandas names one 0."""
    if not columns.keys:
        corner = survey.names[0]
        unnamed = not corner and all(row[0] for row in below)
        return cell == "0" and len(survey.names) > 1 and (unnamed or is_usual_name(corner))
    key = survey.names[columns.keys[0]]
    shapes = {_shape(cell_at(row, columns.keys[0])) for row in below}
    if _shape(key) in shapes:
        return False
    unlike = len(below) > 1 and all("0" in shape for shape in shapes) and "0" not in _shape(key)
    usual = is_usual_name(key)
    counting = list(survey.names[1:4]) in (["0", "1", "2"], ["1", "2", "3"])
    if cell == "0" and (usual or unlike or not key):
        return True
    if YEAR.fullmatch(cell.strip(ascii_letters + " ")):  # or a currency and a year, as USD 2020
        meaning = "a year"
    elif (usual and (unlike or counting) and is_number(cell)) or (
        (usual or unlike) and _PERIOD.fullmatch(cell)
    ):
        meaning = "a number"
    else:
        if usual and below:
            notes.add("taken as data; give --header if it names the columns", survey.place)
        return False
    raise InputError(
        f"{survey.place}: {cell} may be {meaning} that names the column, or a value; "
        "give --header or --no-header"
    )


def _may_name_events(first: Row, below: list[Row], columns: Columns, commented: bool) -> bool:
    """A cell is data if it comes again, digits aside, or is punctuated as the others are."""
    cell = first[columns.keys[0]]
    if is_usual_name(cell):  # files that were joined repeat the header
        below = [row for row in below if row != first]
    elif commented:
        return False
    shapes = [_shape(cell_at(row, columns.keys[0])) for row in below]
    marks = {mark for mark in "./@:0" if 2 * sum(mark in each for each in shapes) > len(shapes)}
    alike = marks - {"0"} and marks <= set(_shape(cell)) and leaning(cell) >= 0
    return _shape(cell) not in shapes and not alike


def _shape(cell: str) -> str:
    return re.sub(r"\d+", "0", cell)
