"""Finds the records in a JSON document: in an array, under a field, or as a mapping or columns."""

from collections.abc import Iterable, Iterator
from itertools import chain, count, islice
from typing import Any

from hh_mpc.errors import InputError
from hh_mpc.inputs.formats.json.values import (
    Numeral,
    Path,
    Record,
    Repeated,
    entries,
    leaves,
    record_of,
)
from hh_mpc.inputs.messages import quote
from hh_mpc.inputs.options import ReadOptions
from hh_mpc.inputs.tables.names import leaning, matches
from hh_mpc.inputs.tables.spellings import is_number
from hh_mpc.inputs.tables.table import SAMPLE_ROWS


class Shapes:
    """The columns that the options name decide between the ways to read a document."""

    def __init__(self, name: str, options: ReadOptions) -> None:
        self.name, self.options = name, options
        self.wanted = options.column_names

    def records(self, value: Any, alone: bool) -> Iterable[Record]:
        """An object that is not `alone` in its file is a record, unless it only wraps some."""
        if not isinstance(value, dict):
            whole = isinstance(value, list) and (
                alone or all(isinstance(x, dict | list) for x in value)
            )
            return self.items(value if whole else [value], ())
        if not alone and not self.wraps(value):
            return [value]
        rows = value.get("data", value.get("rows"))
        if isinstance(value.get("columns"), list) and isinstance(rows, list):
            return self._split(value, rows)
        if lists := self.lists(value):
            example = quote(".".join((*next(iter(lists)), "FIELD")))
            self.check_single(list(lists), f"name the columns in full, as in --key {example}")
            ((path, items),) = lists.items()
            return self.items(items, path)
        return self._without_lists(value)

    def wraps(self, value: Record) -> bool:
        if self.wanted and self.lists(value, fitting_only=True):
            return not self._has_wanted([value], ())
        return len(value) == 1 and bool(self.lists(value))

    def lists(self, value: Record, fitting_only: bool = False) -> dict[Path, list[Any]]:
        """The arrays of records in an object that have the wanted fields."""
        for path, cell in leaves(value):
            if isinstance(cell, Repeated) and any(isinstance(x, dict | list) for x in cell.cells):
                raise InputError(
                    f"{self.name}: {quote('.'.join(path))} comes twice in one object; "
                    "merge the two, or rename one"
                )
        found = {
            path: items
            for path, items in leaves(value)
            if isinstance(items, list) and items and isinstance(items[0], dict | list)
            if path != ("schema", "fields")
        }
        fitting = {path: each for path, each in found.items() if self._has_wanted(each, path)}
        if fitting or fitting_only or (self.wanted and self._has_wanted([value], ())):
            return fitting
        return found

    def check_single(self, paths: list[Path], remedy: str) -> None:
        if len(paths) > 1:
            one, other = (".".join(path) for path in paths[:2])
            raise InputError(
                f"{self.name}: both {quote(one)} and {quote(other)} hold records; {remedy}"
            )

    def items(self, items: Iterable[Any], path: Path) -> Iterator[Record]:
        """Rows that are arrays have a header if the options say so, or if it alone is all text."""
        items, prefix = iter(items), ".".join(path)
        start = list(islice(items, 2))
        names: list[str] = []
        if start and all(isinstance(row, list) for row in start):
            texts = [
                all(type(cell) is str and not is_number(cell) for cell in row) for row in start
            ]
            named = self.wanted and all(
                matches(each, [*map(str, start[0])]) for each in self.wanted
            )
            header = self.options.header
            if header or (header is None and (named or texts == [True, False])):
                names = [str(cell) for cell in start.pop(0)]
        in_full = prefix and any(each.startswith(prefix + ".") for each in self.wanted)
        wrapped = self.wanted and any(isinstance(x, dict) and self.wraps(x) for x in start)
        for item in chain(start, items):
            if wrapped or (isinstance(item, list) and item and isinstance(item[0], dict)):
                yield from self.records(item, alone=False)  # orders with their lines, or pages
                continue
            if isinstance(item, list):
                fields = chain(names, map(str, count(len(names) + 1)))
                item = record_of([*zip(fields, item, strict=False)])
            elif not isinstance(item, dict):
                item = {prefix: item}
            yield {prefix: item} if in_full else item

    def _has_wanted(self, items: list[Any], path: Path) -> bool:
        sample = [item for item in items[:SAMPLE_ROWS] if isinstance(item, dict)]
        fields = {
            ".".join(at)
            for item in sample
            for at, cell in leaves(item)
            if not isinstance(cell, list)
        }
        names = [*fields, *(".".join((*path, field)) for field in fields)]
        return all(matches(each, names) for each in self.wanted)

    def _split(self, value: Record, rows: list[Any]) -> Iterator[Record]:
        """What pandas writes with orient="split", and many query services."""
        names = [each.get("name") if isinstance(each, dict) else each for each in value["columns"]]
        index = value["index"] if isinstance(value.get("index"), list) else []
        keyed = len(names) == 1 or not all(map(_is_numeral, index))
        for at, row in enumerate(rows):
            if isinstance(row, list):
                row = record_of([*zip(map(str, names), row, strict=False)])
            for record in self.items([row], ()):
                yield {"index": index[at]} | record if keyed and at < len(index) else record

    def _without_lists(self, value: Record) -> Iterable[Record]:
        if self.wanted and self._has_wanted([value], ()):
            return [value]
        objects = {field: each for field, each in value.items() if isinstance(each, dict) and each}
        arrays = {field: each for field, each in value.items() if isinstance(each, list)}
        amounts = sum(isinstance(cell, Numeral) and cell != "0" for cell in value.values())
        inner = [*objects.values(), *arrays.values()]
        if inner and amounts > 1 and amounts >= max(map(len, inner)):
            return [value]  # the numbers around it may as well be the data
        if filled := {field: each for field, each in arrays.items() if each}:
            filled = {field: filled[field] for field in filled if self._is_wanted(field)} or filled
            if len({*map(len, filled.values())}) > 1:
                raise InputError(f"{self.name}: the arrays differ in length; choose with --value")
            return (
                dict(zip(filled, row, strict=True)) for row in zip(*filled.values(), strict=True)
            )
        if objects:
            return self._nested(objects)
        if arrays:
            return [] if all(cell in (None, "0", []) for cell in value.values()) else [value]
        cells = [cell for cell in value.values() if cell is not None]
        numbers = sum(isinstance(cell, str) and is_number(cell) for cell in cells)
        by_number = len(self.wanted) < len(self.options.columns) and len(value) <= 2
        if 2 * numbers <= len(cells) > 0 or by_number:
            return [value]
        leanings = sorted(map(leaning, value)) if len(value) == 2 and not self.wanted else [0]
        if leanings[0] < 0 and leanings[-1] > 1:
            raise InputError(
                f"{self.name}: one object of numbers may be a row or a whole mapping; "
                "name a row's fields with --key and --value"
            )
        return ({"key": key, "value": cell} for key, cell in entries(value))

    def _is_wanted(self, field: str) -> bool:
        return any(matches(each, [field]) for each in self.wanted)

    def _nested(self, objects: dict[str, Record]) -> Iterable[Record]:
        """Objects in an object: columns, as pandas writes them, or a record under each key."""
        if columns := {field: each for field, each in objects.items() if self._is_wanted(field)}:
            return _from_columns(columns, with_keys=True)
        inner = list(objects.values())
        flat = [not any(isinstance(cell, dict | list) for cell in each.values()) for each in inner]
        if len(objects) == 1:
            return (
                _from_columns(objects, with_keys=True) if flat[0] else self.records(inner[0], True)
            )
        if all(flat) and all(field.isdigit() for each in inner for field in each):
            return _from_columns(objects, with_keys=False)
        counts = [field for field, each in objects.items() if all(map(_is_numeral, each.values()))]
        if len(counts) == 1 and not self.wanted and not inner[0].keys() & inner[1].keys():
            return _from_columns({counts[0]: objects[counts[0]]}, with_keys=True)
        return ({"key": key} | record for key, record in objects.items())


def _from_columns(columns: dict[str, Record], with_keys: bool) -> Iterator[Record]:
    if len(columns) == 1 and with_keys:  # a mapping
        ((field, mapping),) = columns.items()
        yield from ({"key": key, field: cell} for key, cell in entries(mapping))
        return
    for key in dict.fromkeys(key for column in columns.values() for key in column):
        record = {field: column.get(key) for field, column in columns.items()}
        yield {"key": key} | record if with_keys else record


def _is_numeral(cell: Any) -> bool:
    return isinstance(cell, Numeral)
