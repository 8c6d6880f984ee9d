"""The size at which an XOR filter almost never fails to build.

It has more than the usual three segments, because starting again under a new key would bias the
addresses of its entries.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np

_FEWEST_CELLS = 16


@dataclass(frozen=True)
class FilterShape:
    segments: int
    cells: int
    failure: float

    @property
    def size(self) -> int:
        return self.segments * self.cells


@functools.lru_cache(maxsize=64)
def shape_filter(entries: int, failure: float) -> FilterShape:
    best = _fewest_cells(entries, 4, failure)
    while (wider := _fewest_cells(entries, best.segments + 1, failure)).size < best.size:
        best = wider
    return best


def _fewest_cells(entries: int, segments: int, failure: float) -> FilterShape:
    """To within a hundredth. The search starts from what the entries, or any pair of them, need."""
    for_pairs = (math.comb(entries, 2) / failure) ** (1 / segments)
    too_few = enough = int(max(1.25 * entries / segments, for_pairs, _FEWEST_CELLS))
    while (bound := _peeling_failure(entries, segments, enough)) > failure:
        too_few, enough = enough, enough + enough // 8
    while 100 * (enough - too_few - 1) > enough:
        middle = (too_few + enough) // 2
        if (chance := _peeling_failure(entries, segments, middle)) > failure:
            too_few = middle
        else:
            enough, bound = middle, chance
    return FilterShape(segments, enough, bound)


def _peeling_failure(entries: int, segments: int, cells: int) -> float:
    """A union bound over the sets of j entries in which no cell is used exactly once.

    In one segment that has chance 1/cells for two entries, and for any z > 0 at most
    j!·(e^z − z)^cells / (z·cells)^j. Beyond j = 50 the bound is smooth, so a grid stands for it.
    """
    if entries < 3:
        return math.comb(entries, 2) / cells**segments
    sizes, log_factorials, sets = _set_sizes(entries)
    z = np.geomspace(1e-5, 8, 160)[:, None]
    crowded = cells * np.log1p(np.expm1(z) - z) - sizes * np.log(z * cells)
    crowded = crowded.min(axis=0) + log_factorials
    chances = np.exp(np.minimum(sets + segments * crowded, 0))
    spans = np.maximum(chances[:-1], chances[1:]) @ (np.diff(sizes) - 1)
    return math.comb(entries, 2) / cells**segments + float(chances.sum() + spans)


@functools.cache
def _set_sizes(entries: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The grid of sizes j, with the logarithms of j! and of the number of sets of that size."""
    sizes = np.unique(np.geomspace(3, entries, 800).round())
    inside, outside = np.vectorize(math.lgamma)([sizes + 1, entries - sizes + 1])
    return sizes, inside, math.lgamma(entries + 1) - inside - outside
