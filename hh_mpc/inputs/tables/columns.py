"""Which columns hold the keys, the values and the dates."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

from hh_mpc.errors import InputError
from hh_mpc.inputs.messages import quote
from hh_mpc.inputs.options import Column, ReadOptions
from hh_mpc.inputs.tables.cells import ENCODING_ADVICE, UNDECODED
from hh_mpc.inputs.tables.dates import DATE_PARTS, is_clock, is_date
from hh_mpc.inputs.tables.names import (
    leaning,
    matches,
    may_name_a_time,
    names_a_currency,
    names_a_thing,
    names_a_time,
    names_an_hour,
)
from hh_mpc.inputs.tables.spellings import is_missing, is_number
from hh_mpc.inputs.tables.table import Columns

Kind = Literal["number", "date", "clock", "text"]
_KIND_CELLS = 50


@dataclass(frozen=True)
class Survey:
    """What a reader sees of a table's columns before it reads the rows."""

    place: str
    names: Sequence[str]  # the first row, if it may be data
    kind: Callable[[int], Kind]
    filled: Sequence[int] | None = None  # those that may be chosen unasked; None means all
    named: bool = True  # whether `names` surely are names
    index: tuple[int, ...] = ()  # the keys, where the format marks them
    ordered: bool = True  # whether the order of the columns is their author's choice


def kind_of(cells: Sequence[str]) -> Kind:
    """What most of a column's first cells are."""
    cells = [cell for cell in cells if not is_missing(cell)][:_KIND_CELLS]
    tests: dict[Kind, Callable[[str], bool]] = {
        "number": is_number,
        "clock": is_clock,
        "date": is_date,
    }
    return next((k for k, test in tests.items() if 2 * sum(map(test, cells)) > len(cells)), "text")


def is_position(column: Column, width: int) -> bool:
    """A small number is a position, and a larger one, such as a year, is a name."""
    text = str(column)
    return text.isascii() and text.isdigit() and text[0] != "0" and int(text[:20]) <= width


def choose_columns(survey: Survey, options: ReadOptions) -> Columns:
    """Apply the options, or else read the table by the columns that it has."""
    place, names = survey.place, survey.names
    keys = tuple(find(place, "--key", column, names) for column in options.key_columns)
    values = tuple(find(place, "--value", column, names) for column in options.value_columns)
    times = tuple(find(place, "--time", column, names) for column in options.time_columns)
    filled = list(range(len(names)) if survey.filled is None else survey.filled)
    keyed = options.length is not None or not (options.real or times)
    if keys and not keyed:
        raise InputError(
            f"{place}: --basis needs a vector; leave out --key, "
            "or give --length if it holds positions"
        )
    if len({*keys, *values, *times}) < len(keys + values + times):
        raise InputError(f"{place}: --key, --value and --time must not name the same column twice")
    others = [index for index in filled if index not in values]
    beside_values = values and len(others) == 1 and not keys and not times
    if beside_values and options.length is not None and survey.kind(others[0]) != "date":
        keys = (others[0],)
    if values and keyed and not keys and options.time is None and _has_keys_in_index(survey):
        keys = tuple(index for index in survey.index if index not in values)
    if keys:
        currency = [i for i in others if values and i not in keys and names_a_currency(names[i])]
        return Columns(
            keys, values, currency=() if options.ignore_currency else tuple(currency[:1])
        )
    if not values and keyed and not times:
        return _unasked(survey, filled, options)
    if not values:
        dated = [i for i in filled if i in times or survey.kind(i) in ("date", "clock")]
        values = tuple(index for index in filled if index not in (*dated, *survey.index))
        if len(values) != 1:
            raise InputError(f"{place}: choose with --value COL among {listing(names)}")
    return _series(survey, values, times, [i for i in filled if i not in values], options)


def _has_keys_in_index(survey: Survey) -> bool:
    """As a groupby leaves them. An index of dates or of steps belongs to a series."""
    return any(
        survey.kind(index) == "text" or names_a_thing(survey.names[index]) for index in survey.index
    )


