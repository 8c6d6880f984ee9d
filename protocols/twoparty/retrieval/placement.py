"""Where the copies of a cell lie, and which copy the reader takes.

Copy j of the grid occupies the places j·columns to (j + 1)·columns − 1 of every row.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import maximum_bipartite_matching

from protocols.twoparty.retrieval.layout import Grid
from protocols.twoparty.symmetric import WORD, Stream, derive_key

UNPLACED = -1


def shuffled_columns(grid: Grid, seed: bytes, row: int) -> NDArray[np.intp]:
    """Give the column whose cell lies at each place of a row. This is public."""
    stream = Stream(derive_key(seed, f"retrieval shuffle {row}"))
    return np.argsort(stream.array((grid.copies, grid.columns), WORD), kind="stable").ravel()


def place(grid: Grid, seed: bytes, cells: NDArray[np.int64]) -> NDArray[np.int64]:
    """Give as many of the distinct `cells` as possible a place of their own, the rest UNPLACED.

    The cells and the result are the reader's secrets.
    """
    rows, columns = np.divmod(cells, grid.columns)
    places = np.arange(grid.copies * grid.columns)
    choices = np.empty((len(cells), grid.copies), np.int32)
    places_of_column = np.empty((grid.columns, grid.copies), np.int32)
    # Unwanted rows are shuffled too, so that the time taken does not count the wanted ones.
    for row in range(grid.rows):
        places_of_column[shuffled_columns(grid, seed, row), places // grid.columns] = places
        choices[rows == row] = places_of_column[columns[rows == row]]
    starts = np.arange(len(cells) + 1, dtype=np.int32) * grid.copies
    graph = csr_matrix((np.ones(choices.size), choices.ravel(), starts), (len(cells), len(places)))
    return maximum_bipartite_matching(graph, perm_type="column").astype(np.int64)
