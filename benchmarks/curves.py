"""A method's cost against N, and where two such curves cross."""

import math
from itertools import pairwise
from typing import TypeAlias

Curve: TypeAlias = dict[int, float]  # by the exponent of N


def crossover(exact: Curve, sketch: Curve) -> float | None:
    """The exponent from which the sketch is cheaper, interpolated on logarithmic axes."""
    shared = sorted(exact.keys() & sketch.keys())
    gaps = [(exponent, math.log(exact[exponent] / sketch[exponent])) for exponent in shared]
    for (left, before), (right, after) in reversed(list(pairwise(gaps))):
        if before < 0 <= after:
            return left + (right - left) * before / (before - after)
    return None
