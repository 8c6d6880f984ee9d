"""Where the copies of a cell lie, and which copy the reader takes.

Copy j of the grid occupies the places j·columns to (j + 1)·columns − 1 of every row.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import maximum_bipartite_matching

from protocols.twoparty.retrieval.grid import Grid
from protocols.twoparty.symmetric import WORD, Stream, derive_key

UNPLACED = -1


def shuffled_columns(grid: Grid, seed: bytes, row: int) -> NDArray[np.intp]:
    """Give the column whose cell lies at each place of a row. This is public."""
    stream = Stream(derive_key(seed, f"retrieval shuffle {row}"))
    return stable_order(stream.array((grid.copies, grid.columns), WORD)).ravel()


def stable_order(keys: NDArray[np.uint64]) -> NDArray[np.intp]:
    """A stable `argsort` of each row, which is several times quicker unless top bits tie."""
    low_bits = np.uint64((1 << keys.shape[1].bit_length()) - 1)
    tagged = np.sort(keys & ~low_bits | np.arange(keys.shape[1], dtype=np.uint64))
    if np.any(tagged[:, 1:] ^ tagged[:, :-1] <= low_bits):
        return np.argsort(keys, kind="stable")
    return (tagged & low_bits).astype(np.intp)


def place(grid: Grid, seed: bytes, cells: NDArray[np.int64], queries: int) -> NDArray[np.int64]:
    """Give as many of the distinct `cells` as possible a place of their own, the rest UNPLACED.

    The cells and the result are the reader's secrets. There are at most `queries`, which is public.
    """
    rows, columns = np.divmod(cells, grid.columns)
    # Unwanted rows make up a public number, so that the time taken does not count the wanted ones.
    count, wanted_rows = min(grid.rows, queries), np.unique(rows)
    shuffled = np.concatenate([wanted_rows, np.setdiff1d(np.arange(count), wanted_rows)])[:count]
    places = np.arange(grid.copies * grid.columns)
    copy_of_place = places // grid.columns
    choices = np.empty((len(cells), grid.copies), np.int32)
    places_of_column = np.empty((grid.columns, grid.copies), np.int32)
    for row in shuffled.tolist():
        places_of_column[shuffled_columns(grid, seed, row), copy_of_place] = places
        here = np.flatnonzero(rows == row)
        choices[here] = places_of_column[columns[here]]
    starts = np.arange(len(cells) + 1, dtype=np.int32) * grid.copies
    graph = csr_matrix((np.ones(choices.size), choices.ravel(), starts), (len(cells), len(places)))
    return maximum_bipartite_matching(graph, perm_type="column").astype(np.int64)
