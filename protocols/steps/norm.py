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
from protocols.twoparty.symmetric import IdealPermutation, derive_key
from protocols.twoparty.vectors import OwnShards, OwnVector

_SIGNS_AT_ONCE = 1 << 15


@dataclass(frozen=True)
class Norm:
    """The method runs on these `vectors`, and `passes` then tests the terms that it ranked.

    Samples of a whole vector need public random signs D, which follow from the `sign_key`. The
    vectors are then D·a and D·b.
    """

    vectors: Sequence[OwnShards]
    passes: Callable[[Terms], Awaitable[SecureArray]]
    sign_key: bytes | None = None

    def of_the_inputs(self, output: Output) -> Output:
        """The terms of c, from those of D·c."""
        terms = output.terms
        if self.sign_key is None or terms is None or terms.values is None:
            return output
        values = _with_signs(self.sign_key, OwnVector(terms.indices, terms.values)).values
        return replace(output, terms=replace(terms, values=values))


def start_norm(
    mpc: PartyRuntime,
    secint: Any,
    plan: SketchPlan,
    own: Sequence[OwnShards],
    energy: Awaitable[SecureArray] | None,
) -> Norm:
    """All that needs no ranked term runs beside the other steps from now on, in their rounds."""
    if not isinstance(shape := plan.norm, SampleShape):
        assert energy
        return Norm(own, partial(exact_passes, mpc, plan, energy))
    if key := None if shape.folds else derive_key(mpc.seed, "sample signs"):
        own = [replace(x, shards=x.shards.each(partial(_with_signs, key))) for x in own]
    samples = draw_samples(mpc, secint, shape, own)
    return Norm(own, partial(sampled_passes, mpc, plan, shape, samples), key)


def norm_cost(plan: SketchPlan, energy: Work, terms: int) -> tuple[Work, Work]:
    """What starts at once, and the tests of that many ranked terms."""
    if isinstance(shape := plan.norm, SampleShape):
        return drawing_cost(shape), sample_tests_cost(plan, shape, terms)
    return energy, squares_cost(plan, terms) + heavy_cost(plan, terms)


def _with_signs(key: bytes, vector: OwnVector) -> OwnVector:
    cipher, values = IdealPermutation(key), vector.values.copy()
    for start in range(0, len(vector), _SIGNS_AT_ONCE):
        part = slice(start, start + _SIGNS_AT_ONCE)
        values[part] *= cipher(vector.indices[part])[:, 0].view(np.int64) >> 63 | 1
    return OwnVector(vector.indices, values)
