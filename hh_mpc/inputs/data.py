"""The three shapes of a party's local vector, and what `load` returns."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray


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
class Loaded:
    """A source's name and data, a line that says what was read, and warnings of one line each."""

    name: str
    data: Keyed | Dense | Sparse
    summary: str
    notes: tuple[str, ...] = ()

    @property
    def length(self) -> int | None:
        """The vector's length, or None for text keys."""
        if isinstance(self.data, Keyed):
            return None
        return self.data.length if isinstance(self.data, Sparse) else len(self.data.values)

    @property
    def is_blank(self) -> bool:
        """Whether there is neither an entry nor a length."""
        return not (self.length or len(self.data.values))
