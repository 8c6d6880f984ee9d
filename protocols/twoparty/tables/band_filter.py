"""A filter in which an entry's contents are the XOR of some of 256 neighbouring cells.

Its rows make a random band matrix (Dietzfelbinger and Walzer, ESA 2019; as a key-value store,
Bienstock, Patel, Seo and Yeo, USENIX Security 2023). That takes 1.1 cells an entry, where a filter
built by peeling takes 1.8 for the same bound. Cells are words, indexed [word, filter, cell].
"""

import bisect
import functools
from dataclasses import dataclass

import numpy as np

from protocols.twoparty.kernels import kernel
from protocols.twoparty.symmetric import WORD, Stream

BAND_BITS = 256
BAND_WORDS = BAND_BITS // 64

_EXPONENTS = np.linspace(0, 1, 101)[1:]
_ROWS_AT_ONCE = 1 << 9


@dataclass(frozen=True)
class BandShape:
    """A band begins at one of the first `starts` cells."""

    starts: int
    failure: float

    @property
    def cells(self) -> int:
        return self.starts + BAND_BITS - 1


@functools.lru_cache(maxsize=64)
def shape_band(entries: int, allowed: float) -> BandShape:
    def suffices(starts: int) -> bool:
        return failure(entries, starts) <= allowed

    starts = bisect.bisect_left(range(2 * entries + 1), True, lo=1, key=suffices)
    return BandShape(starts, failure(entries, starts))


def failure(entries: int, starts: int, width: int = BAND_BITS) -> float:
    """Bound the chance that rows with uniform starts and uniform bands are linearly dependent.

    Then some rows add up to zero whose bands cover one run of cells without a gap. Let their starts
    span L places, at which N rows start in all. Each of the 2^N sets of those that covers the run
    gives zero with chance 2^−(L + width − 1). A chance that is at most x is at most x^θ, for
    0 < θ ≤ 1, and the mean of 2^(θN) is at most exp((2^θ − 1)·L·entries/starts). What is left is
    a geometric series in L, for each place at which the run can begin.
    """
    ratios = np.exp(np.minimum((2**_EXPONENTS - 1) * entries / starts - np.log(2) * _EXPONENTS, 0))
    exponents, ratios = _EXPONENTS[ratios < 1], ratios[ratios < 1]
    return float((starts * 2 ** (exponents * (1 - width)) * ratios / (1 - ratios)).min(initial=1))


def build(
    shape: BandShape, starts: np.ndarray, bands: np.ndarray, contents: np.ndarray
) -> np.ndarray:
    """Uniform cells, but for what the entries fix. All three are indexed [filter, entry].

    A row that depends on earlier ones is dropped, without a sign to the peer.
    """
    filters, _, words = contents.shape
    _check(starts, bands, shape.starts)
    if contents.shape[:2] != starts.shape:
        raise ValueError("the contents do not match the rows")
    cells = Stream().array((words, filters, shape.cells + BAND_BITS), WORD)  # bands overhang
    _solve_bands(cells, *map(np.ascontiguousarray, (starts, bands, contents)))
    return cells[..., : shape.cells]


def read(cells: np.ndarray, starts: np.ndarray, bands: np.ndarray) -> np.ndarray:
    """The words that each row gives, indexed [filter, row, word]."""
    _check(starts, bands, cells.shape[2] - BAND_BITS + 1)
    if len(starts) != cells.shape[1]:
        raise ValueError("the filters do not match the rows")
    found = np.empty((*starts.shape, len(cells)), WORD)
    _read_bands(found, *map(np.ascontiguousarray, (cells, starts, bands)))
    return found


def _check(starts: np.ndarray, bands: np.ndarray, limit: int) -> None:
    is_within = 0 <= starts.min(initial=0) <= starts.max(initial=0) < limit
    if not is_within or bands.shape != (*starts.shape, BAND_WORDS):
        raise ValueError("the rows do not match the cells")


@kernel
def _solve_bands(
    cells: np.ndarray, starts: np.ndarray, bands: np.ndarray, contents: np.ndarray
) -> None:
    """Gaussian elimination, which stays within the band, and then substitution from the end."""
    rows = np.zeros((cells.shape[2], len(starts), BAND_WORDS + len(cells)), WORD)
    for number in range(len(starts)):
        for at, row in _eliminated(starts[number], bands[number], contents[number]).items():
            rows[at, number].data.cast("B")[:] = row
    wanted, pivots = rows[..., BAND_WORDS:].transpose(0, 2, 1), rows[..., :BAND_WORDS]
    for at in np.flatnonzero(pivots.any(axis=(1, 2)))[::-1].tolist():
        chosen = cells[..., at : at + BAND_BITS] * _digits(pivots[at])
        cells[..., at] ^= wanted[at] ^ np.bitwise_xor.reduce(chosen, axis=2)


def _eliminated(starts: np.ndarray, bands: np.ndarray, contents: np.ndarray) -> dict[int, bytes]:
    """An equivalent band and its contents for each cell that one of them begins with."""
    pivots: dict[int, tuple[int, int]] = {}
    for at, band, value in zip(starts.tolist(), _numbers(bands), _numbers(contents), strict=True):
        while band:
            zeros = (band & -band).bit_length() - 1
            at, band = at + zeros, band >> zeros
            other, its_value = pivots.setdefault(at, (band, value))
            band, value = band ^ other, value ^ its_value
    size = 8 * (BAND_WORDS + contents.shape[1])
    return {at: (x | y << BAND_BITS).to_bytes(size, "little") for at, (x, y) in pivots.items()}


@kernel
def _read_bands(
    found: np.ndarray, cells: np.ndarray, starts: np.ndarray, bands: np.ndarray
) -> None:
    windows = np.lib.stride_tricks.sliding_window_view(cells, BAND_BITS, axis=2)
    for number in range(len(starts)):
        for first in range(0, starts.shape[1], _ROWS_AT_ONCE):
            part = number, slice(first, first + _ROWS_AT_ONCE)
            chosen = windows[:, number, starts[part]] * _digits(bands[part])
            found[part] = np.bitwise_xor.reduce(chosen, axis=2).T


def _digits(bands: np.ndarray) -> np.ndarray:
    return np.unpackbits(bands.view(np.uint8), axis=1, bitorder="little")


def _numbers(rows: np.ndarray) -> list[int]:
    encodings = rows.view(f"V{8 * rows.shape[1]}")[:, 0].tolist()
    return [int.from_bytes(each, "little") for each in encodings]
