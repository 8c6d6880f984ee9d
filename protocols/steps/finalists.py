"""From every entry of a + b to a few secret terms that include the true top B."""

from asyncio import Future
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from protocols.oblivious.digits import rough_size, side_by_side, split, xor
from protocols.oblivious.groups import Batch, best_groups, groups_cost, ranks_in_groups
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

    def batches() -> Iterator[Batch]:
        for parts in zip(*(x.dense_batches(shape.groups.batches) for x in own), strict=True):
            digits = mpc.np_to_bits(mpc.input_sum(secint, parts, widths.sum), widths.sum)
            yield Batch(rough_size(mpc, digits), digits)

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
    widths, tie_bits = plan.widths, shape.short_tag or plan.widths.index

    def batches() -> Iterator[Batch]:
        for first, second in join(mpc, secint, own, layout, widths.value):
            yield _with_sums(mpc, secint, widths, shape, first)
            yield _alone(mpc, secint, widths, shape, second)

    def whole_size(parts: SecureArray) -> SecureArray:
        one_more, size = map(mpc.np_from_bits, split(parts, 1))
        return mpc.np_to_bits(size + one_more, widths.size)

    def true_key(keys: SecureArray) -> SecureArray:
        ties, parts = split(keys, tie_bits)
        return side_by_side(mpc, ties, whole_size(parts))

    rows, _ = await best_groups(mpc, batches(), shape.groups, true_key)
    negative, index, tags, parts = split(rows, 1, widths.index, shape.short_tag)
    return Terms(index, negative, whole_size(parts)), tags


def finalists_cost(plan: Plan, shape: ExactShape) -> Work:
    widths, groups = plan.widths, shape.groups
    work = groups_cost(groups) + addition_cost(groups.count, widths.sum)
    for size, times in Counter(groups.batches).items():
        additions = 2 if shape.join and not shape.short_tag else 1
        work += addition_cost(size, widths.sum) * (additions * times)
    if shape.join is None:
        return work + rounding_cost(widths, groups.count) + terms_cost(widths, groups.finalists)
    for size, times in Counter(groups.ranked).items():
        work += gate(size, widths.size + groups.rank_bits) * times
    return work + join_cost(shape.join) + addition_cost(groups.finalists, widths.sum)


def _with_sums(
    mpc: PartyRuntime, secint: Any, widths: Widths, shape: ExactShape, listed: Listed
) -> Batch:
    """The first lister's keys, with the other party's values. A size is in two parts, a bit first.

    Negating takes carries, and flipping all digits gives one too few. So the tag's top coin lowers
    the sum x by 1 or not. With either sign, flipping then gives |x| and the bit 0, or |x| − 1 and
    the bit 1, with equal chance. Those keep the order of the sizes, and the bit breaks their ties.
    """
    count, own = len(listed.matched), listed.own
    lowered = np.zeros(count, np.int64) if own is None else own.values - bool(shape.short_tag)
    sums = mpc.input_sum(secint, [lowered], widths.value) + listed.peer_values
    index = _indices(mpc, secint, widths, listed)
    if not shape.short_tag:
        sums = mpc.np_from_bits(mpc.np_to_bits(sums, widths.sum), signed=True)
        terms = make_terms(mpc, widths, index, sums)
        return _batch(mpc, shape, [terms.negative, index, _zeros(mpc, secint, count), terms.size])
    coins = random_digits(mpc, secint, count, shape.short_tag)
    low_tags, coin = split(coins, shape.short_tag - 1)[0], coins[:, -1:]
    digits = mpc.np_to_bits(mpc.np_add_bit(sums, coin[:, 0], widths.sum), widths.sum)
    negative, size = split(rough_size(mpc, digits), 1)
    top_tag = xor(coin, negative)
    return _batch(mpc, shape, [negative, index, low_tags, top_tag, top_tag == 0, size])


def _alone(
    mpc: PartyRuntime, secint: Any, widths: Widths, shape: ExactShape, listed: Listed
) -> Batch:
    """The second lister's keys. One that the first holds is counted, and gets size and rank 0."""
    count, own, groups = len(listed.matched), listed.own, shape.groups
    known: Sequence[np.ndarray | None] = [None] * 3
    if own is not None:
        sizes = abs(own.values)
        known = own.values < 0, sizes, ranks_in_groups(sizes, groups)
    negative, *order = (
        mpc.input_digits(secint, numbers, (count, width))
        for numbers, width in zip(known, (1, widths.size, groups.rank_bits), strict=True)
    )
    unmatched = listed.matched.reshape(-1, 1) == 0
    size, ranks = split(mpc.np_where(unmatched, side_by_side(mpc, *order), 0), widths.size)
    tags = random_digits(mpc, secint, count, shape.short_tag) if shape.short_tag else None
    index = _indices(mpc, secint, widths, listed)
    return _batch(mpc, shape, [negative, index, tags, _zeros(mpc, secint, count), size], ranks)


def _batch(
    mpc: PartyRuntime, shape: ExactShape, columns: list[Any], ranks: SecureArray | None = None
) -> Batch:
    rows = side_by_side(mpc, *columns)
    return Batch(rows[:, -shape.groups.key_bits :], rows, ranks)


def _zeros(mpc: PartyRuntime, secint: Any, count: int) -> SecureArray:
    return mpc.input_digits(secint, None, (count, 1))


def _indices(mpc: PartyRuntime, secint: Any, widths: Widths, listed: Listed) -> SecureArray:
    indices = None if listed.own is None else listed.own.indices
    return mpc.input_digits(secint, indices, (len(listed.matched), widths.index))
