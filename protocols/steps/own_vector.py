"""A party's entries as the protocol takes them: exactly as many as it announced. Local.

The rest are dummies of value zero, which go through every later step like real entries. So the
number and the sizes of the shards are public, and the time that the peer waits does not follow the
true number of entries.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa

from protocols import shards
from protocols.planning.plan import Plan
from protocols.shards import Sharded, Workers
from protocols.steps.key_hash import hash_keys
from protocols.twoparty.vectors import (
    OwnShards,
    OwnVector,
    dummy_blocks,
    position_blocks,
    stretches,
)

_KEYS_AT_ONCE = 1 << 16
_FILLER_BYTES = 14


@dataclass(frozen=True)
class Entries:
    """One party's int64 values, under distinct text keys or at distinct positions.

    With neither, the values are a stretch of the whole vector. Zeros under text keys must be left
    out. A run takes them in shards of `SHARD_ENTRIES`, of which only the last may be shorter.
    """

    values: np.ndarray
    keys: pa.Array | None = None
    positions: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, part: slice) -> "Entries":
        keys, positions = (None if x is None else x[part] for x in (self.keys, self.positions))
        return Entries(self.values[part], keys, positions)

    @staticmethod
    def joined(parts: Sequence["Entries"]) -> "Entries":
        keys = [each.keys for each in parts if each.keys is not None]
        positions = [each.positions for each in parts if each.positions is not None]
        return Entries(
            np.concatenate([each.values for each in parts]),
            pa.concat_arrays(keys) if keys else None,
            np.concatenate(positions) if positions else None,
        )

    def in_shards(self, workers: Workers | None = None) -> Sharded["Entries"]:
        size = shards.SHARD_ENTRIES
        return Sharded.of([self[at : at + size] for at in range(0, len(self) or 1, size)], workers)


def own_vector(plan: Plan, party: int, entries: Sharded[Entries], seed: bytes) -> OwnShards:
    """A party whose bound is the vector's length lists every position, in order."""
    bound, length = plan.parameters.entries[party], plan.parameters.length
    size, widths = shards.SHARD_ENTRIES, plan.widths
    if length is None:
        hashed = partial(_hashed, widths.index, seed, size, bound)
        return OwnShards(to_the_bound(entries, bound).numbered(hashed).kept("hashing the keys"))
    entries = as_announced(entries, bound, length)
    if bound == length:
        return OwnShards(entries.numbered(partial(_listed, size)), is_whole=True)
    filled = to_the_bound(entries, bound).numbered(partial(_filled, length, size, bound))
    return OwnShards(filled.kept("padding"))


def as_announced(entries: Sharded[Entries], bound: int, length: int) -> Sharded[Entries]:
    """A vector whole if the bound is its length, and otherwise by positions.

    Changing the form takes time by the true number of entries, so do it before connecting.
    """
    size = shards.SHARD_ENTRIES
    if entries.first(_has_positions) == (bound < length):
        return entries
    listed = entries.numbered(partial(_listed, size))
    if bound == length:
        return stretches(listed, length).each(Entries)
    held = listed.each(_without_zeros).kept("dropping zeros")
    return held.recut(held.each(len).gathered(""), size, Entries.joined).kept("cutting")


def to_the_bound(entries: Sharded[Entries], bound: int) -> Sharded[Entries]:
    """With as many empty shards as that many entries would take."""
    nothing = np.zeros(0, np.int64)
    empty = partial(Entries, nothing, pa.array([], pa.large_string()), nothing)
    return entries.plus(*[empty] * (-(-bound // shards.SHARD_ENTRIES) - len(entries)))


def padded(vector: OwnVector, universe: int, slots: range) -> OwnVector:
    """The dummy in each of these slots of the party's list has an index of its own."""
    indices, values = dummy_blocks(universe, len(slots)), np.full(len(slots), 0, np.int64)
    indices[:, 0] += np.uint64(slots.start)
    indices[: len(vector)], values[: len(vector)] = vector.indices, vector.values
    return OwnVector(indices, values)


def _hashed(
    index_bits: int, seed: bytes, size: int, bound: int, number: int, entries: Entries
) -> OwnVector:
    """Hashing short filler keys takes as long as the missing ones would."""
    slots = range(bound)[number * size :][:size]
    filler = pa.repeat(pa.scalar(bytes(_FILLER_BYTES), pa.large_binary()), _KEYS_AT_ONCE)
    for start in range(len(entries), len(slots), _KEYS_AT_ONCE):
        hash_keys(filler.slice(0, len(slots) - start), index_bits, seed)
    vector = OwnVector(hash_keys(entries.keys, index_bits, seed), entries.values)
    return padded(vector, 1 << index_bits, slots)


def _filled(length: int, size: int, bound: int, number: int, entries: Entries) -> OwnVector:
    return padded(_listed(size, number, entries), length, range(bound)[number * size :][:size])


def _listed(size: int, number: int, entries: Entries) -> OwnVector:
    positions = entries.positions
    if positions is None:
        positions = np.arange(number * size, number * size + len(entries))
    return OwnVector(position_blocks(positions), entries.values)


def _without_zeros(vector: OwnVector) -> Entries:
    kept = np.flatnonzero(vector.values)
    return Entries(vector.values[kept], positions=vector.indices[kept, 0].view(np.int64))


def _has_positions(entries: Entries) -> bool:
    return entries.positions is not None
