"""The paper's protocol (Strauss and Zheng, "Private Approximate Heavy Hitters")."""

from asyncio import Future
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from protocols.planning.plan import Plan
from protocols.planning.sketch_shape import SketchShape
from protocols.steps import norm_loop, secret_samples
from protocols.steps.decode import decode, decoding_cost
from protocols.steps.opening import Output, open_terms, opening_cost
from protocols.steps.sample_sum import sample_sum, sample_sum_cost
from protocols.steps.sketch import make_sketch
from protocols.steps.terms import make_terms, rank_terms, ranking_cost, terms_cost
from protocols.twoparty.bridge import SecureArray, coroutine
from protocols.twoparty.gates.work import Work
from protocols.twoparty.parties import PartyRuntime
from protocols.twoparty.vectors import OwnVector


@coroutine
async def sketch_method(
    mpc: PartyRuntime,
    secint: Any,
    plan: Plan,
    shape: SketchShape,
    own: Sequence[OwnVector],
    energy: SecureArray | None,
) -> Output:
    """A prefix of the true top B that contains Q(θ). With the exact `energy`, Q(θ) itself.

    What the parties see follows from the true top B terms and ‖a + b‖₂, up to the plan's distance.
    """
    await mpc.returnType(Future)
    mpc.begin_step("sketch")
    if plan.samples:
        own = [secret_samples.with_signs(vector, plan.samples, mpc.seed) for vector in own]
    sketches = [make_sketch(vector, shape, mpc.seed) for vector in own]

    mpc.begin_step("decode")
    candidates = await decode(mpc, mpc.input_sum(secint, sketches, shape.counter_bits), shape)

    mpc.begin_step("sample sum")
    sums = sample_sum(mpc, plan, own, candidates)
    ranked = await rank_terms(mpc, plan, make_terms(mpc, plan.widths, candidates, sums))

    mpc.begin_step("norm loop")
    if plan.loop_estimator:
        return await norm_loop.estimated_loop(mpc, secint, plan, plan.loop_estimator, own, ranked)
    if plan.samples:
        passes = await secret_samples.sampled_passes(mpc, secint, plan, plan.samples, own, ranked)
        output = await open_terms(mpc, plan, ranked, passes)
        return replace(output, terms=secret_samples.unsigned(output.terms, plan.samples, mpc.seed))
    squares = norm_loop.squares_of(mpc, ranked)
    passes = norm_loop.are_heavy(mpc, plan, squares, energy, taken=squares)
    return await open_terms(mpc, plan, ranked, passes)


def sketch_cost(plan: Plan, shape: SketchShape) -> Work:
    count, terms = shape.candidates, min(plan.parameters.top, shape.candidates)
    work = decoding_cost(shape) + sample_sum_cost(plan)
    work += terms_cost(plan.widths, count) + ranking_cost(plan, count)
    if plan.loop_estimator:
        return work + norm_loop.estimated_loop_cost(plan, plan.loop_estimator, terms)
    if plan.samples:
        work += secret_samples.samples_cost(plan, plan.samples, terms)
    else:
        work += norm_loop.squares_cost(plan, terms) + norm_loop.heavy_cost(plan, terms)
    return work + opening_cost(plan, terms, with_passes=True)
