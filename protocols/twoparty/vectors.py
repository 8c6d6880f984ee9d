"""One party's own data, in the clear, and the encodings of an index."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from protocols import shards
from protocols.shards import Sharded
from protocols.twoparty.symmetric import WORD

_WORD_MASK = (1 << 64) - 1
_MARKS = 1 << 20
_STRIDE = 2_654_435_761  # a prime


@dataclass(frozen=True)
class OwnVector:
    """Entries of one party's vector: a distinct index block and an int64 value for each."""

    indices: np.ndarray
    values: np.ndarray

    def __len__(self) -> int:
        return len(self.values)

    @staticmethod
    def joined(parts: Sequence["OwnVector"]) -> "OwnVector":
        if len(parts) == 1:
            return parts[0]
        indices, values = zip(*((each.indices, each.values) for each in parts), strict=True)
        return OwnVector(np.concatenate(indices), np.concatenate(values))

    def taken(self, places: np.ndarray) -> "OwnVector":
        return OwnVector(self.indices.take(places, axis=0), self.values[places])

    def dense(self, length: int) -> np.ndarray:
        """The whole vector, for indices that are positions. Any beyond its end must hold zero."""
        values = np.zeros(length + 1, np.int64)
        values[self.indices.view(np.int64)[:, 0].clip(max=length)] = self.values
        return values[:length]

    def dense_batches(self, sizes: Sequence[int]) -> list[np.ndarray]:
        """The whole vector, cut into pieces of these sizes."""
        return np.split(self.dense(sum(sizes)), np.cumsum(sizes[:-1], dtype=int))


@dataclass(frozen=True)
class OwnShards:
    """One party's vector. One that `is_whole` lists every position, in order."""

    shards: Sharded[OwnVector]
    is_whole: bool = False

    def at_once(self) -> OwnVector:
        """For the steps whose traffic is linear, and that work in this process."""
        return OwnVector.joined(self.shards.gathered(""))

    def stretches(self, length: int) -> Sharded[np.ndarray]:
        """The values at all positions, a shard's worth at a time. Zeros may be left off the end."""
        return self.shards.each(_values) if self.is_whole else stretches(self.shards, length)


def stretches(vector: Sharded[OwnVector], length: int) -> Sharded[np.ndarray]:
    """From entries at any positions, the values at all of them, a shard's worth at a time."""
    size = shards.SHARD_ENTRIES
    count = -(-length // size)
    parts = vector.each(partial(_by_stretch, size, count))
    return parts.regrouped("ordering the entries", count, partial(_stretch, size, length))


def _by_stretch(size: int, count: int, vector: OwnVector) -> list[OwnVector]:
    # Dummies beyond the end are dealt out evenly, or one job's size would follow their number.
    at = vector.indices[:, 0].view(np.int64)
    numbers = np.where(at < size * count, at // size, at % count)
    ends = np.bincount(numbers, minlength=count).cumsum()
    return list(map(vector.taken, np.split(grouping_order(numbers, count), ends[:-1])))


def _stretch(size: int, length: int, number: int, parts: Sequence[OwnVector]) -> np.ndarray:
    vector, start = OwnVector.joined(parts), number * size
    moved = OwnVector(vector.indices - index_blocks([start]), vector.values)
    return moved.dense(min(size, length - start))


def _values(vector: OwnVector) -> np.ndarray:
    return vector.values


def grouping_order(numbers: np.ndarray, limit: int) -> np.ndarray:
    """A stable sort of numbers below the limit. NumPy takes linear time for 16 bits or fewer."""
    return np.argsort(numbers.astype(np.min_scalar_type(limit - 1)), kind="stable")


@dataclass(frozen=True)
class OwnTable:
    """Rows of bytes, under distinct index blocks or, for a whole table, under their own numbers."""

    rows: np.ndarray
    indices: np.ndarray | None = None

    def index_blocks(self, part: slice) -> np.ndarray:
        if self.indices is None:
            return position_blocks(np.arange(part.start, part.stop))
        return self.indices[part]

    def rows_at(self, wanted: np.ndarray) -> np.ndarray:
        """The row of each index block, and zeros where there is none."""
        at = wanted.view(np.int64)[:, 0] if self.indices is None else find(wanted, self.indices)
        present = (at >= 0) & (at < len(self.rows))
        rows = np.zeros((len(wanted), self.rows.shape[1]), np.uint8)
        rows[present] = self.rows[at[present]]
        return rows


def find(wanted: np.ndarray, indices: np.ndarray) -> np.ndarray:
    """Where each wanted block is among the indices, or −1. One pass, however many are wanted."""
    marks = np.zeros(_MARKS, bool)
    marks[wanted.view(np.int64)[:, 0] & _MARKS - 1] = True
    likely = np.flatnonzero(marks[indices.view(np.int64)[:, 0] & _MARKS - 1])
    # Filled up to what finding them all would give, so that the time does not tell how many are.
    usual = min(len(wanted) + len(wanted) * len(indices) // _MARKS, len(indices))
    scattered = np.arange(max(usual - len(likely), 0)) * _STRIDE % max(len(indices), 1)
    likely = np.concatenate([likely, scattered])
    if not len(likely):
        return np.full(len(wanted), -1)
    own, asked = (np.ascontiguousarray(x).view("S16")[:, 0] for x in (indices[likely], wanted))
    order = own.argsort()
    nearest = order[own[order].searchsorted(asked).clip(max=len(own) - 1)]
    return np.where(own[nearest] == asked, likely[nearest], -1)


def index_blocks(indices: list[int]) -> np.ndarray:
    return np.array([(index & _WORD_MASK, index >> 64) for index in indices], WORD).reshape(-1, 2)


def position_blocks(positions: np.ndarray) -> np.ndarray:
    blocks = np.zeros((len(positions), 2), WORD)
    blocks[:, 0] = positions
    return blocks


def dummy_blocks(universe: int, count: int) -> np.ndarray:
    """The first indices past the real ones. A universe beyond 2^63 must be a power of two."""
    return position_blocks(np.arange(count)) + index_blocks([universe])


def value_rows(values: np.ndarray, width: int) -> np.ndarray:
    """The bytes that hold the low `width` bits of each int64."""
    return np.ascontiguousarray(values, "<i8")[:, None].view(np.uint8)[:, : -(-width // 8)]


def digits_of(numbers: np.ndarray, width: int) -> np.ndarray:
    """The low binary digits of each row of words, lowest first."""
    rows = np.ascontiguousarray(numbers).view(np.uint8)
    return np.unpackbits(rows, axis=-1, count=width, bitorder="little")
