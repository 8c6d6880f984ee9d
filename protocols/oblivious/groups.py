"""Narrow a long secret list to a few groups that hold its largest rows.

The largest rows all lie in the groups with the largest leaders. Finding the leaders takes one
comparison a row and moves keys alone. Meanwhile each party keeps its share of every group as a row
of a table, from which the winning groups are read back. Which groups won stays secret.
"""

from asyncio import Future
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from protocols.oblivious.digits import row_numbers, side_by_side, xor
from protocols.oblivious.selection import select_largest, selection_cost
from protocols.twoparty.bridge import AnyRuntime, SecureArray, coroutine
from protocols.twoparty.gates.circuits import carry_cost
from protocols.twoparty.gates.work import Work, gate
from protocols.twoparty.parties import PartyRuntime
from protocols.twoparty.tables.dense_table import shape_dense
from protocols.twoparty.tables.lookup import MAX_ROW_BYTES, Lookup, lookup_cost, plan_lookup
from protocols.twoparty.vectors import OwnTable


@dataclass(frozen=True)
class Groups:
    """The list comes in `batches` of rows. Groups have 2^depth rows, and `kept` of them win."""

    batches: tuple[int, ...]
    key_bits: int
    row_bits: int
    depth: int
    count: int
    kept: int
    lookup: Lookup

    @property
    def finalists(self) -> int:
        return self.kept << self.depth


def shape_groups(batches: tuple[int, ...], key_bits: int, row_bits: int, kept: int) -> Groups:
    """The cheapest groups, counting the selection among the finalists that will follow."""

    def shape(depth: int) -> Groups:
        count = sum(-(-size >> depth) * times for size, times in Counter(batches).items())
        lookup = plan_lookup(shape_dense(count, row_bits << depth), min(kept, count), 0, pir=False)
        return Groups(batches, key_bits, row_bits, depth, count, min(kept, count), lookup)

    def traffic(groups: Groups) -> float:
        final = selection_cost(groups.finalists, key_bits, row_bits, kept)
        return (groups_cost(groups) + final).traffic

    depths = range(1, (8 * MAX_ROW_BYTES // row_bits).bit_length())
    return min(map(shape, depths), key=traffic)


@coroutine
async def best_groups(
    mpc: PartyRuntime,
    batches: Iterable[tuple[SecureArray, SecureArray]],
    groups: Groups,
    refine: Callable[[SecureArray], SecureArray] = lambda keys: keys,
) -> tuple[SecureArray, SecureArray]:
    """The rows of the best groups, and their places in the list, from batches of keys and rows.

    Groups are ranked by their leaders' keys as `refine` gives them, and then by place. Each party
    is opened the shuffled order of the leaders, and addresses in the other's table.
    """
    await mpc.returnType(Future)
    size, leaders, shares = 1 << groups.depth, [], []
    for keys, rows in batches:
        shares.append(mpc.own_shares(rows, size))
        leaders.append(group_leaders(mpc, _filled(mpc, keys, size), groups.depth))
        del keys, rows  # or they would last through the next batch
    _, _, winners = await select_largest(
        mpc, refine(mpc.np_concatenate(leaders)), None, groups.kept
    )
    tables = [OwnTable(np.concatenate(parts)) for parts in zip(*shares, strict=True)]
    rows = xor(*mpc.look_up(tables, [winners] * 2, [groups.lookup] * 2))
    within = np.tile(row_numbers(size, groups.depth), (groups.kept, 1))
    places = side_by_side(mpc, within, winners[np.arange(groups.kept).repeat(size)])
    return rows.reshape(groups.finalists, groups.row_bits), places


def groups_cost(groups: Groups) -> Work:
    work = selection_cost(groups.count, groups.key_bits, 0, groups.kept)
    for size, times in Counter(groups.batches).items():
        for level in range(groups.depth):
            pairs = -(-size >> groups.depth) << level
            work += (carry_cost(pairs, groups.key_bits) + gate(pairs, groups.key_bits)) * times
    return work + lookup_cost([groups.lookup] * 2, (groups.count - 1).bit_length())


def group_leaders(mpc: AnyRuntime, keys: SecureArray, depth: int) -> SecureArray:
    """The largest of every 2^depth neighbours. Nothing is opened."""
    numbers = mpc.np_from_bits(keys)
    for _ in range(depth):
        first, second = numbers[0::2], numbers[1::2]
        numbers = mpc.np_where(first < second, second, first)
    return mpc.np_to_bits(numbers, keys.shape[1])


def _filled(mpc: AnyRuntime, digits: SecureArray, size: int) -> SecureArray:
    if len(digits) % size == 0:
        return digits
    zeros = np.zeros((digits.shape[1], -len(digits) % size), np.uint8)
    return mpc.np_transpose(mpc.np_concatenate([mpc.np_transpose(digits), zeros], axis=1))
