"""The plan: every size and bit length of a run, from public parameters alone."""

import hashlib
import math
from dataclasses import asdict, dataclass, field, replace
from fractions import Fraction
from typing import Any

from protocols.planning import sample_shape
from protocols.planning.estimator_shape import EstimatorShape, shape_estimator
from protocols.planning.exact_shape import EnergyShape, ExactShape, shape_energy, shape_exact
from protocols.planning.parameters import ParameterError, Parameters
from protocols.planning.sample_shape import SampleShape, shape_samples
from protocols.planning.sketch_shape import SketchShape, shape_sketch
from protocols.planning.widths import Widths, plan_widths
from protocols.twoparty.runtime import SPARE_FIELD_BITS
from protocols.twoparty.tables.dense_table import shape_dense
from protocols.twoparty.tables.lookup import Lookup, lookup_cost, plan_lookup
from protocols.twoparty.tables.sealed_table import shape_keyed

NAME_LENGTH_BYTES = 2

# Of 2^-k. Decoding and the samples get major shares, beside at most 5 minor ones. Without samples
# there are at most 14 minor ones.
_MAJOR_SHARE, _MINOR_SHARE = 3 / 8, 1 / 32
_TYPICAL_QUERIES = 2000


@dataclass(frozen=True)
class Plan:
    """A part that the run does not use is None or empty. `failures` bounds each cause.

    The loop of `sketch` has its energies from one of `energy`, `samples` and `loop_estimator`, and
    the error from `energy` or `error_estimator`. `names` is for one receiver of text keys.
    `options` has the traffic and distance of each plan that was weighed, by its method and by
    whether it takes the exact energy. Of another method it has the plan that method would take.
    """

    parameters: Parameters
    widths: Widths
    exact: ExactShape | None = None
    sketch: SketchShape | None = None
    nominees: tuple[int, ...] = ()
    lookups: tuple[Lookup, ...] = ()
    energy: EnergyShape | None = None
    samples: SampleShape | None = None
    loop_estimator: EstimatorShape | None = None
    error_estimator: EstimatorShape | None = None
    names: tuple[Lookup, ...] = ()
    failures: dict[str, float] = field(default_factory=dict)
    options: dict[tuple[str, bool], tuple[float, float]] = field(default_factory=dict)

    @property
    def candidates(self) -> int:
        return self.sketch.candidates if self.sketch else sum(self.nominees)

    @property
    def secure_bits(self) -> int:
        """The width of the run's secure integers: that of its largest comparison."""
        estimators = (each for each in (self.loop_estimator, self.error_estimator) if each)
        widest = max([self.widths.energy, *(each.estimate_bits for each in estimators)])
        if self.samples:
            stretched = self.widths.magnitude + self.samples.stretch.bit_length()
            widest = max(widest, stretched + self.samples.coin_bits)
        return widest + self.parameters.theta.denominator.bit_length() + 2

    @property
    def field_bits(self) -> int:
        return self.secure_bits + SPARE_FIELD_BITS + 1

    @property
    def failure(self) -> float:
        return sum(self.failures.values())

    @property
    def distance(self) -> float:
        """What the estimators add, over the whole run, to the distance from the simulator."""
        loop = self.loop_estimator.test_distance if self.loop_estimator else 0.0
        error = self.error_estimator.value_distance if self.error_estimator else 0.0
        return min(self.parameters.top * loop + error, 1.0)

    @property
    def digest(self) -> str:
        """Names every size, so that the parties can check that they computed the same ones."""

        def sizes(fields: list[tuple[str, object]]) -> list[object]:
            return [value for _, value in fields if not isinstance(value, float | dict)]

        return hashlib.sha256(repr(asdict(self, dict_factory=sizes)).encode()).hexdigest()[:16]


def make_plan(parameters: Parameters, exact_energy: bool = True) -> Plan:
    """Size a run of `sketch`, `counts` or `exact` that fails with probability at most 2^-k.

    A run that needs ‖a + b‖₂ either computes it, for traffic linear in the input, or does without.
    """
    allowed = 2.0**-parameters.security
    minor = allowed * _MINOR_SHARE
    plan = Plan(parameters, plan_widths(parameters, 2 * minor))
    if exact_energy and (parameters.method == "sketch" or parameters.error):
        plan = replace(plan, energy=shape_energy(parameters, plan.widths, minor))
    elif parameters.error:
        plan = replace(plan, error_estimator=_error_estimator(parameters, minor))

    if parameters.method == "sketch":
        plan = _with_sketch(plan, allowed * _MAJOR_SHARE, minor)
    elif parameters.method == "counts":
        heavy = parameters.top + math.ceil(2 / parameters.theta)
        nominees = tuple(min(heavy, bound) for bound in parameters.entries)
        lookups = _lookups(plan, plan.widths.value + 1, nominees[::-1], minor)
        plan = replace(plan, nominees=nominees, lookups=lookups)
    else:
        plan = replace(plan, exact=shape_exact(parameters, plan.widths, 2 * minor))

    if parameters.length is None and parameters.result_to is not None:
        plan = replace(plan, names=_names(parameters, minor))
    return replace(plan, failures=_failures(plan))


