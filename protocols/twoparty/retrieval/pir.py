"""Batch private information retrieval: the reader's query, and its decoding of the reply.

Each wanted cell gets a place of its own. For each value of each digit, the query encrypts 1 at the
places whose wanted row has that value there, and 0 elsewhere. The product over a row's digits
selects the places that want this row, so the sum of selector times row holds every wanted cell.
"""

import numpy as np
from numpy.typing import NDArray

from protocols.twoparty.retrieval.bfv import Polynomials, SecretKey
from protocols.twoparty.retrieval.grid import Grid
from protocols.twoparty.retrieval.parameters import Ring, modulus_bits
from protocols.twoparty.retrieval.placement import UNPLACED, place
from protocols.twoparty.retrieval.wire import Polynomial, pack, public_mask, unpack


class Reader:
    """The side that wants the records at `positions`. They and the key are secret."""

    def __init__(self, grid: Grid, positions: NDArray[np.int64], seed: bytes) -> None:
        self._grid, self._seed, self.key = grid, seed, SecretKey(grid.ring)
        cells, self._offsets = np.divmod(positions, grid.cell_records)
        distinct, repeats = np.unique(cells, return_inverse=True)
        places = place(grid, seed, distinct, len(positions))
        # An unplaced cell is left out of the query and comes back wrong. A retry would show.
        placed = places != UNPLACED
        self._places = places[repeats]
        # Idle places ask for row 0.
        self._wanted_rows = np.zeros(grid.copies * grid.columns, np.int64)
        self._wanted_rows[places[placed]] = distinct[placed] // grid.columns

    def query(self) -> NDArray[np.uint8]:
        """Give the message for the holder: a fresh key and ciphertexts, whose number is public."""
        grid, ring = self._grid, self._grid.ring
        message = []
        if ring.key_parts:
            for body in self.key.relinearisation_bodies(key_masks(ring, self._seed)):
                message.append(pack(body, ring.key_primes, modulus_bits(ring.key_primes)))
        rows = np.zeros(grid.blocks * ring.slots, np.int64)
        rows[: len(self._wanted_rows) * grid.width] = np.repeat(self._wanted_rows, grid.width)
        digits = np.unravel_index(rows, grid.radices, order="F")
        for digit, value in grid.sent:
            selectors = (digits[digit] == value).astype(np.uint64).reshape(grid.blocks, -1)
            for block, selector in enumerate(selectors):
                body = self.key.encrypt(selector, query_mask(ring, self._seed, digit, value, block))
                message.append(pack(body, ring.primes, grid.query_bits))
        return np.concatenate(message)

    def decode(self, reply: NDArray[np.uint8], record_bytes: int) -> NDArray[np.uint8]:
        """Give the wanted records. Nothing is checked, as a reaction could betray a position."""
        grid, ring = self._grid, self._grid.ring
        ciphertexts = reply.reshape(grid.planes * grid.blocks, -1)
        slots = np.empty((len(ciphertexts), ring.slots), "<u4")
        for index, packed in enumerate(ciphertexts):
            slots[index] = self.key.decrypt(reply_ciphertext(ring, packed)) - 1
        places = grid.copies * grid.columns
        used = slots.reshape(grid.planes, -1)[:, : places * grid.width]
        by_place = np.ascontiguousarray(used.reshape(grid.planes, places, -1).swapaxes(0, 1))
        octets = by_place.view(np.uint8).reshape(places, -1, 4)[..., : ring.slot_bytes]
        cells = octets.reshape(places, -1)[:, : grid.cell_records * record_bytes]
        return cells.reshape(places, grid.cell_records, record_bytes)[self._places, self._offsets]


def query_mask(ring: Ring, seed: bytes, digit: int, value: int, block: int) -> Polynomial:
    return public_mask(seed, f"{digit} {value} {block}", ring.primes, ring.slots)


def key_masks(ring: Ring, seed: bytes) -> Polynomials:
    names = [f"key {part}" for part in range(ring.key_parts)]
    return np.stack([public_mask(seed, name, ring.key_primes, ring.slots) for name in names])


def reply_ciphertext(ring: Ring, packed: NDArray[np.uint8]) -> Polynomials:
    body, mask = np.split(packed, [ring.polynomial_bytes(ring.reply_body_bits)])
    halves = (body, ring.reply_body_bits), (mask, ring.reply_mask_bits)
    return np.stack([unpack(half, ring.reply_primes, bits) for half, bits in halves])
