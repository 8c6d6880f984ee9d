"""Secret lists are arrays of binary digits, a row for each item and its lowest digit first."""

import itertools

import numpy as np

from protocols.twoparty.bridge import AnyRuntime, SecureArray
from protocols.twoparty.vectors import digits_of, position_blocks


def side_by_side(mpc: AnyRuntime, *columns: SecureArray | np.ndarray | None) -> SecureArray:
    return mpc.np_concatenate([column for column in columns if column is not None], axis=1)


def split(digits: SecureArray, *widths: int) -> list[SecureArray]:
    """Columns of these widths, and then the rest, if there is any."""
    cuts = [0, *itertools.accumulate(widths)]
    cuts += [digits.shape[1]] * (cuts[-1] < digits.shape[1])
    return [digits[:, low:high] for low, high in itertools.pairwise(cuts)]


def row_numbers(count: int, width: int) -> np.ndarray:
    """The public digits of 0, 1, 2 and so on."""
    return digits_of(position_blocks(np.arange(count)), width)


def xor(first: SecureArray, second: SecureArray) -> SecureArray:
    """Of secret bits. Written with `==`, it stays in binary, where it costs nothing."""
    return (first == second) == 0


def rough_size(mpc: AnyRuntime, digits: SecureArray) -> SecureArray:
    """From the digits of x, those of 2|x|, less 1 if x is negative. That needs no carries."""
    sign = digits[:, -1:]
    return side_by_side(mpc, sign, xor(digits[:, :-1], sign))
