"""From every entry of a + b to a few secret terms that include the true top B."""

from asyncio import Future
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from protocols.oblivious.digits import rough_size, side_by_side, split
from protocols.oblivious.groups import best_groups, groups_cost
from protocols.oblivious.join import JoinShape, Listed, join, join_cost
from protocols.planning.exact_shape import ExactShape
from protocols.planning.plan import Plan
from protocols.planning.widths import Widths
from protocols.steps.terms import (
    Terms,
    make_terms,
    random_digits,
    rounded,
    rounding_cost,
    terms_cost,
)
from protocols.twoparty.bridge import SecureArray, coroutine
from protocols.twoparty.gates.circuits import addition_cost
from protocols.twoparty.gates.work import Work, gate
from protocols.twoparty.parties import PartyRuntime
from protocols.twoparty.vectors import OwnVector


@coroutine
async def vector_finalists(
    mpc: PartyRuntime, secint: Any, plan: Plan, shape: ExactShape, own: Sequence[OwnVector]
) -> Terms:
    """A place in the list is a position, so no index is carried. Only leaders get a true size."""
    await mpc.returnType(Future)
    widths = plan.widths

    def batches() -> Iterator[tuple[SecureArray, SecureArray]]:
        for parts in zip(*(x.dense_batches(shape.groups.batches) for x in own), strict=True):
            digits = mpc.np_to_bits(mpc.input_sum(secint, parts, widths.sum), widths.sum)
            yield rough_size(mpc, digits), digits

    def true_size(rough: SecureArray) -> SecureArray:
        negative, less_one = map(mpc.np_from_bits, split(rough, 1))
        return rounded(mpc, widths, less_one + negative)

    sums, places = await best_groups(mpc, batches(), shape.groups, true_size)
    indices = mpc.np_to_bits(mpc.np_from_bits(places), widths.index)
    return make_terms(mpc, widths, indices, mpc.np_from_bits(sums, signed=True))


@coroutine
async def joined_finalists(
    mpc: PartyRuntime,
    secint: Any,
    plan: Plan,
    shape: ExactShape,
    layout: JoinShape,
    own: Sequence[OwnVector],
) -> tuple[Terms, SecureArray | None]:
    """The finalists among the join's bins, and the short tags that have ranked text keys so far."""
    await mpc.returnType(Future)
    widths = plan.widths

    def batch(listings: list[Listed]) -> tuple[SecureArray, SecureArray]:
        first = _with_sums(mpc, secint, widths, listings[0])
        second = _alone(mpc, secint, widths, listings[1])
        negative, index, size = map(mpc.np_concatenate, zip(first, second, strict=True))
        del first, second
        tags = random_digits(mpc, secint, len(size), shape.short_tag) if shape.short_tag else None
        rows = side_by_side(mpc, negative, index, tags, size)
        return rows[:, -shape.groups.key_bits :], rows

    batches = map(batch, join(mpc, secint, own, layout, widths.value))
    rows, _ = await best_groups(mpc, batches, shape.groups)
    negative, index, tags, size = split(rows, 1, widths.index, shape.short_tag)
    return Terms(index, negative, size), tags


def finalists_cost(plan: Plan, shape: ExactShape) -> Work:
    widths, work = plan.widths, groups_cost(shape.groups)
    if shape.join is None:
        for size, times in Counter(shape.groups.batches).items():
            work += addition_cost(size, widths.sum) * times
        work += addition_cost(shape.groups.count, widths.sum)
        work += rounding_cost(widths, shape.groups.count)
        return work + terms_cost(widths, shape.groups.finalists)
    for regions, times in Counter(shape.join.batches).items():
        first, second = (regions * listing.bins for listing in shape.join.bins.listings)
        sums = addition_cost(first, widths.sum) + terms_cost(widths, first)
        work += (sums + gate(second, widths.size)) * times
    return work + join_cost(shape.join)


def _with_sums(mpc: PartyRuntime, secint: Any, widths: Widths, listed: Listed) -> list[SecureArray]:
    """The sign, index and size of the first lister's keys, with the other party's values."""
    count = len(listed.matched)
    values = np.zeros(count, np.int64) if listed.own is None else listed.own.values
    sums = mpc.input_sum(secint, [values], widths.value) + listed.peer_values
    sums = mpc.np_from_bits(mpc.np_to_bits(sums, widths.sum), signed=True)
    terms = make_terms(mpc, widths, _indices(mpc, secint, widths, listed), sums)
    return [terms.negative, terms.index, terms.size]


def _alone(mpc: PartyRuntime, secint: Any, widths: Widths, listed: Listed) -> list[SecureArray]:
    """The same for the second lister's keys. One that the first holds is counted, and gets zero."""
    count, own = len(listed.matched), listed.own
    negative = mpc.input_digits(secint, None if own is None else own.values < 0, (count, 1))
    size = mpc.input_digits(secint, None if own is None else abs(own.values), (count, widths.size))
    size = mpc.np_where(listed.matched.reshape(-1, 1) == 0, size, 0)
    return [negative, _indices(mpc, secint, widths, listed), size]


def _indices(mpc: PartyRuntime, secint: Any, widths: Widths, listed: Listed) -> SecureArray:
    indices = None if listed.own is None else listed.own.indices
    return mpc.input_digits(secint, indices, (len(listed.matched), widths.index))
