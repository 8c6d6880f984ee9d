"""What a plan reveals, and how exactly that holds, in words and figures."""

import math

from hh_mpc.fixed_point import FixedPoint
from hh_mpc.text import counted
from protocols.planning.plan import Plan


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
