"""One whole run: from each party's entries to the terms, by the planned method."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from protocols.cost import expected_transfers
from protocols.methods.counts import counts_method
from protocols.methods.exact import exact_method
from protocols.methods.sketch import sketch_method
from protocols.planning.estimator_shape import EstimatorShape
from protocols.planning.plan import CountsPlan, ExactPlan, Plan, SketchPlan
from protocols.shards import Sharded
from protocols.steps.energy import exact_energy
from protocols.steps.error_estimate import estimate_error, exact_error
from protocols.steps.opening import OpenTerms
from protocols.steps.own_vector import Entries, own_vector, to_the_bound
from protocols.steps.text_keys import Names, OwnKeys, name_terms
from protocols.twoparty.parties import PartyRuntime
from protocols.twoparty.vectors import OwnShards

__all__ = ["Answer", "Entries", "Outcome", "find_terms", "run_plan"]


@dataclass(frozen=True)
class Answer:
    """What a run opened to this party. What it may not learn is None."""

    opened: OpenTerms | None
    names: Names | None
    error: float | None

    @cached_property
    def terms(self) -> list[tuple[str | int, int | None]] | None:
        """Keys or positions with their values, largest first.

        Ask only once the channel is closed: this takes time by their number, and may fail on a key.
        """
        if self.opened is None:
            return None
        if self.names is None:
            return [(term.index, term.value) for term in self.opened]
        return [(k, term.value) for k, term in zip(self.names.texts(), self.opened, strict=True)]


@dataclass(frozen=True)
class Outcome:
    terms: OpenTerms | None
    error: float | None


def run_plan(mpc: PartyRuntime, plan: Plan, entries: Sequence[Sharded[Entries]]) -> Answer:
    """`entries` has an item for each party that the runtime holds."""
    own = [own_vector(plan, p, each, mpc.seed) for p, each in zip(mpc.held, entries, strict=True)]
    outcome, names = mpc.run(find_terms(mpc, plan, own)), None
    if plan.parameters.length is None:
        texts = [
            to_the_bound(each, plan.parameters.entries[party]).paired(vector.shards, OwnKeys.of)
            for party, each, vector in zip(mpc.held, entries, own, strict=True)
        ]
        names = mpc.run(name_terms(mpc, plan, outcome.terms, texts))
    return Answer(outcome.terms, names, outcome.error)


async def find_terms(mpc: PartyRuntime, plan: Plan, own: Sequence[OwnShards]) -> Outcome:
    """Each party has exactly as many entries as its bound: see `own_vector`."""
    mpc.expect(expected_transfers(plan))
    secint = mpc.SecInt(plan.secure_bits)
    energy = None
    if plan.energy:
        mpc.begin_step("energy")
        energy = exact_energy(mpc, secint, plan, plan.energy, own)  # beside the method
    match plan:
        case SketchPlan():
            output = await sketch_method(mpc, secint, plan, own, energy)
        case CountsPlan():
            output = await counts_method(mpc, secint, plan, own)
        case ExactPlan():
            output = await exact_method(mpc, secint, plan, own)

    error = None
    if plan.error:
        mpc.begin_step("error estimate")
        if energy:
            error = await exact_error(mpc, plan, await energy, output)
        else:
            assert isinstance(plan.error, EstimatorShape) and output.terms is not None
            error = await estimate_error(mpc, secint, plan, plan.error, own, output.terms)
    return Outcome(output.terms, error)
