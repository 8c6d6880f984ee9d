"""The size of the heavy-hitter sketch, from a proof that decoding finds every term that matters.

Scale such a term to 1, and call the energy outside the top B its tail. Fix the hashes of every
other index: the term then falls in a uniform bucket, with a uniform sign. A row finds it unless
another top term is in the bucket's heat, noise turns one of its counters, or the bucket loses its
heat. It becomes a candidate if enough rows find it. docs/bounds.md gives the bounds.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np

from protocols.planning.chances import binomial_at_most, sign_sum_beyond
from protocols.planning.parameters import Parameters

# Only the largest of this many buckets is decoded: moving counters costs less than decoding them.
HEAT = 8
# Counters have room for noise of this many times the largest possible term.
_NOISE_ROOM = 3
_ENERGY_STEP = 0.002
_NEGLIGIBLE = 1e-9
_VOTES = range(1, 6)
_MOST_ROWS = 160


@dataclass(frozen=True)
class SketchShape:
    """Each bucket holds a total, and a counter for each of the `index_bits`."""

    rows: int
    buckets: int
    votes: int
    index_bits: int
    counter_bits: int
    failure: float

    @property
    def heats(self) -> int:
        return self.buckets // HEAT

    @property
    def candidates(self) -> int:
        return self.rows * self.heats // self.votes


def shape_sketch(
    parameters: Parameters,
    index_bits: int,
    tails: list[tuple[float, float]],
    lookup_bytes: float,
    failure: float,
) -> SketchShape:
    """The cheapest sketch, on a grid of sizes, that misses a term with at most that probability.

    `tails` pairs each size of tail with the chance that a term with such a tail matters.
    """
    top, (sizes, matters) = parameters.top, np.array(tails).T
    counter_bits = (2 * parameters.max_value * (1 + _NOISE_ROOM) - 1).bit_length() + 1
    likely_tail = sizes[matters >= failure**0.25].max(initial=sizes[0])
    heats = np.ceil((top + likely_tail) * np.geomspace(1.5, 7, 14))
    hits = 1 - row_failure(top, sizes, index_bits, heats[:, None])
    rows = np.arange(1, _MOST_ROWS)[:, None, None]
    heat_bytes = (index_bits + 1) * counter_bits * (HEAT / 4 + 1) + 25 * (counter_bits + index_bits)
    shapes = []
    for votes in _VOTES:
        bounds = top * (binomial_at_most(votes - 1, rows, hits) * matters).max(axis=2)
        for count, column in zip(heats, bounds.T, strict=True):
            for at in np.flatnonzero(column <= failure)[:1].tolist():
                size = at + 1, HEAT * int(count), votes, index_bits, counter_bits
                shapes.append(SketchShape(*size, float(column[at])))
    return min(shapes, key=lambda x: x.rows * x.heats * heat_bytes + x.candidates * lookup_bytes)


def row_failure(top: int, tail: np.ndarray, index_bits: int, heats: np.ndarray) -> np.ndarray:
    """An upper bound on the chance that one row misses one term."""
    spoiled = np.minimum(_charge(index_bits + 1) * tail / (HEAT * heats) + _NEGLIGIBLE, 1)
    return 1 - (1 - 1 / heats) ** (top - 1) * (1 - spoiled)


@functools.cache
def _charge(counters: int) -> float:
    """κ, such that a tail of energy e in a heat makes at most κe of its buckets miss, on average.

    A bucket of energy y answers for min(1, ay) of a miss in itself, and with the rest of κy for
    misses in its rivals. That must cover every pair of a bucket x and a rival y. Both sides rise
    with x and y, so a grid's upper ends on the left, against its lower ends on the right, prove it.
    """
    energies = _ENERGY_STEP * np.arange(round(2.5 / _ENERGY_STEP))
    turns = sign_sum_beyond(1, energies)
    spoils = counters * (turns + sign_sum_beyond(_NOISE_ROOM, energies))
    for charge in np.arange(HEAT, 3 * HEAT, 0.1):
        rate = charge - 0.5
        own = np.arange(math.ceil(1 / rate / _ENERGY_STEP))[:, None]
        rival = np.arange(math.ceil(HEAT / charge / _ENERGY_STEP) + 1)
        misses = spoils[own + 1] + (HEAT - 1) * 2 * turns[own + rival + 2]
        for_rivals = charge * energies[rival] - np.minimum(rate * energies[rival], 1)
        if (misses <= rate * energies[own] + for_rivals + _NEGLIGIBLE).all():
            return float(charge)
    raise ValueError(f"no bound is known for {counters} counters")
