"""The paper's protocol (Strauss and Zheng, "Private Approximate Heavy Hitters")."""

from asyncio import Future
from collections.abc import Sequence
from typing import Any

from protocols.planning.plan import Plan
from protocols.steps.decode import decode
from protocols.steps.norm_estimate import EstimatedEnergy
from protocols.steps.norm_loop import norm_loop
from protocols.steps.sample_sum import sample_sum
from protocols.steps.sketch import make_sketch
from protocols.steps.terms import OpenTerm, largest_terms, make_terms
from protocols.twoparty.bridge import coroutine
from protocols.twoparty.parties import PartyRuntime
from protocols.twoparty.symmetric import derive_key
from protocols.twoparty.vectors import OwnVector


@coroutine
async def sketch_method(
    mpc: PartyRuntime, secint: Any, plan: Plan, own: Sequence[OwnVector]
) -> list[OpenTerm]:
    """Terms that contain Q(θ) and are a prefix of Q(θ/2).

    What the parties see follows from the true top B terms and ‖a + b‖₂, up to the plan's distance.
    """
    await mpc.returnType(Future)
    if plan.sketch is None or plan.loop_estimator is None:
        raise ValueError("the plan is for another method")

    mpc.begin_step("sketch")
    sketches = [make_sketch(vector, plan.sketch, mpc.seed) for vector in own]
    sketch = mpc.input_sum(secint, sketches, plan.sketch.counter_bits)

    mpc.begin_step("decode")
    candidates = decode(mpc, sketch, plan.sketch)

    mpc.begin_step("sample sum")
    sums = sample_sum(mpc, plan, own, candidates)
    ranked = largest_terms(mpc, plan, make_terms(mpc, plan, candidates, sums))

    mpc.begin_step("norm loop")
    energy = EstimatedEnergy(mpc, secint, plan.loop_estimator, own, derive_key(mpc.seed, "loop"))
    return await norm_loop(mpc, plan, ranked, energy)
