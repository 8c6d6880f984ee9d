import re

import numpy as np
import pytest
import pywt
import scipy.fft
import scipy.linalg

from hh_mpc.bases import FLOAT_ERROR, MAX_DAUBECHIES_ORDER, get_basis
from hh_mpc.errors import InputError

NAMES = ["fourier", "dct", "hadamard", "haar", "db2", "db7", "db38"]
WAVELETS = [f"db{order}" for order in range(1, MAX_DAUBECHIES_ORDER + 1)]
Wide = np.longdouble
needs_wide_floats = pytest.mark.skipif(np.finfo(Wide).nmant < 63, reason="no extended precision")


def basis_vector(basis, position):
    return basis.inverse(np.arange(basis.size) == position)


@pytest.mark.parametrize("name", NAMES)
def test_orthonormal_and_invertible_at_any_length(name):
    for length in (1, 2, 3, 4, 5, 16, 17, 30, 67, 134):
        basis, identity = get_basis(name, length), np.eye(length)
        matrix = np.array([basis.forward(row) for row in identity])
        assert matrix.shape == (length, basis.size) and matrix.dtype == np.float64
        np.testing.assert_allclose(matrix @ matrix.T, identity, atol=1e-14)
        np.testing.assert_allclose([basis.inverse(row) for row in matrix], identity, atol=1e-14)
        np.testing.assert_allclose(basis_vector(basis, 0), basis.size**-0.5)
        assert basis.label(0) == "mean"


@pytest.mark.parametrize("name", NAMES)
def test_arguments_are_checked_and_left_alone(name):
    basis, vector = get_basis(name, 8), np.arange(8.0)
    basis.forward(vector), basis.inverse(vector)
    assert vector.tolist() == list(range(8))
    with pytest.raises(ValueError, match="expected 8"):
        basis.forward(np.ones(1))
    with pytest.raises(IndexError):
        basis.label(8)


def test_padding_is_stated_only_where_applied():
    assert [get_basis(name, 100).size for name in NAMES] == [100, 100, *[128] * 5]
    assert "from 100 to 128" in get_basis("haar", 100).padding
    assert get_basis("haar", 128).padding is get_basis("dct", 100).padding is None
    assert get_basis("db4", 2**27 - 1).size == 2**27


@pytest.mark.parametrize("name", ["", "fft", "db", "db0", "db04", "db39", "db4\n", "sym4"])
def test_unknown_name_is_refused(name):
    with pytest.raises(InputError, match="unknown basis.*fourier"):
        get_basis(name, 8)


def test_empty_vector_is_refused():
    with pytest.raises(InputError, match="at least one"):
        get_basis("dct", 0)


def test_fourier_terms_name_the_cycles():
    angle = 2 * np.pi * np.arange(17544)
    basis = get_basis("fourier", len(angle))
    coefficients = basis.forward(9 + 5 * np.cos(angle / 24) + 2 * np.sin(angle / 8))
    top = np.argsort(-coefficients)[:3]
    assert [basis.label(position) for position in top] == [
        "mean",
        "cosine, period 24.0 samples",
        "sine, period 8.0 samples",
    ]
    assert basis.label(top[1] + 2) == "cosine, period 23.97 samples"


def test_dct_label_gives_the_period():
    basis = get_basis("dct", 48)
    assert basis.label(4) == "cosine, period 24.0 samples"
    np.testing.assert_allclose(basis_vector(basis, 4)[:24], basis_vector(basis, 4)[24:])


@pytest.mark.parametrize("name", NAMES)
def test_labels_are_distinct(name):
    basis = get_basis(name, 1000)
    assert len({basis.label(position) for position in range(basis.size)}) == basis.size


def test_hadamard_sequency_counts_sign_changes():
    basis = get_basis("hadamard", 32)
    for position, row in list(enumerate(scipy.linalg.hadamard(32)))[1:]:
        np.testing.assert_allclose(basis_vector(basis, position), row / 32**0.5)
        assert basis.label(position).endswith(f"sequency {np.count_nonzero(np.diff(row))}")


