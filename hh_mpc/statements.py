"""What a plan promises and reveals, in words and figures."""

import math

from hh_mpc.fixed_point import FixedPoint
from protocols.planning.plan import Plan

COUNTS_HINT = (
    "Your values are never negative. If the other party's are not either, --method counts is much "
    "cheaper, and reveals each party's own norm in place of the sum's."
)


def guarantee(plan: Plan, fixed_point: FixedPoint | None) -> str:
    parameters = plan.parameters
    values = "Values are exact"
    if fixed_point:
        values = f"Coefficients are within {fixed_point.decode(1):g} of exact"
    if parameters.method == "exact":
        quality = f"these are the true top {parameters.top}, the best choice in both ℓ2 and ℓ1"
    else:
        quality = (
            f"both the squared ℓ2 error and the ℓ1 error are at most "
            f"{float(1 + parameters.epsilon):.6g} times those of the best {parameters.top} terms"
        )
    return f"{values}, and {quality}, except with probability 2^-{parameters.security}."


def reveals(plan: Plan, fixed_point: FixedPoint | None) -> str:
    """One sentence. A statistical distance is how far a party's view may be from that claim."""
    parameters = plan.parameters
    top = f"the true top {parameters.top} terms of the sum"
    learned = {
        "exact": [top],
        "sketch": [top, "the sum's Euclidean norm"],
        "counts": [top, "the other party's own Euclidean norm"],
    }[parameters.method]
    if parameters.error and parameters.method != "sketch":
        learned.append("the sum's Euclidean norm")
    if parameters.length is None or min(parameters.entries) < parameters.length:
        learned.append("the bounds on keys ({:,} and {:,})".format(*parameters.entries))
    caveats = [
        f"{_power(chance)} for {what}" for what, chance in distances(plan, fixed_point).items()
    ]
    ending = f", up to a statistical distance of {_listed(caveats)}" if caveats else ""
    return f"Each party learns at most {_listed(learned)}{ending}."


def short_list_note(plan: Plan, found: int) -> str:
    parameters = plan.parameters
    start = f"Only {found} of {parameters.top} terms"
    if parameters.method == "exact":
        if parameters.guard_bits:
            return f"{start}: all other coefficients round to zero; more --decimals may give more."
        return f"{start}: every other entry of the sum is zero, so no option gives more."
    return (
        f"{start}: the next one is zero, or its square is below 1/{float(1 / parameters.theta):.4g} "
        "of the energy that is left. A smaller --epsilon gives more, and --method exact gives all."
    )


def distances(plan: Plan, fixed_point: FixedPoint | None) -> dict[str, float]:
    chances = {
        "each borderline term": plan.loop_estimator and plan.loop_estimator.test_distance,
        "the error estimate": plan.error_estimator and plan.error_estimator.value_distance,
        "each rounded coefficient": fixed_point and fixed_point.exposure,
    }
    return {what: chance for what, chance in chances.items() if chance}


def _power(chance: float) -> str:
    """Rounded towards the weaker claim."""
    return f"2^{math.ceil(10 * math.log2(chance)) / 10:g}"


def _listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
