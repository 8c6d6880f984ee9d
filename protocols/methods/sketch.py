"""The paper's protocol (Strauss and Zheng, "Private Approximate Heavy Hitters")."""

from asyncio import Future
from collections.abc import Awaitable, Sequence
from typing import Any

from protocols.planning.plan import SketchPlan
from protocols.steps.decode import decode, decoding_cost
from protocols.steps.norm import norm_cost, start_norm
from protocols.steps.opening import Output, open_terms, opening_cost
from protocols.steps.sample_sum import sample_sum, sample_sum_cost
from protocols.steps.sketch import joint_sketch
from protocols.steps.terms import make_terms, rank_terms, ranking_cost, terms_cost
from protocols.twoparty.bridge import SecureArray, coroutine
from protocols.twoparty.gates.work import Work
from protocols.twoparty.parties import PartyRuntime
from protocols.twoparty.vectors import OwnShards


@coroutine
async def sketch_method(
    mpc: PartyRuntime,
    secint: Any,
    plan: SketchPlan,
    own: Sequence[OwnShards],
    energy: Awaitable[SecureArray] | None,
) -> Output:
    """A prefix of the true top B that contains Q(θ). With the exact `energy`, Q(θ) itself.

    What the parties see follows from the true top B terms and ‖a + b‖₂, up to the plan's distance.
    """
    await mpc.returnType(Future)
    shape, norm = plan.sketch, start_norm(mpc, secint, plan, own, energy)

    mpc.begin_step("sketch")
    sketch = joint_sketch(mpc, secint, shape, norm.vectors)

    mpc.begin_step("decode")
    candidates = await decode(mpc, sketch, shape)
    del sketch  # the largest array of the run

    mpc.begin_step("sample sum")
    sums = await sample_sum(mpc, plan, norm.vectors, candidates)
    ranked = await rank_terms(mpc, plan, make_terms(mpc, plan.widths, candidates, sums))

    mpc.begin_step("norm loop")
    return norm.of_the_inputs(await open_terms(mpc, plan, ranked, norm.passes(ranked)))


def sketch_cost(plan: SketchPlan, energy: Work) -> Work:
    count, terms = plan.candidates, min(plan.parameters.top, plan.candidates)
    started, tests = norm_cost(plan, energy, terms)
    ranking = decoding_cost(plan.sketch) + sample_sum_cost(plan)
    ranking += terms_cost(plan.widths, count) + ranking_cost(plan, count)
    return (started | ranking) + opening_cost(plan, terms, tests)
