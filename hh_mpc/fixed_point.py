"""Basis coefficients as integers: the precision, and the chance that rounding shows too much.

A coefficient is counted in units of 10^-decimals, with guard bits below the unit. Each party's
rounding and float64 errors depend on its own vector. They reach the output only if the sum lies
that close to a rounding boundary, which the parties place at random within half a unit.
"""

import math
from dataclasses import dataclass

import numpy as np

from hh_mpc.bases import FLOAT_ERROR, Basis
from hh_mpc.errors import InputError

COEFFICIENT_BITS = 55  # with guard bits: more than float64 has, and sums of them still fit a word
MAX_NORM_UNITS = 2**35  # above this, float64 error would make the chance larger than 2^-9


@dataclass(frozen=True)
class FixedPoint:
    basis: Basis
    decimals: int
    max_sample: int

    @property
    def _max_units(self) -> int:
        units = self.max_sample * math.sqrt(self.basis.length) * 10.0**self.decimals
        return min(math.ceil(units), MAX_NORM_UNITS) + 1

    @property
    def guard_bits(self) -> int:
        return COEFFICIENT_BITS - self._max_units.bit_length()

    @property
    def max_norm(self) -> int:
        """A public bound on a party's norm, and so on each coefficient, guard bits included."""
        return self._max_units << self.guard_bits

    @property
    def exposure(self) -> float:
        """A bound on the chance that one coefficient rounds otherwise than the exact sum would."""
        return 2 * (1 + 2 * FLOAT_ERROR * self.max_norm) / 2**self.guard_bits

    def encode(self, samples: np.ndarray) -> np.ndarray:
        units = float(np.linalg.norm(samples)) * 10.0**self.decimals
        if units > MAX_NORM_UNITS:
            fitting = self.decimals - math.ceil(math.log10(units / MAX_NORM_UNITS))
            raise InputError(
                f"this vector is too large for float64 to give {self.decimals} decimals of its "
                f"coefficients without exposing low bits; both parties need --decimals {fitting}"
            )
        coefficients = self.basis.forward(samples)
        coefficients *= 10.0**self.decimals * 2**self.guard_bits
        return np.rint(coefficients, out=coefficients).astype(np.int64)

    def decode(self, units: int) -> float:
        return units / 10**self.decimals if self.decimals > 0 else float(units * 10**-self.decimals)
