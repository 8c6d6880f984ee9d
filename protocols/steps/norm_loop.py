"""Step 4: open terms, largest first, for as long as each is large beside what is left."""

from asyncio import Future
from typing import Protocol

from protocols.planning.plan import Plan
from protocols.steps.terms import OpenTerm, magnitudes, open_terms
from protocols.twoparty.bridge import AnyRuntime, SecureArray, coroutine


class ResidualEnergy(Protocol):
    """Gives Ẽ as estimate() / scale, between half and all of the residual's energy."""

    scale: int

    def estimate(self) -> SecureArray: ...

    def remove(self, index: int, value: int) -> None: ...


@coroutine
async def norm_loop(
    mpc: AnyRuntime, plan: Plan, ranked: SecureArray, residual: ResidualEnergy
) -> list[OpenTerm]:
    """Open term j if c_j ≠ 0 and c_j² ≥ θ·Ẽ_j, and otherwise stop. Nothing else is opened.

    The paper has no test for zero, and would output padding once the residual is empty.
    """
    await mpc.returnType(Future)
    theta, guard_bits = plan.parameters.theta, plan.parameters.guard_bits
    sizes = magnitudes(mpc, plan, ranked)
    non_zero = sizes > 0
    squares = sizes * sizes * (theta.denominator * residual.scale << 2 * guard_bits)
    output: list[OpenTerm] = []
    for j in range(len(ranked)):
        if output:
            residual.remove(output[-1].index, output[-1].value << guard_bits)
        this = slice(j, j + 1)
        too_small = squares[this] < residual.estimate() * theta.numerator
        passes = mpc.np_where(too_small, 0, non_zero[this])
        opened = await open_terms(mpc, plan, ranked[this], passes)
        if not opened:
            break
        output += opened
    return output
