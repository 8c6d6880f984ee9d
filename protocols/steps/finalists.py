"""From every entry of a + b to a few secret terms that include the true top B."""

from asyncio import Future
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from protocols.oblivious.digits import rough_size, side_by_side, split, xor
from protocols.oblivious.groups import (
    Grouped,
    best_groups,
    best_groups_cost,
    grouped,
    grouping_cost,
    ranks_in_groups,
)
from protocols.oblivious.join import JoinShape, Listed, join, join_cost
from protocols.oblivious.records import Numbers, Records
from protocols.planning.plan import ExactPlan
from protocols.steps.terms import (
    Terms,
    make_terms,
    random_digits,
    rounded,
    rounding_cost,
    terms_cost,
)
from protocols.twoparty.bridge import AnyRuntime, SecureArray, coroutine
from protocols.twoparty.gates.circuits import addition_cost, sparing_bytes
from protocols.twoparty.gates.work import Work, gate
from protocols.twoparty.parties import PartyRuntime
from protocols.twoparty.vectors import OwnVector


@dataclass(frozen=True)
class _Sums(Numbers):
    """Entries of a + b, in two's complement."""

    def key(self, mpc: AnyRuntime) -> SecureArray:
        return rough_size(mpc, self.digits)


@dataclass(frozen=True)
class _Bins(Records):
    """The join's bins. The size of a sum is `size` plus the bit `one_more`."""

    negative: SecureArray
    index: SecureArray
    one_more: SecureArray
    size: SecureArray
    tag: SecureArray | None = None

    def key(self, mpc: AnyRuntime) -> SecureArray:
        ties = self.index if self.tag is None else self.tag
        return side_by_side(mpc, ties, self.one_more, self.size)


@coroutine
async def vector_finalists(
    mpc: PartyRuntime, secint: Any, plan: ExactPlan, own: Sequence[OwnVector]
) -> Terms:
    """A place in the list is a position, so no index is carried. Only leaders get a true size."""
    await mpc.returnType(Future)
    widths, groups = plan.widths, plan.shape.groups

    def batch(*parts: np.ndarray) -> Grouped[_Sums]:
        digits = mpc.np_to_bits(mpc.input_sum(secint, parts, widths.sum), widths.sum)
        return grouped(mpc, _Sums(digits), groups)

    def true_size(rough: SecureArray) -> SecureArray:
        negative, less_one = map(mpc.np_from_bits, split(rough, 1))
        return rounded(mpc, widths, less_one + negative)

    with sparing_bytes():
        batches = list(map(batch, *(vector.dense_batches(groups.batches) for vector in own)))
    sums, places = await best_groups(mpc, batches, groups, true_size)
    indices = mpc.np_to_bits(mpc.np_from_bits(places), widths.index)
    return make_terms(mpc, widths, indices, mpc.np_from_bits(sums.digits, signed=True))


@coroutine
async def joined_finalists(
    mpc: PartyRuntime, secint: Any, plan: ExactPlan, layout: JoinShape, own: Sequence[OwnVector]
) -> Terms:
    """The finalists among the join's bins. Text keys keep the short tags that have ranked them."""
    await mpc.returnType(Future)
    widths, batches = plan.widths, []

    def whole_size(one_more: SecureArray, size: SecureArray) -> SecureArray:
        return mpc.np_to_bits(mpc.np_from_bits(size) + mpc.np_from_bits(one_more), widths.size)

    def true_key(keys: SecureArray) -> SecureArray:
        ties, one_more, size = split(keys, plan.shape.short_tag or widths.index, 1)
        return side_by_side(mpc, ties, whole_size(one_more, size))

    with sparing_bytes():
        for first, second in join(mpc, secint, own, layout, widths.value):
            batches += mpc.tasks.together(
                partial(_with_sums, mpc, secint, plan, first),
                partial(_alone, mpc, secint, plan, second),
            )
    bins, _ = await best_groups(mpc, batches, plan.shape.groups, true_key)
    return Terms(bins.index, bins.negative, whole_size(bins.one_more, bins.size), bins.tag)


