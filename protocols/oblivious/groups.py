"""Narrow long secret lists to a few groups that hold their largest rows.

The largest rows all lie in the groups with the largest leaders. Finding the leaders takes about one
comparison a row and moves keys alone. Meanwhile each party keeps its share of every group as a row
of a table, from which the winning groups are read back. Which groups won stays secret.

A column that one party knows is in that party's table alone. A group has rows of every list, so
that the rows of a table are equally long whichever party knows what.
"""

import itertools
from asyncio import Future
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from protocols.oblivious.digits import side_by_side, xor
from protocols.oblivious.knockout import filled, knockout, knockout_cost
from protocols.oblivious.records import Numbers
from protocols.oblivious.selection import number_bits, select_largest, selection_cost
from protocols.shards import Sharded
from protocols.twoparty.bridge import SecureArray, coroutine
from protocols.twoparty.gates.circuits import sparing_bytes
from protocols.twoparty.gates.work import Work, whole_bytes
from protocols.twoparty.parties import PartyRuntime
from protocols.twoparty.tables.dense_table import shape_dense
from protocols.twoparty.tables.lookup import (
    MAX_ROW_BYTES,
    Lookup,
    lookup_cost,
    plan_lookup,
    quickest,
)
from protocols.twoparty.vectors import OwnTable


@dataclass(frozen=True)
class Column:
    """Digits that are secret, or else known to their `owner`."""

    bits: int
    owner: int | None = None


@dataclass(frozen=True)
class ListShape:
    """A list that comes in `batches`, and has 2^depth rows in each group.

    Where a party knows `carried_bits` of a key, their rank in the group is compared in their place.
    """

    batches: tuple[int, ...]
    columns: tuple[Column, ...]
    compared_bits: int
    carried_bits: int = 0
    depth: int = 1

    @property
    def count(self) -> int:
        return sum(-(-size >> self.depth) * times for size, times in Counter(self.batches).items())

    @property
    def key_bits(self) -> int:
        return self.compared_bits + (self.carried_bits and self.carried_bits + self.depth)

    def column_bytes(self, party: int) -> list[int]:
        """What each column takes in a row of that party's table."""
        return [whole_bytes(x.bits << self.depth) * (x.owner != 1 - party) for x in self.columns]


@dataclass(frozen=True)
class Groups:
    """Of the `count` groups, `kept` win, by leaders that have `leader_bits`."""

    lists: tuple[ListShape, ...]
    leader_bits: int
    count: int
    kept: int
    lookups: tuple[Lookup, ...]

    @property
    def finalists(self) -> int:
        return sum(self.kept << each.depth for each in self.lists)


@dataclass(frozen=True)
class Grouped:
    """What is kept of a list: each group's largest key, and each held party's rows of bytes."""

    leaders: SecureArray
    shares: list[np.ndarray]


def shape_groups(
    lists: Sequence[ListShape], leader_bits: int, kept: int, failure: float, pir: bool | None
) -> Groups:
    """The cheapest depths, counting the selection among the finalists that will follow."""
    cargo_bits = max(sum(column.bits for column in lists[0].columns) - leader_bits, 0)

    def traffic(shaped: tuple[ListShape, ...]) -> float:
        groups = _groups(shaped, leader_bits, kept, 0, pir=False)
        work = best_groups_cost(groups)
        work += selection_cost(groups.finalists, leader_bits, cargo_bits, kept)
        with sparing_bytes():
            for each in shaped:
                for size, times in Counter(each.batches).items():
                    work += grouping_cost(each, size) * times
        return work.traffic

    def fits(shaped: tuple[ListShape, ...]) -> bool:
        return max(_row_bytes(shaped, party) for party in (0, 1)) <= MAX_ROW_BYTES

    depths = range(1, (8 * MAX_ROW_BYTES).bit_length())
    choices = itertools.takewhile(fits, (_deepened(lists, depth) for depth in depths))
    return _groups(min(choices, key=traffic), leader_bits, kept, failure, pir)


def grouped(mpc: PartyRuntime, shape: ListShape, make: Callable[[], list[SecureArray]]) -> Grouped:
    """Of the batch whose keys and columns `make` gives. Nothing is opened.

    The lowest digits of the keys are the carried ones. The columns are let go once they are packed.
    """

    def share(party: int, column: Column, digits: SecureArray, size: int) -> np.ndarray:
        if party == (mpc.held[0] if column.owner is None else column.owner):
            return mpc.own_shares(digits, 1 << shape.depth)
        return np.zeros((-(-len(digits) >> shape.depth), size), np.uint8)

    keys, *columns = make()
    shares = [
        np.hstack([*map(share, itertools.repeat(p), shape.columns, columns, shape.column_bytes(p))])
        for p in mpc.held
    ]
    del columns
    return Grouped(knockout(mpc, keys, shape.depth, shape.carried_bits), shares)


