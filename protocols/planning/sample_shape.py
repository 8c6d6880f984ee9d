"""How many secret samples the loop needs, and how they are tested. See docs/bounds.md."""

import bisect
import functools
import math
from dataclasses import dataclass

import numpy as np

from protocols.planning.chances import (
    GAUSSIAN_FACTOR,
    binomial_above,
    binomial_at_most,
    binomial_exactly,
    normal_beyond,
)
from protocols.planning.parameters import Parameters
from protocols.twoparty.tables.dense_table import shape_dense
from protocols.twoparty.tables.lookup import Lookup, plan_lookup

MAX_LENGTH = 1 << 27
# More firing samples need more samples, and fewer need a larger sketch. This many for each bit of
# the failure bound is about the cheapest.
FIRES_PER_BIT = 2


@dataclass(frozen=True)
class SampleShape:
    """A term passes if at most `limit` of the `count` samples fire for it.

    A sample fires for term j with chance (j + E_j/c_j²)/`scale`. It is one of the transform's
    2^position_bits entries, of `entry_bits` signed bits, or else it is planted: `stretch` times one
    of 2^slot_bits ranked terms. Uniform numbers have `coin_bits` bits.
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

    @property
    def scale(self) -> int:
        return self.stretch**2 + (1 << self.slot_bits)

    def passing(self, relative_energy: np.ndarray) -> np.ndarray:
        """The chance that a term passes, given j + E_j/c_j²."""
        return binomial_at_most(self.limit, self.count, relative_energy / self.scale)

    def tails(self) -> list[tuple[float, float]]:
        """Steps of a term's tail: each one's upper end, and the chance to pass at its lower end."""
        ends = self.scale * self.limit / self.count * np.geomspace(0.6, 3, 40)
        chances = self.passing(1 + ends)
        return list(zip([*ends, math.inf], [1.0, *chances], strict=True))


def shape_samples(parameters: Parameters, length: int, failure: float) -> SampleShape:
    """A third of `failure` is for a term of Q(θ) that fails, a third for clipped samples."""
    top, third = parameters.top, failure / 3
    limit = math.ceil(FIRES_PER_BIT * -math.log2(third / top))
    count = _fewest_samples(limit, third / top)
    slot_bits, heaviest = (top - 1).bit_length(), top - 1 + float(1 / parameters.theta)

    def false_stop(stretch: int) -> float:
        return binomial_above(limit, count, heaviest / (stretch**2 + (1 << slot_bits)))

    least = math.isqrt(math.ceil(heaviest)) + 1
    stretch = bisect.bisect_left(range(1 << 20), True, least, key=lambda s: false_stop(s) <= third)

    # The rest is shared by the coins' grid, an entry that wraps, and the two retrievals.
    coin_bits = math.ceil(math.log2(1.5 * count * top / math.sqrt(limit) / (third / 2)))
    deviations = math.sqrt(2 * math.log(2 * count / (third / 6)))
    entry_bits = math.ceil(deviations * parameters.norm).bit_length() + 1
    position_bits = max((length - 1).bit_length(), 1)
    table = shape_dense((1 << position_bits) + count, entry_bits)
    lookup = plan_lookup(table, count, third / 6, parameters.pir)
    sizes = count, limit, stretch, slot_bits, coin_bits, position_bits, entry_bits
    return SampleShape(*sizes, lookup, failure)


@functools.cache
def _fewest_samples(limit: int, failure: float) -> int:
    def suffices(tens: int) -> bool:
        return clipping(limit, 10 * tens) <= failure

    return 10 * bisect.bisect_left(range(40 * limit), True, limit, key=suffices)


def clipping(limit: int, count: int) -> float:
    """A bound on what clipped samples add to a term's chance of passing, whatever the tail."""
    chances = np.concatenate([[0], limit / count * np.geomspace(0.5, 4, 120)])
    passing = binomial_at_most(limit, count, chances)
    shares = chances[1:] / (1 - limit / count)
    levels = (1 / shares - 2).clip(min=1e-9)
    excess = 4 * GAUSSIAN_FACTOR * normal_beyond(np.sqrt(levels))  # bounds E(y² − level)₊
    steepest = np.clip(limit / (count - 1), chances[:-1], chances[1:])
    slopes = count * binomial_exactly(limit, count - 1, steepest)
    far = (-np.diff(passing)).clip(0) @ (excess / (2 * shares)).clip(max=1)
    return float(far + (slopes * excess / levels).max() + passing[-1])