def _unasked(survey: Survey, filled: list[int], options: ReadOptions) -> Columns:
    values = [index for index in filled if index not in survey.index]
    if survey.index and len(values) == 1:
        return Columns(survey.index, (values[0],))
    if len(filled) == 2:
        key, value = _key_and_value(survey, filled[0], filled[1], options)
        return Columns((key,), (value,))
    if len(filled) != 1:
        choices = listing(survey.names)
        raise InputError(f"{survey.place}: choose with --key COL and --value COL among {choices}")
    if options.real:
        return Columns((), (filled[0],))
    if survey.kind(filled[0]) == "number":
        number = filled[0] + 1
        raise InputError(
            f"{survey.place}: a single column of numbers is ambiguous; give --value {number} "
            f"to read a vector, or --key {number} to count how often each number occurs"
        )
    return Columns((filled[0],))


def _key_and_value(
    survey: Survey, first: int, second: int, options: ReadOptions
) -> tuple[int, int]:
    """The key comes first, unless the cells or the names say otherwise."""
    if survey.kind(first) != "number":
        return first, second
    lean = [leaning(survey.names[index]) if survey.named else 0 for index in (first, second)]
    if survey.kind(second) != "number":
        if lean[0] > 0 or (lean[0] == 0 and not survey.ordered):
            return second, first
        if lean[1] > 0:
            return first, second
    elif lean[0] != lean[1]:
        return (first, second) if lean[0] < lean[1] else (second, first)
    elif not survey.named or options.length is not None:
        return first, second
    one, other = (quote(survey.names[i]) if survey.named else i + 1 for i in (first, second))
    raise InputError(
        f"{survey.place}: either column may hold the keys; "
        f"give --key {one} --value {other}, or --key {other} --value {one}"
    )


def _series(
    survey: Survey,
    values: tuple[int, ...],
    times: tuple[int, ...],
    others: Sequence[int],
    options: ReadOptions,
) -> Columns:
    if options.time is not None and not times:
        return Columns((), values)
    kinds = {index: survey.kind(index) for index in others}
    names = {index: survey.names[index] if survey.named else "" for index in others}
    dates = list(times) or [index for index in others if kinds[index] == "date"]
    if len(dates) > 1:
        one, other = (quote(names[index]) if names[index] else index + 1 for index in dates[:2])
        raise InputError(
            f"{survey.place}: columns {one} and {other} both hold dates; "
            "name the one that orders the series with --time, or give --time none"
        )
    split = _split_date(survey.names if survey.named else (), others)
    if times and times[0] in split[1:]:  # a week or a month belongs to its year
        dates = split[: split.index(times[0]) + 1]
    dates = dates or split
    if not dates:  # Unix times and hours look like any other number
        named = [index for index in others if names_a_time(names[index])] or [
            index for index in others if may_name_a_time(names[index])
        ]
        return Columns((), values, tuple(named) if len(named) == 1 else ())
    clocks = [
        index
        for index in others
        if index not in dates and (kinds[index] == "clock" or names_an_hour(names[index]))
    ]
    return Columns((), values, tuple(dates + clocks[:1]))


def _split_date(names: Sequence[str], others: Sequence[int]) -> list[int]:
    """The columns of the year, and of the parts that divide it."""
    found = {part: at for part in DATE_PARTS for at in matches(part, names)[:1] if at in others}
    for parts in ("year month day", "year month", "year week", "year quarter", "year"):
        if found.keys() >= {*parts.split()}:
            return [found[part] for part in parts.split()]
    return []


def find(place: str, flag: str, column: Column, names: Sequence[str]) -> int:
    if is_position(column, len(names)):
        return int(column) - 1
    found = matches(column, names)
    if not found and UNDECODED in "".join(names):
        raise InputError(f"{place}: {ENCODING_ADVICE}")
    if not found:
        spaced = len(names) == 1 and " " in names[0]
        hint = "; if spaces separate the columns, give --delimiter space" if spaced else ""
        raise InputError(f"{place}: {flag} {quote(column)} is not among {listing(names)}{hint}")
    if len(found) > 1:
        raise InputError(
            f"{place}: columns {found[0] + 1} and {found[1] + 1} are both named {quote(column)}; "
            f"give {flag} a number"
        )
    return found[0]


def listing(names: Sequence[str], what: str = "columns") -> str:
    shown = ", ".join(f"{number} {quote(name)}" for number, name in enumerate(names[:20], 1))
    return f"the {what} {shown}" + (f" and {len(names) - 20} more" if len(names) > 20 else "")
