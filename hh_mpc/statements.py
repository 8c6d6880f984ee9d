"""What a plan promises and reveals, in words and figures."""

import math

from hh_mpc.fixed_point import FixedPoint
from hh_mpc.text import counted
from protocols.planning.plan import Plan

NOT_PRIVATE = "Nothing is private in single-process mode, where one process reads both inputs."
BLANK_VECTOR = (
    "The {ordinal} input is empty, so it is read as {length:,} zeros. "
    "Between two processes that needs --length {length}."
)


def counts_hint(both_known: bool) -> str:
    premise = "Your values are never negative. If the same holds for the other party,"
    if both_known:
        premise = "No value is negative, so"
    return (
        f"{premise} --method counts is much cheaper, and reveals each party's own norm "
        "in place of the sum's."
    )


def guarantee(plan: Plan, fixed_point: FixedPoint | None) -> str:
    parameters = plan.parameters
    factor = f"{float(1 + parameters.epsilon):.7g}"
    if parameters.method == "exact":
        claims = [f"these are the true top {parameters.top}, the best choice in both ℓ2 and ℓ1"]
    else:
        claims = [
            f"both the squared ℓ2 error and the ℓ1 error are at most {factor} times those of the "
            f"best {counted(parameters.top, 'term')}"
        ]
    if parameters.error:
        claims.append(f"the true ℓ2 error is 1 to {factor} times the estimate")
    values = "Values are exact, and"
    if fixed_point:
        values = (
            f"Coefficients are within {fixed_point.decode(1):g} of exact, and up to that rounding"
        )
    return f"{values} {', and '.join(claims)}, except with probability 2^-{parameters.security}."


def reveals(plan: Plan, fixed_point: FixedPoint | None) -> str:
    """One sentence. A statistical distance is how far a party's view may be from that claim."""
    parameters = plan.parameters
    top = (
        f"the true top {counted(parameters.top, 'term')} of the sum "
        "(and so, by subtraction, the other party's part of each)"
    )
    learned = {
        "exact": [top],
        "sketch": [top, "the sum's Euclidean norm"],
        "counts": [top, "the other party's own Euclidean norm"],
    }[parameters.method]
    if parameters.error and parameters.method != "sketch":
        learned.append("the sum's Euclidean norm")
    if fixed_point and (parameters.error or parameters.method == "sketch"):
        learned.append("those terms' values before rounding")
    if parameters.length is None or min(parameters.entries) < parameters.length:
        learned.append("the bounds on keys ({:,} and {:,})".format(*parameters.entries))
    caveats = [
        f"{_power(chance)} for {what}" for what, chance in distances(plan, fixed_point).items()
    ]
    ending = f", up to a statistical distance of {_listed(caveats)}" if caveats else ""
    return f"Each party learns at most {_listed(learned)}{ending}."


def in_one_process(revealed: str) -> str:
    return f"{NOT_PRIVATE[:-1]}; between two parties, {revealed[0].lower()}{revealed[1:]}"


def short_list_note(plan: Plan, found: int) -> str:
    parameters = plan.parameters
    start = f"Only {found} of {counted(parameters.top, 'term')}"
    if found == parameters.length:
        return f"{start}: the vector has no other position, so no option gives more."
    if parameters.method == "exact":
        if parameters.guard_bits:
            return f"{start}: all other coefficients round to zero; more --decimals may give more."
        return f"{start}: every other entry of the sum is zero, so no option gives more."
    return (
        f"{start}: the next one {'rounds to' if parameters.guard_bits else 'is'} zero, or its "
        f"square is below 1/{float(1 / parameters.theta):.6g} of the energy that is left. "
        "A smaller --epsilon may give more, and --method exact stops only at a zero."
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
