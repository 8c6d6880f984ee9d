"""The paper's estimate of the error ‖c̃ − c‖₂, for any method."""

import math
from asyncio import Future
from collections.abc import Sequence
from typing import Any

import numpy as np

from protocols.planning.estimator_shape import EstimatorShape
from protocols.planning.plan import Plan
from protocols.steps.norm_estimate import EstimatedEnergy
from protocols.steps.terms import OpenTerm
from protocols.twoparty.bridge import AnyRuntime, SecureArray, coroutine
from protocols.twoparty.parties import PartyRuntime
from protocols.twoparty.symmetric import derive_key
from protocols.twoparty.vectors import OwnVector


@coroutine
async def estimate_error(
    mpc: PartyRuntime,
    secint: Any,
    plan: Plan,
    shape: EstimatorShape,
    own: Sequence[OwnVector],
    terms: list[OpenTerm],
) -> float:
    """Open, to both parties, a number between ‖c̃ − c‖₂/(1+ε) and ‖c̃ − c‖₂."""
    await mpc.returnType(Future)
    guard_bits = plan.parameters.guard_bits
    if 0 in mpc.held:  # the terms are public by now, so one party can subtract them
        negated = [-term.value << guard_bits for term in terms]
        own = [own[0].extended([term.index for term in terms], negated), *own[1:]]
    energy = EstimatedEnergy(mpc, secint, shape, own, derive_key(mpc.seed, "error estimate"))
    digits = mpc.np_to_bits(energy.estimate(), shape.estimate_bits)[0]
    if guard_bits:  # below one unit lies rounding noise, which depends on a and b separately
        noise = (energy.scale << 2 * guard_bits).bit_length() - 1
        digits = mpc.np_where(digits, np.arange(len(digits)) >= noise, 0)
    [rounded] = await mpc.output(_leading_digits(mpc, digits, plan.error_digits))
    return math.sqrt(rounded / energy.scale) / (1 << guard_bits)


def _leading_digits(mpc: AnyRuntime, digits: SecureArray, count: int) -> SecureArray:
    """Keep only `count` significant digits. The exact product could be factored."""
    any_from_here = digits
    for level in range(len(digits).bit_length()):
        any_from_here = mpc.np_where(any_from_here, 1, _shifted(mpc, any_from_here, 1 << level))
    kept = mpc.np_where(_shifted(mpc, any_from_here, count), 0, digits)
    return mpc.np_from_bits(kept.reshape(1, -1))


def _shifted(mpc: AnyRuntime, digits: SecureArray, places: int) -> SecureArray:
    return mpc.np_concatenate([digits[places:], np.zeros(places, np.uint8)])
