"""The size of the norm estimator, its failure bound, and how far it is from leaking the norm alone.

docs/bounds.md derives both bounds.
"""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from protocols.planning.chances import fold_moment
from protocols.planning.parameters import ParameterError, Parameters
from protocols.twoparty.retrieval.layout import Retrieval, plan_retrieval

FOLDED_LENGTH = 1 << 23
SHORTEST_ROW, LONGEST_ROW = 1 << 16, 1 << 19
FEWEST_ROWS = 16
BLOCK_LENGTH = 256
FACTOR_BITS = 32  # of each of the two uniform numbers that make up the secret factor
FACTOR_SCALE = 1 << 56
# The share of the allowed range, in logarithms, that the row's own deviation may take on each side.
_DEVIATION_SHARE = 0.27


@dataclass(frozen=True)
class EstimatorShape:
    """A vector is folded into `rows` rows of `length` values, each entry into `copies` places.

    The secret factor is (least_factor + factor_step·(u + v)) / FACTOR_SCALE, for uniform u and v.
    """

    rows: int
    length: int
    copies: int
    row_bits: int
    deviation: float
    least_factor: int
    factor_step: int
    retrieval: Retrieval
    failure: float

    @property
    def scale(self) -> int:
        """What an estimate must be divided by."""
        return self.copies * FACTOR_SCALE

    @property
    def estimate_bits(self) -> int:
        return 2 * self.row_bits + self.length.bit_length() + FACTOR_SCALE.bit_length()

    @property
    def value_distance(self) -> float:
        """The statistical distance of the estimate, once rounded and opened."""
        width = self.factor_step << (FACTOR_BITS + 1)
        steepness = 2 * (self.least_factor + width) / width  # the factor's peak density, scaled
        graininess = 2.0 ** (16 - FACTOR_BITS)  # the factor is discrete; at most 2^16 outcomes
        bias = math.sqrt(2 / (self.rows * self.length)) + graininess
        variance = 2 / self.length / (1 - self.deviation) ** 2
        return steepness * bias + (steepness**2 + steepness) * variance


def shape_estimator(parameters: Parameters, ratio: Fraction, failure: float) -> EstimatorShape:
    """An estimator whose result lies between energy/ratio and energy, but for `failure`."""
    length = _row_length(ratio, failure / 2)
    rows, copies = max(FOLDED_LENGTH // length, FEWEST_ROWS), length // BLOCK_LENGTH
    deviation = _deviation(copies, failure / 2)
    retrieval = plan_retrieval(1, rows, 8 * length, 1, failure / 4, parameters.pir)
    bound = failure / 2 + 2 * retrieval.failure
    row_bits = math.isqrt(2 * copies * parameters.norm**2).bit_length() + 1
    least = math.ceil(FACTOR_SCALE / (ratio * (1 - Fraction(deviation))))
    step = (math.floor(FACTOR_SCALE / (1 + Fraction(deviation))) - least) >> (FACTOR_BITS + 1)
    return EstimatorShape(rows, length, copies, row_bits, deviation, least, step, retrieval, bound)


def _row_length(ratio: Fraction, failure: float) -> int:
    length = SHORTEST_ROW
    while length <= LONGEST_ROW:
        if _deviation(length // BLOCK_LENGTH, failure) <= _DEVIATION_SHARE * math.log(ratio):
            return length
        length *= 2
    raise ParameterError("the error cannot be estimated this closely; use a larger epsilon")


def _deviation(copies: int, failure: float) -> float:
    """δ, such that a row's scaled energy is within 1 ± δ of the vector's, but for `failure`."""
    tilts = np.arange(2, 90) / 20
    chernoff = (math.log(2 / failure) / copies + fold_moment(tilts, BLOCK_LENGTH)) / tilts
    # Rounded up, so that the last bit of a machine's exp() cannot reach the secret factor's range.
    return math.ceil(4096 * chernoff.min()) / 4096
