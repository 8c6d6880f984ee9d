"""The paper's estimate of the error ‖c̃ − c‖₂, for any method."""

import math
from asyncio import Future
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from protocols.planning.estimator_shape import EstimatorShape
from protocols.planning.plan import Plan, error_digits
from protocols.steps.norm_estimate import estimate_cost, estimated_energy
from protocols.steps.norm_loop import squares_cost
from protocols.steps.opening import OpenTerms, Output
from protocols.twoparty.bridge import AnyRuntime, SecureArray, coroutine
from protocols.twoparty.gates.circuits import addition_cost
from protocols.twoparty.gates.work import Work, gate
from protocols.twoparty.parties import PartyRuntime
from protocols.twoparty.vectors import OwnShards, OwnVector


@coroutine
async def exact_error(
    mpc: AnyRuntime, plan: Plan, energy: SecureArray, output: Output
) -> float | None:
    """Open ‖c̃ − c‖₂, cut to a few digits, to whoever learns the terms."""
    await mpc.returnType(Future)
    magnitudes = mpc.np_where(output.shown, output.ranked.magnitudes(mpc), 0)
    left = energy - mpc.np_sum(magnitudes * magnitudes, keepdims=True)
    return await _open_root(mpc, plan, mpc.np_to_bits(left, plan.widths.energy)[0], scale=1)


@coroutine
async def estimate_error(
    mpc: PartyRuntime,
    secint: Any,
    plan: Plan,
    shape: EstimatorShape,
    own: Sequence[OwnShards],
    terms: OpenTerms,
) -> float | None:
    """Open, to both parties, a number between ‖c̃ − c‖₂/(1+ε) and ‖c̃ − c‖₂."""
    await mpc.returnType(Future)
    if 0 in mpc.held:  # the terms are public by now, so one party can subtract them
        negated = np.array([-(term.value or 0) << plan.widths.guard for term in terms], np.int64)
        without = partial(OwnVector, terms.indices[: len(terms)], negated)
        own = [OwnShards(own[0].shards.plus(without)), *own[1:]]
    digits = mpc.np_to_bits(estimated_energy(mpc, secint, shape, own), shape.estimate_bits)[0]
    return await _open_root(mpc, plan, digits, shape.scale)


def error_cost(plan: Plan, terms: int) -> Work:
    width, work = plan.widths.energy, gate(terms, plan.widths.magnitude) + squares_cost(plan, terms)
    if isinstance(shape := plan.error, EstimatorShape):
        width, work = shape.estimate_bits, estimate_cost(shape, plan.field_bits)
    return work + addition_cost(1, width) + gate(width) * (width.bit_length() + 2)


async def _open_root(mpc: AnyRuntime, plan: Plan, digits: SecureArray, scale: int) -> float | None:
    guard_bits = plan.widths.guard
    if guard_bits:  # below one unit lies rounding noise, which depends on a and b separately
        noise = (scale << 2 * guard_bits).bit_length() - 1
        digits = mpc.np_concatenate([np.zeros(noise, np.uint8), digits[noise:]])
    rounded = _leading_digits(mpc, digits, error_digits(plan.parameters))
    opened = await mpc.output(rounded, receivers=plan.parameters.result_to)
    return None if opened is None else math.sqrt(opened[0] / scale) / (1 << guard_bits)


def _leading_digits(mpc: AnyRuntime, digits: SecureArray, count: int) -> SecureArray:
    """Keep only `count` significant digits. The estimator's full product could be factored."""
    any_from_here = digits
    for level in range(len(digits).bit_length()):
        any_from_here = mpc.np_where(any_from_here, 1, _shifted(mpc, any_from_here, 1 << level))
    kept = mpc.np_where(_shifted(mpc, any_from_here, count), 0, digits)
    return mpc.np_from_bits(kept.reshape(1, -1))


def _shifted(mpc: AnyRuntime, digits: SecureArray, places: int) -> SecureArray:
    return mpc.np_concatenate([digits[places:], np.zeros(min(places, len(digits)), np.uint8)])
