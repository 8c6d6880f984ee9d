"""One whole run: the planned method, and the error estimate if it was asked for."""

from collections.abc import Sequence
from dataclasses import dataclass

from protocols.error_estimate import estimate_error
from protocols.method_counts import counts_method
from protocols.method_exact import exact_method
from protocols.method_sketch import sketch_method
from protocols.planning.plan import Plan
from protocols.terms import OpenTerm
from protocols.twoparty.parties import PartyRuntime
from protocols.twoparty.vectors import OwnVector

_METHODS = {"sketch": sketch_method, "counts": counts_method, "exact": exact_method}


@dataclass(frozen=True)
class Outcome:
    terms: list[OpenTerm]
    error: float | None


async def find_terms(mpc: PartyRuntime, plan: Plan, own: Sequence[OwnVector]) -> Outcome:
    """Both parties get the same outcome.

    A party whose bound on its entries equals the vector's length must list every position.
    """
    secint = mpc.SecInt(plan.secure_bits)
    terms = await _METHODS[plan.parameters.method](mpc, secint, plan, own)
    if plan.error_estimator is None:
        return Outcome(terms, None)
    mpc.begin_step("error estimate")
    return Outcome(terms, await estimate_error(mpc, secint, plan, plan.error_estimator, own, terms))
