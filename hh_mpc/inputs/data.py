"""The three shapes of a party's local vector, and what `load` returns."""

from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hh_mpc.errors import InputError
from hh_mpc.inputs.options import MAX_VALUE
from hh_mpc.inputs.pile import Pile
from hh_mpc.inputs.timeline import Timeline

Data = TypeVar("Data", covariant=True)


@dataclass(frozen=True)
class Keyed:
    """A non-zero total for each of some distinct, normalised keys (a large_string array)."""

    keys: pa.Array
    values: NDArray[np.int64]


@dataclass(frozen=True)
class Dense:
    """Every entry of a vector: int64, or float64 when it was read for a basis."""

    values: np.ndarray


@dataclass(frozen=True)
class Sparse:
    """The non-zero entries of a vector, at distinct positions counted from 0."""

    length: int
    positions: NDArray[np.int64]
    values: NDArray[np.int64]


@dataclass(frozen=True)
class Piled:
    """Any of the three, in shards whose one column is the values."""

    pile: Pile
    length: int | None  # None for text keys
    is_dense: bool

    def whole(self) -> Keyed | Dense | Sparse:
        shard = self.pile.whole()
        if self.is_dense:
            return Dense(shard.columns[0])
        if self.length is None:
            return Keyed(shard.keys, shard.columns[0])
        return Sparse(self.length, np.array(shard.keys, np.int64), shard.columns[0])


@dataclass(frozen=True)
class Loaded(Generic[Data]):
    """A source's name and data, a line that says what was read, and warnings of one line each.

    Integer values count units of 10^-decimals. The names are the source's own, unescaped, and
    empty where a column has none.
    """

    name: str
    data: Data
    summary: str
    notes: tuple[str, ...] = ()
    decimals: int = 0
    key_names: tuple[str, ...] = ()  # one for each part of a key
    value_names: tuple[str, ...] = ()  # none where each row counts 1
    unit: str | None = None  # the currency in the cells
    timeline: Timeline | None = None
    length: int | None = None  # the vector's, or None for text keys
    is_blank: bool = False  # whether there is neither an entry nor a length


def check_places(largest: float, decimals: int, name: str) -> None:
    """Refuse a total that has more than 2^40 units of the last decimal place."""
    fitting = decimals
    while round(largest * 10.0**fitting) > MAX_VALUE:
        fitting -= 1
    if fitting < decimals:
        raise InputError(
            f"{name}: a total of {largest:,.15g} is too large for {decimals} decimal places; "
            f"both parties must give --decimals {fitting} or fewer"
        )
