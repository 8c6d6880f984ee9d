from dataclasses import replace
from fractions import Fraction

import pytest

from protocols.cost import choose_plan, memory, predict, repays_kernels
from protocols.planning.estimator_shape import FACTOR_BITS, FACTOR_SCALE
from protocols.planning.parameters import ParameterError, Parameters, default_epsilon
from protocols.planning.plan import error_digits, make_plan

INPUTS = [
    ((1, 1), 1),
    ((1, 1), None),
    ((2**27, 3), None),
    ((2**27, 2**27), None),
    ((2**24,) * 2, 2**24),
    ((9, 2**20), 2**62),
]


@pytest.mark.parametrize("method", ["sketch", "counts", "exact"])
@pytest.mark.parametrize("entries, length", INPUTS)
def test_failure_is_within_its_budget_and_widths_fit(method, entries, length):
    for security, top, exact_energy in [
        (1, 1, True),
        (30, 40, False),
        (60, 1, False),
        (60, 40, True),
    ]:
        options = {"top": top, "security": security, "max_value": 2**40, "error": True}
        receiver = 0 if exact_energy else None
        plan = make_plan(
            Parameters(entries, length, method, result_to=receiver, **options), exact_energy
        )
        assert 0 < plan.failure <= 2.0**-security
        assert plan.widths.query <= 120  # AES input, below the counter
        assert exact_energy or plan.error_estimator.row_bits < 64
        assert not plan.samples or plan.samples.entry_bits <= 64
        assert all(lookup.table.address_bytes <= 15 for lookup in plan.lookups)


@pytest.mark.parametrize("epsilon", [Fraction(1, 20), Fraction(1, 2), Fraction(50)])
def test_the_secret_factor_keeps_estimates_in_range(epsilon):
    plan = make_plan(Parameters((100, 100), top=1, epsilon=epsilon, error=True), False)
    truncation = 1 - Fraction(2, 2 ** error_digits(plan.parameters))
    for shape, ratio in (
        (plan.loop_estimator, 2),
        (plan.error_estimator, (1 + epsilon) ** 2 * truncation),
    ):
        largest = shape.least_factor + shape.factor_step * 2 * (2**FACTOR_BITS - 1)
        assert shape.factor_step > 0
        assert largest * (1 + Fraction(shape.deviation)) <= FACTOR_SCALE
        assert shape.least_factor * (1 - Fraction(shape.deviation)) * ratio >= FACTOR_SCALE


@pytest.mark.parametrize(
    "entries, length, options",
    [
        *((n, n, {"top": top}) for n in (2**10, 2**19, 2**24, 2**27) for top in (1, 10, 1000)),
        (2**17, None, {}),
        (2**20, None, {"method": "auto"}),
        (1_900_000, None, {"method": "auto"}),
        (2**20, 2**20, {"method": "exact", "error": True}),
        (2**17, None, {"method": "counts", "error": True}),
        (2**24, None, {"result_to": 0}),
        (2**24, 2**24, {"keys_only": True, "error": True}),
        (2**24, None, {"method": "exact", "error": True, "epsilon": Fraction(1, 1000)}),
    ],
)
def test_these_runs_keep_no_distance(entries, length, options):
    assert choose_plan(Parameters((entries, entries), length, **options)).distance == 0


@pytest.mark.parametrize("options", [{"method": "auto"}, {"method": "counts", "error": True}])
def test_a_distance_is_kept_only_to_save_a_gigabyte_and_three_quarters_of_the_traffic(options):
    plan = choose_plan(Parameters((2**24, 2**24), **options))
    safe = min(traffic for traffic, distance in plan.options.values() if not distance)
    assert 2**-9 < plan.distance < 0.05
    assert safe > max(10**9, 4 * predict(plan).traffic)


def test_the_estimator_is_not_used_where_it_cannot_serve():
    for options in ({"epsilon": Fraction(1, 1000)}, {"keys_only": True}, {"result_to": 1}):
        with pytest.raises(ParameterError):
            make_plan(Parameters((9, 9), method="exact", error=True, **options), exact_energy=False)


def test_text_keys_are_never_sampled_however_short_their_hashes():
    plan = make_plan(Parameters((2, 2), security=1), exact_energy=False)
    assert plan.widths.universe < 2**24
    assert plan.loop_estimator and not plan.samples


def test_memory_follows_the_peers_bound():
    plans = (choose_plan(Parameters((2**10, n), method="exact")) for n in (2**10, 2**20, 2**27))
    small, medium, large = (memory(plan, 0) for plan in plans)
    assert small < medium < 2e9 < large


@pytest.mark.parametrize("length, method", [(2**16, "exact"), (2**22, "sketch")])
def test_auto_takes_the_cheaper_method(length, method):
    assert choose_plan(Parameters((length,) * 2, length, "auto")).parameters.method == method


def test_auto_falls_back_to_exact_beyond_the_sketchs_limit():
    plan = choose_plan(Parameters((2**27,) * 2, 2**27, "auto", top=2000))
    assert plan.parameters.method == "exact"


def test_sketch_traffic_and_rounds_hardly_grow():
    small, large = (predict(choose_plan(Parameters((n, n), n))) for n in (2**20, 2**24))
    assert large.traffic <= min(1.5 * small.traffic, 250e6)
    assert large.rounds <= min(1.2 * small.rounds, 900)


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
    assert plan.digest != replace(plan, sketch=replace(plan.sketch, votes=99)).digest
    assert plan.digest == replace(plan, sketch=replace(plan.sketch, failure=0.5)).digest


def test_only_large_jobs_load_the_kernels():
    counts = Parameters((2**20, 2**20), method="counts", epsilon=Fraction(1, 20))
    jobs = counts, replace(counts, entries=(9, 2**22)), replace(counts, method="exact")
    assert [repays_kernels(choose_plan(job)) for job in jobs] == [False, True, True]
