"""Which columns hold the keys and the values."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from hh_mpc.errors import InputError
from hh_mpc.inputs.messages import quote
from hh_mpc.inputs.options import ReadOptions
from hh_mpc.inputs.tables.keys import normalise


@dataclass(frozen=True)
class Columns:
    """Indices from 0. Events have no value column, and a dense vector has no key column."""

    key: int | None
    value: int | None

    @property
    def used(self) -> list[int]:
        return [index for index in (self.key, self.value) if index is not None]

    def labels(self, names: Sequence[str]) -> tuple[str | None, str | None]:
        def label(index: int | None) -> str | None:
            if index is None:
                return None
            named = index < len(names) and names[index]
            return f"column {quote(named) if named else index + 1}"

        return label(self.key), label(self.value)


def is_position(column: str | int, width: int) -> bool:
    """A small number is a position, and a larger one, such as a year, is a name."""
    return str(column) in map(str, range(1, width + 1))


def matches(column: str | int, names: Sequence[str]) -> list[int]:
    """The columns of that name. Case counts only where it tells columns apart."""
    for fold_case in (False, True):
        wanted = normalise(str(column), fold_case)
        if found := [i for i, name in enumerate(names) if normalise(name, fold_case) == wanted]:
            return found
    return []


def choose_columns(
    place: str,
    names: Sequence[str],
    filled: Sequence[int],
    numeric: Collection[int],
    options: ReadOptions,
) -> Columns:
    """Apply the options, or else read the table by the number of columns that are `filled`."""
    key = _find(place, "--key", options.key, names)
    value = _find(place, "--value", options.value, names)
    keyed = options.length is not None or not options.real
    if key is not None and not keyed:
        raise InputError(
            f"{place}: --basis needs a vector; leave out --key, "
            "or give --length if it holds positions"
        )
    if key is not None and key == value:
        raise InputError(f"{place}: --key and --value name the same column")
    if key is None and value in filled and len(filled) == 2 and options.length is not None:
        key = next(index for index in filled if index != value)
    if key is not None or value is not None:
        return Columns(key, value)
    if len(filled) == 2 and keyed:
        return Columns(*filled)
    if len(filled) != 1:
        flags = "--key COL and --value COL" if keyed else "--value COL"
        raise InputError(f"{place}: choose with {flags} among {_listing(names)}")
    if options.real:
        return Columns(None, filled[0])
    if filled[0] in numeric:
        raise InputError(
            f"{place}: a single column of numbers is ambiguous; give --value {filled[0] + 1} "
            f"to read a vector, or --key {filled[0] + 1} to count how often each number occurs"
        )
    return Columns(filled[0], None)


def _find(place: str, flag: str, column: str | int | None, names: Sequence[str]) -> int | None:
    if column is None:
        return None
    if is_position(column, len(names)):
        return int(column) - 1
    found = matches(column, names)
    if not found:
        raise InputError(f"{place}: {flag} {quote(column)} is not among {_listing(names)}")
    if len(found) > 1:
        raise InputError(
            f"{place}: columns {found[0] + 1} and {found[1] + 1} are both named {quote(column)}; "
            f"give {flag} a number"
        )
    return found[0]


def _listing(names: Sequence[str]) -> str:
    shown = ", ".join(f"{number} {quote(name)}" for number, name in enumerate(names[:12], 1))
    return f"the columns {shown}" + (f" and {len(names) - 12} more" if len(names) > 12 else "")
