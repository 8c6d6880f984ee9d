"""The most memory that a party's run takes, from the plan alone.

The constants are bytes for each unit, fitted from above to the peaks of real runs.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from protocols import shards
from protocols.cost import expected_transfers, repays_kernels
from protocols.oblivious.passes import comparisons, passes
from protocols.oblivious.selection import number_bits
from protocols.planning.estimator_shape import EstimatorShape
from protocols.planning.plan import CountsPlan, ExactPlan, Plan, SketchPlan
from protocols.planning.sample_shape import SampleShape
from protocols.twoparty.gates.circuits import SPANS_AT_ONCE
from protocols.twoparty.gates.products import DOT_CHUNK
from protocols.twoparty.gates.shuffle import shuffle_cost
from protocols.twoparty.ot.ferret import MOST_AHEAD, hint_bytes
from protocols.twoparty.retrieval.layout import Retrieval
from protocols.twoparty.retrieval.transfer import served_at_once
from protocols.twoparty.tables.lookup import Lookup

USUAL_KEY_BYTES = 16
RUNTIME_BYTES = 200 << 20

_KERNELS, _SEAL, _DEEP_SELECTORS = 130 << 20, 50 << 20, 110 << 20
_WORD, _ENTRY = 8, 24  # a value alone, and with its index
_SPAN, _SORTED_DIGIT, _QUERY_BLOCK, _BATCH_DIGIT = 6, 14, 5200, 6
_PRODUCT, _FACTOR, _BIN = 55, 100, 400
_SHARD_ENTRY, _FILTER_ENTRY = 32, 40


@dataclass(frozen=True)
class Memory:
    """What the party's `own` process needs for the secure steps, and what its workers need.

    The workers hold `pieces`, its input among them. Where they are in the party's process too, it
    needs `with_jobs` in place of `own`.
    """

    own: int
    with_jobs: int
    pieces: int


def memory(plan: Plan, party: int, key_bytes: float = USUAL_KEY_BYTES) -> Memory:
    """For text keys of that mean length."""
    tables, bound = list(_tables(plan)), plan.parameters.entries[party]
    ahead = hint_bytes(min(expected_transfers(plan), MOST_AHEAD))
    has_pir = any(each.retrieval.pir for pair in tables for each in pair)
    always = RUNTIME_BYTES + _KERNELS * repays_kernels(plan) + _SEAL * has_pir + 2 * ahead
    always += _linear_memory(plan, party)
    in_flight = [_reading_memory(pair[party], pair[1 - party]) for pair in tables]
    secure = max([*_secure_memory(plan), *in_flight])
    jobs = max([*_job_memory(plan, bound), *(_table_job_memory(pair[party]) for pair in tables)])
    jobs += round(key_bytes * min(bound, shards.SHARD_ENTRIES)) * (plan.parameters.length is None)
    between = _counter_memory(plan) + max(in_flight, default=0)  # what waits while a job runs
    pieces = _held_memory(plan, party, key_bytes) + _sealed_memory([x[party] for x in tables])
    return Memory(always + secure, always + max(secure, between + jobs), pieces)


def _tables(plan: Plan) -> Iterator[Sequence[Lookup]]:
    """Both parties' tables, for each look-up that the workers serve."""
    if isinstance(plan, SketchPlan) and isinstance(plan.norm, SampleShape):
        yield (plan.norm.lookup,) * 2
    if isinstance(plan, SketchPlan | CountsPlan):
        yield plan.lookups
    if plan.names:
        yield plan.names


def _counter_memory(plan: Plan) -> int:
    if not isinstance(plan, SketchPlan):
        return 0
    return _WORD * plan.sketch.rows * plan.sketch.buckets * (plan.sketch.index_bits + 1)


def _secure_memory(plan: Plan) -> Iterator[int]:
    widths, top = plan.widths, plan.parameters.top
    term_bits = widths.size + widths.index + widths.tag
    match plan:
        case SketchPlan(sketch=sketch):
            heats, counters = sketch.rows * sketch.heats, _counter_memory(plan)
            spans = heats * (sketch.index_bits + 1) * sketch.counter_bits
            yield 3 * counters // 2 + 2 * spans + _SPAN * min(spans, SPANS_AT_ONCE)
            yield counters + _selection_memory(heats, heats, sketch.index_bits)
            yield _selection_memory(plan.candidates, top, term_bits)
        case CountsPlan():
            yield _selection_memory(plan.candidates, top, term_bits)
        case ExactPlan(shape=shape):
            groups = shape.groups
            yield _BATCH_DIGIT * sum(max(x.batches) * x.key_bits for x in groups.lists)
            yield _selection_memory(groups.count, groups.kept, groups.leader_bits)
            yield _selection_memory(groups.finalists, top, term_bits)
            table = max(groups.lookups, key=lambda each: each.table.row_bits)
            yield _reading_memory(table, table) + _table_job_memory(table) + _sealed_memory([table])
    if isinstance(plan.error, EstimatorShape):
        yield 4 * _WORD * plan.error.rows * plan.error.length


