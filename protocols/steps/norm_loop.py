"""Step 4: open terms, largest first, for as long as each is large beside what is left."""

from asyncio import Future
from collections.abc import Sequence
from typing import Any

import numpy as np

from protocols.planning.estimator_shape import EstimatorShape
from protocols.planning.plan import Plan
from protocols.steps import norm_estimate
from protocols.steps.norm_estimate import EstimatedEnergy
from protocols.steps.opening import OpenTerm, OpenTerms, Output, open_terms, opening_cost
from protocols.steps.terms import Terms
from protocols.twoparty.bridge import AnyRuntime, SecureArray, coroutine
from protocols.twoparty.gates.circuits import carry_cost
from protocols.twoparty.gates.products import product_cost
from protocols.twoparty.gates.work import Work
from protocols.twoparty.parties import PartyRuntime
from protocols.twoparty.symmetric import derive_key
from protocols.twoparty.vectors import OwnVector, index_blocks


def are_heavy(
    mpc: AnyRuntime, plan: Plan, squares: SecureArray, energy: SecureArray, taken: SecureArray
) -> SecureArray:
    """Whether c_j² ≥ θ·E_j, for all j side by side. Term j takes `taken[j]` out of the energy."""
    theta, left = plan.parameters.theta, energy - mpc.np_cumsum(taken) + taken
    return (squares * theta.denominator < left * theta.numerator) == 0


def heavy_cost(plan: Plan, count: int) -> Work:
    return carry_cost(count, plan.secure_bits)


def squares_of(mpc: AnyRuntime, terms: Terms) -> SecureArray:
    magnitudes = terms.magnitudes(mpc)
    return magnitudes * magnitudes


def squares_cost(plan: Plan, count: int) -> Work:
    bits = plan.widths.magnitude
    return product_cost(count, bits, count, bits, plan.field_bits)


@coroutine
async def estimated_loop(
    mpc: PartyRuntime,
    secint: Any,
    plan: Plan,
    shape: EstimatorShape,
    own: Sequence[OwnVector],
    ranked: Terms,
) -> Output:
    """The loop on an estimate between half and all of E_j. It needs each term opened in turn."""
    await mpc.returnType(Future)
    residual = EstimatedEnergy(mpc, secint, shape, own, derive_key(mpc.seed, "loop"))
    squares = squares_of(mpc, ranked) * residual.scale
    terms: list[OpenTerm] = []
    shown = []
    for j in range(len(ranked)):
        if terms:
            residual.remove(terms[-1].index, (terms[-1].value or 0) << plan.widths.guard)
        square = squares[j : j + 1]
        passes = are_heavy(mpc, plan, square, residual.estimate(), square)
        output = await open_terms(mpc, plan, ranked[j : j + 1], passes)
        shown.append(output.shown)
        if not output.terms:
            break
        terms += output.terms
    indices, values = index_blocks([x.index for x in terms]), np.array([x.value for x in terms])
    opened = OpenTerms(np.ones(len(terms), bool), indices, values)
    return Output(opened, ranked[: len(shown)], mpc.np_concatenate(shown))


def estimated_loop_cost(plan: Plan, shape: EstimatorShape, count: int) -> Work:
    turn = norm_estimate.estimate_cost(plan.field_bits) + heavy_cost(plan, 1)
    work = norm_estimate.row_cost(shape, plan.field_bits) + squares_cost(plan, count)
    work += norm_estimate.removal_cost(shape, plan.field_bits) * (count - 1)
    return work + (turn + opening_cost(plan, 1, with_passes=True)) * count
