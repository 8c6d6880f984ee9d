"""Each party's largest entries, as secret terms of a + b, for values that are never negative."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from protocols.oblivious.digits import side_by_side, split
from protocols.planning.plan import CountsPlan
from protocols.shards import Sharded
from protocols.steps.sample_sum import value_table
from protocols.steps.terms import Terms
from protocols.twoparty.gates.circuits import addition_cost
from protocols.twoparty.gates.work import Work, gate
from protocols.twoparty.parties import PartyRuntime
from protocols.twoparty.symmetric import Stream, derive_key, fresh_key
from protocols.twoparty.tables.lookup import lookup_cost
from protocols.twoparty.vectors import OwnShards, OwnTable, OwnVector, dummy_blocks, find


def nominated_terms(
    mpc: PartyRuntime, secint: Any, plan: CountsPlan, own: Sequence[OwnShards]
) -> Terms:
    """Party 0's nominees and then party 1's. One that both named is zero the second time.

    A party's nominees are distinct and are looked up in the other's table alone, so no address
    repeats. Each party is opened one pseudorandom address for each of its own.
    """
    mpc.begin_step("nominate")
    widths, indices, values = plan.widths, [], []
    lists, tables = zip(
        *(_nominate(plan, x, plan.nominees[party]) for party, x in zip(mpc.held, own, strict=True)),
        strict=True,
    )
    for party, count in enumerate(plan.nominees):
        blocks, numbers = mpc.of(party, lists) or (None, None)
        indices.append(mpc.input_digits(secint, blocks, (count, widths.query)))
        values.append(mpc.input_digits(secint, numbers, (count, widths.value)))

    mpc.begin_step("sample sum")
    in_first, in_second = mpc.look_up(tables, indices[::-1], plan.lookups)
    (named_twice, first_values), (_, second_values) = split(in_first, 1), split(in_second, 1)
    once = mpc.np_where(named_twice, 0, side_by_side(mpc, first_values, values[1]))
    later_a, later_b = split(once, widths.value)
    a, b = mpc.np_concatenate([values[0], later_a]), mpc.np_concatenate([second_values, later_b])
    sums = mpc.np_to_bits(mpc.np_from_bits(a) + mpc.np_from_bits(b), widths.sum)
    index = mpc.np_concatenate(indices)[:, : widths.index]
    return Terms(index, negative=sums[:, -1:], size=sums[:, :-1], part=a)


def nomination_cost(plan: CountsPlan) -> Work:
    work = lookup_cost(plan.lookups, plan.widths.query)
    work += gate(plan.nominees[1], 2 * plan.widths.value)
    return work + addition_cost(plan.candidates, plan.widths.value + 1)


def _nominate(
    plan: CountsPlan, vector: OwnShards, count: int
) -> tuple[tuple[np.ndarray, np.ndarray], Sharded[OwnTable]]:
    """The largest entries' indices and values, with dummies for zeros; and a table to flag them."""
    secret = fresh_key()
    of_shards = vector.shards.numbered(partial(_largest, count, secret))
    largest = of_shards.total("nominating", partial(_largest_of_both, count, secret))
    dummies = dummy_blocks(plan.widths.universe, count)
    indices = np.where(largest.values[:, None] > 0, largest.indices, dummies)
    table = vector.shards.each(partial(_flagged, plan.widths.value + 1, largest))
    return (indices, largest.values), table


def _largest(count: int, secret: bytes, number: int, vector: OwnVector) -> OwnVector:
    # Partitioning is slow on equal values, which would show how many are dummies.
    noise = Stream(derive_key(secret, f"nominees {number}")).array((len(vector),), np.uint16)
    kept = min(count, len(vector))
    return vector.taken(np.argpartition(vector.values + noise / 2**17, -kept)[-kept:])


def _largest_of_both(count: int, secret: bytes, *both: OwnVector) -> OwnVector:
    return _largest(count, secret, -1, OwnVector.joined(both))


def _flagged(width: int, nominees: OwnVector, vector: OwnVector) -> OwnTable:
    flagged, at = 2 * vector.values, find(nominees.indices, vector.indices)
    flagged[at[at >= 0]] += nominees.values[at >= 0] > 0
    return value_table(width, OwnVector(vector.indices, flagged))
