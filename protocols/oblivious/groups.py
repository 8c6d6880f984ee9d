"""Narrow a long secret list to a few groups that hold its largest rows.

The largest rows all lie in the groups with the largest leaders. Finding the leaders takes about one
comparison a row and moves keys alone. Meanwhile each party keeps its share of every group as a row
of a table, from which the winning groups are read back. Which groups won stays secret.

Where one party knows the top digits of the keys, their ranks in each group are compared instead.
"""

from asyncio import Future
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic

import numpy as np

from protocols.oblivious.digits import row_numbers, side_by_side, split, xor
from protocols.oblivious.knockout import knockout, knockout_cost
from protocols.oblivious.records import Layout, Numbers, R
from protocols.oblivious.selection import number_bits, select_largest, selection_cost
from protocols.shards import Sharded
from protocols.twoparty.bridge import SecureArray, coroutine
from protocols.twoparty.gates.circuits import sparing_bytes
from protocols.twoparty.gates.work import Work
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
class Grouped(Generic[R]):
    """What is kept of a batch: each group's largest key, and the held shares of its rows."""

    leaders: SecureArray
    shares: list[np.ndarray]
    layout: Layout[R]


def shape_groups(
    batches: tuple[int, ...],
    key_bits: int,
    row_bits: int,
    kept: int,
    ranked: tuple[int, ...] = (),
    known_bits: int = 0,
) -> Groups:
    """The cheapest groups, counting the selection among the finalists that will follow."""
    plain, with_ranks = Counter(batches), Counter(ranked)

    def shape(depth: int) -> Groups:
        count = sum(-(-size >> depth) * times for size, times in (plain + with_ranks).items())
        lookup = plan_lookup(shape_dense(count, row_bits << depth), min(kept, count), 0, pir=False)
        return Groups(
            batches, ranked, key_bits, known_bits, row_bits, depth, count, min(kept, count), lookup
        )

    def traffic(groups: Groups) -> float:
        work = best_groups_cost(groups, key_bits)
        work += selection_cost(groups.finalists, key_bits, row_bits - key_bits, kept)
        for sizes, has_ranks in ((plain, False), (with_ranks, True)):
            for size, times in sizes.items():
                work += grouping_cost(groups, size, has_ranks) * times
        return work.traffic

    depths = range(1, (8 * MAX_ROW_BYTES // row_bits).bit_length())
    with sparing_bytes():
        return min(map(shape, depths), key=traffic)


def grouped(
    mpc: PartyRuntime, batch: R, groups: Groups, ranks: SecureArray | None = None
) -> Grouped[R]:
    """`ranks` order the known part of the keys within each group. Nothing is opened."""
    shares, keys = mpc.own_shares(batch.packed(mpc), 1 << groups.depth), batch.key(mpc)
    if ranks is None:
        return Grouped(knockout(mpc, keys, groups.depth), shares, batch.layout)
    unknown, known = split(keys, unknown_bits := groups.key_bits - groups.known_bits)
    digits = side_by_side(mpc, known, unknown, ranks)
    winners = knockout(mpc, digits, groups.depth, carried=groups.known_bits)
    known, unknown, _ = split(winners, groups.known_bits, unknown_bits)
    return Grouped(side_by_side(mpc, unknown, known), shares, batch.layout)


def grouping_cost(groups: Groups, size: int, has_ranks: bool) -> Work:
    width = groups.key_bits + groups.rank_bits * has_ranks
    return knockout_cost(size, groups.depth, width, groups.known_bits * has_ranks)


@coroutine
async def best_groups(
    mpc: PartyRuntime,
    batches: Sequence[Grouped[R]],
    groups: Groups,
    refine: Callable[[SecureArray], SecureArray] = lambda keys: keys,
) -> tuple[R, SecureArray]:
    """The rows of the best groups, and their places in the list.

    Groups are ranked by their leaders' keys as `refine` gives them, and then by place. Each party
    is opened the shuffled order of the leaders, and addresses in the other's table.
    """
    await mpc.returnType(Future)
    size, leaders = 1 << groups.depth, mpc.np_concatenate([each.leaders for each in batches])
    _, winners = await select_largest(mpc, Numbers(refine(leaders)), groups.kept)
    by_party = zip(*(each.shares for each in batches), strict=True)
    tables = [Sharded.of([OwnTable(np.concatenate(parts))]) for parts in by_party]
    rows = xor(*mpc.look_up(tables, [winners] * 2, [groups.lookup] * 2))
    within = np.tile(row_numbers(size, groups.depth), (groups.kept, 1))
    places = side_by_side(mpc, within, winners[np.arange(groups.kept).repeat(size)])
    return batches[0].layout.unpack(rows.reshape(groups.finalists, groups.row_bits)), places


def best_groups_cost(groups: Groups, refined_bits: int) -> Work:
    work = selection_cost(groups.count, refined_bits, 0, groups.kept)
    return work + lookup_cost([groups.lookup] * 2, number_bits(groups.count))


def ranks_in_groups(numbers: np.ndarray, groups: Groups) -> np.ndarray:
    """For a party's own numbers: from 1 for the least of a group, and equal where they are."""
    rows = np.pad(numbers, (0, -len(numbers) % (1 << groups.depth))).reshape(-1, 1 << groups.depth)
    order, ranks = rows.argsort(axis=1), np.empty(rows.shape, np.uint16)
    rises = np.diff(np.take_along_axis(rows, order, axis=1), axis=1, prepend=-1) > 0
    np.put_along_axis(ranks, order, rises.cumsum(axis=1), axis=1)
    return ranks.reshape(-1)[: len(numbers)]
