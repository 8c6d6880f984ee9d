"""The plan: every size and bit length of a run, from public parameters alone.

Each method has a type of plan, and `make_plan` gives the one that the parameters name.
"""

import hashlib
import math
from abc import ABC, abstractmethod
from dataclasses import asdict, dataclass, replace
from fractions import Fraction
from typing import TypedDict

from protocols.planning.estimator_shape import EstimatorShape, shape_estimator
from protocols.planning.exact_shape import EnergyShape, ExactShape, shape_energy, shape_exact
from protocols.planning.parameters import ParameterError, Parameters
from protocols.planning.sample_shape import SampleShape, shape_folded_samples, shape_samples
from protocols.planning.sketch_shape import SketchShape, shape_sketch
from protocols.planning.widths import Widths, plan_widths
from protocols.twoparty.runtime import SPARE_FIELD_BITS
from protocols.twoparty.symmetric import INDEX_BITS
from protocols.twoparty.tables.dense_table import shape_dense
from protocols.twoparty.tables.lookup import Lookup, lookup_cost, plan_lookup, quickest
from protocols.twoparty.tables.sealed_table import shape_keyed

NAME_LENGTH_BYTES = 2

# Of 2^-k. Decoding and the samples get major shares, beside at most 10 minor ones. Without samples
# there are at most 14 minor ones.
_MAJOR_SHARE, _MINOR_SHARE = 1 / 3, 1 / 32
_TYPICAL_QUERIES = 2000
# A sparse vector is transformed whole up to this many times its entries, within these lengths.
_SPARSEST, _ALWAYS_WHOLE, _SPARSE_AND_WHOLE = 64, 1 << 24, 1 << 27


@dataclass(frozen=True)
class Option:
    """A plan that was weighed."""

    method: str
    has_exact_energy: bool
    traffic: float
    distance: float


@dataclass(frozen=True, kw_only=True)
class Plan(ABC):
    """What the methods' plans share.

    `error` is the way to the error, if that is asked for, and `names` are the tables from which a
    sole receiver reads text keys. Of another method, `options` has the plan that it would take.
    """

    parameters: Parameters
    widths: Widths
    error: EnergyShape | EstimatorShape | None
    names: tuple[Lookup, ...]
    options: tuple[Option, ...] = ()

    @property
    def energy(self) -> EnergyShape | None:
        """How ‖a + b‖₂² is computed, if any step takes it exactly."""
        return self.error if isinstance(self.error, EnergyShape) else None

    @property
    def secure_bits(self) -> int:
        """The width of the run's secure integers: that of its largest comparison."""
        estimate = self.error.estimate_bits if isinstance(self.error, EstimatorShape) else 0
        widest = max(self.widths.energy, estimate, self._widest)
        return widest + self.parameters.theta.denominator.bit_length() + 2

    @property
    def field_bits(self) -> int:
        return self.secure_bits + SPARE_FIELD_BITS + 1

    @property
    def failures(self) -> dict[str, float]:
        """A bound for each cause."""
        parameters, widths, join = self.parameters, self.widths, self.energy and self.energy.join
        keys = sum(parameters.entries) if parameters.length is None else 0
        return {
            "leaving the field": 2.0 ** (24 - SPARE_FIELD_BITS),
            "key collision": math.comb(keys, 2) / widths.universe,
            "tag collision": parameters.top * keys / 2**widths.tag,
            "names": sum(each.failure for each in self.names),
            "exact energy": join.failure if join else 0.0,
            "estimator": self.error.failure if isinstance(self.error, EstimatorShape) else 0.0,
        } | self._own_failures()

    @property
    def failure(self) -> float:
        return sum(self.failures.values())

    @property
    def loop_distance(self) -> float:
        return 0.0

    @property
    def error_distance(self) -> float:
        return self.error.value_distance if isinstance(self.error, EstimatorShape) else 0.0

    @property
    def distance(self) -> float:
        """What the ways to the norm add, over the whole run, to the distance from the simulator."""
        return min(self.loop_distance + self.error_distance, 1.0)

    @property
    def digest(self) -> str:
        """Names every size, so that the parties can check that they computed the same ones."""

        def sizes(fields: list[tuple[str, object]]) -> list[object]:
            return [value for _, value in fields if not isinstance(value, float)]

        plain = asdict(replace(self, options=()), dict_factory=sizes)
        return hashlib.sha256(repr(plain).encode()).hexdigest()[:16]

    @property
    def _widest(self) -> int:
        return 0

    @abstractmethod
    def _own_failures(self) -> dict[str, float]: ...


