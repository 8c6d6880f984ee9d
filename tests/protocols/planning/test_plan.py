from dataclasses import replace
from fractions import Fraction

import pytest

from protocols.cost import choose_plan, predict, repays_kernels
from protocols.memory import memory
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
        assert exact_energy or plan.error.row_bits < 64
        assert method != "sketch" or exact_energy or plan.norm.entry_bits <= 64
        assert method == "exact" or all(each.table.address_bytes <= 15 for each in plan.lookups)


@pytest.mark.parametrize("security", [1, 17, 30, 60])
@pytest.mark.parametrize("options", [{"result_to": 0}, {"error": True}])
def test_the_plan_with_the_most_causes_is_within_its_budget(security, options):
    plan = make_plan(Parameters((2**24, 2**20), security=security, **options), exact_energy=False)
    assert 2.0**-security / 2 < plan.failure <= 2.0**-security


@pytest.mark.parametrize("epsilon", [Fraction(1, 20), Fraction(1, 2), Fraction(50)])
def test_the_secret_factor_keeps_estimates_in_range(epsilon):
    plan = make_plan(Parameters((100, 100), top=1, epsilon=epsilon, error=True), False)
    truncation = 1 - Fraction(2, 2 ** error_digits(plan.parameters))
    shape, ratio = plan.error, (1 + epsilon) ** 2 * truncation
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
    safe = min(option.traffic for option in plan.options if not option.distance)
    assert 2**-10 < plan.distance < 2**-8
    assert safe > max(10**9, 4 * predict(plan).traffic)


def test_the_estimator_is_not_used_where_it_cannot_serve():
    for options in ({"epsilon": Fraction(1, 1000)}, {"keys_only": True}, {"result_to": 1}):
        with pytest.raises(ParameterError):
            make_plan(Parameters((9, 9), method="exact", error=True, **options), exact_energy=False)


def test_text_keys_are_folded_however_short_their_hashes():
    plan = make_plan(Parameters((2, 2), security=1), exact_energy=False)
    assert plan.widths.universe < 2**24
    assert plan.norm.folds


@pytest.mark.parametrize("top", [1, 10, 100, 1000])
def test_the_loop_on_many_keys_keeps_a_small_distance_for_any_number_of_terms(top):
    assert 0 < make_plan(Parameters((2**27, 2**27), top=top), exact_energy=False).distance <= 2**-8


@pytest.mark.parametrize(
    "options, least, most",
    [
        ({"max_distance": 0}, 0, 0),
        ({"max_distance": 2**-20}, 0, 0),
        ({"max_distance": 2**-10}, 2**-11, 2**-10),
        ({"max_distance": 1}, 2**-10, 2**-8),
        ({"max_distance": 2**-8, "error": True}, 2**-9, 2**-8),
        ({"max_distance": 2**-9, "error": True}, 0, 0),
        ({"max_distance": 2**-9, "error": True, "method": "counts"}, 0, 0),
        ({"keys_only": True}, 0, 0),
        ({"keys_only": True, "max_distance": 2**-8}, 2**-10, 2**-8),
        ({"result_to": 1, "max_distance": 2**-8}, 2**-10, 2**-8),
        ({"result_to": 1, "max_distance": 1, "error": True}, 0, 0),
    ],
)
def test_max_distance_bounds_what_the_plan_takes(options, least, most):
    assert least <= choose_plan(Parameters((2**24, 2**24), **options)).distance <= most


@pytest.mark.parametrize("method", ["sketch", "counts"])
def test_more_keys_than_a_block_can_tell_apart_are_refused(method):
    assert make_plan(Parameters((2**30, 2**30), method=method, security=50), False).failure < 2**-50
    with pytest.raises(ParameterError, match="lower -K"):
        make_plan(Parameters((2**28, 2**28), method=method, security=60), False)


def test_memory_follows_the_peers_bound():
    plans = (choose_plan(Parameters((2**10, n), method="exact")) for n in (2**10, 2**20, 2**27))
    small, medium, large = (memory(plan, 0).own for plan in plans)
    assert small < medium < 2e9 < large


@pytest.mark.parametrize("length, method", [(2**16, "exact"), (2**22, "sketch")])
def test_auto_takes_the_cheaper_method(length, method):
    assert choose_plan(Parameters((length,) * 2, length, "auto")).parameters.method == method


def test_auto_falls_back_to_exact_beyond_the_sketchs_limit():
    plan = choose_plan(Parameters((2**27,) * 2, 2**27, "auto", top=2000))
    assert plan.parameters.method == "exact"


HANDSHAKE_ROUNDS = 2


def dense_cost(bits, top=10):
    return predict(choose_plan(Parameters((2**bits,) * 2, 2**bits, top=top)))


@pytest.mark.parametrize("bits, most", [(24, 250e6), (28, 280e6), (36, 380e6), (40, 500e6)])
def test_the_sketchs_traffic_is_polylogarithmic(bits, most):
    assert dense_cost(bits).traffic <= most


def test_the_sketchs_rounds_follow_neither_the_length_nor_the_number_of_terms():
    assert all(dense_cost(bits).rounds + HANDSHAKE_ROUNDS <= 240 for bits in range(0, 41, 2))
    rounds = [dense_cost(bits, top).rounds for bits in (22, 24, 30, 36) for top in (10, 30, 100)]
    assert max(rounds) <= 1.15 * min(rounds)


@pytest.mark.parametrize(
    "method, keys, most",
    [("sketch", 2**15, 200), ("sketch", 2**23, 290), ("exact", 2**15, 140), ("counts", 2**20, 95)],
)
def test_rounds_on_text_keys(method, keys, most):
    parameters = Parameters((keys, keys), method=method, epsilon=default_epsilon(method, 10))
    assert predict(choose_plan(parameters)).rounds + HANDSHAKE_ROUNDS <= most


def test_exact_on_a_million_text_keys():
    plan = choose_plan(Parameters((2**20, 2**20), method="exact"))
    assert predict(plan).traffic <= 450e6 and predict(plan).rounds + HANDSHAKE_ROUNDS <= 300


@pytest.mark.parametrize("entries, length", [(2**20, None), (2**22, None), (2**24, 2**24)])
@pytest.mark.parametrize("pir", [None, False, True])
def test_exact_reads_large_tables_by_pir_and_counts_its_failure(entries, length, pir):
    plan = make_plan(Parameters((entries, entries), length, "exact", pir=pir))
    lookups = plan.shape.groups.lookups
    assert all(each.retrieval.pir == (entries > 2**20 if pir is None else pir) for each in lookups)
    join = plan.shape.join.failure if plan.shape.join else 0
    assert join + sum(each.failure for each in lookups) <= plan.failures["exact selection"]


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
    counts = Parameters((2**18, 2**18), method="counts", epsilon=Fraction(1, 20))
    jobs = counts, replace(counts, entries=(9, 2**22)), replace(counts, method="exact")
    assert [repays_kernels(choose_plan(job)) for job in jobs] == [False, True, True]
