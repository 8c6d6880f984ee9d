"""The true top B, and nothing else, for traffic linear in the input."""

from asyncio import Future
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from protocols.oblivious.selection import merge
from protocols.planning.plan import Bins, Plan
from protocols.steps.terms import OpenTerm, largest_terms, magnitudes, make_terms, open_terms
from protocols.twoparty.bridge import SecureArray, coroutine
from protocols.twoparty.parties import PartyRuntime
from protocols.twoparty.symmetric import Permutation, derive_key
from protocols.twoparty.vectors import OwnVector, digits_of, position_blocks


@coroutine
async def exact_method(
    mpc: PartyRuntime, secint: Any, plan: Plan, own: Sequence[OwnVector]
) -> list[OpenTerm]:
    """Open the non-zero terms among the top B. Nothing else is opened."""
    await mpc.returnType(Future)
    mpc.begin_step("select")
    if plan.bins:
        batches = _merged_terms(mpc, secint, plan, plan.bins, own)
    else:
        batches = _vector_terms(mpc, secint, plan, own)
    best = largest_terms(mpc, plan, next(batches))
    for terms in batches:
        best = largest_terms(mpc, plan, mpc.np_concatenate([best, terms]))
    return await open_terms(mpc, plan, best, magnitudes(mpc, plan, best) > 0)


def _vector_terms(
    mpc: PartyRuntime, secint: Any, plan: Plan, own: Sequence[OwnVector]
) -> Iterator[SecureArray]:
    """A term for every position of the vector, a batch at a time."""
    vectors = [vector.dense(plan.parameters.length or 0) for vector in own]
    for batch in plan.exact_batches:
        parts = [vector[batch.start : batch.stop] for vector in vectors]
        digits = mpc.np_to_bits(mpc.input_sum(secint, parts, plan.sum_bits), plan.sum_bits)
        indices = digits_of(position_blocks(np.arange(batch.start, batch.stop)), plan.index_bits)
        yield make_terms(mpc, plan, indices, mpc.np_from_bits(digits, signed=True))


def _merged_terms(
    mpc: PartyRuntime, secint: Any, plan: Plan, bins: Bins, own: Sequence[OwnVector]
) -> Iterator[SecureArray]:
    """A term for every key of either party, among terms of value zero, some bins at a time.

    Once a bin's two sorted lists are merged, a key that both parties hold is on neighbouring rows.
    """
    width = plan.sum_bits
    padded = [
        _padded_bins(vector, plan, bins.count, bins.capacity[party], mpc.seed)
        for party, vector in zip(mpc.held, own, strict=True)
    ]
    for batch in plan.exact_batches:
        shapes = [(len(batch), capacity, width + plan.index_bits + 1) for capacity in bins.capacity]
        first, second = mpc.input_digits(secint, [next(each) for each in padded], shapes)
        rows = merge(mpc, first, second, key_from=width).reshape(-1, shapes[0][2])
        keys = mpc.np_from_bits(rows[:, width:])
        values = mpc.np_from_bits(rows[:, :width], signed=True)
        paired, nothing = keys[:-1] == keys[1:], np.zeros(1, np.uint8)
        moved = mpc.np_where(paired, values[1:], 0)
        kept = mpc.np_where(mpc.np_concatenate([nothing, paired]), 0, values)
        sums = kept + mpc.np_concatenate([moved, nothing])
        yield make_terms(mpc, plan, rows[:, width:-1], sums)


def _padded_bins(
    vector: OwnVector, plan: Plan, count: int, capacity: int, seed: bytes
) -> Iterator[np.ndarray]:
    """A party's bins for each batch, by falling index, as digits: value, index, 1 for a real entry.

    An entry that finds its bin full, which the failure bound counts, is dropped without a sign.
    """
    bin_of = Permutation(derive_key(seed, "bins"))(vector.indices)[:, 0] % np.uint64(count)
    order = np.argsort(bin_of)
    bin_of = bin_of[order].astype(np.int64)
    for batch in plan.exact_batches:
        part = slice(*bin_of.searchsorted([batch.start, batch.stop]))
        entries, homes = order[part], bin_of[part] - batch.start
        entries = entries[np.lexsort((*~vector.indices[entries].T, homes))]
        slots = np.arange(len(homes)) - homes.searchsorted(homes)
        fits = slots < capacity
        fields = [
            digits_of(vector.values[entries, None], plan.sum_bits),
            digits_of(vector.indices[entries], plan.index_bits),
            np.ones((len(entries), 1), np.uint8),
        ]
        digits = np.zeros((len(batch), capacity, plan.sum_bits + plan.index_bits + 1), np.uint8)
        digits[homes[fits], slots[fits]] = np.hstack(fields)[fits]
        yield digits
