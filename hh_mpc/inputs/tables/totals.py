"""Exact sums by key, in memory that follows the number of distinct keys."""

import numpy as np
import pyarrow as pa

from hh_mpc.errors import InputError
from hh_mpc.inputs.options import MAX_KEYS
from hh_mpc.inputs.tables.amounts import Amounts

_SPARE_ROWS = 2**20
_ROWS_A_KEY, _ROWS_A_RARE_KEY = 3, 10  # summing early saves little where keys seldom repeat
_LOW_BITS = 32
_BILLION = 10**9

Limbs = list[np.ndarray]


class Totals:
    """Running totals, with keys in order of first appearance.

    An amount is low + high * 2^32 + nano / 10^9 + atto / 10^18, so that rows near 2^63 neither wrap
    round nor fail when they cancel. Limbs that are not needed are left off the end. `high` is a
    float: exact up to totals of 2^85, and unable to wrap. Real values sit in `low`.
    """

    def __init__(self) -> None:
        self._parts: list[tuple[pa.Array, Limbs]] = []
        self._distinct = 0
        self._held = 0
        self._wait = _ROWS_A_KEY

    def add(self, keys: pa.Array, amounts: Amounts) -> None:
        limbs = _carried([amounts.whole])
        if amounts.fraction is not None:
            limbs = [*limbs, np.zeros(len(keys))][:2] + [*np.divmod(amounts.fraction, _BILLION)]
        self._append(keys, limbs)

    def merge(self, other: "Totals") -> None:
        if not self._parts:
            self._distinct, self._wait = other._distinct, other._wait
        for part in other._parts:
            self._append(*part)

    def keys(self) -> pa.Array:
        self.compact()
        return self._parts[0][0]

    def rename(self, keys: pa.Array) -> None:
        """Give the `keys` new spellings, of which some may be equal."""
        self._parts, self._distinct = [(keys, self._parts[0][1])], 0

    def _append(self, keys: pa.Array, limbs: Limbs) -> None:
        self._parts.append((keys, limbs))
        self._held += len(keys)
        # Waiting until the rows outnumber the keys keeps the work linear.
        if self._held > min(self._wait * self._distinct, MAX_KEYS * 5 // 4) + _SPARE_ROWS:
            self.compact()

    def compact(self) -> None:
        if self._held == self._distinct:
            return
        encoded = pa.chunked_array([keys for keys, _ in self._parts]).dictionary_encode()
        distinct = encoded.chunks[-1].dictionary
        if len(distinct) > MAX_KEYS:
            raise InputError(
                f"more than {MAX_KEYS:,} distinct keys; check --key, or drop rare keys"
            )
        longest = max((limbs for _, limbs in self._parts), key=len)
        sums = [np.zeros(len(distinct), limb.dtype) for limb in longest]
        for groups, (_, limbs) in zip(encoded.chunks, self._parts, strict=True):
            for total, limb in zip(sums, limbs, strict=False):
                np.add.at(total, groups.indices.to_numpy(), limb)
        self._parts = [(distinct, _carried(sums))]
        self._wait = _ROWS_A_KEY if 2 * len(distinct) < self._held else _ROWS_A_RARE_KEY
        self._held = self._distinct = len(distinct)

    def result(self) -> tuple[pa.Array, Amounts]:
        """Distinct keys and their totals. A whole part as a float is exact far beyond the limit."""
        self.compact()
        keys, (low, *rest) = self._parts[0]
        whole = low + rest[0] * 2.0**_LOW_BITS if rest else low
        return keys, Amounts(whole, rest[1] * _BILLION + rest[2] if rest[1:] else None)


def _carried(limbs: Limbs) -> Limbs:
    low, *rest = limbs
    small = low.min() > -(2**_LOW_BITS) and low.max() < 2**_LOW_BITS
    if not rest and (small or low.dtype == np.float64):
        return limbs
    high, *fraction = rest or [np.zeros(len(low))]
    if fraction:
        carry, atto = np.divmod(fraction[1], _BILLION)
        carry, nano = np.divmod(fraction[0] + carry, _BILLION)
        low, fraction = low + carry, [nano, atto]
    return [low & (2**_LOW_BITS - 1), high + (low >> _LOW_BITS), *fraction]
