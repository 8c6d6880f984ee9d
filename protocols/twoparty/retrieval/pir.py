"""Batch private information retrieval: the reader's query, the holder's answer, and its decoding.

Each wanted cell gets a place of its own. The query for a row encrypts 1 at the places that want
this row and 0 elsewhere, so the sum of query times row holds every wanted cell.
"""

import numpy as np
from numpy.typing import NDArray

from protocols.twoparty.retrieval.bfv import ProductSums, Scheme, SecretKey
from protocols.twoparty.retrieval.layout import Grid
from protocols.twoparty.retrieval.parameters import (
    MODULUS,
    MODULUS_BITS,
    REPLY_BODY_BITS,
    REPLY_MASK_BITS,
    SLOT_BYTES,
    SLOTS,
    polynomial_bytes,
)
from protocols.twoparty.retrieval.placement import UNPLACED, place, shuffled_columns
from protocols.twoparty.retrieval.wire import Polynomial, pack, unpack
from protocols.twoparty.symmetric import WORD, Stream, derive_key

BODY_BYTES = polynomial_bytes(REPLY_BODY_BITS)


class Reader:
    """The side that wants the records at `positions`. They and the key are secret."""

    def __init__(self, grid: Grid, positions: NDArray[np.int64], seed: bytes) -> None:
        self._grid, self._seed, self._key = grid, seed, SecretKey()
        cells, self._offsets = np.divmod(positions, grid.cell_records)
        distinct, repeats = np.unique(cells, return_inverse=True)
        places = place(grid, seed, distinct)
        # An unplaced cell is left out of the query and comes back wrong. A retry would show.
        placed = places != UNPLACED
        self._places = places[repeats]
        self._wanted_rows = np.full(grid.copies * grid.columns, -1)
        self._wanted_rows[places[placed]] = distinct[placed] // grid.columns

    def query(self) -> NDArray[np.uint8]:
        """Give the message for the holder: fresh ciphertexts, whose number is public."""
        grid = self._grid
        query = np.empty((grid.rows, grid.blocks, polynomial_bytes(grid.query_bits)), np.uint8)
        selector = np.zeros((grid.blocks, SLOTS), np.uint64)
        for row in range(grid.rows):
            wanted = np.repeat(self._wanted_rows == row, grid.width)
            selector.ravel()[: len(wanted)] = wanted
            for block in range(grid.blocks):
                body = self._key.encrypt(selector[block], query_mask(self._seed, row, block))
                query[row, block] = pack(body, grid.query_bits)
        return query.ravel()

    def decode(self, reply: NDArray[np.uint8], record_bytes: int) -> NDArray[np.uint8]:
        """Give the wanted records. Nothing is checked, as a reaction could betray a position."""
        grid = self._grid
        ciphertexts = reply.reshape(grid.planes * grid.blocks, -1)
        slots = np.empty((len(ciphertexts), SLOTS), "<u2")
        for index, packed in enumerate(ciphertexts):
            body = unpack(packed[:BODY_BYTES], REPLY_BODY_BITS)
            mask = unpack(packed[BODY_BYTES:], REPLY_MASK_BITS)
            slots[index] = self._key.decrypt(body, mask) - 1
        places = grid.copies * grid.columns
        used = slots.reshape(grid.planes, -1)[:, : places * grid.width]
        by_place = np.ascontiguousarray(used.reshape(grid.planes, places, -1).swapaxes(0, 1))
        cells = by_place.reshape(places, -1).view(np.uint8)[:, : grid.cell_records * record_bytes]
        return cells.reshape(places, grid.cell_records, record_bytes)[self._places, self._offsets]


def answer(
    grid: Grid, records: NDArray[np.uint8], query: NDArray[np.uint8], seed: bytes
) -> NDArray[np.uint8]:
    """Give the holder's reply to a query, of which it sees only ciphertexts.

    The reply may show the reader any part of `records`, so they must be sealed.
    """
    scheme = Scheme()
    sums = [ProductSums(scheme) for _ in range(grid.blocks)]
    for row, bodies in enumerate(query.reshape(grid.rows, grid.blocks, -1)):
        slots = _row_slots(grid, records, seed, row)
        for block, body in enumerate(bodies):
            # With 1 added no plaintext is zero.
            planes = np.add(slots[:, block], 1, dtype=np.uint64)
            mask = query_mask(seed, row, block)
            sums[block].add(unpack(body, grid.query_bits), mask, planes)
    reply = np.empty(grid.reply_bytes, np.uint8).reshape(grid.planes, grid.blocks, -1)
    for plane, block in np.ndindex(grid.planes, grid.blocks):
        body, mask = sums[block].total(plane)
        reply[plane, block, :BODY_BYTES] = pack(body, REPLY_BODY_BITS)
        reply[plane, block, BODY_BYTES:] = pack(mask, REPLY_MASK_BITS)
    return reply.ravel()


def query_mask(seed: bytes, row: int, block: int) -> Polynomial:
    """Give the uniform half of a query ciphertext, which is public and need not be sent."""
    stream = Stream(derive_key(seed, f"retrieval mask {row} {block}"))
    # One word in 2^30 is rejected, so the spare ones do not run out.
    candidates = stream.array((SLOTS + 16,), WORD) >> np.uint64(64 - MODULUS_BITS)
    return candidates[candidates < MODULUS][:SLOTS]


def _row_slots(grid: Grid, records: NDArray[np.uint8], seed: bytes, row: int) -> NDArray[np.uint16]:
    """Lay out the shuffled copies of a row as [planes, blocks, SLOTS], padded with zeros."""
    row_records = grid.columns * grid.cell_records
    present = records[row * row_records : (row + 1) * row_records]
    unpadded = np.pad(present, ((0, row_records - len(present)), (0, 0))).reshape(grid.columns, -1)
    cells = np.zeros((grid.columns, grid.planes * grid.width * SLOT_BYTES), np.uint8)
    cells[:, : unpadded.shape[1]] = unpadded
    by_plane = cells.view("<u2").reshape(grid.columns, grid.planes, grid.width).swapaxes(0, 1)
    copies = by_plane.take(shuffled_columns(grid, seed, row), axis=1).reshape(grid.planes, -1)
    slots = np.zeros((grid.planes, grid.blocks * SLOTS), np.uint16)
    slots[:, : copies.shape[1]] = copies
    return slots.reshape(grid.planes, grid.blocks, SLOTS)
