"""The loop's tests from secret samples. Nothing is opened.

Take the ranked terms out of a sample, and call the rest y. It *fires* for term j with chance
y²/(σ·c_j)², and now and then y is replaced by σ times a ranked term. So it fires with chance
(j + E_j/c_j²)/S, which the simulator knows. The same coins serve every j, so the samples that fire
for a term also fire for all later ones. docs/bounds.md has the proofs.
"""

import math
from asyncio import Future
from collections.abc import Awaitable

import numpy as np

from protocols.oblivious.digits import side_by_side, xor
from protocols.planning.plan import Plan
from protocols.planning.sample_shape import SampleShape
from protocols.steps.secret_samples import Coins, Samples, index_patterns, parities_cost
from protocols.steps.terms import Terms
from protocols.twoparty.bridge import AnyRuntime, SecureArray, beside, coroutine
from protocols.twoparty.gates.circuits import addition_cost, carry_cost
from protocols.twoparty.gates.products import product_cost
from protocols.twoparty.gates.work import Work, gate
from protocols.twoparty.parties import PartyRuntime


@coroutine
async def sampled_passes(
    mpc: PartyRuntime, plan: Plan, shape: SampleShape, drawn: Awaitable[Samples], ranked: Terms
) -> SecureArray:
    """Whether at most `limit` samples fire for each term, up to the first for which more do.

    The terms are cut into about √B blocks. The last of each is tested, and then the others of the
    first block that fails.
    """
    await mpc.returnType(Future)
    samples, (blocks, stride) = await drawn, _blocks(len(ranked))
    coins, width = samples.coins, _stretched_bits(plan, shape)
    residuals = beside(mpc, lambda: residual_sizes(mpc, shape, samples, ranked))
    stretched = mpc.np_from_bits(mpc.np_to_bits(ranked.magnitudes(mpc) * shape.stretch, width))
    in_slots = beside(mpc, lambda: slot_sizes(mpc, shape, coins, stretched))
    by_block = _padded(mpc, stretched, blocks * stride).reshape(blocks, stride)

    @coroutine
    async def planted() -> SecureArray:
        await mpc.returnType(Future)
        return mpc.np_where(coins.planted, await in_slots, await residuals).reshape(-1, 1)

    async def passing(terms: SecureArray) -> SecureArray:
        bars = firing_bars(mpc, shape, coins, terms, width)
        return _at_most(mpc, bars < await sizes, shape.limit)

    sizes = planted()
    ends = await passing(by_block[:-1, -1]) if blocks > 1 else coins.planted[:0]
    whole = _padded(mpc, ends, blocks).reshape(-1, 1)
    within = await passing(_first_failing(mpc, whole, by_block[:, :-1]))
    return mpc.np_where(whole, 1, _padded(mpc, within, stride)).reshape(-1)[: len(ranked)]


def sample_tests_cost(plan: Plan, shape: SampleShape, terms: int) -> Work:
    count, coin, entry = shape.count, shape.coin_bits, shape.entry_bits
    magnitude, width = plan.widths.magnitude, _stretched_bits(plan, shape)
    (blocks, stride), size, tally = _blocks(terms), max(entry, width), _tally_bits(count)

    def bars(tests: int) -> Work:
        products = product_cost(count * tests, coin, tests, width, plan.field_bits)
        return (products + addition_cost(count * tests, coin + width)) * (tests > 0)

    def counts(tests: int) -> Work:
        fired = carry_cost(count * tests, size) + gate((count + 1) * tests, max(tally, 10))
        return (fired + carry_cost(tests, tally - 1)) * (tests > 0)

    residuals = parities_cost(shape, terms, plan.widths.index) + gate(terms * magnitude, 64)
    residuals += gate(count * terms, entry) + addition_cost(count, entry) * 3
    stretching = gate(terms * magnitude, plan.field_bits) + addition_cost(terms, width)
    slots = sum((gate(count, width << level) for level in range(shape.slot_bits)), Work())
    work = residuals + gate(count, size) | stretching + (slots | bars(blocks - 1))
    work += counts(blocks - 1) + gate(blocks // 2, stride * width) * (blocks - 1).bit_length()
    return work + bars(stride - 1) + counts(stride - 1) + gate(blocks, stride)


def residual_sizes(
    mpc: PartyRuntime, shape: SampleShape, samples: Samples, ranked: Terms
) -> SecureArray:
    """|y|, without the ranked terms."""
    flipped = mpc.np_parities(samples.patterns, index_patterns(mpc, shape, ranked.index))
    subtracted, width = xor(flipped, ranked.negative.reshape(1, -1) == 0), shape.entry_bits
    taken_out = mpc.np_to_bits(mpc.np_signed_sums(subtracted, ranked.magnitudes(mpc), width), width)
    residual = mpc.np_from_bits(samples.entries) + mpc.np_from_bits(taken_out)
    return mpc.np_absolute(mpc.np_from_bits(mpc.np_to_bits(residual, width), signed=True), l=width)


def slot_sizes(
    mpc: AnyRuntime, shape: SampleShape, coins: Coins, stretched: SecureArray
) -> SecureArray:
    """The size that each sample takes if it is planted, which is zero beyond the ranked terms."""
    slots = _padded(mpc, stretched, 1 << shape.slot_bits).reshape(1, -1)
    for digit in range(shape.slot_bits):
        slots = mpc.np_where(coins.slot[:, digit : digit + 1], slots[:, 1::2], slots[:, 0::2])
    return slots[:, 0]


def firing_bars(
    mpc: AnyRuntime, shape: SampleShape, coins: Coins, stretched: SecureArray, width: int
) -> SecureArray:
    """level·σ|c_j|/2^coin_bits, by sample and term. A sample fires if its size is above that."""
    products = coins.level.reshape(-1, 1) * stretched.reshape(1, -1)
    digits = mpc.np_to_bits(products, shape.coin_bits + width)
    return mpc.np_from_bits(digits[..., shape.coin_bits :])


def _blocks(terms: int) -> tuple[int, int]:
    """How many, and their length. The last ends beyond the terms, so its end needs no test."""
    stride = math.isqrt(terms) + 1
    return terms // stride + 1, stride


def _first_failing(mpc: AnyRuntime, passed: SecureArray, rows: SecureArray) -> SecureArray:
    """The first row whose bit is 0."""
    both = side_by_side(mpc, passed, rows)
    while (paired := len(both) // 2 * 2) > 0:
        first, second = both[0:paired:2], both[1:paired:2]
        chosen = mpc.np_where(mpc.np_to_bits(first[:, 0], 1), second, first)
        both = mpc.np_concatenate([chosen, both[paired:]])
    return both[0, 1:]


def _at_most(mpc: AnyRuntime, bits: SecureArray, limit: int) -> SecureArray:
    """Whether each column has at most that many ones: Σ±1 is then below 2·limit + 1 − count."""
    count, width = len(bits), _tally_bits(len(bits))
    zeros = side_by_side(mpc, mpc.np_transpose(bits == 0), np.zeros((bits.shape[1], 1), np.uint8))
    weights = np.append(np.ones(count, np.int64), count - 2 * limit - 1)
    return mpc.np_sgn(mpc.np_signed_sums(zeros, weights, width), l=width, LT=True)


def _tally_bits(count: int) -> int:
    return count.bit_length() + 2


def _stretched_bits(plan: Plan, shape: SampleShape) -> int:
    return plan.widths.magnitude + shape.stretch.bit_length()


def _padded(mpc: AnyRuntime, numbers: SecureArray, length: int) -> SecureArray:
    return mpc.np_concatenate([numbers, np.zeros(length - len(numbers), np.uint8)])
