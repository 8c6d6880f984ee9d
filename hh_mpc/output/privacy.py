"""What a plan reveals, how exactly that holds, and what it chose, in words and figures."""

import math

from hh_mpc.fixed_point import FixedPoint
from hh_mpc.text import counted
from protocols.cost import AFFORDABLE_BYTES, AFFORDABLE_FACTOR
from protocols.planning.plan import Option, Plan, SketchPlan
from protocols.planning.sample_shape import SampleShape


def reveals(plan: Plan, fixed_point: FixedPoint | None) -> str:
    parameters, receiver = plan.parameters, plan.parameters.result_to
    bounds = []
    if parameters.length is None or min(parameters.entries) < parameters.length:
        bounds = ["the bounds on keys ({:,} and {:,})".format(*parameters.entries)]
    learned = _listed(_learned(plan, fixed_point) + bounds)
    claim = f"Each party learns at most {learned}."
    if receiver is not None:
        other = f"only {bounds[0]}" if bounds else "nothing about the data"
        claim = f"Party {receiver} learns at most {learned}. Party {1 - receiver} learns {other}."
    return claim + _caveat(plan, fixed_point)


def distances(plan: Plan, fixed_point: FixedPoint | None) -> dict[str, float]:
    """How far a party's view may be from what `reveals` allows, the failure bound aside."""
    parameters, chances = plan.parameters, {}
    rounding = fixed_point.exposure if fixed_point else 0.0
    chances["whole run"] = min(plan.distance + parameters.top * rounding, 1.0)
    if isinstance(plan, SketchPlan):
        chances["each borderline term"] = plan.loop_distance
    if parameters.error:
        chances["the error estimate"] = plan.error_distance
    if fixed_point:
        chances["each rounded coefficient"] = rounding
    return chances


def choices(plan: Plan) -> list[str]:
    """A sentence for each choice that the plan made: of the method, and of the way to the norm."""
    method, is_exact, sentences = plan.parameters.method, plan.energy is not None, []
    own = {each.has_exact_energy: each for each in plan.options if each.method == method}
    if rival := next((each for each in plan.options if each.method != method), None):
        reason = _reason(own[is_exact], rival, it=f"--method {rival.method}")
        sentences.append(f"The method is {method}, {reason}.")
    if isinstance(plan, SketchPlan) or plan.error:
        way = "computed exactly" if is_exact else "estimated"
        if _is_sampled(plan):
            way = "tested by secret samples" + ", and estimated for --error" * bool(plan.error)
        reason = "the only way here"
        if other := own.get(not is_exact):
            it = "doing without" if is_exact else "computing it exactly"
            reason = _reason(own[is_exact], other, it)
        sentences.append(f"The norm is {way}, {reason}.")
    return sentences


def _is_sampled(plan: Plan) -> bool:
    return isinstance(plan, SketchPlan) and isinstance(plan.norm, SampleShape)


def _reason(own: Option, other: Option, it: str) -> str:
    sends = f"at {_megabytes(own.traffic)}; {it} would send {_megabytes(other.traffic)}"
    if own.distance and not other.distance:
        limit = f"over {AFFORDABLE_BYTES / 1e9:g} GB and over {AFFORDABLE_FACTOR} times as much"
        return f"{sends}, which is {limit}, though it would add no statistical distance"
    if other.distance > own.distance:
        return f"{sends} and add a statistical distance of {other.distance:.2g}"
    if other.traffic >= own.traffic:
        return sends
    price = "costs that grow with the input"
    if other.method != own.method and own.method == "exact":
        price = "giving less and revealing more"
    return f"{sends}, which saves too little for {price}"


def _learned(plan: Plan, fixed_point: FixedPoint | None) -> list[str]:
    parameters = plan.parameters
    top = f"the true top {counted(parameters.top, 'term')} of the sum"
    norms = {"exact": [], "sketch": ["the sum's Euclidean norm"]}.get(
        parameters.method, ["the other party's own Euclidean norm"]
    )
    if parameters.error and parameters.method != "sketch":
        norms.append("the sum's Euclidean norm")
    if parameters.min_value and not norms:
        top = f"those of {top} that reach --min-value"
    if parameters.keys_only:
        learned = [f"the keys of {top} (in order, and without values)"]
        if parameters.method != "exact":
            weight = (
                "roughly how heavy they are" if _is_sampled(plan) else "how many of them are heavy"
            )
            learned.append(f"{weight} beside {_heavy_beside(plan)}")
        if parameters.min_value and norms:
            learned.append("how many reach --min-value")
        return learned + ["the size of the error"] * parameters.error
    if fixed_point and norms:
        norms.append("those terms' values before rounding")
    return [f"{top} (and so, by subtraction, the other party's part of each)", *norms]


def _heavy_beside(plan: Plan) -> str:
    is_sketch = isinstance(plan, SketchPlan)
    return "the rest of the sum" if is_sketch else "the rest of each party's values"


def _caveat(plan: Plan, fixed_point: FixedPoint | None) -> str:
    distance = distances(plan, fixed_point)["whole run"]
    if not distance:
        return ""
    causes = ["estimating the norm"] * (plan.distance > 0) + ["rounding"] * bool(fixed_point)
    cause = _listed(causes).capitalize()
    remedy = " A tighter --max-value lowers rounding's part." if fixed_point else ""
    if distance >= 0.5:
        return f" {cause} may show more: for this run as a whole, no useful bound is known.{remedy}"
    odds = _rounded_down(1 / distance)
    ties = ", near ties aside" if fixed_point else ""
    return (
        f" {cause} may show more in up to 1 run in {odds:,}{ties}: the statistical distance for "
        f"the whole run is {_power(distance)}.{remedy}"
    )


def _rounded_down(number: float) -> int:
    """To two significant digits."""
    step = 10 ** max(len(str(int(number))) - 2, 0)
    return int(number) // step * step


def _power(chance: float) -> str:
    """Rounded towards the weaker claim."""
    return f"2^{math.ceil(10 * math.log2(chance)) / 10:g}"


def _megabytes(traffic: float) -> str:
    return f"{traffic / 1e6:,.0f} MB" if traffic >= 1e7 else f"{traffic / 1e6:.1f} MB"


def _listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
