"""The answers of `simulate`, against NumPy, SciPy and PyWavelets."""

import json

import numpy as np
import pandas as pd
import pytest
import pywt
from scipy import fft, linalg

from hh_mpc import InputError, simulate
from tests.hh_mpc.processes import TOP, A, B, pairs

CHEAP = {"epsilon": 1, "security": 10, "max_value": 1000}


def real_fourier(samples):
    spectrum = np.fft.rfft(samples, norm="ortho")
    waves = 2**0.5 * np.column_stack([spectrum.real, -spectrum.imag])[1:]
    return np.concatenate([spectrum.real[:1], waves.ravel()])  # for an odd length


def padded(samples):
    return np.pad(samples, (0, 64 - len(samples)))


def wavelets(name):
    return lambda samples: np.concatenate(pywt.wavedec(padded(samples), name, "periodization", 6))


TRANSFORMS = {
    "fourier": real_fourier,
    "dct": lambda samples: fft.dct(samples, norm="ortho"),
    "hadamard": lambda samples: linalg.hadamard(64) @ padded(samples) / 8,
    "haar": wavelets("haar"),
    "db4": wavelets("db4"),
}


@pytest.mark.filterwarnings("ignore:Level value")
@pytest.mark.parametrize("basis", TRANSFORMS)
def test_a_basis_gives_the_largest_coefficients_of_the_sum(basis):
    a, b = np.random.default_rng(1).normal(0, 100, (2, 51))
    expected = TRANSFORMS[basis](a + b)
    result = simulate(a, b, basis=basis, top=5)
    positions, values = zip(*pairs(result), strict=True)
    assert list(positions) == list(np.argsort(-abs(expected))[:5])
    assert values == pytest.approx(expected[list(positions)], abs=1e-3)
    assert all(term.label for term in result.terms)
    assert any("padded" in note for note in result.notes) == (len(expected) == 64)
    assert simulate(a, b, basis=basis, top=64).signal() == pytest.approx(a + b, abs=5e-3)


@pytest.mark.parametrize(
    "options",
    [{"method": "exact"}, {"method": "counts"}, {"method": "sketch"}, {"basis": "dct"}],
    ids=str,
)
def test_the_error_estimate_is_within_its_range(options):
    a, b = np.random.default_rng(2).integers(0, 20, (2, 100))
    a[7], b[30] = 900, 700
    result = simulate(a, b, top=2, error=True, **CHEAP | {"epsilon": 0.5} | options)
    error = np.linalg.norm(result.signal() - (a + b))
    assert error / 1.5 <= result.error <= error


def test_every_kind_of_keyed_data_gives_the_same_terms(folder):
    sources = [(A, B), (pd.Series(A), "b.csv"), (folder / "a.csv", [folder / "b.csv"])]
    for a, b in sources:
        result = simulate(a, b, top=3)
        assert (pairs(result), result.error) == (TOP, None)


def test_a_vector_gives_plain_python_values():
    result = simulate(np.array([0, -9, 4]), {2: 1}, length=np.int64(3), top=np.int64(2))
    assert json.loads(json.dumps(result.to_dict()))["terms"] == [
        {"key": 1, "value": -9},
        {"key": 2, "value": 5},
    ]


@pytest.mark.parametrize("basis", [None, "haar"])
@pytest.mark.parametrize("empty", [[], np.zeros(0, int), "empty.csv"], ids=repr)
def test_an_empty_side_beside_a_vector_is_zeros(folder, empty, basis):
    (folder / "empty.csv").touch()
    result = simulate(empty, [3, 0, -7, 1], basis=basis)
    assert result.signal() == pytest.approx([3, 0, -7, 1], abs=2e-3)
    assert any("read as 4 zeros" in note for note in result.notes)


@pytest.mark.parametrize(
    ("a", "options", "found", "reason"),
    [
        ({"x": 5}, {}, 1, "every other entry of the sum is zero"),
        ({}, {}, 0, "every other entry of the sum is zero"),
        ([5], {}, 1, "no other position"),
        ([1.0, 1.0001], {"basis": "haar"}, 1, "more --decimals"),
        ([900] + [1] * 99, {"method": "counts"}, 1, "a smaller --epsilon than 1"),
        ([1] * 99, {"method": "sketch"}, 0, "use --method exact"),
    ],
)
def test_a_short_list_says_why(a, options, found, reason):
    result = simulate(a, [], top=2, **CHEAP | options)
    assert len(result.terms) == found
    assert result.notes[-1].startswith(f"Only {found} of 2 terms")
    assert reason in result.notes[-1]


def test_a_full_list_has_no_such_note():
    assert not any(note.startswith("Only") for note in simulate(A, B, top=3).notes)


@pytest.mark.parametrize(
    ("a", "b", "options", "message"),
    [
        ({"x": "many"}, B, {}, "in the first input, the mapping"),
        (A, {"x": -1}, {"method": "counts"}, "in the second input, the mapping: key 'x'"),
        ([1, 2], [3, -1], {"method": "counts"}, "second input, the list: position 1 has"),
        ([1, 2], [1, 2, 3], {}, "length 2, but the second .* length 3"),
        ([1.0], [4e9], {"basis": "dct"}, "second input.* need --decimals 0"),
        (A, B, {"epsilon": "1/0"}, "--epsilon is a number"),
    ],
)
def test_an_error_says_what_it_is_about(a, b, options, message):
    with pytest.raises(InputError, match=message):
        simulate(a, b, **options)


def test_an_unknown_option_is_a_type_error():
    with pytest.raises(TypeError, match="unknown option 'timeout'"):
        simulate(A, B, timeout=1)


@pytest.mark.parametrize(
    "method, error, stated",
    [("exact", False, False), ("exact", True, True), ("sketch", False, True)],
)
def test_a_basis_says_when_unrounded_coefficients_may_show(method, error, stated):
    result = simulate([1.5, 2, 3], [0, 1, 0], basis="haar", top=1, method=method, error=error)
    assert ("before rounding" in result.reveals) == stated
