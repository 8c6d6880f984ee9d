"""A plan's predicted traffic and rounds, and the choice of method that follows from them.

The prediction is for a run that outputs all B terms. One that stops early costs slightly less.
"""

from collections import Counter
from dataclasses import replace

from protocols.oblivious.networks import Layer, group_size, sorting_network, valley_network
from protocols.planning.estimator_shape import FACTOR_BITS, EstimatorShape
from protocols.planning.parameters import Parameters, is_affordable
from protocols.planning.plan import Plan, make_plan
from protocols.planning.sketch_shape import HEAT, SketchShape
from protocols.steps.text_keys import SLOT_BYTES
from protocols.twoparty.gates import work
from protocols.twoparty.gates.work import Work
from protocols.twoparty.runtime import SPARE_FIELD_BITS


def choose_plan(parameters: Parameters) -> Plan:
    """The plan for the named method. `auto` is `exact` or `sketch`, whichever sends less."""
    if parameters.method != "auto":
        return make_plan(parameters)
    methods = (
        m for m in ("exact", "sketch") if is_affordable(m, parameters.top, parameters.epsilon)
    )
    plans = (make_plan(replace(parameters, method=method)) for method in methods)
    return min(plans, key=lambda plan: predict(plan).traffic)


def predict(plan: Plan) -> Work:
    top = plan.parameters.top
    if plan.candidates:
        total = _decode(plan.sketch) if plan.sketch else _nomination(plan)
        total += _sample_sum(plan) + _ranking(plan, plan.candidates) + _norm_loop(plan)
    else:
        total = _exact(plan) + _opening(plan, top)
    if shape := plan.error_estimator:
        width = shape.estimate_bits
        total += _energy(plan, shape) + _field_gate(plan, 2 * FACTOR_BITS) + work.addition(1, width)
        total += work.gate(width) * (width.bit_length() + 2)
    if plan.parameters.length is None:
        total += work.message(2 * top * SLOT_BYTES)
    return total + work.oblivious_transfers(total.transfers)


