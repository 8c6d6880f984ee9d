"""Every method against the plaintext definitions: random inputs, then the hard cases."""

import itertools
import math
import random
from fractions import Fraction

import numpy as np
import pytest

from protocols.cost import predict
from protocols.planning.plan import error_digits
from tests.protocols import reference
from tests.protocols.harness import pairs, plan_for, run_locally, run_privately

pytestmark = pytest.mark.usefixtures("small_fold")

M = 2**32


def check(plan, a, b, outcome):
    """Exact values, the right terms for the method, and both error guarantees."""
    parameters = plan.parameters
    top, theta = parameters.top, parameters.theta
    c, terms = reference.add(a, b), pairs(outcome)
    assert all(c[index] == value for index, value in terms)
    assert len({index for index, _ in terms}) == len(terms)

    def ranks(found):  # among text keys a secret tag breaks ties, so only sizes are fixed
        return found if parameters.length else [abs(value) for _, value in found]

    best = reference.best_terms(c, top)
    assert ranks(terms) == ranks(best[: len(terms)])
    if parameters.method == "exact":
        assert len(terms) == len(best)
    else:
        fewest, most = (len(reference.qualified(c, top, each)) for each in (theta, theta / 2))
        if parameters.method == "sketch":
            most = fewest if plan.energy else len(best)
        assert fewest <= len(terms) <= most
    if parameters.method == "counts" and parameters.length:
        assert terms == reference.counts_rule(a, b, top, theta)
    for power in (1, 2):
        allowed = (1 + parameters.epsilon) * reference.error(c, best, power)
        assert reference.error(c, terms, power) <= allowed
    if parameters.error:
        true_error = math.sqrt(reference.error(c, terms, 2))
        assert true_error / (1 + parameters.epsilon) <= outcome.error <= true_error


def random_case(seed, method, exact_energy=True):
    """Power laws of varied slope, so that runs stop anywhere from no term to all of them."""
    rng = random.Random(seed)
    length = rng.choice([None, 7, 300, 2**40])
    universe = range(length or 2**30)
    keys = rng.sample(universe, min(rng.choice([5, 60, 300]), len(universe)))
    slope, scale = rng.choice([0, 0.3, 0.6, 1, 2]), rng.choice([3, 1000, M])
    signs = [1] if method == "counts" else [1, -1]

    def side():
        ranked = enumerate(rng.sample(keys, rng.randint(0, len(keys))), start=1)
        values = {key: rng.choice(signs) * int(scale / rank**slope) for rank, key in ranked}
        return {key: value for key, value in values.items() if value}

    a, b = side(), side()
    entries = (len(a) + 1, len(b) + 1) if length == 2**40 else None
    options = {"top": rng.randint(1, 6), "epsilon": Fraction(rng.choice([2, 5, 10]), 10)}
    return plan_for(a, b, length, entries, exact_energy, method=method, **options), a, b


@pytest.mark.parametrize("method", ["sketch", "counts", "exact"])
@pytest.mark.parametrize("seed", range(40))
def test_random_inputs(method, seed):
    plan, a, b = random_case(seed, method)
    check(plan, a, b, run_locally(plan, a, b, seed))


@pytest.mark.parametrize("seed", range(20))
def test_random_inputs_without_the_exact_energy(seed):
    plan, a, b = random_case(seed, "sketch", exact_energy=False)
    assert bool(plan.norm.folds) == (plan.parameters.length not in (7, 300))
    check(plan, a, b, run_locally(plan, a, b, seed))


def test_random_inputs_stop_early_and_late():
    cases = [random_case(seed, "sketch") for seed in range(40)]
    shares = {
        len(reference.qualified(reference.add(a, b), plan.parameters.top, plan.parameters.theta))
        / plan.parameters.top
        for plan, a, b in cases
    }
    assert {0, 1} < shares


def flat(value, indices):
    return dict.fromkeys(indices, value)


