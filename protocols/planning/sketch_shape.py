"""The size of the heavy-hitter sketch, from a proof that decoding finds every term of Q(θ/2).

Scale such a term to 1, so that all outside the top B has energy at most H = 2/θ. Fix the hashes of
every other index: the term then falls in a uniform bucket, with a uniform sign. A row finds it
unless another top term is in the bucket's heat, noise turns one of its counters, the bucket loses
its heat, or it is not among those kept. docs/bounds.md gives the four bounds.
"""

import functools
import math
from dataclasses import dataclass

from protocols.planning.parameters import Parameters

# Only the largest of this many buckets is decoded. Larger heats need more buckets than they save.
HEAT = 4
# A weighted sum of random signs has a tail at most this many times the normal one
# (Bentkus and Dzindzalieta, Bernoulli 2015).
_GAUSSIAN_FACTOR = 3.18
# Counters have room for noise of this many times the largest possible term.
_NOISE_ROOM = 3
# In counters' worth of traffic: sorting and looking up a kept bucket, and ranking any bucket.
_CANDIDATE_COST = 1200
_BUCKET_OVERHEAD = 20
_COUNTERS_AT_ONCE = 1 << 23


@dataclass(frozen=True)
class SketchShape:
    """Each bucket holds a total, and a counter for each of the `index_bits`."""

    rows: int
    buckets: int
    kept: int
    index_bits: int
    counter_bits: int
    failure: float

    @property
    def rows_at_once(self) -> int:
        """Rows are decoded in equal batches, to bound memory."""
        batches = math.ceil(self.rows * self.buckets * (self.index_bits + 1) / _COUNTERS_AT_ONCE)
        return math.ceil(self.rows / batches)


def shape_sketch(parameters: Parameters, index_bits: int, failure: float) -> SketchShape:
    """The cheapest sketch, on a grid of sizes, that misses a term with at most that probability."""
    top, tail = parameters.top, float(2 / parameters.theta)
    counter_bits = (2 * parameters.max_value * (1 + _NOISE_ROOM) - 1).bit_length() + 1
    shapes = []
    for buckets in (HEAT * math.ceil(top + tail * scale) for scale in range(6, 40)):
        for kept in (math.ceil(top + tail * tenths / 10) for tenths in range(15, 30)):
            miss = row_failure(top, tail, index_bits, buckets, kept)
            if miss < 0.9:
                rows = math.ceil(math.log(failure / top) / math.log(miss))
                shapes.append(
                    SketchShape(rows, buckets, kept, index_bits, counter_bits, top * miss**rows)
                )
    return min(shapes, key=_relative_cost)


def row_failure(top: int, tail: float, index_bits: int, buckets: int, kept: int) -> float:
    """An upper bound on the chance that one row misses one term."""
    collision = HEAT * (top - 1) / buckets
    lost_heat = (HEAT - 1) * 2 * tail / buckets
    noise = _noise_constant(index_bits + 1) * tail / buckets
    rivals = kept - top + 1

    def crowded_out(slack: float) -> float:
        energy = tail * (1 + slack)
        too_much_energy = 2 / (2 + buckets * slack**2)  # Cantelli's inequality
        if rivals <= energy:
            return 1.0
        return too_much_energy + rivals**2 / (rivals - energy) / (2 * buckets)

    return collision + noise + lost_heat + min(crowded_out(tenths / 10) for tenths in range(1, 8))


@functools.cache
def _noise_constant(counters: int) -> float:
    """κ, such that noise of energy e spoils one of the counters with probability at most κe."""

    def tail_beyond(deviations: float) -> float:
        return _GAUSSIAN_FACTOR * math.erfc(deviations / math.sqrt(2)) / 2

    def spoiled(energy: float) -> float:
        spread = math.sqrt(energy)
        return min(1.0, counters * (tail_beyond(1 / spread) + tail_beyond(_NOISE_ROOM / spread)))

    # `spoiled` rises, so each step's upper end over its lower end bounds the whole step.
    energies = [0.01 * 1.005**step for step in range(1000)]
    return max(spoiled(1.005 * energy) / energy for energy in energies)


def _relative_cost(shape: SketchShape) -> int:
    row_cost = shape.buckets * (shape.index_bits + _BUCKET_OVERHEAD) + shape.kept * _CANDIDATE_COST
    return shape.rows * row_cost
