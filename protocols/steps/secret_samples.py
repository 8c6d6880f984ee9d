"""The loop's tests from secret samples, after Indyk and Woodruff (TCC 2006).

Let y = H·D·c, with public random signs D and the ±1 Hadamard matrix H, and take the ranked terms
out of it. Over a uniform position, the mean of y² is exactly the energy that is left. A sample
*fires* for term j with chance y²/(σ·c_j)², and now and then y is replaced by σ times a ranked term.
So it fires with chance exactly (j + E_j/c_j²)/S, which the simulator knows. The same coins serve
every j, so the samples that fire for a term also fire for all later ones.

Only a shuffled order and pseudorandom addresses are opened. docs/bounds.md has the proofs.
"""

from asyncio import Future
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from protocols.oblivious.digits import xor
from protocols.oblivious.selection import select_largest, selection_cost
from protocols.planning.plan import Plan
from protocols.planning.sample_shape import SampleShape
from protocols.steps.hadamard import hadamard_in_place
from protocols.steps.opening import OpenTerms
from protocols.steps.sample_sum import distinct_lookup_cost, repeats, with_dummies
from protocols.steps.terms import Terms, random_digits
from protocols.twoparty.bridge import AnyRuntime, SecureArray, coroutine
from protocols.twoparty.gates.circuits import addition_cost, carry_cost
from protocols.twoparty.gates.products import product_cost
from protocols.twoparty.gates.work import Work, gate
from protocols.twoparty.parties import PartyRuntime
from protocols.twoparty.symmetric import Stream, derive_key
from protocols.twoparty.vectors import OwnTable, OwnVector, value_rows


@dataclass(frozen=True)
class Coins:
    """Secret and independent, for each sample: digits of a position and a slot, and two numbers.

    `planted` is a bit. `level` is below 2^coin_bits, and is under a share x of that with chance x².
    """

    position: SecureArray
    slot: SecureArray
    planted: SecureArray
    level: SecureArray


def with_signs(vector: OwnVector, shape: SampleShape, seed: bytes) -> OwnVector:
    """D times the vector. The whole method runs on that, so the ranked terms come with their D."""
    signs = _signs(shape, seed).take(vector.indices[:, 0].view(np.int64), mode="clip")
    return OwnVector(vector.indices, vector.values * signs)


def unsigned(terms: OpenTerms | None, shape: SampleShape, seed: bytes) -> OpenTerms | None:
    """The terms of c, from those of D·c."""
    if terms is None or terms.values is None:
        return terms
    return replace(terms, values=terms.values * _signs(shape, seed)[terms.indices[:, 0]])


@coroutine
async def sampled_passes(
    mpc: PartyRuntime,
    secint: Any,
    plan: Plan,
    shape: SampleShape,
    own: Sequence[OwnVector],
    ranked: Terms,
) -> SecureArray:
    """Whether at most `limit` samples fire for each term, by a binary search in shares."""
    await mpc.returnType(Future)
    coins = draw_coins(mpc, secint, shape)
    width = plan.widths.magnitude + shape.stretch.bit_length()
    stretched = mpc.np_from_bits(mpc.np_to_bits(ranked.magnitudes(mpc) * shape.stretch, width))
    positions, entries = await read_transform(mpc, shape, own, coins.position)
    sizes = plant(
        mpc, shape, coins, residual_sizes(mpc, shape, positions, entries, ranked), stretched
    )

    left, answers = _padded(mpc, stretched, (1 << len(ranked).bit_length()) - 1), []
    while len(left):
        middle = len(left) // 2
        fired = fires(mpc, shape, coins, sizes, left[middle : middle + 1], width)
        answers.append(_at_most(mpc, fired, shape.limit))
        left = mpc.np_where(answers[-1], left[middle + 1 :], left[:middle]) if middle else []
    passing = mpc.np_from_bits(mpc.np_concatenate(answers[::-1]).reshape(1, -1))
    return mpc.np_less(np.arange(len(ranked)), passing)


def samples_cost(plan: Plan, shape: SampleShape, terms: int) -> Work:
    count, coin, entry = shape.count, shape.coin_bits, shape.entry_bits
    magnitude, tally = plan.widths.magnitude, count.bit_length() + 2
    width = magnitude + shape.stretch.bit_length()
    size = max(entry, width)
    work = carry_cost(count, coin) * 2 + gate(count, coin)
    work += gate(terms * magnitude, plan.field_bits) + addition_cost(terms, width)
    work += selection_cost(count, shape.position_bits, 0, count) + addition_cost(count, entry + 1)
    work += distinct_lookup_cost([shape.lookup] * 2, count, 1 << shape.position_bits)
    work += gate(count, entry + 1) * (count - 1).bit_length()
    work += gate(count * shape.position_bits, terms) + gate(terms * magnitude, 64)
    work += gate(count * terms, entry) + addition_cost(count, entry) * 3
    work += sum((gate(count, size << level) for level in range(shape.slot_bits)), gate(count, size))
    test = product_cost(count, coin, 1, width, plan.field_bits) + addition_cost(count, coin + width)
    test += carry_cost(count, size) + gate(count, 64) + gate(count, tally) + addition_cost(1, tally)
    test += carry_cost(1, tally) + gate(1, terms * width)
    return work + test * terms.bit_length() + carry_cost(terms, terms.bit_length())


