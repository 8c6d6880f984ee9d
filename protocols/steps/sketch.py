"""Step 1: each party's linear sketch of its own vector. Local; the two sketches add up."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from protocols.planning.sketch_shape import SketchShape
from protocols.twoparty.bridge import SecureArray
from protocols.twoparty.kernels import kernel
from protocols.twoparty.kernels.threads import for_each
from protocols.twoparty.parties import PartyRuntime
from protocols.twoparty.symmetric import IdealPermutation, aligned, derive_key
from protocols.twoparty.vectors import OwnShards, OwnVector

_CHUNK = 1 << 15


def joint_sketch(
    mpc: PartyRuntime, secint: Any, shape: SketchShape, own: Sequence[OwnShards]
) -> SecureArray:
    """Each party's own sketch is its share. Nothing is sent."""
    of_shard = partial(make_sketch, shape=shape, seed=mpc.seed)
    sketches = [vector.shards.each(of_shard).total("sketch", np.add) for vector in own]
    return mpc.input_sum(secint, sketches, shape.counter_bits)


def make_sketch(vector: OwnVector, shape: SketchShape, seed: bytes) -> np.ndarray:
    """Counters indexed [row, bucket, counter], under hashes that follow from the public seed.

    Counter 0 is the bucket's total, with random signs. Counter 1 + j is the same sum with the sign
    flipped for indices whose bit j is set.
    """
    indices = np.ascontiguousarray(vector.indices)
    values = np.ascontiguousarray(vector.values, np.int64)
    counters = np.empty((shape.rows, shape.buckets, 1 + shape.index_bits), np.int64)

    def fill(row: int) -> None:
        cipher = IdealPermutation(derive_key(seed, f"sketch row {row}"))
        sums = aligned((shape.buckets, -(-shape.index_bits // 8), 8)).view(np.int64)
        sums[:], totals = 0, np.zeros(shape.buckets, np.int64)
        for start in range(0, len(vector), _CHUNK):
            part = indices[start : start + _CHUNK]
            _add_entries(sums, totals, cipher(part), part.view(np.uint8), values[start:][:_CHUNK])
        with_bit_set = sums.reshape(shape.buckets, -1)[:, : shape.index_bits]
        counters[row, :, 0], counters[row, :, 1:] = totals, totals[:, None] - 2 * with_bit_set

    for_each(fill, range(shape.rows))
    return counters


@kernel
def _add_entries(
    sums: np.ndarray, totals: np.ndarray, hashes: np.ndarray, octets: np.ndarray, values: np.ndarray
) -> None:
    """Add each signed value to its bucket's total, and to its sum for every index bit that is set.

    The bucket is the hash's low word times the number of buckets, over 2^64.
    """
    from scipy.sparse import csc_array

    count, draws = np.uint64(len(sums)), hashes[:, 0]
    buckets = ((draws >> 32) * count + ((draws & 0xFFFFFFFF) * count >> 32) >> 32).view(np.int64)
    signed = values * (hashes[:, 1].view(np.int64) >> 63 | 1)
    np.add.at(totals, buckets, signed)
    placing = csc_array((signed, buckets, np.arange(len(values) + 1)), (len(sums), len(values)))
    bits = np.unpackbits(octets[:, : sums.shape[1]].ravel(), bitorder="little")
    sums += (placing @ bits.reshape(len(values), -1)).reshape(sums.shape)
