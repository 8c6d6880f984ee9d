"""The simulators of the privacy proof: each draws a run's output from the allowed leakage alone.

Every other part of a party's view is pseudorandom, or a uniformly random order, in sizes that
follow from the plan, the output and fresh coins. No run uses this module. The tests compare it with
the protocol.
"""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction

from protocols.planning.plan import SketchPlan
from protocols.planning.sample_shape import SampleShape
from protocols.twoparty.symmetric import WORD, Stream

Term = tuple[int, int]  # index and value


def simulate_sketch(
    plan: SketchPlan, top: Sequence[Term], energy: int, coins: Stream
) -> list[Term]:
    """The paper's simulator, from the true non-zero top B terms and ‖a + b‖₂²."""
    if isinstance(shape := plan.norm, SampleShape):
        draws = coins.array((shape.count,), WORD) / 2.0**64
        chances = firing_chances(top, energy, shape.scale)
        return _while(top, ((draws < float(each)).sum() <= shape.limit for each in chances))
    energies = _left(energy, (value**2 for _, value in top))
    return _while_heavy(top, energies, plan.parameters.theta)


def firing_chances(top: Sequence[Term], energy: int, scale: int) -> list[Fraction]:
    """(j + E_j/c_j²)/S. They never fall, and one uniform draw for a sample decides them all."""
    energies = _left(energy, (value**2 for _, value in top))
    return [(j + energies[j] / value**2) / scale for j, (_, value) in enumerate(top)]


def simulate_counts(
    top: Sequence[Term], own: Mapping[int, int], peer_energy: int, theta: Fraction
) -> list[Term]:
    """From the true non-zero top B terms, one party's input, and the square of the peer's norm."""
    energy = peer_energy + sum(value**2 for value in own.values())
    taken = (own.get(index, 0) ** 2 + (value - own.get(index, 0)) ** 2 for index, value in top)
    return _while_heavy(top, _left(energy, taken), theta)


def _left(energy: int, taken: Iterable[int]) -> list[Fraction]:
    return [Fraction(energy - gone) for gone in itertools.accumulate(taken, initial=0)]


def _while_heavy(top: Sequence[Term], energies: Sequence[Fraction], theta: Fraction) -> list[Term]:
    return _while(top, (value**2 >= theta * energies[j] for j, (_, value) in enumerate(top)))


def _while(top: Sequence[Term], passes: Iterable[bool]) -> list[Term]:
    return list(top[: len(list(itertools.takewhile(bool, passes)))])
