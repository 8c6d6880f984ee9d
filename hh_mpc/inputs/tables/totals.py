"""Exact sums by key, in memory that follows the number of distinct keys."""

import numpy as np
import pyarrow as pa

from hh_mpc.errors import InputError
from hh_mpc.inputs.options import MAX_KEYS

_SPARE_ROWS = 2**20
_LOW_BITS = 32
_LOW_MASK = 2**_LOW_BITS - 1


class Totals:
    """Running totals, with keys in order of first appearance.

    A whole number is held as high * 2^32 + low, so that rows near 2^63 neither wrap round nor
    fail when they cancel. `high` is a float: exact up to totals of 2^85, and unable to wrap.
    Real values sit in `low`.
    """

    def __init__(self) -> None:
        self._parts: list[tuple[pa.Array, np.ndarray, np.ndarray]] = []
        self._distinct = 0
        self._held = 0

    def __bool__(self) -> bool:
        return bool(self._parts)

    def add(self, keys: pa.Array, values: np.ndarray) -> None:
        self._append(keys, *_carry(np.zeros(len(values)), values))

    def merge(self, other: "Totals") -> None:
        if not self._parts:
            self._distinct = other._distinct
        for part in other._parts:
            self._append(*part)

    def _append(self, keys: pa.Array, high: np.ndarray, low: np.ndarray) -> None:
        self._parts.append((keys, high, low))
        self._held += len(keys)
        # Waiting until the rows outnumber the keys keeps the work linear.
        if self._held > min(3 * self._distinct, MAX_KEYS * 5 // 4) + _SPARE_ROWS:
            self.compact()

    def compact(self) -> None:
        if self._held == self._distinct:
            return
        keys, highs, lows = zip(*self._parts, strict=True)
        encoded = pa.chunked_array(keys).dictionary_encode()
        distinct = encoded.chunks[-1].dictionary
        if len(distinct) > MAX_KEYS:
            raise InputError(
                f"more than {MAX_KEYS:,} distinct keys; check --key, or drop rare keys"
            )
        groups = np.concatenate([chunk.indices.to_numpy() for chunk in encoded.chunks])
        high, low = np.zeros(len(distinct)), np.zeros(len(distinct), lows[0].dtype)
        np.add.at(high, groups, np.concatenate(highs))
        np.add.at(low, groups, np.concatenate(lows))
        self._parts = [(distinct, *_carry(high, low))]
        self._held = self._distinct = len(distinct)

    def result(self) -> tuple[pa.Array, np.ndarray]:
        """Distinct keys and their totals, as floats, which are exact far beyond --max-value."""
        self.compact()
        keys, high, low = self._parts[0]
        return keys, high * 2.0**_LOW_BITS + low


def _carry(high: np.ndarray, low: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    if low.dtype == np.float64:
        return high, low
    return high + (low >> _LOW_BITS), low & _LOW_MASK
