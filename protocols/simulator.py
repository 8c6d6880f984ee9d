"""The simulators of the privacy proof: each draws a run's output from the allowed leakage alone.

Every other part of a party's view is pseudorandom, in sizes that follow from the plan and the
output. No run uses this module. The tests compare it with the protocol.
"""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction

from protocols.planning.estimator_shape import FACTOR_BITS, FACTOR_SCALE, EstimatorShape
from protocols.steps.terms import OpenTerm
from protocols.twoparty.symmetric import Stream


def simulate_sketch(
    top: Sequence[OpenTerm], energy: int, theta: Fraction, shape: EstimatorShape, coins: Stream
) -> list[OpenTerm]:
    """The paper's simulator, from the true top B terms and ‖a + b‖₂²."""
    estimates = []
    for term in top:
        uniform = coins.array((2,), "<u8") % (1 << FACTOR_BITS)
        factor = shape.least_factor + shape.factor_step * int(uniform.sum())
        estimates.append(Fraction(energy * factor, FACTOR_SCALE))
        energy -= term.value**2
    return _until_too_small(top, estimates, theta)


def simulate_counts(
    top: Sequence[OpenTerm], own: Mapping[int, int], peer_energy: int, theta: Fraction
) -> list[OpenTerm]:
    """From the true top B terms, one party's own input, and the square of the peer's norm."""
    energy = peer_energy + sum(value**2 for value in own.values())
    energies = []
    for term in top:
        energies.append(Fraction(energy))
        own_part = own.get(term.index, 0)
        energy -= own_part**2 + (term.value - own_part) ** 2
    return _until_too_small(top, energies, theta)


def _until_too_small(
    top: Sequence[OpenTerm], energies: Iterable[Fraction], theta: Fraction
) -> list[OpenTerm]:
    output = []
    for term, energy in zip(top, energies, strict=True):
        if term.value == 0 or term.value**2 < theta * energy:
            break
        output.append(term)
    return output
