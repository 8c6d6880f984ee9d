"""Sorting the top of a shuffled list by comparisons in a few passes. All of this is public.

A *run* is a set of rows that no comparison has told apart yet. In each pass the first few rows of
every run are its pivots, and meet all its rows. There are as many as it takes to finish in the
passes that are left, and the last pass compares all pairs. The parties' machines must agree on all
this, so it takes only whole numbers and correctly rounded functions.
"""

import functools

import numpy as np
from gmpy2 import context, iroot

# The most passes, to pick up to a hundred or so rows and to order more.
_FEW_WANTED, _PICKING_PASSES, _ORDERING_PASSES = 128, 3, 6
# So many comparisons take as long as a pass's rounds, at 100 Mbit/s and 40 ms for a round trip.
_WORTH_A_PASS = 60_000
_ROUNDED = context(precision=53)
_EXPONENTIAL = ((0.4158, 0.7111), (2.2943, 0.2785), (6.2899, 0.0104))  # Gauss and Laguerre's rule


class Ranking:
    """What the comparisons so far show. The rows of a run all have the rank of its first."""

    def __init__(self, size: int, wanted: int) -> None:
        self.ranks = np.zeros(size, np.int64)
        self._wanted, self._passes_left = wanted, passes(size, wanted)

    def next_pairs(self) -> tuple[np.ndarray, np.ndarray] | None:
        """The rows to compare in the next pass and the pivot for each, unless none is needed."""
        sizes = np.bincount(self.ranks)[self.ranks]
        rows = np.flatnonzero((self.ranks < self._wanted) & (sizes > 1))
        if not len(rows):
            return None
        self._rows = rows = rows[np.argsort(self.ranks[rows], kind="stable")]
        ranks, sizes = self.ranks[rows], sizes[rows]
        self._firsts = ranks.searchsorted(ranks)
        span = len(rows) + 1
        cases = sizes * span + np.minimum(self._wanted - ranks, sizes)
        distinct, case = np.unique(cases, return_inverse=True)
        counts = [_pivots(x // span, x % span, self._passes_left) for x in distinct.tolist()]
        places, pivots = np.arange(len(rows)) - self._firsts, np.array(counts)[case]
        self._is_pivot, meetings = places < pivots, np.minimum(places, pivots)
        compared = np.arange(len(rows)).repeat(meetings)
        met = np.arange(len(compared)) + (self._firsts - meetings.cumsum() + meetings)[compared]
        self._pairs = compared, met
        return rows[compared], rows[met]

    def learn(self, is_less: np.ndarray) -> None:
        """Cut each run at its pivots. A row's piece follows from how many pivots are above it."""
        (compared, met), firsts = self._pairs, self._firsts
        under = np.concatenate([compared[is_less], met[~is_less & self._is_pivot[compared]]])
        pieces = 2 * np.bincount(under, minlength=len(firsts)) + self._is_pivot
        places = firsts * (pieces.max() + 1) + pieces
        self.ranks[self._rows] += np.sort(places).searchsorted(places) - firsts
        self._passes_left -= 1


@functools.lru_cache(maxsize=256)
def passes(size: int, wanted: int) -> int:
    """How many passes order the `wanted` largest rows of that many. Luck can only save some."""
    most = _PICKING_PASSES if wanted <= _FEW_WANTED else _ORDERING_PASSES
    choices = range(1, most + 1)
    return min(choices, key=lambda n: round(comparisons(size, wanted, n)) + _WORTH_A_PASS * n)


def comparisons(size: float, wanted: float, passes: int) -> float:
    """About the mean number, over the shuffles."""
    pivots = min(_pivots(round(size), round(min(wanted, size)), passes), size)
    first, gap = pivots * (size - (pivots + 1) / 2), (size - pivots) / (pivots + 1)
    if passes == 1 or size - pivots < 2:
        return max(first, 0)
    # The run that a given row falls in, averaged as the cost of a row grows with its run.
    power = 1 / (passes - 1)
    one, other, both = (float(_ROUNDED.lngamma(2 + x)) for x in (power, pivots, pivots + power))
    run = 1 + (size - pivots - 1) * float(_ROUNDED.exp((one + other - both) / power))
    if wanted >= size:
        return first + (size - pivots) / run * comparisons(run, run, passes - 1)
    in_last = gap * -float(_ROUNDED.expm1(-wanted / gap))  # the wanted rows in the last one's run
    run = min(run, max(wanted - in_last, 1))
    settled = (wanted - in_last) * (1 - pivots / size) / run * comparisons(run, run, passes - 1)
    return (
        first
        + settled
        + sum(
            chance * comparisons(min(in_last + gap * beyond, size - pivots), in_last, passes - 1)
            for beyond, chance in _EXPONENTIAL
        )
    )


def _pivots(size: int, wanted: int, passes: int) -> int:
    """To pick, it takes twice the number that is cheapest on average: bad luck then costs less."""
    if passes == 1:
        return size
    to_order = int(iroot(wanted, passes)[0]) + 1
    to_pick = int(iroot(size << (1 << passes), (1 << passes) - 1)[0])
    return max(to_order, to_pick * (wanted < size), 1)
