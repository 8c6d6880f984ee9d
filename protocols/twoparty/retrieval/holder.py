"""The holder's reply to a query, of which it sees only ciphertexts.

The reply is `finish` of the `add` of a `partial_sum` for each shard of the table. All three are
pure functions of plain values, and how the table is cut does not change a byte. The reply may show
the reader any part of the table, so that must be sealed.
"""

import math

import numpy as np
from numpy.typing import NDArray

from protocols.twoparty.retrieval.bfv import Ciphertext, RelinearisationKey, Sums, moduli, scheme_of
from protocols.twoparty.retrieval.grid import Grid, halves
from protocols.twoparty.retrieval.parameters import modulus_bits
from protocols.twoparty.retrieval.pir import key_masks, query_mask
from protocols.twoparty.retrieval.placement import shuffled_columns
from protocols.twoparty.retrieval.wire import pack, unpack

Bytes = NDArray[np.uint8]
# Ciphertexts, as [planes, blocks, polynomials, primes, slots].
PartialSum = NDArray[np.uint64]


def partial_sum(grid: Grid, seed: bytes, query: Bytes, records: Bytes, start: int) -> PartialSum:
    """Sum selector times row over the `records` that begin at position `start` of the table.

    Every shard but the last holds a multiple of `grid.shard_records`. They are read a row at a
    time, so they may be mapped from a file.
    """
    first_row, end_row = start // grid.row_records, -(-(start + len(records)) // grid.row_records)
    if start % grid.shard_records or not 0 <= first_row < end_row <= grid.rows:
        raise ValueError(f"a shard must lie in the table, at a multiple of {grid.shard_records}")
    scheme, selectors = scheme_of(grid.ring), _Selectors(grid, seed, query)

    def band_sums(rows: range) -> list[Sums]:
        sums = [Sums(scheme) for _ in range(grid.blocks)]
        for row in rows:
            offset = row * grid.row_records - start
            planes = _planes(grid, records[offset : offset + grid.row_records])
            for block, sources in enumerate(_sources(grid, seed, row)):
                factor = selectors.inner(row % grid.band_rows, block)
                sums[block].add_plain_products(factor, (plane.take(sources) for plane in planes))
        return sums

    if grid.outer:
        sums = [Sums(scheme) for _ in range(grid.blocks)]
        for row in range(first_row, end_row, grid.band_rows):
            for block, band in enumerate(band_sums(range(row, end_row)[: grid.band_rows])):
                factor = selectors.outer(row // grid.band_rows, block)
                sums[block].add_products(factor, band.totals())
    else:
        sums = band_sums(range(first_row, end_row))
    by_plane = zip(*(each.totals() for each in sums), strict=True)
    return np.array([[scheme.polynomials(total) for total in plane] for plane in by_plane])


def add(grid: Grid, first: PartialSum, second: PartialSum) -> PartialSum:
    return (first + second) % moduli(grid.ring.sum_primes)


def finish(grid: Grid, seed: bytes, query: Bytes, total: PartialSum) -> Bytes:
    """Relinearise the sums once, scale them down to one prime, and round them."""
    ring, scheme = grid.ring, scheme_of(grid.ring)
    key = _relinearisation_key(grid, seed, query)
    reply = []
    for polynomials in total.reshape(-1, *total.shape[2:]):
        ciphertext = scheme.ciphertext(polynomials)
        if grid.outer:
            ciphertext = scheme.evaluator.relinearize(ciphertext, key)
        body, mask = scheme.polynomials(scheme.switched(ciphertext, ring.reply_primes))
        reply.append(pack(body, ring.reply_primes, ring.reply_body_bits))
        reply.append(pack(mask, ring.reply_primes, ring.reply_mask_bits))
    return np.concatenate(reply)


class _Selectors:
    """Ciphertexts of 1 at the places that want a row of a band, or a band, made as they are due."""

    def __init__(self, grid: Grid, seed: bytes, query: Bytes) -> None:
        self._grid, self._seed, self._scheme = grid, seed, scheme_of(grid.ring)
        self._key = _relinearisation_key(grid, seed, query)
        bodies = query[grid.ring.key_bytes :].reshape(len(grid.sent), grid.blocks, -1)
        self._bodies = dict(zip(grid.sent, bodies, strict=True))
        # Where there are bands, every band needs these again.
        self._digits: dict[tuple[int, int, int], Ciphertext] = {}
        self._inner: dict[tuple[int, int], Ciphertext] = {}

    def inner(self, row: int, block: int) -> Ciphertext:
        if not self._grid.outer:
            return self._scheme.as_factor(self._received(0, row, block))
        if (row, block) not in self._inner:
            product = self._product(tuple(range(len(self._grid.inner))), row, block)
            self._inner[row, block] = self._scheme.as_factor(product)
        return self._inner[row, block]

    def outer(self, band: int, block: int) -> Ciphertext:
        digits = tuple(range(len(self._grid.inner), len(self._grid.radices)))
        return self._scheme.switched(self._product(digits, band, block), self._grid.ring.sum_primes)

    def _product(self, digits: tuple[int, ...], number: int, block: int) -> Ciphertext:
        """Select the rows in which these digits spell `number`."""
        if len(digits) == 1:
            return self._digit(digits[0], number, block)
        low, high = halves(digits)
        upper, lower = divmod(number, math.prod(self._grid.radices[digit] for digit in low))
        factors = self._product(low, lower, block), self._product(high, upper, block)
        return self._scheme.product(*factors, self._key)

    def _digit(self, digit: int, value: int, block: int) -> Ciphertext:
        if (digit, value, block) not in self._digits:
            self._digits[digit, value, block] = (
                self._received(digit, value, block)
                if (digit, value) in self._bodies
                else self._scheme.complement([self._digit(digit, v, block) for v in range(value)])
            )
        return self._digits[digit, value, block]

    def _received(self, digit: int, value: int, block: int) -> Ciphertext:
        ring = self._grid.ring
        body = unpack(self._bodies[digit, value][block], ring.primes, self._grid.query_bits)
        mask = query_mask(ring, self._seed, digit, value, block)
        return self._scheme.ciphertext(np.stack([body, mask]))


def _relinearisation_key(grid: Grid, seed: bytes, query: Bytes) -> RelinearisationKey | None:
    ring = grid.ring
    if not ring.key_parts:
        return None
    parts = query[: ring.key_bytes].reshape(ring.key_parts, -1)
    bodies = [unpack(part, ring.key_primes, modulus_bits(ring.key_primes)) for part in parts]
    return scheme_of(ring).relinearisation_key(np.stack(bodies), key_masks(ring, seed))


def _planes(grid: Grid, records: Bytes) -> NDArray[np.uint64]:
    """Cut the records of a row into slots, as [planes, columns·width], padded with zeros."""
    size = grid.ring.slot_bytes
    unpadded = np.zeros((grid.row_records, records.shape[1]), np.uint8)
    unpadded[: len(records)] = records
    # A slot is read as the low bytes of a word, which may reach past its cell.
    cells = np.zeros((grid.columns, grid.planes * grid.width * size + 2), np.uint8)
    cells[:, : unpadded.size // grid.columns] = unpadded.reshape(grid.columns, -1)
    shape = grid.planes, grid.columns, grid.width
    words = np.ndarray(shape, "<u4", cells, strides=(grid.width * size, cells.shape[1], size))
    planes = np.bitwise_and(words, (1 << 8 * size) - 1, out=np.empty(shape, np.uint64))
    planes += 1
    return planes.reshape(grid.planes, -1)


def _sources(grid: Grid, seed: bytes, row: int) -> NDArray[np.intp]:
    """Give the slot of `_planes` that goes to each slot of each block. Spare ones get the first."""
    used = (shuffled_columns(grid, seed, row)[:, None] * grid.width + np.arange(grid.width)).ravel()
    sources = np.zeros(grid.blocks * grid.ring.slots, np.intp)
    sources[: len(used)] = used
    return sources.reshape(grid.blocks, -1)