@pytest.mark.parametrize("name", ["haar", "db2", "db4", "db10", "db38"])
def test_wavelet_label_locates_the_energy(name):
    basis = get_basis(name, 4096)
    for position, expected_scale in [(3072, 2), (770, 8), (95, 64)]:
        numbers = re.findall(r"\d+", basis.label(position).replace(",", ""))
        scale, centre = map(int, numbers)
        assert scale == expected_scale
        assert abs(basis_vector(basis, position) ** 2 @ np.arange(4096) - centre) <= scale


def wide_forward(basis, vector):
    """The same transform with 11 more bits."""
    values = np.zeros(basis.size, Wide)
    values[: basis.length] = vector
    if basis.name == "dct":
        return scipy.fft.dct(values, norm="ortho")
    if basis.name == "fourier":
        spectrum = scipy.fft.rfft(values, norm="ortho")
        spectrum[1 : (basis.size + 1) // 2] *= np.sqrt(Wide(2))
        waves = np.column_stack([spectrum.real, -spectrum.imag]).ravel()
        return np.delete(waves, 1)[: basis.size]
    if basis.name == "hadamard":
        for _ in range(basis.size.bit_length() - 1):
            values = np.concatenate([values[::2] + values[1::2], values[::2] - values[1::2]])
        return values / np.sqrt(Wide(basis.size))
    low, high = np.array(pywt.Wavelet(basis.name).filter_bank[:2], Wide)
    details = []
    while len(values) > 1:
        wrapped = np.pad(values, len(low) // 2 - 1, mode="wrap")
        values, detail = (np.convolve(wrapped, taps, "valid")[::2] for taps in (low, high))
        details.insert(0, detail)
    return np.concatenate([values, *details])


def hard_vectors(basis, rng):
    """Above all, vectors whose whole norm lands on one coefficient, or whose roundings agree."""
    samples = np.arange(basis.length)
    yield rng.normal(size=basis.length)
    yield rng.normal(size=basis.length) * 2.0 ** rng.integers(-40, 40, basis.length)
    yield 2.0**40 - rng.random(basis.length)
    yield np.full(basis.length, 2.0**40 / 3)
    yield (-1.0) ** samples * 0.1
    yield samples * 0.7
    yield (samples == basis.length - 1) * 0.3
    for position in (1, basis.size // 3, basis.size - 1):
        yield basis_vector(basis, position)
        yield np.sign(basis_vector(basis, position)) * 0.7


@needs_wide_floats
@pytest.mark.parametrize("length", [3, 97, 1024, 2 * 1009, 16381])
@pytest.mark.parametrize("name", NAMES)
def test_float_error_bounds_every_coefficient(name, length):
    basis = get_basis(name, length)
    for vector in hard_vectors(basis, np.random.default_rng(length)):
        error = abs(basis.forward(vector) - wide_forward(basis, vector)).max()
        assert error <= FLOAT_ERROR * np.linalg.norm(vector)


@needs_wide_floats
@pytest.mark.parametrize("length", [1021 * 1024, 61**3 * 4])
@pytest.mark.parametrize("name", ["fourier", "dct"])
def test_float_error_has_room_where_a_prime_factor_repeats_one_rounding(name, length):
    # SciPy alone uses 0.6 of the bound at 1021 * 1024, and more as the prime grows.
    error = get_basis(name, length).forward(np.full(length, 0.1)).astype(Wide)
    norm = 0.1 * np.sqrt(Wide(length))
    error[0] -= norm
    assert abs(error).max() <= FLOAT_ERROR / 4 * norm


@needs_wide_floats
@pytest.mark.parametrize("name", WAVELETS)
def test_float_error_holds_through_the_27_levels_of_the_longest_vector(name):
    # A constant stays constant at each level, so two samples stand for 2^27 of them. The exact
    # gain is the square root of 2, so this also counts the rounding of the filter's taps.
    basis = get_basis(name, 2)
    for start in np.random.default_rng(0).uniform(1, 2, 20):
        mean = start
        for _ in range(27):
            mean = basis.forward([mean, mean])[0]
        assert abs(mean / (start * np.sqrt(Wide(2**27))) - 1) <= FLOAT_ERROR