def finalists_cost(plan: ExactPlan) -> Work:
    widths, shape, groups, work = plan.widths, plan.shape, plan.shape.groups, Work()
    additions = 2 if shape.join and not shape.short_tag else 1
    ranked = groups.ranked or [0] * len(groups.batches)
    with sparing_bytes():
        for (size, alone), times in Counter(zip(groups.batches, ranked, strict=True)).items():
            batch = addition_cost(size, widths.sum) * additions + grouping_cost(groups, size, False)
            if alone:
                batch |= gate(alone, widths.size + groups.rank_bits) + grouping_cost(
                    groups, alone, True
                )
            work += batch * times
    refined_bits = groups.key_bits - 1 - widths.guard
    work += addition_cost(groups.count, widths.sum) + best_groups_cost(groups, refined_bits)
    if shape.join is None:
        return work + rounding_cost(widths, groups.count) + terms_cost(widths, groups.finalists)
    return work + join_cost(shape.join) + addition_cost(groups.finalists, widths.sum)


def _with_sums(mpc: PartyRuntime, secint: Any, plan: ExactPlan, listed: Listed) -> Grouped[_Bins]:
    """The first lister's keys, with the other party's values.

    Negating takes carries, and flipping all digits gives one too few. So the tag's top coin lowers
    the sum x by 1 or not. With either sign, flipping then gives |x| and the bit 0, or |x| − 1 and
    the bit 1, with equal chance. Those keep the order of the sizes, and the bit breaks their ties.
    """
    widths, shape, count, own = plan.widths, plan.shape, len(listed.matched), listed.own
    lowered = np.zeros(count, np.int64) if own is None else own.values - bool(shape.short_tag)
    sums = mpc.input_sum(secint, [lowered], widths.value) + listed.peer_values
    index = _indices(mpc, secint, plan, listed)
    if not shape.short_tag:
        sums = mpc.np_from_bits(mpc.np_to_bits(sums, widths.sum), signed=True)
        terms = make_terms(mpc, widths, index, sums)
        bins = _Bins(terms.negative, index, _zeros(mpc, secint, count), terms.size)
        return grouped(mpc, bins, shape.groups)
    coins = random_digits(mpc, secint, count, shape.short_tag)
    low_tags, coin = coins[:, :-1], coins[:, -1:]
    digits = mpc.np_to_bits(mpc.np_add_bit(sums, coin[:, 0], widths.sum), widths.sum)
    negative, size = split(rough_size(mpc, digits), 1)
    top_tag = xor(coin, negative)
    bins = _Bins(negative, index, top_tag == 0, size, side_by_side(mpc, low_tags, top_tag))
    return grouped(mpc, bins, shape.groups)


def _alone(mpc: PartyRuntime, secint: Any, plan: ExactPlan, listed: Listed) -> Grouped[_Bins]:
    """The second lister's keys. One that the first holds is counted, and gets size and rank 0."""
    widths, shape, count, own = plan.widths, plan.shape, len(listed.matched), listed.own
    known: Sequence[np.ndarray | None] = [None] * 3
    if own is not None:
        sizes = abs(own.values)
        known = own.values < 0, sizes, ranks_in_groups(sizes, shape.groups)
    negative, *order = (
        mpc.input_digits(secint, numbers, (count, width))
        for numbers, width in zip(known, (1, widths.size, shape.groups.rank_bits), strict=True)
    )
    unmatched = listed.matched.reshape(-1, 1) == 0
    size, ranks = split(mpc.np_where(unmatched, side_by_side(mpc, *order), 0), widths.size)
    tags = random_digits(mpc, secint, count, shape.short_tag) if shape.short_tag else None
    index = _indices(mpc, secint, plan, listed)
    bins = _Bins(negative, index, _zeros(mpc, secint, count), size, tags)
    return grouped(mpc, bins, shape.groups, ranks)


def _zeros(mpc: PartyRuntime, secint: Any, count: int) -> SecureArray:
    return mpc.input_digits(secint, None, (count, 1))


def _indices(mpc: PartyRuntime, secint: Any, plan: ExactPlan, listed: Listed) -> SecureArray:
    indices = None if listed.own is None else listed.own.indices
    return mpc.input_digits(secint, indices, (len(listed.matched), plan.widths.index))
