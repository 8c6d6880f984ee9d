"""What every reader hands over: the chosen columns of one source, in batches of raw cells."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import TypeVar

import numpy as np
import pyarrow as pa

from hh_mpc.inputs.messages import quote

BATCH_ROWS = 2**18
SAMPLE_ROWS = 500

Item = TypeVar("Item")


@dataclass(frozen=True)
class Columns:
    """Indices from 0. Events have no values, and a dense vector has no keys."""

    keys: tuple[int, ...] = ()
    values: tuple[int, ...] = ()
    times: tuple[int, ...] = ()  # of a series: its dates, and perhaps the times of day
    currency: tuple[int, ...] = ()  # a column that names each row's currency

    @property
    def used(self) -> tuple[int, ...]:
        return self.keys + self.values + self.times + self.currency


@dataclass(frozen=True)
class Batch:
    """Consecutive rows."""

    cells: Mapping[int, pa.Array]  # by column
    lines: np.ndarray | range  # where each row is in its source

    @classmethod
    def of_texts(cls, cells: Mapping[int, list[str]], lines: list[int]) -> "Batch":
        arrays = {index: pa.array(column, pa.large_string()) for index, column in cells.items()}
        return cls(arrays, np.array(lines, np.int64))

    @property
    def line_numbers(self) -> np.ndarray:
        lines = self.lines
        return np.arange(lines.start, lines.stop) if isinstance(lines, range) else lines


@dataclass(frozen=True)
class Table:
    """One source. An empty one has no columns, and a mapping or an array has None for names."""

    name: str
    columns: Columns = Columns()
    names: Sequence[str] | None = None
    batches: Iterable[Batch] = ()
    unit: str = "line"
    delimiter: str = ","  # a hint to the decimal mark
    decimal: str | None = None  # the mark, where the format fixes it
    nulls: tuple[str, ...] = ()  # how the format spells an absent cell
    currencies: tuple[tuple[str, str], ...] = ()  # that the values are marked with, and where
    # The refusal for each field that was asked for, until a batch shows that it exists.
    unseen: dict[str, str] = field(default_factory=dict)
    length: int = 0  # its number of rows, where that is known beforehand
    cuts: Sequence[int] = ()  # the rows, from 0, at which a part that is read alone may start
    part: range | None = None  # the rows of the batches, unless they are all

    def place(self, line: int) -> str:
        return f"{self.name}, {self.unit} {line}"

    def names_of(self, indices: Sequence[int]) -> tuple[str, ...]:
        names = self.names or ()
        return tuple(names[index] if index < len(names) else "" for index in indices)

    def label(self, indices: Sequence[int]) -> str:
        named = zip(indices, self.names_of(indices), strict=True)
        shown = [quote(name) if name else str(index + 1) for index, name in named]
        return f"column{'s' * (len(shown) > 1)} {' and '.join(shown)}"


def in_chunks(items: Iterator[Item], size: int) -> Iterator[list[Item]]:
    return iter(lambda: list(islice(items, size)), [])