def grouping_cost(shape: ListShape, size: int) -> Work:
    return knockout_cost(size, shape.depth, shape.key_bits, shape.carried_bits)


def end_to_end(mpc: PartyRuntime, batches: Sequence[Grouped]) -> Grouped:
    by_party = zip(*(each.shares for each in batches), strict=True)
    leaders = mpc.np_concatenate([each.leaders for each in batches])
    return Grouped(leaders, [np.concatenate(parts) for parts in by_party])


@coroutine
async def best_groups(
    mpc: PartyRuntime, lists: Sequence[Grouped], groups: Groups
) -> tuple[list[list[SecureArray]], SecureArray]:
    """Each list's columns in the best groups, filled up with zeros, and those groups' numbers.

    Groups are ranked by their best leader, and then by number. Each party is opened the shuffled
    order of those leaders, and addresses in the other's table.
    """
    await mpc.returnType(Future)
    count, kept = groups.count, groups.kept
    leaders = side_by_side(mpc, *(filled(mpc, each.leaders, count) for each in lists))
    leaders = knockout(mpc, leaders.reshape(-1, groups.leader_bits), len(lists) - 1)
    _, winners = await select_largest(mpc, Numbers(leaders), kept)
    tables = [
        Sharded.of([OwnTable(np.hstack([np.pad(x, ((0, count - len(x)), (0, 0))) for x in parts]))])
        for parts in zip(*(each.shares for each in lists), strict=True)
    ]
    rows, ends = mpc.look_up(tables, [winners] * 2, groups.lookups), [0, 0]

    def share(party: int, column: Column, depth: int) -> SecureArray:
        start, bits = ends[party], column.bits << depth
        ends[party] += 8 * whole_bytes(bits)
        planes = rows[party][:, start : start + bits].reshape(kept, column.bits, -1)
        return mpc.np_transpose(planes, (0, 2, 1)).reshape(-1, column.bits)

    def read(column: Column, depth: int) -> SecureArray:
        if column.owner is None:
            return xor(share(0, column, depth), share(1, column, depth))
        return share(column.owner, column, depth)

    return [[read(column, x.depth) for column in x.columns] for x in groups.lists], winners


def best_groups_cost(groups: Groups) -> Work:
    count, bits, lists = groups.count, groups.leader_bits, len(groups.lists)
    work = knockout_cost(lists * count, lists - 1, bits) + selection_cost(
        count, bits, 0, groups.kept
    )
    return work + lookup_cost(groups.lookups, number_bits(count))


def ranks_in_groups(numbers: np.ndarray, depth: int) -> np.ndarray:
    """For a party's own numbers: from 0 for the least of a group, and equal where they are."""
    rows = np.pad(numbers, (0, -len(numbers) % (1 << depth))).reshape(-1, 1 << depth)
    order, ranks = rows.argsort(axis=1), np.zeros(rows.shape, np.uint16)
    rises = np.diff(np.take_along_axis(rows, order, axis=1), axis=1) > 0
    np.put_along_axis(ranks, order[:, 1:], rises.cumsum(axis=1), axis=1)
    return ranks.reshape(-1)[: len(numbers)]


def _deepened(lists: Sequence[ListShape], most: int) -> tuple[ListShape, ...]:
    """The longest list gets that depth, and another the least that needs no more groups."""
    count = max(replace(each, depth=most).count for each in lists)
    choices = ((replace(each, depth=depth + 1) for depth in range(most)) for each in lists)
    return tuple(next(shape for shape in each if shape.count <= count) for each in choices)


def _row_bytes(lists: Sequence[ListShape], party: int) -> int:
    return sum(sum(each.column_bytes(party)) for each in lists)


def _groups(
    lists: tuple[ListShape, ...], leader_bits: int, kept: int, failure: float, pir: bool | None
) -> Groups:
    count = max(each.count for each in lists)
    kept, tables = min(kept, count), [shape_dense(count, 8 * _row_bytes(lists, p)) for p in (0, 1)]
    lookups = tuple(plan_lookup(x, kept, failure / 2, quickest(x, pir)) for x in tables)
    return Groups(lists, leader_bits, count, kept, lookups)