def _decode(shape: SketchShape) -> Work:
    total, width, counters = Work(), shape.counter_bits, shape.index_bits + 1
    for first in range(0, shape.rows, shape.rows_at_once):
        rows = min(shape.rows_at_once, shape.rows - first)
        buckets = rows * shape.buckets
        total += work.addition(buckets, width) * 2
        for _ in range(HEAT.bit_length() - 1):
            buckets //= 2
            total += _exchanges(buckets, width, width)
            total += work.gate(buckets, counters * -(-width // 8) * 8)
        total += work.carry(buckets * counters, width - 1)
        total += _selection(
            rows, shape.buckets // HEAT, shape.kept, width, width + shape.index_bits
        )
    network = sorting_network(shape.rows * shape.kept)
    return total + _network(network, 1, shape.index_bits, shape.index_bits)


def _nomination(plan: Plan) -> Work:
    count, payload = plan.candidates, plan.magnitude_bits + 1
    by_party = _network(sorting_network(count), 1, 1, plan.index_bits + 1 + payload)
    return _merge(1, count, plan.index_bits, payload) + by_party


def _sample_sum(plan: Plan) -> Work:
    count, bits = plan.candidates, plan.index_bits
    total = work.zero_test(count, bits) + work.gate(count, bits + 1)
    blocks = traffic = 0
    for lookup in plan.lookups:
        table, queries = lookup.table, lookup.retrieval.queries
        blocks += queries * table.blocks
        traffic += queries * table.address_bytes + lookup.retrieval.traffic
        if not table.complete:
            cell_bits = 8 * table.cell_bytes
            total += work.zero_test(queries, cell_bits - table.value_bits)
            total += work.gate(queries, cell_bits)
    total += work.aes(blocks)
    total += work.message(traffic, 1 + max(each.retrieval.rounds for each in plan.lookups))
    if plan.sketch and plan.parameters.length is not None:
        total += work.carry(count, bits + 1)
    return total + work.addition(count, plan.sum_bits) + work.gate(count, plan.sum_bits)


def _ranking(plan: Plan, count: int) -> Work:
    total = work.addition(count, plan.magnitude_bits + 1)
    if plan.parameters.guard_bits:
        total += work.addition(count, plan.sum_bits + 1)
    key_bits = plan.magnitude_bits + (plan.tag_bits or plan.index_bits)
    digits = 1 + plan.index_bits + plan.tag_bits + plan.magnitude_bits
    return total + _selection(1, count, plan.parameters.top, key_bits, digits)


def _exact(plan: Plan) -> Work:
    total, width = Work(), plan.sum_bits
    for size, times in Counter(map(len, plan.exact_batches)).items():
        if plan.bins:
            wires, key_bits = sum(plan.bins.capacity), plan.index_bits + 1
            count = size * wires
            batch = _merge(size, wires, key_bits, width) + work.zero_test(count, key_bits)
            batch += work.gate(count, width) * 2
        else:
            count, batch = size, Work()
        total += (batch + work.addition(count, width) + _ranking(plan, count)) * times
    return total


def _norm_loop(plan: Plan) -> Work:
    turns = min(plan.parameters.top, plan.candidates)
    total = _field_gate(plan, turns * plan.magnitude_bits) * 2
    turn = work.carry(1, plan.secure_bits) + work.gate(1) + _opening(plan, 1)
    if shape := plan.loop_estimator:
        total += _energy(plan, shape)
        overlap_bits = shape.row_bits + shape.copies.bit_length()
        turn += work.addition(1, overlap_bits) + _field_gate(plan, overlap_bits)
        turn += _field_gate(plan, 2 * FACTOR_BITS) + _field_gate(plan, _field_bits(plan))
        turn += (work.gate(1) + _field_gate(plan, 1)) * (shape.retrieval is not None)
    return total + work.carry(turns, plan.magnitude_bits) + turn * turns


def _energy(plan: Plan, shape: EstimatorShape) -> Work:
    bits = shape.row_bits
    total = work.addition(shape.length, bits) + work.gate(shape.length * bits, 64)
    if shape.retrieval:
        total += work.message(2 * shape.retrieval.traffic, shape.retrieval.rounds)
    parts = -(-shape.length >> 64 - bits)
    total += work.addition(bits * parts, 64)
    while parts > 1:
        total += work.addition(bits * (parts // 2), 66)
        parts -= parts // 2
    return total + _field_gate(plan, bits * 66)


def _opening(plan: Plan, count: int) -> Work:
    digits = 1 + plan.index_bits + plan.magnitude_bits
    return work.gate(count, digits) + work.message(2 * count * digits / 8)


def _field_bits(plan: Plan) -> int:
    return plan.secure_bits + SPARE_FIELD_BITS + 1


def _field_gate(plan: Plan, count: int) -> Work:
    return work.gate(count, _field_bits(plan))


def _selection(lists: int, size: int, count: int, key_bits: int, digits: int) -> Work:
    count = min(count, size)
    total, group = Work(), group_size(size, count)
    if group > 1:
        groups = -(-size // group)
        total += _tournament(lists * groups, group, 1, key_bits, key_bits)
        total += _tournament(lists, groups, count, key_bits, group * digits + key_bits)
        size = count * group
    return total + _tournament(lists, size, count, key_bits, digits)


def _tournament(lists: int, size: int, count: int, key_bits: int, digits: int) -> Work:
    blocks = -(-size // count)
    total = _network(sorting_network(count), lists * blocks, key_bits, digits)
    while (pairs := blocks // 2) > 0:
        total += _exchanges(lists * pairs * count, key_bits, digits)
        total += _network(valley_network(count), lists * pairs, key_bits, digits)
        blocks -= pairs
    return total


def _merge(lists: int, wires: int, key_bits: int, payload_bits: int) -> Work:
    return _network(valley_network(wires), lists, key_bits, key_bits + payload_bits)


def _network(layers: list[Layer], lists: int, key_bits: int, digits: int) -> Work:
    return sum((_exchanges(lists * len(layer.first), key_bits, digits) for layer in layers), Work())


def _exchanges(count: int, key_bits: int, digits: int) -> Work:
    return work.carry(count, key_bits) + work.gate(count, digits)
