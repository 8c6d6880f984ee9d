"""Step 1: each party's linear sketch of its own vector. Local; the two sketches add up."""

import numpy as np

from protocols.planning.sketch_shape import SketchShape
from protocols.twoparty.symmetric import Permutation, derive_key
from protocols.twoparty.vectors import OwnVector

_CHUNK = 1 << 15


def make_sketch(vector: OwnVector, shape: SketchShape, seed: bytes) -> np.ndarray:
    """Counters indexed [row, bucket, counter], under hashes that follow from the public seed.

    Counter 0 is the bucket's total, with random signs. Counter 1 + j is the same sum with the sign
    flipped for indices whose bit j is set.
    """
    # Summing by digit covers several bits in one pass. Wide digits pay off with many entries.
    digit_bits = 8 if len(vector) > 64 * shape.buckets else 4 if len(vector) > shape.buckets else 1
    digits = _digits(vector.indices, shape.index_bits, digit_bits)
    flips = 1 - 2 * (np.arange(1 << digit_bits)[:, None] >> np.arange(digit_bits) & 1)

    counters = np.empty((shape.rows, shape.buckets, 1 + shape.index_bits), np.int64)
    for row in range(shape.rows):
        cipher = Permutation(derive_key(seed, f"sketch row {row}"))
        sums = np.zeros((len(digits), shape.buckets << digit_bits), np.int64)
        for start in range(0, len(vector), _CHUNK):
            part = slice(start, start + _CHUNK)
            hashes = cipher(vector.indices[part])
            low = np.ascontiguousarray(hashes[:, 0])
            buckets = low - low // np.uint64(shape.buckets) * np.uint64(shape.buckets)
            firsts = buckets.view(np.int64) << digit_bits
            signed = vector.values[part] * (hashes[:, 1].view(np.int64) >> 63 | 1)
            for digit_sums, digit in zip(sums, digits[:, part], strict=True):
                np.add.at(digit_sums, firsts + digit, signed)
        by_digit = sums.reshape(len(digits), shape.buckets, -1)
        counters[row, :, 0] = by_digit[0].sum(axis=1)
        counters[row, :, 1:] = np.hstack(by_digit @ flips)[:, : shape.index_bits]
    return counters


def _digits(indices: np.ndarray, index_bits: int, digit_bits: int) -> np.ndarray:
    octets = indices.view(np.uint8)
    mask = (1 << digit_bits) - 1
    return np.stack(
        [octets[:, at // 8] >> at % 8 & mask for at in range(0, index_bits, digit_bits)]
    )
