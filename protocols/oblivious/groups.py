"""Narrow a long secret list to a few groups that hold its largest rows.

The largest rows all lie in the groups with the largest leaders. Finding the leaders takes one
comparison a row and moves keys alone. Meanwhile each party keeps its share of every group as a row
of a table, from which the winning groups are read back. Which groups won stays secret.

Where one party knows the top digits of the keys, their ranks in each group are compared instead.
"""

from asyncio import Future
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from protocols.oblivious.digits import row_numbers, side_by_side, split, xor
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
    """Groups have 2^depth rows, and `kept` of them win.

    The list comes in plain `batches`, and in `ranked` ones with ranks for a key's top `known_bits`.
    """

    batches: tuple[int, ...]
    ranked: tuple[int, ...]
    key_bits: int
    known_bits: int
    row_bits: int
    depth: int
    count: int
    kept: int
    lookup: Lookup

    @property
    def finalists(self) -> int:
        return self.kept << self.depth

    @property
    def rank_bits(self) -> int:
        return self.depth + 1


@dataclass(frozen=True)
class Batch:
    """Rows of digits. `ranks` order the known part of the keys within each group."""

    keys: SecureArray
    rows: SecureArray
    ranks: SecureArray | None = None


def shape_groups(
    batches: tuple[int, ...],
    key_bits: int,
    row_bits: int,
    kept: int,
    ranked: tuple[int, ...] = (),
    known_bits: int = 0,
) -> Groups:
    """The cheapest groups, counting the selection among the finalists that will follow."""

    def shape(depth: int) -> Groups:
        count = sum(-(-size >> depth) * times for size, times in Counter(batches + ranked).items())
        lookup = plan_lookup(shape_dense(count, row_bits << depth), min(kept, count), 0, pir=False)
        return Groups(
            batches, ranked, key_bits, known_bits, row_bits, depth, count, min(kept, count), lookup
        )

    def traffic(groups: Groups) -> float:
        final = selection_cost(groups.finalists, key_bits, row_bits, kept)
        return (groups_cost(groups) + final).traffic

    depths = range(1, (8 * MAX_ROW_BYTES // row_bits).bit_length())
    return min(map(shape, depths), key=traffic)


@coroutine
async def best_groups(
    mpc: PartyRuntime,
    batches: Iterable[Batch],
    groups: Groups,
    refine: Callable[[SecureArray], SecureArray] = lambda keys: keys,
) -> tuple[SecureArray, SecureArray]:
    """The rows of the best groups, and their places in the list.

    Groups are ranked by their leaders' keys as `refine` gives them, and then by place. Each party
    is opened the shuffled order of the leaders, and addresses in the other's table.
    """
    await mpc.returnType(Future)
    size, leaders, shares = 1 << groups.depth, [], []
    for batch in batches:
        shares.append(mpc.own_shares(batch.rows, size))
        leaders.append(_leaders(mpc, batch, groups))
        del batch  # or it would last through the next one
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
    with_ranks = groups.key_bits + groups.rank_bits
    for batches, compared, moved in (
        (groups.batches, groups.key_bits, groups.key_bits),
        (groups.ranked, with_ranks - groups.known_bits, with_ranks),
    ):
        for size, times in Counter(batches).items():
            for level in range(groups.depth):
                pairs = -(-size >> groups.depth) << level
                work += (carry_cost(pairs, compared) + gate(pairs, moved)) * times
    return work + lookup_cost([groups.lookup] * 2, (groups.count - 1).bit_length())


def ranks_in_groups(numbers: np.ndarray, groups: Groups) -> np.ndarray:
    """For a party's own numbers: from 1 for the least of a group, and equal where they are."""
    rows = np.pad(numbers, (0, -len(numbers) % (1 << groups.depth))).reshape(-1, 1 << groups.depth)
    order, ranks = rows.argsort(axis=1), np.empty(rows.shape, np.uint16)
    rises = np.diff(np.take_along_axis(rows, order, axis=1), axis=1, prepend=-1) > 0
    np.put_along_axis(ranks, order, rises.cumsum(axis=1), axis=1)
    return ranks.reshape(-1)[: len(numbers)]


def _leaders(mpc: AnyRuntime, batch: Batch, groups: Groups) -> SecureArray:
    """The largest key of each group. Nothing is opened."""
    if batch.ranks is None:
        return _knockout(mpc, batch.keys, groups.depth, carried=0)
    unknown_bits = groups.key_bits - groups.known_bits
    unknown, known = split(batch.keys, unknown_bits)
    digits = side_by_side(mpc, known, unknown, batch.ranks)
    winners = _knockout(mpc, digits, groups.depth, carried=groups.known_bits)
    known, unknown, _ = split(winners, groups.known_bits, unknown_bits)
    return side_by_side(mpc, unknown, known)


def _knockout(mpc: AnyRuntime, digits: SecureArray, depth: int, carried: int) -> SecureArray:
    """The largest of every 2^depth neighbours. The lowest digits are only `carried` along."""

    def compared(numbers: SecureArray) -> SecureArray:
        return mpc.np_from_bits(mpc.np_to_bits(numbers, digits.shape[1])[:, carried:])

    numbers = mpc.np_from_bits(_filled(mpc, digits, 1 << depth))
    for _ in range(depth):
        first, second = numbers[0::2], numbers[1::2]
        numbers = mpc.np_where(compared(first) < compared(second), second, first)
    return mpc.np_to_bits(numbers, digits.shape[1])


def _filled(mpc: AnyRuntime, digits: SecureArray, size: int) -> SecureArray:
    if len(digits) % size == 0:
        return digits
    zeros = np.zeros((digits.shape[1], -len(digits) % size), np.uint8)
    return mpc.np_transpose(mpc.np_concatenate([mpc.np_transpose(digits), zeros], axis=1))
