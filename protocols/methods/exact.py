"""The true top B, and nothing else, for traffic linear in the input."""

from asyncio import Future
from collections.abc import Sequence
from typing import Any

from protocols.planning.plan import ExactPlan
from protocols.steps.finalists import finalists_cost, joined_finalists, vector_finalists
from protocols.steps.opening import Output, open_terms, opening_cost
from protocols.steps.terms import rank_terms, ranking_cost
from protocols.twoparty.bridge import coroutine
from protocols.twoparty.gates.work import Work
from protocols.twoparty.parties import PartyRuntime
from protocols.twoparty.vectors import OwnShards


@coroutine
async def exact_method(
    mpc: PartyRuntime, secint: Any, plan: ExactPlan, own: Sequence[OwnShards]
) -> Output:
    """Open the non-zero terms among the top B. What a party sees follows from them alone."""
    await mpc.returnType(Future)
    mpc.begin_step("select")
    vectors = [each.at_once() for each in own]
    if plan.shape.join:
        finalists = await joined_finalists(mpc, secint, plan, plan.shape.join, vectors)
    else:
        finalists = await vector_finalists(mpc, secint, plan, vectors)
    return await open_terms(mpc, plan, await rank_terms(mpc, plan, finalists))


def exact_cost(plan: ExactPlan) -> Work:
    finalists = plan.shape.groups.finalists
    work = finalists_cost(plan) + ranking_cost(plan, finalists)
    return work + opening_cost(plan, min(plan.parameters.top, finalists))
