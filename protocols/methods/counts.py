"""Heavy hitters of values that are never negative, with no sketch and no estimate.

With E = Σ(aᵢ² + bᵢ²) over the keys not yet output, E ≤ ‖r‖² ≤ 2E, and each party knows its own
part of E. A key that is among neither party's B + ⌈2/θ⌉ largest has more than 2/θ keys at least as
large left on each side, so it fails the loop's test. Only those nominees need looking up.
"""

from asyncio import Future
from collections.abc import Sequence
from typing import Any

from protocols.planning.plan import CountsPlan
from protocols.steps.energy import own_energies
from protocols.steps.nominees import nominated_terms, nomination_cost
from protocols.steps.norm_loop import are_heavy, heavy_cost, squares_cost
from protocols.steps.opening import Output, open_terms, opening_cost
from protocols.steps.terms import Terms, rank_terms, ranking_cost
from protocols.twoparty.bridge import SecureArray, beside, coroutine
from protocols.twoparty.gates.work import Work
from protocols.twoparty.parties import PartyRuntime
from protocols.twoparty.vectors import OwnShards


@coroutine
async def counts_method(
    mpc: PartyRuntime, secint: Any, plan: CountsPlan, own: Sequence[OwnShards]
) -> Output:
    """Terms that contain Q(θ) and are a prefix of Q(θ/2).

    What a party sees follows from its own input, the true top B terms and the peer's own norm.
    """
    await mpc.returnType(Future)
    ranked = await rank_terms(mpc, plan, nominated_terms(mpc, secint, plan, own))

    mpc.begin_step("norm loop")
    return await open_terms(mpc, plan, ranked, _passes(mpc, secint, plan, own, ranked))


@coroutine
async def _passes(
    mpc: PartyRuntime, secint: Any, plan: CountsPlan, own: Sequence[OwnShards], ranked: Terms
) -> SecureArray:
    await mpc.returnType(Future)
    assert ranked.part is not None
    a, c = mpc.np_from_bits(ranked.part), ranked.magnitudes(mpc)
    aa, ac, squares = beside(mpc, lambda: a * a), beside(mpc, lambda: a * c), c * c
    own_squares = squares + (await aa - await ac) * 2  # a² + b², with b = c − a
    return are_heavy(mpc, plan, squares, own_energies(mpc, secint, own), taken=own_squares)


def counts_cost(plan: CountsPlan) -> Work:
    terms = min(plan.parameters.top, plan.candidates)
    work = nomination_cost(plan) + ranking_cost(plan, plan.candidates, plan.widths.value)
    square = squares_cost(plan, terms)
    return work + opening_cost(plan, terms, (square | square | square) + heavy_cost(plan, terms))
