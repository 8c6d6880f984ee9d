"""A party's entries as the protocol takes them: exactly as many as it announced. Local.

The rest are dummies of value zero, which go through every later step like real entries. So the time
that the peer waits does not follow the true number.
"""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from protocols.planning.plan import Plan
from protocols.steps.key_hash import hash_keys
from protocols.twoparty.vectors import OwnVector, dummy_blocks, position_blocks

_KEYS_AT_ONCE = 1 << 16
_FILLER_BYTES = 14


@dataclass(frozen=True)
class Entries:
    """One party's int64 values, under distinct text keys or at distinct positions.

    With neither, the values are the whole vector. Zeros under text keys must be left out.
    """

    values: np.ndarray
    keys: pa.Array | None = None
    positions: np.ndarray | None = None


def own_vector(plan: Plan, party: int, entries: Entries, seed: bytes) -> OwnVector:
    """A party whose bound is the vector's length lists every position, in order."""
    positions, values, bound = entries.positions, entries.values, plan.parameters.entries[party]
    if entries.keys is not None:
        _hash_filler(bound - len(values), plan.widths.index, seed)
        indices = hash_keys(entries.keys, plan.widths.index, seed)
    elif bound == plan.parameters.length:
        if positions is not None:
            values = OwnVector(position_blocks(positions), values).dense(bound)
        return OwnVector(position_blocks(np.arange(bound)), values)
    elif positions is None:
        indices, values = position_blocks(np.flatnonzero(values)), values[values != 0]
    else:
        indices = position_blocks(positions)
    return padded(OwnVector(indices, values), plan.widths.universe, bound)


def padded(vector: OwnVector, universe: int, bound: int) -> OwnVector:
    indices, values = dummy_blocks(universe, bound), np.full(bound, 0, np.int64)
    indices[: len(vector)], values[: len(vector)] = vector.indices, vector.values
    return OwnVector(indices, values)


def _hash_filler(count: int, index_bits: int, seed: bytes) -> None:
    """Take as long as hashing that many short keys would."""
    filler = pa.repeat(pa.scalar(bytes(_FILLER_BYTES), pa.large_binary()), _KEYS_AT_ONCE)
    for start in range(0, count, _KEYS_AT_ONCE):
        hash_keys(filler.slice(0, count - start), index_bits, seed)