def _selection_memory(size: int, wanted: int, bits: int) -> int:
    turns, bits = passes(size, wanted), bits + number_bits(size)
    compared = _SORTED_DIGIT * bits * comparisons(size, wanted, turns) / turns
    return round(max(3 * shuffle_cost(size, bits).traffic, compared))


def _linear_memory(plan: Plan, party: int) -> int:
    """`exact` and the exact energy have the whole vector in this process, beside other steps."""
    joins = [plan.shape.join] if isinstance(plan, ExactPlan) else []
    total = 0
    if energy := plan.energy:
        joins.append(energy.join)
        batch = max(energy.batches)
        total += _PRODUCT * min(batch * plan.widths.value, max(DOT_CHUNK, batch))
        total += (_FACTOR + _BIN * bool(energy.join)) * batch
    dense = sum(_WORD * plan.widths.universe for join in joins if join is None)
    return total + dense + 2 * _ENTRY * plan.parameters.entries[party] * len(joins)


def _reading_memory(own: Lookup, peer: Lookup) -> int:
    messages = 2 * own.retrieval.traffic + peer.retrieval.traffic
    return max(messages, _QUERY_BLOCK * own.queries * own.table.blocks) + _sum_memory(own.retrieval)


def _sum_memory(retrieval: Retrieval) -> int:
    """Of the ciphertexts that a reply is before it is scaled down."""
    if not (grid := retrieval.grid):
        return 0
    polynomials = (3 if grid.outer else 2) * len(grid.ring.sum_primes)
    return 2 * _WORD * grid.planes * grid.blocks * grid.ring.slots * polynomials


def _job_memory(plan: Plan, bound: int) -> Iterator[int]:
    shard = (_ENTRY + _SHARD_ENTRY) * min(bound, shards.SHARD_ENTRIES)
    yield shard + 2 * _counter_memory(plan)
    if isinstance(plan, SketchPlan) and isinstance(plan.norm, SampleShape) and plan.norm.folds:
        yield shard + 3 * _WORD * plan.norm.folds.length
    if isinstance(plan.error, EstimatorShape):
        yield shard + 3 * _WORD * plan.error.rows * plan.error.length


def _table_job_memory(lookup: Lookup) -> int:
    table, grid = lookup.table, lookup.retrieval.grid
    shard, row = min(table.entries, shards.SHARD_ENTRIES), table.address_bytes + table.cell_bytes
    region = table.entries // table.regions
    sealing = shard * (_ENTRY + 2 * row) + region * _FILTER_ENTRY
    if not grid:
        return sealing
    served = min(served_at_once(grid, table.cell_bytes), table.size) * table.cell_bytes
    selectors = _DEEP_SELECTORS * grid.blocks * bool(grid.outer)
    return max(sealing, 2 * served + selectors + _sum_memory(lookup.retrieval))


def _held_memory(plan: Plan, party: int, key_bytes: float) -> int:
    """Of the input, and of what the steps make of it and keep."""
    bound, length = plan.parameters.entries[party], plan.parameters.length
    entry = _WORD if bound == length else 2 * _WORD + _ENTRY + key_bytes * (length is None)
    sampled = 0
    if isinstance(plan, SketchPlan) and isinstance(plan.norm, SampleShape):
        sampled = _WORD << plan.norm.position_bits
    return round(entry * bound) + sampled


def _sealed_memory(lookups: Sequence[Lookup]) -> int:
    """One table may be waiting for its reader while the next is sealed."""
    waiting = most = 0
    for table in (each.table for each in lookups):
        cells = table.size * (table.cell_bytes + 1)
        unsealed = table.entries * (table.address_bytes + table.cell_bytes)
        most, waiting = max(most, waiting + max(unsealed, cells)), cells
    return most
