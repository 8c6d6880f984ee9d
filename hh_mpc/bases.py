"""Orthonormal bases in which a vector can be summarised.

A transform is linear, so each party applies it to its own vector and the coefficients of the sum
are the sums of the coefficients. It is orthonormal, so the best B coefficients give the best B-term
approximation of the vector, with the same Euclidean error.
"""

import math
import re
from abc import ABC, abstractmethod
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hh_mpc.errors import InputError
from protocols.steps.hadamard import hadamard_in_place

Vector = NDArray[np.float64]

# The float64 error of any one coefficient, relative to the vector's Euclidean norm. It is measured
# against extended precision in the tests, not proved.
FLOAT_ERROR = 2.0**-46

MAX_DAUBECHIES_ORDER = 38  # the longest filter in PyWavelets


class Clock(Protocol):
    """Puts the samples of a series with dates in words."""

    def span(self, steps: float, digits: int = ...) -> str: ...

    def label(self, position: int) -> str: ...


class Basis(ABC):
    """An orthonormal map from `length` samples, zero-padded to `size`, to `size` coefficients.

    Position 0 is always the constant vector.
    """

    needs_power_of_two = False

    def __init__(self, name: str, length: int) -> None:
        self.name = name
        self.length = length
        self.size = 1 << (length - 1).bit_length() if self.needs_power_of_two else length

    @property
    def padding(self) -> str | None:
        """A sentence on the padding, if there is any."""
        if self.size == self.length:
            return None
        return (
            f"The {self.name} basis needs a power of two, so the vector is padded at its end "
            f"with zeros, from {self.length:,} to {self.size:,} samples."
        )

    def forward(self, vector: ArrayLike) -> Vector:
        """The `size` coefficients of a vector of `length` samples."""
        return self._forward(self._working_copy(vector, self.length))

    def inverse(self, coefficients: ArrayLike) -> Vector:
        """The `length` samples that `size` coefficients describe."""
        return self._inverse(self._working_copy(coefficients, self.size))[: self.length]

    def label(self, position: int, clock: Clock | None = None) -> str:
        """The basis vector at this position, in words: in time if there is a clock."""
        if not 0 <= position < self.size:
            raise IndexError(f"position {position} is outside a basis of size {self.size}")
        return self._label(int(position), clock) if position else "mean"

    def peak(self, position: int) -> float | None:
        """The amplitude of the wave at this position, if the basis is one of waves."""
        return 1 / math.sqrt(self.size)

    def _working_copy(self, values: ArrayLike, count: int) -> Vector:
        if np.shape(values) != (count,):
            raise ValueError(f"expected {count} numbers, not an array of shape {np.shape(values)}")
        padded = np.zeros(self.size)
        padded[:count] = values
        return padded

    @abstractmethod
    def _forward(self, samples: Vector) -> Vector: ...

    @abstractmethod
    def _inverse(self, coefficients: Vector) -> Vector: ...

    @abstractmethod
    def _label(self, position: int, clock: Clock | None) -> str: ...


