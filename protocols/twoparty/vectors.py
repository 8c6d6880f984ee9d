"""One party's own data, in the clear, and the encodings of an index."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from protocols.twoparty.symmetric import WORD

_WORD_MASK = (1 << 64) - 1


@dataclass(frozen=True)
class OwnVector:
    """Entries of one party's vector: an index block and an int64 value for each."""

    indices: np.ndarray
    values: np.ndarray

    def __len__(self) -> int:
        return len(self.values)

    def extended(self, indices: list[int], values: ArrayLike) -> "OwnVector":
        more = np.asarray(values, np.int64)
        return OwnVector(
            np.vstack([self.indices, index_blocks(indices)]), np.hstack([self.values, more])
        )

    def dense(self, length: int) -> np.ndarray:
        """The whole vector, for indices that are positions. Repeats add up."""
        values = np.zeros(length, np.int64)
        np.add.at(values, self.indices.view(np.int64)[:, 0], self.values)
        return values

    def positions_of(self, indices: list[int]) -> np.ndarray:
        """Where this party stores each index, or −1 where it does not hold it."""
        order, low_words = self._sorted
        wanted = index_blocks(indices)
        first, end = (low_words.searchsorted(wanted[:, 0], side) for side in ("left", "right"))
        positions = np.full(len(indices), -1)
        for number in np.flatnonzero(end > first):
            for position in order[first[number] : end[number]]:
                if self.indices[position, 1] == wanted[number, 1]:
                    positions[number] = position
        return positions

    def values_at(self, indices: list[int]) -> np.ndarray:
        return np.array([self.values[at] if at >= 0 else 0 for at in self.positions_of(indices)])

    @cached_property
    def _sorted(self) -> tuple[np.ndarray, np.ndarray]:
        order = np.argsort(self.indices[:, 0])
        return order, self.indices[order, 0]


def index_blocks(indices: list[int]) -> np.ndarray:
    return np.array([(index & _WORD_MASK, index >> 64) for index in indices], WORD).reshape(-1, 2)


def position_blocks(positions: np.ndarray) -> np.ndarray:
    blocks = np.zeros((len(positions), 2), WORD)
    blocks[:, 0] = positions
    return blocks


def digits_of(numbers: np.ndarray, width: int) -> np.ndarray:
    """The low binary digits of each row of words, lowest first."""
    rows = np.ascontiguousarray(numbers).view(np.uint8)
    return np.unpackbits(rows, axis=-1, count=width, bitorder="little")
