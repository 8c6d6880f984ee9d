"""The largest of every few neighbours in a secret list. Nothing is opened.

A match between two takes one comparison a row. A match between four compares all six pairs at once,
which doubles that and takes little over half the rounds, so it serves once the list is short.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from protocols.oblivious.digits import xor
from protocols.twoparty.bridge import AnyRuntime, SecureArray
from protocols.twoparty.gates.circuits import carry_cost, zero_test_cost
from protocols.twoparty.gates.work import Work, gate

_SHORT = 1 << 16
_PAIRS = list(itertools.combinations(range(4), 2))


def knockout(mpc: AnyRuntime, digits: SecureArray, depth: int, carried: int = 0) -> SecureArray:
    """The largest of every 2^depth rows, with zeros to fill the last group.

    The lowest digits are only `carried` along.
    """
    width = digits.shape[1]

    def less(first: SecureArray, second: SecureArray) -> SecureArray:
        first, second = (mpc.np_to_bits(each, width)[..., carried:] for each in (first, second))
        return mpc.np_from_bits(first) < mpc.np_from_bits(second)

    numbers = mpc.np_from_bits(filled(mpc, digits, 1 << depth))
    for _, players in _matches(len(numbers), depth):
        if players == 2:
            first, second = numbers[0::2], numbers[1::2]
            numbers = mpc.np_where(less(first, second), second, first)
        else:
            fours = mpc.np_transpose(numbers.reshape(-1, 4))
            wins = _winners(mpc, less(*(fours[side] for side in np.transpose(_PAIRS))))
            won = mpc.np_to_bits(mpc.np_where(wins, fours, 0), width)
            numbers = mpc.np_from_bits(xor(xor(won[0], won[1]), xor(won[2], won[3])))
    return mpc.np_to_bits(numbers, width)


def knockout_cost(size: int, depth: int, width: int, carried: int = 0) -> Work:
    work = Work()
    for rows, players in _matches(-(-size >> depth) << depth, depth):
        if players == 2:
            work += carry_cost(rows // 2, width - carried) + gate(rows // 2, width)
        else:
            work += carry_cost(rows // 4 * len(_PAIRS), width - carried)
            work += zero_test_cost(rows, 3) + gate(rows, width)
    return work


def _matches(rows: int, depth: int) -> Iterator[tuple[int, int]]:
    """How many rows each stage starts with, and how many of them meet in a match."""
    while depth:
        levels = 2 if depth % 2 == 0 and rows <= _SHORT else 1
        yield rows, 1 << levels
        rows, depth = rows >> levels, depth - levels


def _winners(mpc: AnyRuntime, second_wins: SecureArray) -> SecureArray:
    """Whether each of four has lost to none, from how each of the pairs came out."""
    losses = mpc.np_concatenate([second_wins, second_wins == 0])
    losers = np.transpose(_PAIRS).ravel()
    by_player = losses[np.argsort(losers, kind="stable").reshape(4, 3)]
    return mpc.np_from_bits(mpc.np_transpose(by_player, (0, 2, 1))) == 0


def filled(mpc: AnyRuntime, digits: SecureArray, size: int) -> SecureArray:
    """With rows of zeros, up to a multiple of that size."""
    if len(digits) % size == 0:
        return digits
    zeros = np.zeros((digits.shape[1], -len(digits) % size), np.uint8)
    return mpc.np_transpose(mpc.np_concatenate([mpc.np_transpose(digits), zeros], axis=1))