@dataclass(frozen=True, kw_only=True)
class SketchPlan(Plan):
    """`lookups` has each party's table of values."""

    sketch: SketchShape
    lookups: tuple[Lookup, ...]
    norm: EnergyShape | SampleShape

    @property
    def candidates(self) -> int:
        return self.sketch.candidates

    @property
    def energy(self) -> EnergyShape | None:
        return self.norm if isinstance(self.norm, EnergyShape) else None

    @property
    def loop_distance(self) -> float:
        return self.norm.distance if isinstance(self.norm, SampleShape) else 0.0

    @property
    def _widest(self) -> int:
        if isinstance(self.norm, EnergyShape):
            return 0
        return self.widths.magnitude + self.norm.stretch.bit_length() + self.norm.coin_bits

    def _own_failures(self) -> dict[str, float]:
        return {
            "decoding": self.sketch.failure,
            "sealed tables": sum(each.failure for each in self.lookups),
            "samples": self.norm.failure if isinstance(self.norm, SampleShape) else 0.0,
        }


@dataclass(frozen=True, kw_only=True)
class CountsPlan(Plan):
    """How many keys each party nominates, and its table of values."""

    nominees: tuple[int, ...]
    lookups: tuple[Lookup, ...]

    @property
    def candidates(self) -> int:
        return sum(self.nominees)

    def _own_failures(self) -> dict[str, float]:
        return {"sealed tables": sum(each.failure for each in self.lookups)}


@dataclass(frozen=True, kw_only=True)
class ExactPlan(Plan):
    shape: ExactShape

    def _own_failures(self) -> dict[str, float]:
        return {"exact selection": self.shape.failure}


class _Shared(TypedDict):
    parameters: Parameters
    widths: Widths
    error: EnergyShape | EstimatorShape | None
    names: tuple[Lookup, ...]


def make_plan(parameters: Parameters, exact_energy: bool = True) -> Plan:
    """Size a run of `sketch`, `counts` or `exact` that fails with probability at most 2^-k.

    A run that needs ‖a + b‖₂ either computes it, for traffic linear in the input, or does without.
    """
    plan = _sized(parameters, exact_energy)
    if plan.widths.query > INDEX_BITS or plan.failure > 2.0**-parameters.security:
        raise ParameterError(
            "a block of AES is too short to tell so many keys apart with so small a chance of "
            "failure; give a lower -K"
        )
    return plan


def _sized(parameters: Parameters, exact_energy: bool) -> Plan:
    allowed = 2.0**-parameters.security
    major, minor = allowed * _MAJOR_SHARE, allowed * _MINOR_SHARE
    widths, method = plan_widths(parameters, 2 * minor), parameters.method
    needs_norm = method == "sketch" or parameters.error
    energy = shape_energy(parameters, widths, minor) if exact_energy and needs_norm else None
    error = (energy or _error_estimator(parameters, minor)) if parameters.error else None
    has_names = parameters.length is None and parameters.result_to is not None
    names = _names(parameters, minor) if has_names else ()
    shared = _Shared(parameters=parameters, widths=widths, error=error, names=names)

    if method == "sketch":
        spent = error.value_distance if isinstance(error, EstimatorShape) else 0.0
        norm = energy or _samples(parameters, major, spent)
        sketch = _sketch(parameters, widths, norm, major, minor)
        lookups = _lookups(parameters, widths.value, (sketch.candidates,) * 2, minor)
        return SketchPlan(**shared, sketch=sketch, lookups=lookups, norm=norm)
    if method == "counts":
        heavy = parameters.top + math.ceil(2 / parameters.theta)
        nominees = tuple(min(heavy, bound) for bound in parameters.entries)
        lookups = _lookups(parameters, widths.value + 1, nominees[::-1], minor)
        return CountsPlan(**shared, nominees=nominees, lookups=lookups)
    return ExactPlan(**shared, shape=shape_exact(parameters, widths, 2 * minor))


