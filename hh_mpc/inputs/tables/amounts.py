"""Exact amounts: a whole part, rounded down, and a fraction in units of 10^-18."""

from dataclasses import dataclass
from decimal import Context, Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hh_mpc.inputs.options import USUAL_DECIMALS
from hh_mpc.inputs.tables.cells import all_bytes, mask, sizes

PLACES = 18
ONE = 10**PLACES
_FLOAT_DIGITS = 15  # a numeral this long with many places was printed from a float
_RELATIVE_NOISE = 1e-13  # finer than the 2^40 units that a total may have
_LARGEST_NOISY = 1e11


@dataclass(frozen=True)
class Amounts:
    """`fraction` is None where all are whole. For a basis, `whole` is the amount, as a float."""

    whole: np.ndarray
    fraction: np.ndarray | None = None

    def __getitem__(self, rows: np.ndarray) -> "Amounts":
        return Amounts(self.whole[rows], None if self.fraction is None else self.fraction[rows])

    def __add__(self, other: "Amounts") -> "Amounts":
        if self.fraction is None and other.fraction is None:
            return Amounts(self.whole + other.whole)
        carry, fraction = np.divmod(self.fractions + other.fractions, ONE)
        return Amounts(self.whole + other.whole + carry, fraction)

    @property
    def fractions(self) -> np.ndarray:
        return np.zeros(len(self.whole), np.int64) if self.fraction is None else self.fraction

    @property
    def columns(self) -> list[np.ndarray]:
        return [self.whole] if self.fraction is None else [self.whole, self.fraction]

    def approximate(self) -> np.ndarray:
        whole = self.whole.astype(np.float64, copy=False)
        return whole if self.fraction is None else whole + self.fraction / ONE

    def usual_decimals(self) -> int:
        """The first of the usual numbers of places that holds them all, or else the last."""
        for places in USUAL_DECIMALS:
            if self.fraction is None or not (self.fraction % 10 ** (PLACES - places)).any():
                break
        return places

    def finest(self) -> int:
        """The first row that needs as many of the usual places as any."""
        places = self.usual_decimals()
        if not places:
            return 0
        fewer = USUAL_DECIMALS[USUAL_DECIMALS.index(places) - 1]
        return int((self.fractions % 10 ** (PLACES - fewer) != 0).argmax())

    def in_units(self, decimals: int) -> tuple[np.ndarray, int]:
        """Units of 10^-decimals, with halves rounded to even, and how many had to be rounded."""
        whole = self.whole.astype(np.int64)
        if decimals >= 0 and self.fraction is None:
            return whole * 10**decimals, 0
        if decimals >= 0:
            step = 10 ** (PLACES - decimals)
            units, rest = np.divmod(self.fractions, step)
            units, twice_rest = units + whole * 10**decimals, 2 * rest
        else:
            step = 10**-decimals
            units, rest = np.divmod(whole, step)
            twice_rest = 2 * rest + (self.fractions > 0)
        return units + (twice_rest + units % 2 > step), int(np.count_nonzero(twice_rest))


def from_floats(floats: np.ndarray, noise: float) -> Amounts:
    """Floats below 2^63. One that lies within noise of a short decimal is that decimal."""
    whole = np.floor(floats)
    pending = np.flatnonzero(whole != floats)
    if not len(pending):
        return Amounts(whole.astype(np.int64))
    part = (floats - whole)[pending]
    slack = np.clip(np.abs(floats[pending]) * _RELATIVE_NOISE, noise, 1e-3)
    fraction = np.zeros(len(floats), np.int64)
    for places in (*USUAL_DECIMALS, _FLOAT_DIGITS):
        units = np.rint(part * 10**places)
        fraction[pending] = units.astype(np.int64) * 10 ** (PLACES - places)
        far = np.abs(units / 10**places - part) >= slack
        pending, part, slack = pending[far], part[far], slack[far]
    return Amounts(whole.astype(np.int64) + fraction // ONE, fraction % ONE)


def from_numerals(numerals: pa.Array, noise: float) -> tuple[Amounts, np.ndarray]:
    """Plain numerals, such as -12.5 or 1e3, and a mask of those of 2^63 or more, which count 0."""
    length, point = sizes(numerals), pc.find_substring(numerals, ".").to_numpy()
    places = np.where(point < 0, 0, length - point - 1)
    digits = length - (point >= 0)
    suspect = (places > USUAL_DECIMALS[-1]) & (digits >= _FLOAT_DIGITS)
    if b"e" in all_bytes(numerals).lower():
        suspect |= mask(pc.match_substring(numerals, "e", ignore_case=True))
    short = ~suspect & (digits <= PLACES)
    whole, fraction = np.zeros((2, len(numerals)), np.int64)
    bare = pc.replace_substring(numerals if short.all() else numerals.filter(short), ".", "")
    whole[short], rest = np.divmod(bare.cast(pa.int64()).to_numpy(), 10 ** places[short])
    fraction[short] = rest * 10 ** (PLACES - places[short])

    rows = np.flatnonzero(suspect)
    floats = numerals.take(rows).cast(pa.float64()).to_numpy()
    small = np.abs(floats) < _LARGEST_NOISY
    rows, cleaned = rows[small], from_floats(floats[small], noise)
    whole[rows], fraction[rows], short[rows] = cleaned.whole, cleaned.fractions, True

    too_large = np.zeros(len(numerals), bool)
    for row in np.flatnonzero(~short):
        number = Decimal(numerals[row].as_py())
        if number.copy_abs() >= 2**63:
            too_large[row] = True
        else:
            whole[row], fraction[row] = divmod(int(number.scaleb(PLACES, Context(prec=60))), ONE)
    return Amounts(whole, fraction if fraction.any() else None), too_large
