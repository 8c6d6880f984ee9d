"""The Walsh-Hadamard transform, which the samples, the fold and the Hadamard basis share."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from protocols import shards
from protocols.shards import Sharded
from protocols.twoparty.kernels import kernel
from protocols.twoparty.vectors import OwnVector, position_blocks

_FITS_IN_CACHE = 1 << 16


def hadamard_in_place(array: np.ndarray) -> None:
    """Along axis 0 of a contiguous array, in Sylvester's order and without scaling."""
    if not array.flags.c_contiguous or len(array).bit_count() > 1:
        raise ValueError("the transform needs a contiguous array whose length is a power of two")
    if array.size:
        _transform(array.reshape(-1), array.size // len(array))


def transformed(stretches: Sharded[np.ndarray], length: int) -> Sharded[OwnVector]:
    """The transform of a vector that zeros fill to that length, with its entries in any order.

    Read the stretches as the rows of a matrix. Each row is transformed, and then each band of
    columns, which is a shard of the result.
    """
    size = min(shards.SHARD_ENTRIES, length)
    bands = min(length // size, size)
    parts = stretches.each(partial(_row, size, bands))
    columns = parts.regrouped("transforming", bands, partial(_band, length // size))
    return columns.numbered(partial(_entries, size))


def _row(size: int, bands: int, values: np.ndarray) -> list[np.ndarray]:
    hadamard_in_place(row := np.pad(values, (0, size - len(values))))
    return [band.copy() for band in np.split(row, bands)]  # so that each can be freed alone


def _band(rows: int, _number: int, parts: Sequence[np.ndarray]) -> np.ndarray:
    band = np.zeros((rows, len(parts[0])), np.int64)
    np.stack(parts, out=band[: len(parts)])
    hadamard_in_place(band)
    return band


def _entries(size: int, number: int, band: np.ndarray) -> OwnVector:
    rows, width = band.shape
    positions = size * np.arange(rows)[:, None] + np.arange(number * width, (number + 1) * width)
    return OwnVector(position_blocks(positions.ravel()), band.ravel())


def _transform(array: np.ndarray, stride: int) -> None:
    """Every level from `stride` up. Each quarter is finished first, while it is in the cache."""
    if len(array) > max(_FITS_IN_CACHE, 4 * stride):
        for quarter in array.reshape(4, -1):
            _transform(quarter, stride)
        stride = len(array) // 4
    while 4 * stride <= len(array) and array.dtype == np.int64:
        _two_levels(array, stride)
        stride *= 4
    while stride < len(array):
        _one_level(array, stride)
        stride *= 2


@kernel
def _two_levels(array: np.ndarray, stride: int) -> None:
    _one_level(array, stride)
    _one_level(array, 2 * stride)


def _one_level(array: np.ndarray, stride: int) -> None:
    left, right = array.reshape(-1, 2, stride).swapaxes(0, 1)
    difference = left - right
    left += right
    right[:] = difference
