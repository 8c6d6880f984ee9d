"""The paper's two families of inputs, which show what no sublinear protocol can hide or find."""

import random
from fractions import Fraction

import pytest

from protocols.cost import predict
from tests.protocols import reference
from tests.protocols.harness import pairs, plan_for, run_locally

N = 256


def sets(intersecting):
    """Indicator vectors of two sets of N/4 that are disjoint, or meet in index 0."""
    others = random.Random(0).sample(range(1, N), N // 2)
    a, b = others[: N // 4], others[N // 4 :]
    if intersecting:
        a[0] = b[0] = 0
    return dict.fromkeys(a, 1), dict.fromkeys(b, 1)


def top_term(method, a, b):
    return pairs(run_locally(plan_for(a, b, N, method=method, top=1, epsilon=Fraction(1, 2)), a, b))


def test_the_true_top_term_decides_disjointness():
    assert top_term("exact", *sets(intersecting=True)) == [(0, 2)]
    assert [value for _, value in top_term("exact", *sets(intersecting=False))] == [1]


def test_the_exact_norm_decides_disjointness():
    energies = [reference.error(reference.add(*sets(meet)), [], 2) for meet in (False, True)]
    assert energies == [N // 2, N // 2 + 2]


@pytest.mark.parametrize("method", ["sketch", "counts"])
def test_sublinear_methods_do_not_decide_it(method):
    assert top_term(method, *sets(True)) == top_term(method, *sets(False)) == []


@pytest.mark.parametrize("method, grows", [("exact", True), ("sketch", False), ("counts", False)])
def test_only_the_method_that_decides_it_is_linear(method, grows):
    small, large = (
        predict(plan_for({}, {}, n, None, False, method=method)).traffic for n in (2**22, 2**26)
    )
    assert large > 12 * small if grows else large < 4 * small


@pytest.mark.parametrize(
    "method, among_heavy", [("sketch", []), ("counts", []), ("exact", [(0, 2 * N)])]
)
def test_the_same_top_term_with_different_norms(method, among_heavy):
    light, heavy = ({0: 2 * N} | dict.fromkeys(range(1, N // 2), tail) for tail in (1, N))
    assert top_term(method, light, {}) == [(0, 2 * N)]
    assert top_term(method, heavy, {}) == among_heavy