# name: (a, b, the terms that every method must return)
NEVER_NEGATIVE = {
    "in neither own top": (
        {**flat(100, [0, 1, 2]), 9: 90},
        {**flat(99, [3, 4, 5]), 9: 90},
        [(9, 180), (2, 100), (1, 100)],
    ),
    "giant above heavy": (
        {5: M, 6: 30, **flat(1, range(10, 40))},
        {5: M, 7: 20},
        [(5, 2 * M), (6, 30), (7, 20)],
    ),
    "ties": (flat(7, [1, 8]), flat(7, [3, 4]), [(8, 7), (4, 7), (3, 7)]),
    "all zero": ({}, {}, []),
    "fewer than B": ({0: 4}, {63: 5}, [(63, 5), (0, 4)]),
    "one empty side": ({}, {2: 9, 3: 8, 4: 7, 5: 1}, [(2, 9), (3, 8), (4, 7)]),
}
SIGNED = {
    "huge and cancelling": (
        flat(M, range(64)),
        {**flat(-M, range(64)), 11: 3 - M, 50: 2 - M},
        [(11, 3), (50, 2)],
    ),
    "a = -b": (flat(17, range(64)), flat(-17, range(64)), []),
    "at the limits": (
        {1: M, 2: -M, 3: M, 4: -M},
        {1: M, 2: -M, 3: -M, 4: 1},
        [(2, -2 * M), (1, 2 * M), (4, 1 - M)],
    ),
    "opposite ties": ({1: -5, 2: 5}, {3: -5, 0: 5}, [(3, -5), (2, 5), (1, -5)]),
}
HARD = [
    pytest.param(method, *case, id=f"{method}-{name}")
    for method in ("sketch", "counts", "exact")
    for name, case in (NEVER_NEGATIVE | ({} if method == "counts" else SIGNED)).items()
]


@pytest.mark.parametrize("method, a, b, expected", HARD)
def test_hard_cases_as_vectors(method, a, b, expected):
    plan = plan_for(a, b, 64, method=method, top=3)
    assert pairs(run_locally(plan, a, b)) == expected


@pytest.mark.parametrize("method, a, b, expected", HARD)
def test_hard_cases_as_keys(method, a, b, expected):
    plan = plan_for(a, b, method=method, top=3)
    outcome = run_locally(plan, a, b)
    check(plan, a, b, outcome)
    assert len(outcome.terms) == len(expected)


@pytest.mark.parametrize("length, entries", [(64, None), (2**40, (64, 64))], ids=["whole", "folds"])
@pytest.mark.parametrize("a, b, expected", (NEVER_NEGATIVE | SIGNED).values())
def test_hard_cases_with_secret_samples(a, b, expected, length, entries):
    plan = plan_for(a, b, length, entries, exact_energy=False, top=3, security=20)
    assert pairs(run_locally(plan, a, b)) == expected


@pytest.mark.parametrize("length", [64, None])
@pytest.mark.parametrize("method, a, b, expected", HARD)
def test_hard_cases_between_two_parties(method, a, b, expected, length):
    plan = plan_for(a, b, length, method=method, top=3, epsilon=Fraction(2), security=20)
    check(plan, a, b, run_privately(plan, a, b))


@pytest.mark.parametrize("length, entries", [(100, None), (100, (100, 70)), (None, None)])
def test_the_loop_without_the_exact_energy_between_two_parties(length, entries):
    a, b = {5: M, 6: -3000, 99: 7, **flat(9, range(10, 70))}, {5: M, 6: -1000, 0: 3999}
    plan = plan_for(
        a, b, length, entries, False, top=4, epsilon=Fraction(2), security=16, pir=False
    )
    assert pairs(run_privately(plan, a, b))[:3] == [(5, 2 * M), (6, -4000), (0, 3999)]


@pytest.mark.parametrize("method, found", [("sketch", 0), ("counts", 0), ("exact", 3)])
def test_a_flat_vector_has_no_heavy_term(method, found):
    a = flat(5, range(500))
    assert len(run_locally(plan_for(a, a, 500, method=method, top=3), a, a).terms) == found


@pytest.mark.parametrize("method", ["sketch", "counts", "exact"])
@pytest.mark.parametrize("value, expected", [(4, [(0, 8)]), (0, [])])
def test_length_one(method, value, expected):
    a = {0: value}
    plan = plan_for(a, a, 1, method=method, top=2, epsilon=Fraction(2), security=20, error=True)
    outcome = run_privately(plan, a, a)
    assert (pairs(outcome), outcome.error) == (expected, 0)


