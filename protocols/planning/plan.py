"""The plan: every size and bit length of a run, from public parameters alone."""

import hashlib
import math
from dataclasses import asdict, dataclass, field
from fractions import Fraction

from protocols.planning.estimator_shape import EstimatorShape, shape_estimator
from protocols.planning.parameters import Parameters
from protocols.planning.sketch_shape import SketchShape, shape_sketch
from protocols.twoparty.retrieval.layout import plan_retrieval
from protocols.twoparty.runtime import SPARE_FIELD_BITS
from protocols.twoparty.tables.lookup import Lookup
from protocols.twoparty.tables.sealed_table import shape_table

# Decoding gets half of 2^-k. Keys, tags, two tables, two retrievals and two norms share the rest.
_OTHER_CAUSES = 8
_BIN_LOAD = 1024
_TERMS_AT_ONCE = 1 << 19
# Merging an entry costs about as much as selecting among this many positions of a vector.
_MERGE_COST = 6


@dataclass(frozen=True)
class Bins:
    """To merge, each party hashes its entries into `count` bins, padded to its `capacity`."""

    count: int
    capacity: tuple[int, ...]
    failure: float


@dataclass(frozen=True)
class Plan:
    """A part that the method does not use is None or empty. `failures` bounds each cause."""

    parameters: Parameters
    index_bits: int
    tag_bits: int
    sketch: SketchShape | None = None
    nominees: tuple[int, ...] = ()
    candidates: int = 0
    lookups: tuple[Lookup, ...] = ()
    bins: Bins | None = None
    loop_estimator: EstimatorShape | None = None
    error_estimator: EstimatorShape | None = None
    error_digits: int = 0
    failures: dict[str, float] = field(default_factory=dict)

    @property
    def sum_bits(self) -> int:
        """The signed width of an entry of a + b, with room for the offset that rounds it."""
        return (2 * self.parameters.max_value + (1 << self.parameters.guard_bits)).bit_length() + 1

    @property
    def magnitude_bits(self) -> int:
        return self.sum_bits - 1 - self.parameters.guard_bits

    @property
    def energy_bits(self) -> int:
        return 2 * self.sum_bits + sum(self.parameters.entries).bit_length()

    @property
    def secure_bits(self) -> int:
        """The width of the run's secure integers: that of its largest comparison."""
        estimators = (each for each in (self.loop_estimator, self.error_estimator) if each)
        energy = max((each.estimate_bits for each in estimators), default=self.energy_bits)
        return max(energy, self.energy_bits) + self.parameters.theta.denominator.bit_length() + 2

    @property
    def exact_batches(self) -> list[range]:
        """The bins, or the positions of a vector, that the exact method takes at a time."""
        total = self.bins.count if self.bins else self.parameters.length or 0
        step = max(_TERMS_AT_ONCE // (sum(self.bins.capacity) if self.bins else 1), 1)
        return [range(start, min(start + step, total)) for start in range(0, total, step)]

    @property
    def failure(self) -> float:
        return sum(self.failures.values())

    @property
    def digest(self) -> str:
        """Names every size, so that the parties can check that they computed the same ones."""

        def sizes(fields: list[tuple[str, object]]) -> list[object]:
            return [value for _, value in fields if not isinstance(value, float | dict)]

        return hashlib.sha256(repr(asdict(self, dict_factory=sizes)).encode()).hexdigest()[:16]


def make_plan(parameters: Parameters) -> Plan:
    """Size a run of `sketch`, `counts` or `exact` that fails with probability at most 2^-k."""
    method, top, entries = parameters.method, parameters.top, parameters.entries
    allowed = 2.0**-parameters.security
    minor = (allowed / 2 if method == "sketch" else allowed) / _OTHER_CAUSES
    failures = {"leaving the field": (top + 1024) * 2.0**-SPARE_FIELD_BITS}

    if parameters.length is None:
        pairs, tag_pairs = math.comb(sum(entries), 2), top * sum(entries)
        index_bits, tag_bits = (math.ceil(math.log2(count / minor)) for count in (pairs, tag_pairs))
        failures["key collision"] = pairs / 2**index_bits
        failures["tag collision"] = tag_pairs / 2**tag_bits
    else:
        index_bits, tag_bits = max((parameters.length - 1).bit_length(), 1), 0

    sketch = loop_estimator = bins = None
    nominees: tuple[int, ...] = ()
    candidates = 0
    if method == "sketch":
        sketch = shape_sketch(parameters, index_bits, allowed / 2)
        candidates = sketch.rows * sketch.kept
        loop_estimator = shape_estimator(parameters, ratio=Fraction(2), uses=top, failure=minor)
        failures["decoding"], failures["norm estimate"] = sketch.failure, loop_estimator.failure
    elif method == "counts":
        nominees = tuple(min(top + math.ceil(2 / parameters.theta), bound) for bound in entries)
        candidates = sum(nominees)
    elif parameters.length is None or parameters.length > _MERGE_COST * sum(entries):
        bins = _shape_bins(entries, minor)
        failures["full bin"] = bins.failure

    lookups: tuple[Lookup, ...] = ()
    if candidates:
        queries = nominees[::-1] or (candidates, candidates)
        lookups = tuple(_shape_lookup(parameters, entries[p], queries[p], minor) for p in (0, 1))
        failures["sealed tables"] = sum(each.table.failure for each in lookups)
        failures["retrieval"] = sum(each.retrieval.failure for each in lookups)

    error_estimator, error_digits = None, 0
    if parameters.error:
        ratio = min((1 + parameters.epsilon) ** 2, Fraction(4))
        error_digits = 1 + math.ceil(math.log2(16 / math.log(ratio)))
        ratio *= 1 - Fraction(2, 2**error_digits)  # what truncating to those digits can lose
        error_estimator = shape_estimator(parameters, ratio, uses=1, failure=minor)
        failures["error estimate"] = error_estimator.failure

    return Plan(
        parameters=parameters,
        index_bits=index_bits,
        tag_bits=tag_bits,
        sketch=sketch,
        nominees=nominees,
        candidates=candidates,
        lookups=lookups,
        bins=bins,
        loop_estimator=loop_estimator,
        error_estimator=error_estimator,
        error_digits=error_digits,
        failures=failures,
    )


def _shape_lookup(parameters: Parameters, entries: int, queries: int, failure: float) -> Lookup:
    value_bits = parameters.max_value.bit_length() + 1
    table = shape_table(entries, value_bits, queries, entries == parameters.length, failure)
    sizes = table.segments, table.cells, table.cell_bytes, queries
    return Lookup(table, plan_retrieval(*sizes, failure, parameters.pir))


def _shape_bins(entries: tuple[int, int], failure: float) -> Bins:
    count = max(max(entries) // _BIN_LOAD, 1)

    def overflow(bound: int, capacity: int) -> float:
        """Chernoff's bound on any bin getting more than its capacity."""
        if capacity >= bound:
            return 0.0
        mean, over = bound / count, capacity + 1
        return count * math.exp(over - mean + over * math.log(mean / over))

    capacity = [-(-bound // count) for bound in entries]
    for party, bound in enumerate(entries):
        while overflow(bound, capacity[party]) > failure / 2:
            capacity[party] += 1
    return Bins(count, tuple(capacity), sum(map(overflow, entries, capacity)))
