"""A plan's predicted traffic and rounds, and the choices that follow from them.

Each step states its own cost. The sums here are for a run that outputs all B terms, and they are
averages, because the comparisons after a shuffle vary with its coins.
"""

import contextlib
from dataclasses import replace

from protocols.methods.counts import counts_cost
from protocols.methods.exact import exact_cost
from protocols.methods.sketch import sketch_cost
from protocols.planning.parameters import ParameterError, Parameters, is_affordable
from protocols.planning.plan import CountsPlan, ExactPlan, Option, Plan, SketchPlan, make_plan
from protocols.steps.energy import energy_cost
from protocols.steps.error_estimate import error_cost
from protocols.steps.text_keys import naming_cost
from protocols.twoparty.gates.work import Work, message
from protocols.twoparty.ot import random_ot
from protocols.twoparty.parties import SEED_PART_BYTES

# A plan at 2^-k is given up only if it sends more than this, and this many times the other.
AFFORDABLE_BYTES, AFFORDABLE_FACTOR = 10**9, 4
# `exact` gives more and reveals less, so `auto` takes the sketch only for a real saving. The sketch
# gives up its flat costs, for an energy that is linear in the input, only for a real saving too.
_EXACT_WEIGHT, _LINEAR_SKETCH_WEIGHT = 2 / 3, 5 / 4
_SPARE_TRANSFERS = 1 << 19
_TRANSFERS_AN_ENTRY = 4  # what the local work on one takes, in the time of transfers


def choose_plan(parameters: Parameters) -> Plan:
    """The plan for the named method, or for `auto`. It notes what the other options would send."""
    methods = [parameters.method]
    if parameters.method == "auto":
        affordable = is_affordable("sketch", parameters.top, parameters.epsilon)
        methods = ["exact", "sketch"] if affordable else ["exact"]
    plans = {
        Option(each, plan.energy is not None, predict(plan).traffic, plan.distance): plan
        for each in methods
        for plan in _ways(replace(parameters, method=each))
    }
    chosen = _best(list(plans))
    own = [each for each in plans if each.method == chosen.method]
    rivals = [each for each in plans if each not in own]
    return replace(plans[chosen], options=(*own, _best(rivals)) if rivals else tuple(own))


def _best(options: list[Option]) -> Option:
    options = sorted(options, key=_weighted_traffic)
    most = max(AFFORDABLE_BYTES, AFFORDABLE_FACTOR * min(each.traffic for each in options))
    return next((x for x in options if not x.distance and x.traffic <= most), options[0])


def _weighted_traffic(option: Option) -> float:
    if option.method == "sketch" and option.has_exact_energy:
        return option.traffic * _LINEAR_SKETCH_WEIGHT
    return option.traffic * (_EXACT_WEIGHT if option.method == "exact" else 1)


def predict(plan: Plan) -> Work:
    """From the joint seed on."""
    work = _steps_cost(plan)
    return message(2 * SEED_PART_BYTES) + Work(*random_ot.cost(_with_spare(work.transfers))) + work


def expected_transfers(plan: Plan) -> int:
    return _with_spare(_steps_cost(plan).transfers)


def _with_spare(transfers: int) -> int:
    """Enough for all but an unlucky shuffle, which then costs a round more."""
    return transfers + transfers // 32 + _SPARE_TRANSFERS


def _steps_cost(plan: Plan) -> Work:
    energy = energy_cost(plan, plan.energy) if plan.energy else Work()
    match plan:
        case SketchPlan():
            work = sketch_cost(plan, energy)
        case CountsPlan():
            work = counts_cost(plan) | energy
        case ExactPlan():
            work = exact_cost(plan) | energy
    if plan.error:
        work += error_cost(plan, plan.parameters.top)
    return work + naming_cost(plan) if plan.parameters.length is None else work


def repays_kernels(plan: Plan) -> bool:
    """Whether the compiled kernels save more than the second that loading them takes."""
    return predict(plan).transfers + _TRANSFERS_AN_ENTRY * max(plan.parameters.entries) > 8 * 10**6


def _ways(parameters: Parameters) -> list[Plan]:
    """With the exact energy, which is always possible, and without it if its distance is allowed.

    Whoever asks to open less is taken to want no distance either, unless a bound says otherwise.
    """
    plans, most = [make_plan(parameters)], parameters.max_distance
    if most is None:
        most = float(parameters.opens_all)
    if plans[0].energy:
        with contextlib.suppress(ParameterError):
            plans.append(make_plan(parameters, exact_energy=False))
    return [plan for plan in plans if plan.distance <= most]
