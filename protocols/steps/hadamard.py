"""The Walsh-Hadamard transform, which the fold and the Hadamard basis share."""

import numpy as np


def hadamard_in_place(array: np.ndarray) -> None:
    """Along axis 0 of a contiguous array, in Sylvester's order and without scaling."""
    for level in range(len(array).bit_length() - 1):
        left, right = array.reshape(len(array) >> level + 1, 2, -1).swapaxes(0, 1)
        difference = left - right
        left += right
        right[:] = difference
