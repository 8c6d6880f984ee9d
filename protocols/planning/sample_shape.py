"""How many secret samples the loop needs, and how they are tested. See docs/bounds.md."""

import bisect
import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from protocols.planning.chances import (
    binomial_above,
    binomial_at_most,
    binomial_exactly,
    binomial_slope,
    square_excess,
)
from protocols.planning.fold_shape import CLIP_LEVEL, Folds
from protocols.planning.parameters import ParameterError, Parameters
from protocols.twoparty.tables.dense_table import shape_dense
from protocols.twoparty.tables.lookup import Lookup, plan_lookup

# More firing samples need more samples, and fewer need a larger sketch. This many for each bit of
# the failure bound is about the cheapest.
FIRES_PER_BIT = 2
# The places of all folds together. The fewest keep the distance under 2^-8 for every run.
FEWEST_PLACES, MOST_PLACES = 1 << 23, 1 << 26
# With a fold for this many firing samples, the folds' error has a shorter tail than their count.
_FIRES_PER_FOLD = 6
_FEWEST_FOLDS = 8
_MOST_SAMPLES_PER_FIRE = 400
_CLIPPING_SHARE = 1 / 4  # what clipping may add to the distance that the folds' error makes


@dataclass(frozen=True)
class SampleShape:
    """A term passes if at most `limit` of the `count` samples fire for it.

    A sample fires for term j with chance (j + E_j/c_j²)/`scale`. It is one of the transform's
    2^position_bits entries, of `entry_bits` signed bits, or else it is planted: `stretch` times one
    of 2^slot_bits ranked terms. Uniform numbers have `coin_bits` bits.

    With `folds`, the transform is that of each fold in turn, so a position's high bits name a fold.
    The chances are then not exact, which puts the whole run at a `distance` from the simulator.
    """

    count: int
    limit: int
    stretch: int
    slot_bits: int
    coin_bits: int
    position_bits: int
    entry_bits: int
    lookup: Lookup
    failure: float
    folds: Folds | None = None
    distance: float = 0.0

    @property
    def scale(self) -> int:
        return self.stretch**2 + (1 << self.slot_bits)

    def passing(self, relative_energy: np.ndarray) -> np.ndarray:
        """The chance that the simulator passes a term, given j + E_j/c_j²."""
        return binomial_at_most(self.limit, self.count, relative_energy / self.scale)

    def tails(self) -> list[tuple[float, float]]:
        """Steps of a term's tail: each one's upper end, and the chance to pass at its lower end."""
        ends = self.scale * self.limit / self.count * np.geomspace(0.6, 3, 40)
        if self.folds:
            chances = folded_passing(self.limit, self.count, self.folds, (1 + ends) / self.scale)
        else:
            chances = self.passing(1 + ends)
        return list(zip([*ends, math.inf], [1.0, *chances], strict=True))


def shape_samples(parameters: Parameters, length: int, failure: float) -> SampleShape:
    """Samples of a whole vector's transform, which are at no distance from the simulator."""
    return _shape(parameters, max((length - 1).bit_length(), 1), None, failure)


def shape_folded_samples(
    parameters: Parameters, failure: float, most_distance: float | None = None
) -> SampleShape:
    """Samples of folds, for any indices. The folds grow until they meet `most_distance`."""
    wanted = max(math.ceil(_limit(parameters, failure) / _FIRES_PER_FOLD), _FEWEST_FOLDS)
    fold_bits = (wanted - 1).bit_length()
    for position_bits in range(FEWEST_PLACES.bit_length() - 1, MOST_PLACES.bit_length()):
        folds = Folds(1 << fold_bits, position_bits - fold_bits)
        shape = _shape(parameters, position_bits, folds, failure)
        if most_distance is None or shape.distance <= most_distance:
            return shape
    raise ParameterError(f"samples of folds cannot reach a distance below {shape.distance:.2g}")


def _limit(parameters: Parameters, failure: float) -> int:
    return math.ceil(FIRES_PER_BIT * -math.log2(failure / 3 / parameters.top))


