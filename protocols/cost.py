"""A plan's predicted traffic, rounds and memory, and the choices that follow from them.

Each step states its own cost. The sums here are for a run that outputs all B terms, and they are
averages, because the comparisons after a shuffle vary with its coins.
"""

import contextlib
from dataclasses import dataclass, replace

from protocols.methods.counts import counts_cost
from protocols.methods.exact import exact_cost
from protocols.methods.sketch import sketch_cost
from protocols.planning.exact_shape import POSITIONS_AT_ONCE
from protocols.planning.parameters import ParameterError, Parameters, is_affordable
from protocols.planning.plan import Plan, make_plan
from protocols.steps.energy import energy_cost
from protocols.steps.error_estimate import error_cost
from protocols.steps.text_keys import naming_cost
from protocols.twoparty.gates.shuffle import shuffle_cost
from protocols.twoparty.gates.work import Work, message
from protocols.twoparty.ot import random_ot
from protocols.twoparty.parties import SEED_PART_BYTES

# A plan at 2^-k is given up only if it sends more than this, and this many times the other.
AFFORDABLE_BYTES, AFFORDABLE_FACTOR = 10**9, 4
# `exact` gives more and reveals less, so `auto` takes the sketch only for a real saving.
_WORTHWHILE_SHARE = 2 / 3
_TRANSFERS_AN_ENTRY = 4  # what the local work on one takes, in the time of transfers
# Memory, fitted to the peaks of real runs.
_RUNTIME_BYTES, _KERNEL_BYTES = 210 << 20, 140 << 20
_ENTRY_BYTES, _TABLE_CELL_BYTES, _QUERY_BLOCK_BYTES, _ENERGY_BYTES = 80, 30, 4000, 550
_BATCH_DIGIT_BYTES, _DECODING_COPIES = 3, 6


@dataclass(frozen=True)
class _Option:
    plan: Plan
    traffic: float

    @property
    def weight(self) -> float:
        return self.traffic * (_WORTHWHILE_SHARE if self.plan.exact else 1)


def choose_plan(parameters: Parameters) -> Plan:
    """The plan for the named method, or for `auto`. It notes what the other options would send."""
    methods = [parameters.method]
    if parameters.method == "auto":
        affordable = is_affordable("sketch", parameters.top, parameters.epsilon)
        methods = ["exact", "sketch"] if affordable else ["exact"]
    plans = (plan for each in methods for plan in _ways(replace(parameters, method=each)))
    options = sorted((_Option(x, predict(x).traffic) for x in plans), key=lambda x: x.weight)
    chosen = _best(options).plan
    own = [x for x in options if x.plan.parameters.method == chosen.parameters.method]
    rival = [x for x in options if x.plan.parameters.method != chosen.parameters.method]
    weighed = {
        (x.plan.parameters.method, x.plan.energy is not None): (x.traffic, x.plan.distance)
        for x in own + ([_best(rival)] if rival else [])
    }
    return replace(chosen, options=weighed)


def _best(options: list[_Option]) -> _Option:
    most = max(AFFORDABLE_BYTES, AFFORDABLE_FACTOR * min(each.traffic for each in options))
    return next((x for x in options if not x.plan.distance and x.traffic <= most), options[0])


def predict(plan: Plan) -> Work:
    work = message(2 * SEED_PART_BYTES)
    if plan.energy:
        work += energy_cost(plan, plan.energy)
    if plan.sketch:
        work += sketch_cost(plan, plan.sketch)
    else:
        work += exact_cost(plan, plan.exact) if plan.exact else counts_cost(plan)
    if plan.parameters.error:
        work += error_cost(plan, plan.parameters.top)
    if plan.parameters.length is None:
        work += naming_cost(plan)
    return work + Work(*random_ot.cost(work.transfers))


def repays_kernels(plan: Plan) -> bool:
    """Whether the compiled kernels save more than the second that loading them takes."""
    return predict(plan).transfers + _TRANSFERS_AN_ENTRY * max(plan.parameters.entries) > 1 << 23


def memory(plan: Plan, party: int) -> int:
    """About the most bytes that the run holds at once at that party, beside its input."""
    parameters, stages = plan.parameters, [0]
    tables = [plan.lookups, plan.names]
    if plan.samples:
        tables.append((plan.samples.lookup,) * 2)
    if plan.exact:
        groups = plan.exact.groups
        tables.append((groups.lookup,) * 2)
        stages.append(
            _BATCH_DIGIT_BYTES
            * (max(groups.batches) + max(groups.ranked, default=0))
            * (groups.row_bits + groups.key_bits)
        )
        stages.append(_shuffle_memory(max(groups.count, groups.finalists), groups.row_bits))
    if plan.energy:
        stages.append(_ENERGY_BYTES * min(plan.energy.length, POSITIONS_AT_ONCE))
    if sketch := plan.sketch:
        counters = sketch.buckets * (sketch.index_bits + 1)
        stages.append(8 * counters * (sketch.rows + _DECODING_COPIES * sketch.rows_at_once))
        stages.append(_shuffle_memory(sketch.rows * sketch.heats, sketch.index_bits))
    for shape in filter(None, (plan.loop_estimator, plan.error_estimator)):
        stages.append(4 * 8 * shape.rows * shape.length)
    for own, peer in ((pair[party], pair[1 - party]) for pair in tables if pair):
        cells = own.table.size
        held = cells * (_TABLE_CELL_BYTES + 3 * own.table.cell_bytes) + peer.retrieval.reply_bytes
        stages.append(held + _QUERY_BLOCK_BYTES * own.queries * own.table.blocks)
    dense = plan.exact and not plan.exact.join or plan.energy and not plan.energy.join
    vectors = _ENTRY_BYTES * parameters.entries[party] + 8 * (plan.widths.universe if dense else 0)
    return _RUNTIME_BYTES + _KERNEL_BYTES * repays_kernels(plan) + vectors + max(stages)


def _shuffle_memory(rows: int, bits: int) -> int:
    return round(3 * shuffle_cost(rows, bits + 64).traffic)


def _ways(parameters: Parameters) -> list[Plan]:
    """With the exact energy, which is always possible, and without it."""
    plans = [make_plan(parameters)]
    if plans[0].energy:
        with contextlib.suppress(ParameterError):
            plans.append(make_plan(parameters, exact_energy=False))
    most = parameters.max_distance
    return [plan for plan in plans if most is None or plan.distance <= most]
