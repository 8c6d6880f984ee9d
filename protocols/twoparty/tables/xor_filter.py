"""Building an XOR filter (Graf and Lemire, 2020): cells that XOR to each entry's contents."""

import math

import numpy as np

from protocols.twoparty.kernels import kernel
from protocols.twoparty.symmetric import BLOCK_BYTES, Stream

# A cell's tally counts its entries above this bit, and sums their numbers below it.
_ONE_ENTRY = 1 << 40


def build_filter(
    places: np.ndarray, contents: np.ndarray, cells: int, filling: Stream | None = None
) -> np.ndarray:
    """Bytes indexed [segment, cell], given each entry's cell in each segment and its row of bytes.

    Cells that no entry fixes come from `filling`, or else from fresh coins.
    """
    shape = places.shape[1], cells, contents.shape[1]
    if (
        len(places) != len(contents)
        or not 0 <= places.min(initial=0) <= places.max(initial=0) < cells
    ):
        raise ValueError("the places do not match the entries and the cells")
    # The compiled loop works in whole blocks, so both arrays end with a spare one.
    table = (filling or Stream()).array((math.prod(shape) + BLOCK_BYTES,))
    wanted = np.zeros(contents.size + BLOCK_BYTES, np.uint8)
    wanted[:-BLOCK_BYTES].reshape(contents.shape)[:] = contents
    _solve_filter(table, np.ascontiguousarray(places, np.int32), wanted, cells, shape[2])
    return table[:-BLOCK_BYTES].reshape(shape)


@kernel
def _solve_filter(
    table: np.ndarray, places: np.ndarray, contents: np.ndarray, cells: int, cell_bytes: int
) -> None:
    """Set one cell for each entry, in the reverse order of peeling."""
    table = table[:-BLOCK_BYTES].reshape(-1, cells, cell_bytes)
    contents = contents[:-BLOCK_BYTES].reshape(-1, cell_bytes)
    cell_units = table.view(f"V{cell_bytes}")
    for segment, entries in reversed(_peel(places, cells)):
        wave_places, values = places.take(entries, axis=0), contents.take(entries, axis=0)
        for other in range(len(table)):
            if other != segment:
                values ^= table[other].take(wave_places[:, other], axis=0)
        cell_units[segment][wave_places[:, segment]] = values.view(cell_units.dtype)


def _peel(places: np.ndarray, cells: int) -> list[tuple[int, np.ndarray]]:
    """Waves of entries that each have a cell of one segment to themselves, once earlier ones go.

    Entries left over, which the failure bound counts, are dropped without a sign to the peer.
    """
    tallies = np.zeros((places.shape[1], cells), np.int64)
    marks = np.arange(_ONE_ENTRY, _ONE_ENTRY + len(places))
    for tally, column in zip(tallies, places.T, strict=True):
        np.add.at(tally, column, marks)
    waves: list[tuple[int, np.ndarray]] = []
    while True:
        waves_before = len(waves)
        for segment, tally in enumerate(tallies):
            marks = tally[(tally >= _ONE_ENTRY) & (tally < 2 * _ONE_ENTRY)]
            if len(marks):
                marks.sort()  # turns the reads of `places` from random into sequential
                entries = (marks - _ONE_ENTRY).astype(np.int32)
                waves.append((segment, entries))
                for other, column in zip(tallies, places.take(entries, axis=0).T, strict=True):
                    np.subtract.at(other, column, marks)
        if len(waves) == waves_before:
            return waves
