"""Shares of one row of the sum of two private matrices, at a number that neither knows."""

import numpy as np

from protocols.twoparty.gates.gmw import SharedGates
from protocols.twoparty.retrieval.layout import Retrieval
from protocols.twoparty.retrieval.transfer import Served, retrieve
from protocols.twoparty.symmetric import BLOCK_BYTES, WORD, Stream, derive_key


def draw_row(gates: SharedGates, matrix: np.ndarray, layout: Retrieval, seed: bytes) -> np.ndarray:
    """Additive shares of the row, in words.

    Each party reorders its rows by its own share of the number, adds one fresh mask to all of them,
    and seals each under its own key. A row's key is a hash of one OT pad for each digit (Naor and
    Pinkas, 1999), and the peer's random choices are its share. So the peer can open just one row,
    which the mask makes uniform.
    """
    rows, length = matrix.shape
    digits = np.arange(rows.bit_length() - 1)
    pads = gates.transfers.take(len(digits), BLOCK_BYTES)
    own_number = int(pads.choice @ (1 << digits))
    offered = np.stack([pads.zero, pads.one])

    def seal_stream(row_pads: np.ndarray) -> np.ndarray:
        return Stream(derive_key(row_pads.tobytes(), "sealed row")).array((length,), WORD)

    mask = gates.coins.array((length,), WORD)
    sealed = np.empty_like(matrix)
    for row in range(rows):
        sealed[row] = (matrix[row ^ own_number] + mask) ^ seal_stream(
            offered[row >> digits & 1, digits]
        )

    table = Served.of(sealed.view(np.uint8))
    fetched = retrieve(gates.channel, layout, table, layout, np.array([[own_number]]), seed)
    masked_row = fetched.reshape(-1).view(WORD) ^ seal_stream(pads.chosen)
    return masked_row - mask