def error_digits(parameters: Parameters) -> int:
    """The significant binary digits of the squared error that is opened."""
    return 1 + math.ceil(math.log2(16 / math.log(_error_ratio(parameters))))


def _error_ratio(parameters: Parameters) -> Fraction:
    return min((1 + parameters.epsilon) ** 2, Fraction(4))


def _error_estimator(parameters: Parameters, failure: float) -> EstimatorShape:
    truncation = 1 - Fraction(2, 2 ** error_digits(parameters))
    return _estimator(parameters, _error_ratio(parameters) * truncation, 1, failure)


def _estimator(
    parameters: Parameters, ratio: Fraction, uses: int, failure: float
) -> EstimatorShape:
    if not parameters.opens_all:
        raise ParameterError("the estimator subtracts terms that both parties know")
    return shape_estimator(parameters, ratio, uses, failure)


def _with_sketch(plan: Plan, major: float, minor: float) -> Plan:
    """The sketch must find every term that the loop could pass."""
    parameters, widths = plan.parameters, plan.widths
    if plan.energy:
        tails = [(float(1 / parameters.theta) - 1, 1.0)]
    elif _can_sample(parameters):
        samples = shape_samples(parameters, widths.universe, major)
        plan, tails = replace(plan, samples=samples), samples.tails()
    else:
        estimator = _estimator(parameters, Fraction(2), parameters.top, minor)
        plan, tails = replace(plan, loop_estimator=estimator), [(float(2 / parameters.theta), 1.0)]
    few, more = (
        lookup_cost(_lookups(plan, widths.value, (count, count), minor), widths.query).traffic
        for count in (_TYPICAL_QUERIES, 2 * _TYPICAL_QUERIES)
    )
    lookup_bytes = max(more - few, 0) / _TYPICAL_QUERIES
    sketch = shape_sketch(parameters, widths.index, tails, lookup_bytes, major)
    lookups = _lookups(plan, widths.value, (sketch.candidates,) * 2, minor)
    return replace(plan, sketch=sketch, lookups=lookups)


def _can_sample(parameters: Parameters) -> bool:
    """Each party must transform the whole vector, which does not pay if it is very sparse."""
    longest = min(max(64 * max(parameters.entries), 1 << 24), sample_shape.MAX_LENGTH)
    return parameters.length is not None and parameters.length <= longest


def _lookups(
    plan: Plan, row_bits: int, queries: tuple[int, ...], failure: float
) -> tuple[Lookup, ...]:
    """A party that lists every position has a dense table, with a dummy for each query."""
    parameters, lookups = plan.parameters, []
    for bound, count in zip(parameters.entries, queries, strict=True):
        dense = bound == parameters.length
        table = (
            shape_dense(bound + count, row_bits)
            if dense
            else shape_keyed(bound, row_bits, count, failure)
        )
        lookups.append(plan_lookup(table, count, failure, parameters.pir))
    return tuple(lookups)


def _names(parameters: Parameters, failure: float) -> tuple[Lookup, ...]:
    """The other party's keys as a table. The receiver's own table is empty, and is never read."""
    other = 1 - (parameters.result_to or 0)
    row_bits = 8 * (NAME_LENGTH_BYTES + parameters.key_bytes[other])
    table = shape_keyed(parameters.entries[other], row_bits, parameters.top, failure)
    texts = plan_lookup(table, parameters.top, failure, parameters.pir)
    nothing = plan_lookup(shape_dense(1, 8), 0, 0, pir=False)
    return (nothing, texts) if other else (texts, nothing)


def _failures(plan: Plan) -> dict[str, float]:
    parameters, widths = plan.parameters, plan.widths
    keys = sum(parameters.entries) if parameters.length is None else 0
    parts: dict[str, list[Any]] = {
        "exact selection": [plan.exact],
        "decoding": [plan.sketch],
        "sealed tables": [*plan.lookups, *plan.names],
        "exact energy": [plan.energy and plan.energy.join],
        "samples": [plan.samples],
        "estimators": [plan.loop_estimator, plan.error_estimator],
    }
    return {
        "leaving the field": 2.0 ** (24 - SPARE_FIELD_BITS),
        "key collision": math.comb(keys, 2) / widths.universe,
        "tag collision": parameters.top * keys / 2**widths.tag,
        **{cause: sum(each.failure for each in shapes if each) for cause, shapes in parts.items()},
    }
