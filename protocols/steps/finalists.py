"""From every entry of a + b to a few secret terms that include the true top B."""

from asyncio import Future
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from protocols.oblivious.digits import rough_size, row_numbers, side_by_side, split, xor
from protocols.oblivious.groups import (
    Grouped,
    best_groups,
    best_groups_cost,
    end_to_end,
    grouped,
    grouping_cost,
    ranks_in_groups,
)
from protocols.oblivious.join import JoinShape, Listed, join, join_cost
from protocols.planning.plan import ExactPlan
from protocols.steps.terms import (
    Terms,
    make_terms,
    random_digits,
    rounded,
    rounding_cost,
    terms_cost,
)
from protocols.twoparty.bridge import SecureArray, coroutine
from protocols.twoparty.gates.circuits import addition_cost, sparing_bytes
from protocols.twoparty.gates.work import Work, gate
from protocols.twoparty.parties import PartyRuntime
from protocols.twoparty.vectors import OwnVector

_Key = tuple[SecureArray, list[SecureArray]]  # a true size, and whatever breaks its ties


@coroutine
async def vector_finalists(
    mpc: PartyRuntime, secint: Any, plan: ExactPlan, own: Sequence[OwnVector]
) -> Terms:
    """A place in the list is a position, so no index is carried. Only leaders get a true size."""
    await mpc.returnType(Future)
    widths, groups = plan.widths, plan.shape.groups
    [shape] = groups.lists

    def columns(*parts: np.ndarray) -> list[SecureArray]:
        digits = mpc.np_to_bits(mpc.input_sum(secint, parts, widths.sum), widths.sum)
        return [rough_size(mpc, digits), digits]

    def batch(*parts: np.ndarray) -> Grouped:
        return grouped(mpc, shape, partial(columns, *parts))

    with sparing_bytes():
        whole = end_to_end(mpc, [*map(batch, *(x.dense_batches(shape.batches) for x in own))])
    negative, less_one = map(mpc.np_from_bits, split(whole.leaders, 1))
    whole = replace(whole, leaders=rounded(mpc, widths, less_one + negative))
    [[sums]], winners = await best_groups(mpc, [whole], groups)
    size = 1 << shape.depth
    within = np.tile(row_numbers(size, shape.depth), (groups.kept, 1))
    places = side_by_side(mpc, within, winners[np.arange(groups.kept).repeat(size)])
    indices = mpc.np_to_bits(mpc.np_from_bits(places), widths.index)
    return make_terms(mpc, widths, indices, mpc.np_from_bits(sums, signed=True))


@coroutine
async def joined_finalists(
    mpc: PartyRuntime, secint: Any, plan: ExactPlan, layout: JoinShape, own: Sequence[OwnVector]
) -> Terms:
    """The finalists among the join's bins. Text keys keep the short tags that have ranked them."""
    await mpc.returnType(Future)
    widths, batches = plan.widths, []
    short_tag = plan.shape.short_tag

    def summed_key(size: SecureArray, one_more: SecureArray, *ties: SecureArray) -> _Key:
        whole = mpc.np_to_bits(mpc.np_from_bits(size) + mpc.np_from_bits(one_more), widths.size)
        return whole, [side_by_side(mpc, *ties, one_more == 0)] if short_tag else list(ties)

    def alone_key(size: SecureArray, unmatched: SecureArray, *ties: SecureArray) -> _Key:
        return mpc.np_where(unmatched, size, 0), list(ties)

    def true_keys(summed: list[SecureArray], alone: list[SecureArray]) -> list[_Key]:
        return mpc.tasks.together(partial(summed_key, *summed), partial(alone_key, *alone))

    with sparing_bytes():
        for listings in join(mpc, secint, own, layout, widths.value):
            works = zip(plan.shape.groups.lists, (_with_sums, _alone), listings, strict=True)
            batches.append(
                mpc.tasks.together(
                    *(
                        partial(grouped, mpc, shape, partial(make, mpc, secint, plan, listed))
                        for shape, make, listed in works
                    )
                )
            )
    lists = [end_to_end(mpc, each) for each in zip(*batches, strict=True)]
    del batches
    ties, one_more, size = split(lists[0].leaders, short_tag - 1 if short_tag else widths.index, 1)
    its_size, its_ties, rest = split(lists[1].leaders, widths.size, short_tag or widths.index)
    keys = true_keys([size, one_more, ties], [its_size, rest[:, -1:], its_ties])
    lists = [
        replace(each, leaders=side_by_side(mpc, *tags, sizes))
        for each, (sizes, tags) in zip(lists, keys, strict=True)
    ]
    (summed, alone), _ = await best_groups(mpc, lists, plan.shape.groups)
    (size, tags), (its_size, its_tags) = true_keys(summed[2:], alone[2:])
    fields = zip([*summed[:2], size, *tags], [*alone[:2], its_size, *its_tags], strict=True)
    return Terms(*map(mpc.np_concatenate, fields))