def error_digits(parameters: Parameters) -> int:
    """The significant binary digits of the squared error that is opened."""
    return 1 + math.ceil(math.log2(16 / math.log(_error_ratio(parameters))))


def _error_ratio(parameters: Parameters) -> Fraction:
    return min((1 + parameters.epsilon) ** 2, Fraction(4))


def _error_estimator(parameters: Parameters, failure: float) -> EstimatorShape:
    if not parameters.opens_all:
        raise ParameterError("the estimator subtracts terms that both parties know")
    truncation = 1 - Fraction(2, 2 ** error_digits(parameters))
    return shape_estimator(parameters, _error_ratio(parameters) * truncation, failure)


def _samples(parameters: Parameters, failure: float, spent_distance: float) -> SampleShape:
    """Each party transforms the whole vector, unless it is too sparse for that to pay."""
    entries, length = max(parameters.entries), parameters.length
    sparse = min(max(_SPARSEST * entries, _ALWAYS_WHOLE), _SPARSE_AND_WHOLE)
    if length is not None and length <= max(entries, sparse):
        return shape_samples(parameters, length, failure)
    most = parameters.max_distance
    return shape_folded_samples(parameters, failure, most and most - spent_distance)


def _sketch(
    parameters: Parameters,
    widths: Widths,
    norm: EnergyShape | SampleShape,
    major: float,
    minor: float,
) -> SketchShape:
    """The sketch must find every term that the loop could pass."""
    exact_tail = [(float(1 / parameters.theta) - 1, 1.0)]
    tails = norm.tails() if isinstance(norm, SampleShape) else exact_tail
    few, more = (
        lookup_cost(_lookups(parameters, widths.value, (count,) * 2, minor), widths.query).traffic
        for count in (_TYPICAL_QUERIES, 2 * _TYPICAL_QUERIES)
    )
    lookup_bytes = max(more - few, 0) / _TYPICAL_QUERIES
    return shape_sketch(parameters, widths.index, tails, lookup_bytes, major)


def _lookups(
    parameters: Parameters, row_bits: int, queries: tuple[int, ...], failure: float
) -> tuple[Lookup, ...]:
    """A party that lists every position has a dense table, with a dummy for each query."""
    lookups = []
    for bound, count in zip(parameters.entries, queries, strict=True):
        dense = bound == parameters.length
        table = (
            shape_dense(bound, row_bits, count)
            if dense
            else shape_keyed(bound, row_bits, count, failure)
        )
        pir = parameters.pir if parameters.method == "sketch" else quickest(table, parameters.pir)
        lookups.append(plan_lookup(table, count, failure, pir))
    return tuple(lookups)


def _names(parameters: Parameters, failure: float) -> tuple[Lookup, ...]:
    """The other party's keys as a table. The receiver's own table is empty, and is never read."""
    other = 1 - (parameters.result_to or 0)
    row_bits = 8 * (NAME_LENGTH_BYTES + parameters.key_bytes[other])
    table = shape_keyed(parameters.entries[other], row_bits, parameters.top, failure)
    texts = plan_lookup(table, parameters.top, failure, parameters.pir)
    nothing = plan_lookup(shape_dense(1, 8), 0, 0, pir=False)
    return (nothing, texts) if other else (texts, nothing)