class Fourier(Basis):
    """Positions 2k - 1 and 2k hold the cosine and the sine that make k cycles."""

    def _forward(self, samples: Vector) -> Vector:
        spectrum = _half_spectrum(samples)
        pairs = spectrum[1 : (self.size + 1) // 2]
        pairs[:] = math.sqrt(2) * pairs.conj()
        # The sines of 0 and of size / 2 cycles are zero at every sample, so they get no position.
        interleaved = spectrum.view(np.float64)
        interleaved[1] = interleaved[0]
        return interleaved[1 : self.size + 1]

    def _inverse(self, coefficients: Vector) -> Vector:
        from scipy import fft

        spectrum = np.zeros(self.size // 2 + 1, dtype=np.complex128)
        spectrum.view(np.float64)[2 : self.size + 1] = coefficients[1:]
        spectrum[0] = coefficients[0]
        pairs = spectrum[1 : (self.size + 1) // 2]
        pairs[:] = pairs.conj() / math.sqrt(2)
        return fft.irfft(spectrum, self.size, norm="ortho")

    def peak(self, position: int) -> float:
        alternating = position == self.size - 1 and self.size % 2 == 0
        return math.sqrt((1 if position == 0 or alternating else 2) / self.size)

    def _label(self, position: int, clock: Clock | None) -> str:
        wave = "cosine" if position % 2 else "sine"
        return f"{wave}, {_period(self.size, (position + 1) // 2, clock)}"


class Cosine(Basis):
    """The DCT-II: position k holds the cosine that makes k half cycles."""

    def _forward(self, samples: Vector) -> Vector:
        from scipy import fft

        if _has_small_factors(self.size):
            return fft.dct(samples, norm="ortho", overwrite_x=True)
        # Makhoul's reordering turns the DCT into a Fourier transform of the same length.
        spectrum = _half_spectrum(np.concatenate([samples[::2], samples[1::2][::-1]]))
        turns = np.arange(1, len(spectrum)) / (4 * self.size)
        spectrum[1:] *= math.sqrt(2) * np.exp(-2j * np.pi * turns)
        return np.concatenate([spectrum.real, -spectrum.imag[1 : (self.size + 1) // 2][::-1]])

    def _inverse(self, coefficients: Vector) -> Vector:
        from scipy import fft

        return fft.idct(coefficients, norm="ortho", overwrite_x=True)

    def peak(self, position: int) -> float:
        return math.sqrt((2 if position else 1) / self.size)

    def _label(self, position: int, clock: Clock | None) -> str:
        return f"cosine, {_period(2 * self.size, position, clock)}"


class Hadamard(Basis):
    """Walsh functions in Sylvester's order, as the rows of `scipy.linalg.hadamard`."""

    needs_power_of_two = True

    def _forward(self, samples: Vector) -> Vector:
        hadamard_in_place(samples)
        samples /= math.sqrt(self.size)
        return samples

    def _inverse(self, coefficients: Vector) -> Vector:
        return self._forward(coefficients)

    def _label(self, position: int, clock: Clock | None) -> str:
        # The position's bits, reversed, are the Gray code of the number of sign changes.
        sequency = 0
        for bit in range(self.size.bit_length() - 1):
            sequency = (sequency << 1) | ((sequency ^ (position >> bit)) & 1)
        return f"square wave, sequency {sequency:,}"


class Wavelet(Basis):
    """Periodic Daubechies wavelets, coarsest first: positions 2^j to 2^(j+1) - 1 share a scale."""

    needs_power_of_two = True

    def _forward(self, samples: Vector) -> Vector:
        import pywt

        # `wavedec` warns once the filter outgrows the level, yet wrapped filters stay orthonormal.
        for level in reversed(range(self.size.bit_length() - 1)):
            half = 1 << level
            smooth, detail = pywt.dwt(samples[: 2 * half], self.name, "periodization")
            samples[:half], samples[half : 2 * half] = smooth, detail
        return samples

    def _inverse(self, coefficients: Vector) -> Vector:
        import pywt

        smooth = coefficients[:1]
        while (half := len(smooth)) < self.size:
            smooth = pywt.idwt(smooth, coefficients[half : 2 * half], self.name, "periodization")
        return smooth

    def peak(self, position: int) -> None:
        return None

    def _label(self, position: int, clock: Clock | None) -> str:
        import pywt

        level = position.bit_length() - 1
        scale = self.size >> level
        # The filters are lopsided, so each one moves the wavelet's centre of energy.
        smooth_shift, detail_shift = (
            len(taps) / 2 - np.arange(len(taps)) @ np.square(taps)
            for taps in pywt.Wavelet(self.name).filter_bank[:2]
        )
        start = (position - (1 << level)) * scale
        centre = start + scale / 2 * detail_shift + (scale / 2 - 1) * smooth_shift
        near = round(centre + 0.25) % self.size
        if clock:
            return f"wavelet, scale {clock.span(scale)}, near {clock.label(near)}"
        return f"wavelet, scale {scale:,} samples, near sample {near:,}"


_NAMED: dict[str, type[Basis]] = {
    "fourier": Fourier,
    "dct": Cosine,
    "hadamard": Hadamard,
    "haar": Wavelet,
}


def get_basis(name: str, length: int) -> Basis:
    """The basis called fourier, dct, hadamard, haar or dbN, for vectors of this length."""
    if length < 1:
        raise InputError("a basis needs a vector with at least one sample")
    if name in _NAMED:
        return _NAMED[name](name, int(length))
    if re.fullmatch(r"db[1-9][0-9]?", name) and int(name[2:]) <= MAX_DAUBECHIES_ORDER:
        return Wavelet(name, int(length))
    raise InputError(
        f"unknown basis {name!r}: choose {', '.join(_NAMED)}, or db1 to db{MAX_DAUBECHIES_ORDER}"
    )


def _has_small_factors(length: int) -> bool:
    """Whether SciPy's FFT stays within FLOAT_ERROR at this length.

    It may sum a prime factor p term by term, with an error that grows as p: on a constant vector
    of length 4093 * 4096 that is 2.5 times FLOAT_ERROR.
    """
    for factor in range(2, 64):
        while length % factor == 0:
            length //= factor
    return length == 1


def _half_spectrum(samples: Vector) -> NDArray[np.complex128]:
    """The orthonormal `rfft`, by Bluestein's convolution where the length has a large factor."""
    from scipy import fft

    length, kept = len(samples), len(samples) // 2 + 1
    if _has_small_factors(length):
        return fft.rfft(samples, norm="ortho")
    # Reducing the squares as integers keeps the angles accurate.
    chirp = np.exp(-1j * np.pi / length * (np.arange(length, dtype=np.int64) ** 2 % (2 * length)))
    kernel = np.zeros(fft.next_fast_len(length + kept), dtype=np.complex128)
    kernel[:kept], kernel[-1:-length:-1] = chirp[:kept].conj(), chirp[1:].conj()
    product = fft.fft(kernel, overwrite_x=True)
    product *= fft.fft(samples * chirp, len(kernel), overwrite_x=True)
    return fft.ifft(product, overwrite_x=True)[:kept] * chirp[:kept] / math.sqrt(length)


def _period(span: int, cycles: int, clock: Clock | None) -> str:
    """A period with enough decimals to tell it from those of its neighbours."""
    if clock:
        return f"period {clock.span(span / cycles, max(4, len(str(cycles)) + 1))}"
    gap = span / (cycles * (cycles + 1))
    decimals = max(1, math.ceil(-math.log10(gap)))
    return f"period {round(span / cycles, decimals):,} samples"
