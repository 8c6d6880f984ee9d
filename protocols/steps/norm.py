"""The way to the norm that the sketch's loop tests its terms against: exact, or by samples."""

from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from protocols.planning.plan import SketchPlan
from protocols.planning.sample_shape import SampleShape
from protocols.steps.norm_loop import exact_passes, heavy_cost, squares_cost
from protocols.steps.opening import Output
from protocols.steps.sample_tests import sample_tests_cost, sampled_passes
from protocols.steps.secret_samples import draw_samples, drawing_cost
from protocols.steps.terms import Terms
from protocols.twoparty.bridge import SecureArray
from protocols.twoparty.gates.work import Work
from protocols.twoparty.parties import PartyRuntime
from protocols.twoparty.symmetric import Stream, derive_key
from protocols.twoparty.vectors import OwnVector


@dataclass(frozen=True)
class Norm:
    """The method runs on these `vectors`, and `passes` then tests the terms that it ranked.

    Samples of a whole vector need public random `signs` D, so the vectors are then D·a and D·b.
    """

    vectors: Sequence[OwnVector]
    passes: Callable[[Terms], Awaitable[SecureArray]]
    signs: np.ndarray | None = None

    def of_the_inputs(self, output: Output) -> Output:
        """The terms of c, from those of D·c."""
        terms = output.terms
        if self.signs is None or terms is None or terms.values is None:
            return output
        values = terms.values * self.signs[terms.indices[:, 0]]
        return replace(output, terms=replace(terms, values=values))


def start_norm(
    mpc: PartyRuntime,
    secint: Any,
    plan: SketchPlan,
    own: Sequence[OwnVector],
    energy: Awaitable[SecureArray] | None,
) -> Norm:
    """All that needs no ranked term runs beside the other steps from now on, in their rounds."""
    if not isinstance(shape := plan.norm, SampleShape):
        assert energy
        return Norm(own, partial(exact_passes, mpc, plan, energy))
    signs = None
    if not shape.folds:
        bits = Stream(derive_key(mpc.seed, "sample signs")).bits((1 << shape.position_bits,))
        signs = 1 - 2 * bits.view(np.int8)
        own = [_with_signs(vector, signs) for vector in own]
    samples = draw_samples(mpc, secint, shape, own)
    return Norm(own, partial(sampled_passes, mpc, plan, shape, samples), signs)


def norm_cost(plan: SketchPlan, energy: Work, terms: int) -> tuple[Work, Work]:
    """What starts at once, and the tests of that many ranked terms."""
    if isinstance(shape := plan.norm, SampleShape):
        return drawing_cost(shape), sample_tests_cost(plan, shape, terms)
    return energy, squares_cost(plan, terms) + heavy_cost(plan, terms)


def _with_signs(vector: OwnVector, signs: np.ndarray) -> OwnVector:
    own_signs = signs.take(vector.indices[:, 0].view(np.int64), mode="clip")
    return OwnVector(vector.indices, vector.values * own_signs)
