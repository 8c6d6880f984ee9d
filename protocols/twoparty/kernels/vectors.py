"""The loops over a party's own vector. `steps` defines them, under the same names."""

import numpy as np

from protocols.twoparty.kernels.compiler import INTEGER, loop, reads, writes
from protocols.twoparty.kernels.lanes import load_four_blocks, splat, store

_BIT_MASKS = -(np.arange(256)[:, None] >> np.arange(8) & 1)
_HALF, _LOW_HALF = np.array([32, 2**32 - 1], np.uint64)


@loop(writes("int64"), INTEGER)
def two_levels(array: np.ndarray, stride: int) -> None:
    if stride == 1:
        for at in range(0, len(array), 4):
            a, b = array[at] + array[at + 1], array[at] - array[at + 1]
            c, d = array[at + 2] + array[at + 3], array[at + 2] - array[at + 3]
            array[at], array[at + 1], array[at + 2], array[at + 3] = a + c, b + d, a - c, b - d
        return
    for start in range(0, len(array), 4 * stride):
        for first in range(np.uint64(start), np.uint64(start + stride)):  # unsigned: no wrapping
            second = first + np.uint64(stride)
            third = second + np.uint64(stride)
            fourth = third + np.uint64(stride)
            a, b = array[first] + array[second], array[first] - array[second]
            c, d = array[third] + array[fourth], array[third] - array[fourth]
            array[first], array[second], array[third], array[fourth] = a + c, b + d, a - c, b - d


@loop(writes("int64", 3), writes("int64"), reads("uint64", 2), reads("uint8", 2), reads("int64"))
def add_entries(
    sums: np.ndarray, totals: np.ndarray, hashes: np.ndarray, octets: np.ndarray, values: np.ndarray
) -> None:
    buckets, index_bytes = np.uint64(len(sums)), sums.shape[1]
    for entry in range(len(values)):
        draw = hashes[entry, 0]
        bucket = np.int64(
            (draw >> _HALF) * buckets + ((draw & _LOW_HALF) * buckets >> _HALF) >> _HALF
        )
        signed = values[entry] * (np.int64(hashes[entry, 1]) >> 63 | 1)
        totals[bucket] += signed
        for column in range(index_bytes):
            at = 8 * (bucket * index_bytes + column)
            addend = splat(signed) & load_four_blocks(_BIT_MASKS, 8 * octets[entry, column])
            store(sums, at, load_four_blocks(sums, at) + addend)