def _shape(
    parameters: Parameters, position_bits: int, folds: Folds | None, failure: float
) -> SampleShape:
    """A third of `failure` is for a term of Q(θ) that fails, a third for clipped samples."""
    top, third, limit = parameters.top, failure / 3, _limit(parameters, failure)
    count = _fewest_samples(limit, folds, top, third / top)
    slot_bits, heaviest = (top - 1).bit_length(), top - 1 + float(1 / parameters.theta)
    errors, weights = folds.errors() if folds else (np.zeros(1), np.ones(1))

    def false_stop(stretch: int) -> float:
        chances = heaviest / (stretch**2 + (1 << slot_bits)) * (1 + errors)
        return float(binomial_above(limit, count, chances) @ weights)

    least = math.isqrt(math.ceil(heaviest)) + 1
    stretch = _least(range(least, 1 << 20), lambda each: false_stop(each) <= third)

    # The rest is shared by the coins' grid, an entry that wraps, and the two retrievals.
    coin_bits = math.ceil(math.log2(1.5 * count * top / math.sqrt(limit) / (third / 2)))
    deviations = math.sqrt(2 * math.log(2 * count / (third / 6)))
    entry_bits = math.ceil(deviations * parameters.norm).bit_length() + 1
    if entry_bits > 64:  # transforms and their shares are right only modulo 2^64
        raise ParameterError("the values are too large to sample; use a smaller bound on them")
    table = shape_dense(1 << position_bits, entry_bits, count)
    lookup = plan_lookup(table, count, third / 6, parameters.pir)
    sizes = count, limit, stretch, slot_bits, coin_bits, position_bits, entry_bits
    if not folds:
        return SampleShape(*sizes, lookup, failure)
    distance = error_distance(limit, count, folds) + top * clipping_distance(limit, count, folds)
    return SampleShape(*sizes, lookup, failure, folds, min(distance, 1.0))


@functools.cache
def _fewest_samples(limit: int, folds: Folds | None, top: int, failure: float) -> int:
    """On folds, passing a term that is clipped below CLIP_LEVEL fails, and the rest is distance."""

    def suffices(count: int) -> bool:
        if not folds:
            return clipping(limit, count) <= failure
        allowed = _CLIPPING_SHARE * error_distance(limit, count, folds) / top
        passes = folded_passing(limit, count, folds, np.ones(1)).item()
        return passes <= failure and clipping_distance(limit, count, folds) <= allowed

    return _least(range(10 * limit, _MOST_SAMPLES_PER_FIRE * limit, 10), suffices)


def _least(sizes: range, suffices: Callable[[int], bool]) -> int:
    at = bisect.bisect_left(sizes, True, key=suffices)
    if at == len(sizes):
        raise ParameterError("no number of samples meets the bound on failure")
    return sizes[at]


def clipping(limit: int, count: int) -> float:
    """A bound on what clipped samples add to a term's chance of passing, whatever the tail."""
    chances = np.concatenate([[0], limit / count * np.geomspace(0.5, 4, 120)])
    passing = binomial_at_most(limit, count, chances)
    shares = chances[1:] / (1 - limit / count)
    levels = (1 / shares - 2).clip(min=1e-9)
    excess = square_excess(levels)
    slopes = binomial_slope(limit, count, chances[:-1], chances[1:])
    far = (-np.diff(passing)).clip(0) @ (excess / (2 * shares)).clip(max=1)
    return float(far + (slopes * excess / levels).max() + passing[-1])


def folded_passing(limit: int, count: int, folds: Folds, chances: np.ndarray) -> np.ndarray:
    """A bound on passing, clipping included, for a term with each such chance or more to fire."""
    errors, weights = folds.errors()
    trusted = chances.clip(max=(1 - limit / count) / CLIP_LEVEL)
    return binomial_at_most(limit, count, trusted[:, None] * (1 - errors)) @ weights


def error_distance(limit: int, count: int, folds: Folds) -> float:
    """What the folds' error adds to the statistical distance, for any number of terms."""
    steepness = (limit + 1) * binomial_exactly(limit + 1, count, (limit + 1) / count)
    return float(steepness + 1 / 2) * math.sqrt(2 / folds.length)


def clipping_distance(limit: int, count: int, folds: Folds) -> float:
    """What clipping at or above CLIP_LEVEL adds to the statistical distance, for each term."""
    levels = np.append(CLIP_LEVEL * np.geomspace(1, 8, 100), np.inf)
    errors = np.arange(1, 33) / 32
    lowest = (1 - limit / count) * (1 - errors[:, None]) / levels[1:]
    losses = binomial_slope(limit, count, lowest, 1) * square_excess(levels[:-1]) / levels[:-1]
    return float((losses.max(axis=1) + folds.beyond(errors)).min())