def draw_coins(mpc: AnyRuntime, secint: Any, shape: SampleShape) -> Coins:
    position, slot, *uniform = (
        random_digits(mpc, secint, shape.count, max(width, 1))
        for width in (shape.position_bits, shape.slot_bits, *[shape.coin_bits] * 3)
    )
    first, second, third = map(mpc.np_from_bits, uniform)
    planted = third < (1 << shape.slot_bits + shape.coin_bits) // shape.scale
    return Coins(position, slot, planted, mpc.np_where(first < second, second, first))


@coroutine
async def read_transform(
    mpc: PartyRuntime, shape: SampleShape, own: Sequence[OwnVector], positions: SecureArray
) -> tuple[SecureArray, SecureArray]:
    """The positions in sorted order, and the digits of H·(a + b) at each.

    A repeat is looked up as a dummy, so that no reader sees it, and then copies its neighbour.
    """
    await mpc.returnType(Future)
    length, width = 1 << shape.position_bits, shape.entry_bits
    positions, _, _ = await select_largest(mpc, positions, None, len(positions))
    repeated = repeats(mpc, positions)
    distinct = with_dummies(mpc, positions, repeated, length)
    tables = [OwnTable(value_rows(_transform(vector, length), width)) for vector in own]
    a, b = map(mpc.np_from_bits, mpc.look_up(tables, [distinct] * 2, [shape.lookup] * 2))
    rows = mpc.np_concatenate([mpc.np_to_bits(a + b, width), repeated.reshape(-1, 1)], axis=1)
    for level in range((len(rows) - 1).bit_length()):
        earlier = rows[np.maximum(np.arange(len(rows)) - (1 << level), 0)]
        rows = mpc.np_where(rows[:, -1:], earlier, rows)
    return positions, rows[:, :-1]


def residual_sizes(
    mpc: AnyRuntime, shape: SampleShape, positions: SecureArray, entries: SecureArray, ranked: Terms
) -> SecureArray:
    """|y|, without the ranked terms. Term i is in entry t with the sign (−1)^⟨t, i⟩."""
    count, depth, width = len(positions), positions.shape[1], shape.entry_bits
    index_digits = mpc.np_transpose(ranked.index[:, :depth]).reshape(1, depth, len(ranked))
    shared = mpc.np_where(positions.reshape(count, depth, 1), index_digits, 0)
    subtracted = ranked.negative.reshape(1, -1) == 0
    for digit in range(depth):
        subtracted = xor(subtracted, shared[:, digit])
    taken_out = mpc.np_signed_sums(subtracted, ranked.magnitudes(mpc), width)
    parts = [mpc.np_from_bits(each) for each in (entries, mpc.np_to_bits(taken_out, width))]
    residual = mpc.np_from_bits(mpc.np_to_bits(parts[0] + parts[1], width), signed=True)
    return mpc.np_absolute(residual, l=width)


def plant(
    mpc: AnyRuntime, shape: SampleShape, coins: Coins, sizes: SecureArray, stretched: SecureArray
) -> SecureArray:
    """A planted sample takes the size in its slot, which is zero beyond the ranked terms."""
    slots = _padded(mpc, stretched, 1 << shape.slot_bits).reshape(1, -1)
    for digit in range(shape.slot_bits):
        slots = mpc.np_where(coins.slot[:, digit : digit + 1], slots[:, 1::2], slots[:, 0::2])
    return mpc.np_where(coins.planted, slots[:, 0], sizes)


def fires(
    mpc: AnyRuntime,
    shape: SampleShape,
    coins: Coins,
    sizes: SecureArray,
    stretched: SecureArray,
    width: int,
) -> SecureArray:
    """Whether level·σ|c_j| < size·2^coin_bits, for one term's σ|c_j| of that width."""
    digits = mpc.np_to_bits(coins.level * stretched, shape.coin_bits + width)
    return mpc.np_from_bits(digits[:, shape.coin_bits :]) < sizes


def _at_most(mpc: AnyRuntime, bits: SecureArray, limit: int) -> SecureArray:
    count, width = len(bits), len(bits).bit_length() + 2
    balance = mpc.np_signed_sums(bits.reshape(1, -1), np.ones(count, np.uint8), width)
    return mpc.np_from_bits(mpc.np_to_bits(balance, width), signed=True) > count - 2 * limit - 1


def _signs(shape: SampleShape, seed: bytes) -> np.ndarray:
    bits = Stream(derive_key(seed, "sample signs")).bits((1 << shape.position_bits,))
    return 1 - 2 * bits.view(np.int8)


def _transform(vector: OwnVector, length: int) -> np.ndarray:
    values = vector.dense(length)
    hadamard_in_place(values)
    return values


def _padded(mpc: AnyRuntime, numbers: SecureArray, length: int) -> SecureArray:
    return mpc.np_concatenate([numbers, np.zeros(length - len(numbers), np.uint8)])
