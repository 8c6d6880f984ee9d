"""The public linear map behind the norm estimate. Local; the two parties' results add up.

An index is hashed to one row, and within it to one place in each block, with random signs. That is
Kane and Nelson's sparse Johnson-Lindenstrauss transform. A Hadamard transform down the columns then
makes every row such a transform of the whole vector, while their energies average to the fold's.
"""

import numpy as np

from protocols.planning.estimator_shape import BLOCK_LENGTH, EstimatorShape
from protocols.steps.hadamard import hadamard_in_place
from protocols.twoparty.symmetric import Permutation, derive_key
from protocols.twoparty.vectors import OwnVector

_PLACES_AT_ONCE = 1 << 16
_PLACES_IN_A_BLOCK = 8


class Fold:
    def __init__(self, shape: EstimatorShape, seed: bytes) -> None:
        self._shape = shape
        self._row_hash = Permutation(derive_key(seed, "fold rows"))
        self._place_hash = Permutation(derive_key(seed, "fold places"))
        self._block_starts = np.arange(shape.copies) * 2 * BLOCK_LENGTH

    def apply(self, vector: OwnVector) -> np.ndarray:
        shape = self._shape
        matrix = np.zeros((shape.rows, shape.length), np.int64)
        # Row by row, the scattered additions stay in cache.
        rows = self._rows(vector.indices)
        members = np.split(np.argsort(rows, kind="stable"), np.bincount(rows).cumsum()[:-1])
        step = max(_PLACES_AT_ONCE // shape.copies, 1)
        for row, entries in enumerate(members):
            by_sign = np.zeros(2 * shape.length, np.int64)
            for start in range(0, len(entries), step):
                part = entries[start : start + step]
                places = self._places(vector.indices.take(part, axis=0)).reshape(-1)
                np.add.at(by_sign, places, vector.values[part].repeat(shape.copies))
            np.subtract(by_sign[0::2], by_sign[1::2], out=matrix[row])
        hadamard_in_place(matrix)
        return matrix

    def _rows(self, indices: np.ndarray) -> np.ndarray:
        return self._row_hash(indices).view("<u2")[:, 0] & (self._shape.rows - 1)

    def _places(self, indices: np.ndarray) -> np.ndarray:
        """For each index and block, twice the column, plus one for a negative sign."""
        draws = self._place_hash.expand(indices, self._shape.copies // _PLACES_IN_A_BLOCK)
        return (draws.view("<u2") & (2 * BLOCK_LENGTH - 1)) + self._block_starts