def finalists_cost(plan: ExactPlan) -> Work:
    widths, shape, groups, work = plan.widths, plan.shape, plan.shape.groups, Work()
    additions, (first, *others) = 2 if shape.join and not shape.short_tag else 1, groups.lists
    with sparing_bytes():
        for sizes, times in Counter(zip(*(x.batches for x in groups.lists), strict=True)).items():
            batch = addition_cost(sizes[0], widths.sum) * additions + grouping_cost(first, sizes[0])
            for other in others:
                batch |= grouping_cost(other, sizes[1])
            work += batch * times
    work += best_groups_cost(groups)
    if shape.join is None:
        work += addition_cost(groups.count, widths.sum) + rounding_cost(widths, groups.count)
        return work + terms_cost(widths, groups.finalists)
    for sums, alone in (
        [x.count for x in groups.lists],
        [groups.kept << x.depth for x in groups.lists],
    ):
        work += addition_cost(sums, widths.sum) | gate(alone, widths.size)
    return work + join_cost(shape.join)


def _with_sums(
    mpc: PartyRuntime, secint: Any, plan: ExactPlan, listed: Listed
) -> list[SecureArray]:
    """The first lister's keys, with the other party's values. A size may need `one_more`.

    Negating takes carries, and flipping all digits gives one too few. So the tag's top coin lowers
    the sum x by 1 or not. With either sign, flipping then gives |x| and the bit 0, or |x| − 1 and
    the bit 1, with equal chance. Those keep the order of the sizes, and the bit breaks their ties.
    Its opposite is the tag's top bit, so that is not kept.
    """
    widths, shape, count, own = plan.widths, plan.shape, len(listed.matched), listed.own
    lowered = np.zeros(count, np.int64) if own is None else own.values - bool(shape.short_tag)
    sums = mpc.input_sum(secint, [lowered], widths.value) + listed.peer_values
    if shape.short_tag:
        coin = random_digits(mpc, secint, count, 1)
        digits = mpc.np_to_bits(mpc.np_add_bit(sums, coin[:, 0], widths.sum), widths.sum)
        negative, size = digits[:, -1:], xor(digits[:, :-1], digits[:, -1:])
        one_more, tags = coin == negative, [random_digits(mpc, secint, count, shape.short_tag - 1)]
        del digits
    else:
        sums = mpc.np_from_bits(mpc.np_to_bits(sums, widths.sum), signed=True)
        negative = mpc.np_sgn(sums, l=widths.sum, LT=True).reshape(-1, 1)
        size = mpc.np_to_bits(mpc.np_absolute(sums, l=widths.sum), widths.size)
        one_more, tags = mpc.input_digits(secint, None, (count, 1)), []
    index = _indices(mpc, secint, plan, listed)
    keys = side_by_side(mpc, *(tags or [index]), one_more, size)
    return [keys, index, negative, size, one_more, *tags]


def _alone(mpc: PartyRuntime, secint: Any, plan: ExactPlan, listed: Listed) -> list[SecureArray]:
    """The second lister's keys. One that the first holds is counted, and loses to all others."""
    count, own, shape = len(listed.matched), listed.own, plan.shape.groups.lists[1]
    known: Sequence[np.ndarray | None] = [None] * 3
    if own is not None:
        sizes = abs(own.values)
        known = own.values < 0, sizes, ranks_in_groups(sizes, shape.depth)
    negative, size, ranks = (
        mpc.input_digits(secint, numbers, (count, width))
        for numbers, width in zip(known, (1, plan.widths.size, shape.depth), strict=True)
    )
    unmatched, short_tag = listed.matched.reshape(-1, 1) == 0, plan.shape.short_tag
    tags = [random_digits(mpc, secint, count, short_tag)] if short_tag else []
    index = _indices(mpc, secint, plan, listed)
    keys = side_by_side(mpc, size, *(tags or [index]), ranks, unmatched)
    return [keys, index, negative, size, unmatched, *tags]


def _indices(mpc: PartyRuntime, secint: Any, plan: ExactPlan, listed: Listed) -> SecureArray:
    indices = None if listed.own is None else listed.own.indices
    return mpc.input_digits(secint, indices, (len(listed.matched), plan.widths.index))
