"""Exact sums by key, in room that follows the number of distinct keys.

Rows are summed from time to time. Once they fill more than a shard, they are first regrouped by a
hash of the key, so that all the rows of a key meet in one shard.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hh_mpc.inputs.pile import Pile, Shard, Store
from hh_mpc.inputs.tables.amounts import Amounts
from hh_mpc.inputs.tables.cells import is_text
from hh_mpc.inputs.tables.keys import respelled
from protocols import shards
from protocols.shards import Job, Sharded

_SPARE_ROWS = 2**20
_ROWS_A_KEY, _ROWS_A_RARE_KEY = 3, 10  # summing early saves little where keys seldom repeat
_GROUPS_A_SHARD = 4  # summing takes some 170 bytes a key, and is quicker in a small table
_FEW_RUNS = 128  # short runs of rows save memory, but each leaves a piece for every group
_HASHED_AT_ONCE = 2**16
_LOW_BITS = 32
_BILLION = 10**9
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)

Limbs = list[np.ndarray]


class Totals:
    """Running totals. A key has the rank of its first row, and each shard is in order of rank.

    An amount is low + high * 2^32 + nano / 10^9 + atto / 10^18, so that rows near 2^63 neither wrap
    round nor fail when they cancel. Limbs that are not needed are left off the end. `high` is a
    float: exact up to totals of 2^85, and unable to wrap. Real values sit in `low`.
    """

    def __init__(self, store: Store) -> None:
        self.pile = Pile(store)
        self._distinct = 0
        self._wait = _ROWS_A_KEY

    def add(self, keys: pa.Array, amounts: Amounts) -> None:
        limbs = _carried([amounts.whole])
        if amounts.fraction is not None:
            limbs = [*limbs, np.zeros(len(keys))][:2] + [*np.divmod(amounts.fraction, _BILLION)]
        self.pile.add(Shard(limbs, keys))
        self._compact_if_due()

    def merge(self, other: "Totals") -> None:
        """The other is used up."""
        if not self.pile.rows:
            self._distinct, self._wait = other._distinct, other._wait
        self.pile.extend(other.pile)
        self._compact_if_due()

    def respell(self, parts: int, signs: np.ndarray) -> tuple[str, str] | None:
        """The first key that changes, and what it becomes. Some keys may then be equal."""
        jobs = self.pile.spend(Pile.shards, partial(_respelled, parts, signs))
        if changes := [*filter(None, self.pile.refill("", jobs))]:
            self._distinct = 0
        return min(changes)[1:] if changes else None

    def compact(self) -> Pile:
        """The pile, with each key once."""
        pile, held, size = self.pile, self.pile.rows, shards.SHARD_ENTRIES
        if held == self._distinct:
            return pile
        if held <= size:
            pile.refill("", pile.spend(partial(_in_runs, held, list), _summed_alone))
        else:
            group = max(size // _GROUPS_A_SHARD, 1)
            count, run = -(-held // group), min(max(group, held // _FEW_RUNS), size)
            jobs = pile.spend(partial(_in_runs, run, Shard.joined), partial(_split, count))
            rows = pile.store.workers.scatter("regrouping", jobs, count)
            jobs = [Job(_summed_group, parts) for parts in zip(*rows, strict=True)]
            del rows
            pile.refill("summing", jobs)
        pile.store.check_keys(pile.rows)
        self._wait = _ROWS_A_KEY if 2 * pile.rows < held else _ROWS_A_RARE_KEY
        self._distinct = pile.rows
        return pile

    def _compact_if_due(self) -> None:
        # Waiting until the rows outnumber the keys keeps the work linear.
        due = min(self._wait * self._distinct, self.pile.store.most * 5 // 4) + _SPARE_ROWS
        if self.pile.rows > due:
            self.compact()


def amounts_of(shard: Shard) -> Amounts:
    """A whole part as a float is exact far beyond the limit."""
    low, *rest = shard.columns
    whole = low + rest[0] * 2.0**_LOW_BITS if rest else low
    return Amounts(whole, rest[1] * _BILLION + rest[2] if rest[1:] else None)


def _respelled(parts: int, signs: np.ndarray, shard: Shard) -> tuple[Shard, tuple | None]:
    keys: pa.Array = shard.keys
    plain = respelled(keys, parts, signs)
    if plain is keys or (at := pc.equal(keys, plain).index(False).as_py()) < 0:
        return shard, None
    return replace(shard, keys=plain), (shard.every_rank[at], keys[at].as_py(), plain[at].as_py())


def _groups(keys: pa.Array, count: int) -> np.ndarray:
    from protocols.steps.key_hash import hash_keys  # a small input needs no cipher

    groups = np.empty(len(keys), np.min_scalar_type(count))
    for start in range(0, len(keys), _HASHED_AT_ONCE):
        some = keys[start : start + _HASHED_AT_ONCE]
        if is_text(keys.type):
            hashes = hash_keys(some, 32, bytes(16))[:, 0]
        else:
            hashes = some.to_numpy().view(np.uint64) * _GOLDEN >> 32
        groups[start : start + _HASHED_AT_ONCE] = hashes * count >> 32
    return groups


def _split(count: int, shard: Shard) -> list[Shard]:
    groups = _groups(shard.keys, count)
    ends = np.bincount(groups, minlength=count).cumsum()
    parts = [shard[rows] for rows in np.split(np.argsort(groups, kind="stable"), ends[:-1])]
    if shard.columns[0].dtype.kind == "f":  # floats are added in the order of their rows
        return parts
    # A common key would overfill its group.
    return [_summed([part]) if len(part) * count > 1.5 * len(shard) else part for part in parts]


def _in_runs(rows: int, join: Callable[[list[Shard]], Any], pile: Pile) -> Sharded[Any]:
    return pile.shards().recut(pile.sizes, rows, join)


def _summed_alone(parts: Sequence[Shard]) -> tuple[Shard, None]:
    return _summed(parts), None


def _summed_group(*parts: Shard) -> tuple[Shard, None]:
    return _summed(parts), None


def _summed(parts: Sequence[Shard]) -> Shard:
    if not (filled := [part for part in parts if len(part)]):
        return parts[0]
    encoded = pa.chunked_array([part.keys for part in filled]).dictionary_encode()
    distinct = encoded.chunks[-1].dictionary
    longest = max((part.columns for part in filled), key=len)
    sums = [np.zeros(len(distinct), limb.dtype) for limb in longest]
    ranks = np.full(len(distinct), np.iinfo(np.int64).max)
    for chunk, part in zip(encoded.chunks, filled, strict=True):
        groups = chunk.indices.to_numpy().astype(np.intp)
        np.minimum.at(ranks, groups, part.every_rank)
        for total, limb in zip(sums, part.columns, strict=False):
            np.add.at(total, groups, limb)
    return Shard(_carried(sums), distinct, ranks).in_order()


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
