"""Step 4: whether each ranked term is large beside the energy that is left. Nothing is opened.

The paper's loop tests and opens one term after another. No test needs an opened term, so here they
run side by side, and `opening` cuts the list at the first that fails.
"""

from asyncio import Future
from collections.abc import Awaitable

from protocols.planning.plan import Plan
from protocols.steps.terms import Terms
from protocols.twoparty.bridge import AnyRuntime, SecureArray, coroutine
from protocols.twoparty.gates.circuits import carry_cost
from protocols.twoparty.gates.products import product_cost
from protocols.twoparty.gates.work import Work


@coroutine
async def exact_passes(
    mpc: AnyRuntime, plan: Plan, energy: Awaitable[SecureArray], ranked: Terms
) -> SecureArray:
    await mpc.returnType(Future)
    squares = squares_of(mpc, ranked)
    return are_heavy(mpc, plan, squares, await energy, taken=squares)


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
