"""Decoded JSON that loses nothing: neither a digit, nor a value whose name is repeated."""

import json
from collections.abc import Iterator
from typing import Any

Record = dict[str, Any]
Path = tuple[str, ...]


class Numeral(str):
    """A JSON number as it is written, so that no digit is lost."""


class Repeated(Numeral):
    """Stands for all the values of a name that comes more than once in an object."""

    cells: list[Any]


def record_of(pairs: list[tuple[str, Any]]) -> Record:
    record = dict(pairs)
    if len(record) < len(pairs):
        grouped: dict[str, list[Any]] = {}
        for field, cell in pairs:
            grouped.setdefault(field, []).append(cell)
        for field, cells in grouped.items():
            if len(cells) > 1:
                record[field] = repeated = Repeated("1")
                repeated.cells = cells
    return record


def entries(mapping: Record) -> Iterator[tuple[str, Any]]:
    """As in a table, a key may come several times."""
    for key, value in mapping.items():
        for cell in value.cells if isinstance(value, Repeated) else [value]:
            yield key, cell


def leaves(record: Record, above: Path = ()) -> Iterator[tuple[Path, Any]]:
    for field, value in record.items():
        if isinstance(value, dict):
            yield from leaves(value, (*above, field))
        else:
            yield (*above, field), value


DECODER = json.JSONDecoder(
    parse_int=Numeral, parse_float=Numeral, parse_constant=Numeral, object_pairs_hook=record_of
)
