"""Step 3: private sample sum, from secret indices to shares of aᵢ + bᵢ."""

from asyncio import Future
from collections.abc import Sequence
from functools import partial

import numpy as np

from protocols.planning.plan import Plan, SketchPlan
from protocols.twoparty.bridge import AnyRuntime, SecureArray, beside, coroutine
from protocols.twoparty.gates.circuits import addition_cost, carry_cost, zero_test_cost
from protocols.twoparty.gates.work import Work, gate
from protocols.twoparty.parties import PartyRuntime
from protocols.twoparty.tables.lookup import Lookup, lookup_cost
from protocols.twoparty.vectors import (
    OwnShards,
    OwnTable,
    OwnVector,
    digits_of,
    dummy_blocks,
    value_rows,
)


@coroutine
async def sample_sum(
    mpc: PartyRuntime, plan: SketchPlan, own: Sequence[OwnShards], candidates: SecureArray
) -> SecureArray:
    """The exact sum at each sorted candidate index, and zero for a repeat or an absent index.

    Each party is opened one pseudorandom address in the other's sealed table for each candidate.
    """
    await mpc.returnType(Future)
    universe = plan.widths.universe
    is_real = (
        beside(mpc, lambda: mpc.np_from_bits(candidates) < universe) if _has_gap(plan) else None
    )
    unwanted = repeats(mpc, candidates)
    if is_real:
        unwanted = mpc.np_where(await is_real, unwanted, 1)
    distinct = with_dummies(mpc, candidates, unwanted, universe)
    tables = [vector.shards.each(partial(value_table, plan.widths.value)) for vector in own]
    a, b = mpc.look_up(tables, [distinct] * 2, plan.lookups)
    return mpc.np_from_bits(a, signed=True) + mpc.np_from_bits(b, signed=True)


def sample_sum_cost(plan: SketchPlan) -> Work:
    count, widths = plan.candidates, plan.widths
    work = distinct_lookup_cost(plan.lookups, count, widths.universe)
    if _has_gap(plan):
        work = (work | carry_cost(count, widths.index)) + gate(count)
    return work + addition_cost(count, widths.value + 1)


def value_table(width: int, vector: OwnVector) -> OwnTable:
    return OwnTable(value_rows(vector.values, width), vector.indices)


def repeats(mpc: AnyRuntime, indices: SecureArray) -> SecureArray:
    """Whether each row of a sorted list equals the one before."""
    numbers = mpc.np_from_bits(indices)
    return mpc.np_concatenate([np.zeros(1, np.uint8), numbers[1:] == numbers[:-1]])


def with_dummies(
    mpc: AnyRuntime, indices: SecureArray, unwanted: SecureArray, universe: int
) -> SecureArray:
    """Distinct dummies in place of some indices, or equal addresses would give repeats away."""
    count, width = len(indices), (universe + len(indices)).bit_length()
    dummies = digits_of(dummy_blocks(universe, count), width)
    widened = mpc.np_to_bits(mpc.np_from_bits(indices), width)
    return mpc.np_where(unwanted.reshape(-1, 1), dummies, widened)


def distinct_lookup_cost(lookups: Sequence[Lookup], count: int, universe: int) -> Work:
    """Of finding the repeats, replacing them, and looking all up."""
    width = (universe + count).bit_length()
    work = zero_test_cost(count, (universe - 1).bit_length()) + gate(count, width)
    return work + lookup_cost(lookups, width)


def _has_gap(plan: Plan) -> bool:
    """Whether a candidate can lie beyond the vector, where the dummies are."""
    return plan.widths.universe < 1 << plan.widths.index
