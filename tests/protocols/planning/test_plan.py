import itertools
from dataclasses import replace
from fractions import Fraction

import pytest

from protocols.cost import choose_plan, predict
from protocols.planning.estimator_shape import FACTOR_BITS, FACTOR_SCALE
from protocols.planning.parameters import ParameterError, Parameters, default_epsilon
from protocols.planning.plan import make_plan

INPUTS = [
    ((1, 1), 1),
    ((1, 1), None),
    ((2**27, 3), None),
    ((2**24,) * 2, 2**24),
    ((9, 2**20), 2**62),
]


@pytest.mark.parametrize("method", ["sketch", "counts", "exact"])
@pytest.mark.parametrize("entries, length", INPUTS)
def test_failure_is_within_its_budget_and_widths_fit(method, entries, length):
    for security, top in itertools.product([1, 30, 60], [1, 40]):
        options = {"top": top, "security": security, "max_value": 2**40, "error": True}
        plan = make_plan(Parameters(entries, length, method, **options))
        assert 0 < plan.failure <= 2.0**-security
        assert max(plan.index_bits, plan.candidates.bit_length()) < 120  # AES input: flag, counter
        assert plan.error_estimator.row_bits <= 64
        assert all(lookup.table.address_bytes <= 15 for lookup in plan.lookups)


@pytest.mark.parametrize("length", [100, None])
@pytest.mark.parametrize("epsilon", [Fraction(1, 20), Fraction(1, 2), Fraction(50)])
def test_the_secret_factor_keeps_estimates_in_range(length, epsilon):
    plan = make_plan(Parameters((100, 100), length, top=1, epsilon=epsilon, error=True))
    truncation = 1 - Fraction(2, 2**plan.error_digits)
    for shape, ratio in (
        (plan.loop_estimator, 2),
        (plan.error_estimator, (1 + epsilon) ** 2 * truncation),
    ):
        largest = shape.least_factor + shape.factor_step * 2 * (2**FACTOR_BITS - 1)
        assert shape.factor_step > 0
        assert largest * (1 + Fraction(shape.deviation)) <= FACTOR_SCALE
        assert shape.least_factor * (1 - Fraction(shape.deviation)) * ratio >= FACTOR_SCALE


def test_a_short_vector_needs_no_estimate_and_has_no_distance():
    short, long = (make_plan(Parameters((n, n), n)).loop_estimator for n in (2**16, 2**16 + 1))
    assert short.test_distance == 0
    assert 2**-9 < long.test_distance < 2**-7.5


def test_an_error_estimate_that_would_be_too_large_is_refused():
    with pytest.raises(ParameterError, match="larger epsilon"):
        make_plan(Parameters((9, 9), method="exact", epsilon=Fraction(1, 1000), error=True))


@pytest.mark.parametrize("length, method", [(2**16, "exact"), (2**22, "sketch")])
def test_auto_takes_the_cheaper_method(length, method):
    assert choose_plan(Parameters((length,) * 2, length, "auto")).parameters.method == method


def test_auto_falls_back_to_exact_beyond_the_sketchs_limit():
    plan = choose_plan(Parameters((2**27,) * 2, 2**27, "auto", top=2000))
    assert plan.parameters.method == "exact"


def test_sketch_traffic_and_rounds_hardly_grow():
    small, large = (predict(make_plan(Parameters((n, n), n))) for n in (2**20, 2**24))
    assert large.traffic <= min(1.5 * small.traffic, 350e6)
    assert large.rounds <= min(1.2 * small.rounds, 3500)


def test_counts_traffic_at_ten_million_keys():
    parameters = Parameters((2**24, 2**24), method="counts", epsilon=default_epsilon("counts", 10))
    assert predict(make_plan(parameters)).traffic <= 50e6


def test_default_epsilon_keeps_theta_for_few_terms():
    for top in range(1, 11):
        parameters = Parameters((1, 1), top=top, epsilon=default_epsilon("sketch", top))
        assert parameters.theta == Fraction(1, 30)


def test_the_digest_names_the_sizes():
    plan = make_plan(Parameters((64, 64)))
    assert plan.digest == make_plan(Parameters((64, 64))).digest
    assert plan.digest != replace(plan, sketch=replace(plan.sketch, kept=1)).digest
    assert plan.digest == replace(plan, sketch=replace(plan.sketch, failure=0.5)).digest
