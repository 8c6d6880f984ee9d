"""The Walsh-Hadamard transform, which the samples, the fold and the Hadamard basis share."""

import numpy as np

from protocols.twoparty.kernels import kernel

_FITS_IN_CACHE = 1 << 16


def hadamard_in_place(array: np.ndarray) -> None:
    """Along axis 0 of a contiguous array, in Sylvester's order and without scaling."""
    if not array.flags.c_contiguous or len(array).bit_count() > 1:
        raise ValueError("the transform needs a contiguous array whose length is a power of two")
    if array.size:
        _transform(array.reshape(-1), array.size // len(array))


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