@pytest.mark.parametrize("method", ["sketch", "counts", "exact"])
@pytest.mark.parametrize("length, pir", [(None, False), (2**62, None)])
def test_sparse_inputs_at_the_widest_limits_between_two_parties(method, length, pir):
    most = 2**40
    a = {index * 2**20: most >> index for index in range(30)}
    b = {index * 2**21: most // (index + 1) for index in range(9)}
    options = {"top": 2, "epsilon": Fraction(9), "max_value": most, "security": 60}
    if pir is None:
        pytest.importorskip("seal")
    plan = plan_for(a, b, length, (32, 9), method=method, pir=pir, **options)
    outcome = run_privately(plan, a, b)
    check(plan, a, b, outcome)
    assert outcome.terms[0].value == 2 * most


@pytest.mark.parametrize("method", ["sketch", "counts", "exact"])
@pytest.mark.parametrize("length", [200, None])
@pytest.mark.parametrize("epsilon, exact", [("1/2", True), ("1/50", True), ("1/2", False)])
def test_error_estimate_is_in_range(method, length, epsilon, exact):
    a, b = {i: 10**6 // (i + 1) for i in range(200)}, {i: i for i in range(1, 150)}
    plan = plan_for(
        a, b, length, None, exact, method=method, top=2, epsilon=Fraction(epsilon), error=True
    )
    check(plan, a, b, run_locally(plan, a, b))


@pytest.mark.parametrize("exact", [True, False])
def test_error_estimate_between_two_parties_has_few_digits(exact):
    a, b = {i: 10**6 // (i + 1) for i in range(200)}, {0: -7, 150: 999}
    plan = plan_for(a, b, exact_energy=exact, method="exact", top=2, error=True, pir=False)
    outcome = run_privately(plan, a, b)
    check(plan, a, b, outcome)
    mantissa, _ = math.frexp(outcome.error**2 * (1 if exact else plan.error.scale))
    digits = mantissa * 2 ** error_digits(plan.parameters)
    assert digits == pytest.approx(round(digits), abs=1e-9)


def test_error_is_not_opened_unless_asked():
    assert run_locally(plan_for({1: 5}, {2: 1}, 4, method="exact"), {1: 5}, {2: 1}).error is None


@pytest.mark.parametrize("length", [700, None])
def test_exact_keeps_the_best_across_batches(monkeypatch, length):
    monkeypatch.setattr("protocols.planning.exact_shape.POSITIONS_AT_ONCE", 128)
    monkeypatch.setattr("protocols.oblivious.join.REGION_KEYS", 50)
    monkeypatch.setattr("protocols.oblivious.join.BINS_AT_ONCE", 400)
    rng = random.Random(1)
    a, b = ({i: rng.randint(1, M) for i in rng.sample(range(700), 500)} for _ in range(2))
    plan = plan_for(a, b, length, method="exact", top=7, error=True)
    assert len(plan.shape.groups.lists[0].batches) > 3
    check(plan, a, b, run_privately(plan, a, b))


@pytest.mark.parametrize("top", [1, 2, 3, 4, 8, 9, 15])
def test_the_samples_stop_at_the_first_light_term_wherever_it_is(top):
    plan = plan_for({}, {}, 4096, exact_energy=False, top=top, epsilon=Fraction(9), security=12)
    for heavy in range(top + 1):
        a = flat(1, range(4096)) | {index: 10**6 - index for index in range(heavy)}
        assert pairs(run_locally(plan, a, {})) == [(i, 10**6 - i) for i in range(heavy)]


def test_a_large_sketch_is_decoded_in_pieces(monkeypatch):
    a, b = {3: 50, 9: -40}, {9: -5, 60: 30}
    plan = plan_for(a, b, 64, top=3, security=20)
    rounds = predict(plan).rounds
    monkeypatch.setattr("protocols.twoparty.gates.forms.WORDS_AT_ONCE", 1000)
    monkeypatch.setattr("protocols.twoparty.gates.circuits.SPANS_AT_ONCE", 200_000)
    assert predict(plan).rounds > rounds + 20
    assert pairs(run_privately(plan, a, b)) == [(3, 50), (9, -45), (60, 30)]


def test_ties_among_keys_fall_to_secret_coins():
    a = flat(5, range(4))
    plan = plan_for(a, {}, method="exact", top=1)
    assert {run_locally(plan, a, {}, seed).terms[0].index for seed in range(40)} == set(a)


def test_a_tie_favours_no_sign_and_no_holder_and_never_yields_to_a_size_one_less():
    """Many keys tie, so that the short tags decide which groups are read."""
    kinds = [(5, 0), (-5, 0), (0, 5), (0, -5), (7, -2), (2, -7), (4, 0), (0, -4), (-9, 5)]
    a, b = ({i: kinds[i % 9][p] for i in range(1800) if kinds[i % 9][p]} for p in (0, 1))
    plan = plan_for(a, b, method="exact", top=20)
    assert plan.shape.groups.finalists < 600
    wins = np.zeros(9)
    for seed in range(60):
        for index, value in pairs(run_locally(plan, a, b, seed)):
            assert value == sum(kinds[index % 9])
            wins[index % 9] += 1
    assert not wins[6:].any()
    assert ((wins[:6] - 200) ** 2 / 200).sum() < 25


@pytest.mark.parametrize("most", [1, 2**7 - 1, 2**32, 2**38, 2**39 - 1, 2**40])
def test_sums_of_text_keys_at_the_edges_of_their_width(most):
    edges = sorted({-most, 1 - most, -1, 0, 1, most - 1, most})
    cases = list(enumerate(itertools.product(edges, repeat=2)))
    a, b = ({index: pair[p] for index, pair in cases if pair[p]} for p in (0, 1))
    plan = plan_for(a, b, method="exact", top=50, max_value=most)
    expected = {index: sum(pair) for index, pair in cases if sum(pair)}
    assert dict(pairs(run_privately(plan, a, b))) == expected


@pytest.mark.parametrize("method", ["sketch", "exact"])
def test_guard_bits_round_to_nearest_and_hide_how_the_sum_splits(method):
    unit = 1 << 16
    sums = {0: 9 * unit - 2, 1: -5 * unit + 2, 2: 2, 3: -2}
    plan = plan_for({}, {}, 4, method=method, top=4, guard_bits=16, error=True)
    for seed in range(5):
        a = dict.fromkeys(sums, seed * 12345)
        outcome = run_locally(plan, a, {i: sums[i] - a[i] for i in sums}, seed)
        assert (pairs(outcome), outcome.error) == ([(0, 9), (1, -5)], 0)


@pytest.mark.parametrize("exact_energy, error", [(True, 0), (False, pytest.approx(3.3, abs=0.7))])
def test_with_guard_bits_only_the_estimator_sees_what_rounding_took(exact_energy, error):
    unit = 1 << 16
    a = dict.fromkeys(range(400), 100 * unit + unit // 5)
    plan = plan_for(
        a, {}, 400, None, exact_energy, method="exact", top=400, guard_bits=16, error=True
    )
    outcome = run_locally(plan, a, {})
    assert {term.value for term in outcome.terms} == {100}
    assert outcome.error == error


@pytest.mark.parametrize("method", ["sketch", "exact"])
@pytest.mark.parametrize("exact_energy", [True, False])
def test_the_widest_coefficients_between_two_parties(method, exact_energy):
    most, unit = (1 << 55) - 1, 1 << 20
    a, b = {0: 3 << 52, 9: -(1 << 54)}, {0: -(1 << 52), 9: -(1 << 54), 3: 5 * unit + 7}
    options = {"max_value": most, "max_norm": most, "guard_bits": 20, "error": True, "pir": False}
    plan = plan_for(
        a,
        b,
        16,
        None,
        exact_energy,
        method=method,
        top=2,
        epsilon=Fraction(2),
        security=12,
        **options,
    )
    outcome = run_privately(plan, a, b)
    assert pairs(outcome) == [(9, -(1 << 35)), (0, 1 << 33)]
    assert 5 / 2 <= outcome.error <= 5.01
