"""The largest rows of a secret list, in order: shuffle it, and then compare in the open.

Each key is extended downwards by its row's number from before the shuffle, so no two are equal.
The order of the shuffled keys is then a uniformly random permutation, whatever the keys are. That
order is all that the opened comparisons show, and all that their number depends on (Hamada,
Kikuchi, Ikarashi, Chida and Takahashi, ICISC 2012).
"""

import math
from asyncio import Future

import numpy as np

from protocols.oblivious.digits import row_numbers, side_by_side, split
from protocols.twoparty.bridge import AnyRuntime, SecureArray, coroutine
from protocols.twoparty.gates.circuits import carry_cost
from protocols.twoparty.gates.shuffle import shuffle_cost
from protocols.twoparty.gates.work import Work, message

# More pivots take fewer rounds. This many comparisons cost less than the rounds of one more pass.
_FEWEST_PIVOTS = 2
_CHEAP_COMPARISONS = 1 << 13


@coroutine
async def select_largest(
    mpc: AnyRuntime, keys: SecureArray, cargo: SecureArray | None, count: int
) -> tuple[SecureArray, SecureArray | None, SecureArray]:
    """The `count` largest keys in descending order, their cargo, and their rows' numbers.

    Of equal keys the later row comes first. Opens to both parties how shuffled keys compare.
    """
    await mpc.returnType(Future)
    widths = 0 if cargo is None else cargo.shape[1], _number_bits(len(keys))
    rows = mpc.np_shuffle(side_by_side(mpc, cargo, row_numbers(len(keys), widths[1]), keys))
    distinct = mpc.np_from_bits(rows[:, widths[0] :])
    ranks = np.zeros(len(keys), np.int64)
    while len(unsettled := _unsettled(ranks, count)):
        compared, pivots = _pairs(ranks[unsettled])
        is_less = await mpc.output(distinct[unsettled[compared]] < distinct[unsettled[pivots]])
        ranks[unsettled] = _refined(ranks[unsettled], compared, pivots, is_less.astype(bool))
    cargo, numbers, keys = split(rows[np.argsort(ranks)[:count]], *widths)
    return keys, cargo, numbers


def selection_cost(size: int, key_bits: int, cargo_bits: int, count: int) -> Work:
    """On average. A pass with p pivots shrinks a typical run by a factor of exp(H(p + 1) − 1)."""
    key_bits += _number_bits(size)
    work, run, count = shuffle_cost(size, key_bits + cargo_bits), float(size), min(count, size)
    while run > 1:
        unsettled = min(count + run, size)
        pivots = min(_pivots(unsettled), run)
        comparisons = round(unsettled * pivots * (1 - (pivots + 1) / (2 * run)))
        work += carry_cost(comparisons, key_bits) + message(comparisons / 4)
        run /= math.exp(math.log(pivots + 1.5) - 0.42) if pivots < run else run
    return work


def _number_bits(size: int) -> int:
    return max((size - 1).bit_length(), 1)


def _pivots(unsettled: float) -> int:
    return max(int(_CHEAP_COMPARISONS / unsettled), _FEWEST_PIVOTS)


def _unsettled(ranks: np.ndarray, count: int) -> np.ndarray:
    """The rows still to be told apart, by rank. A run of such rows all have its first's rank."""
    rows = np.flatnonzero((ranks < count) & (np.bincount(ranks)[ranks] > 1))
    return rows[np.argsort(ranks[rows], kind="stable")]


def _pairs(ranks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first few rows of a run are its pivots. Each row meets those that come before it."""
    rows, firsts = np.arange(len(ranks)), ranks.searchsorted(ranks)
    meetings = np.minimum(rows - firsts, _pivots(len(ranks)))
    compared = rows.repeat(meetings)
    return compared, firsts[compared] + np.arange(len(compared)) - compared.searchsorted(compared)


def _refined(
    ranks: np.ndarray, compared: np.ndarray, pivots: np.ndarray, is_less: np.ndarray
) -> np.ndarray:
    """Each run is cut at its pivots. A row's piece follows from how many pivots are above it."""
    firsts = ranks.searchsorted(ranks)
    is_pivot = np.arange(len(ranks)) - firsts < _pivots(len(ranks))
    under_a_pivot = np.concatenate([compared[is_less], pivots[~is_less & is_pivot[compared]]])
    pieces = 2 * np.bincount(under_a_pivot, minlength=len(ranks)) + is_pivot
    places = firsts * (pieces.max() + 1) + pieces
    return ranks + np.sort(places).searchsorted(places) - firsts
