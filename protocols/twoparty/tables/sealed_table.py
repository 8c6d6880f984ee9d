"""A table of rows under secret keys, which looks like random bytes to anyone without its AES key.

AES of an index gives an address and a pad. The address picks one cell in each of a few segments,
and those cells XOR to the pad plus the row, padded with zero bits that act as a check. This is an
XOR filter (Graf and Lemire, 2020).
"""

import math
from dataclasses import dataclass

import numpy as np

from protocols.twoparty.gates.work import whole_bytes
from protocols.twoparty.symmetric import BLOCK_BYTES, Permutation, as_blocks, derive_key, fresh_key
from protocols.twoparty.tables.filter_shape import shape_filter
from protocols.twoparty.tables.xor_filter import build_filter
from protocols.twoparty.vectors import OwnTable

_CHUNK = 1 << 16


@dataclass(frozen=True)
class Sealed:
    """A table as its holder keeps it: the secret key, and what the reader may be sent."""

    key: bytes
    cells: np.ndarray
    directory: np.ndarray


@dataclass(frozen=True)
class Sizes:
    """The public sizes of any sealed table. An absent index shows in the `check_bits`."""

    segments: int
    cells: int
    address_bytes: int
    cell_bytes: int
    row_bits: int
    check_bits: int
    directory_bytes: int
    failure: float

    @property
    def blocks(self) -> int:
        return -(-(self.address_bytes + self.cell_bytes) // BLOCK_BYTES)

    def derive(self, cipher: Permutation, indices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.split(cipher.expand(indices, self.blocks).view(np.uint8))

    def split(self, derived: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The addresses and the pads."""
        end = self.address_bytes + self.cell_bytes
        return derived[:, : self.address_bytes], derived[:, self.address_bytes : end]


class KeyedShape(Sizes):
    def seal(self, table: OwnTable) -> Sealed:
        """Unused cells are random. A filter that does not build gives wrong rows, and no sign."""
        key, nothing = fresh_key(), np.empty(0, np.uint8)
        cipher = Permutation(key)
        places = np.empty((len(table.rows), self.segments), np.int32)
        contents = np.zeros((len(table.rows), self.cell_bytes), np.uint8)
        contents[:, : table.rows.shape[1]] = table.rows
        contents[:, (self.row_bits - 1) // 8] &= 255 >> -self.row_bits % 8
        for start in range(0, len(contents), _CHUNK):
            part = slice(start, start + _CHUNK)
            addresses, pads = self.derive(cipher, table.index_blocks(part))
            places[part] = self.locate(addresses, nothing)
            contents[part] ^= pads
        return Sealed(key, build_filter(places, contents, self.cells), nothing)

    def locate(self, addresses: np.ndarray, _directory: np.ndarray) -> np.ndarray:
        """The cell in each segment that an address stands for. Anyone can compute this."""
        cipher = Permutation(derive_key(b"", "table cells"))
        words = cipher.expand(as_blocks(addresses), (self.segments + 1) // 2)
        return draw_below(self.cells, words[:, : self.segments])


def draw_below(limit: int, words: np.ndarray) -> np.ndarray:
    """Random words modulo the limit. NumPy divides faster than it takes remainders."""
    draws, modulus = np.empty(words.shape, np.int32), np.uint64(limit)
    for start in range(0, len(words), _CHUNK // 8):
        part = np.ascontiguousarray(words[start : start + _CHUNK // 8])
        draws[start : start + len(part)] = part - part // modulus * modulus
    return draws


def shape_keyed(entries: int, row_bits: int, queries: int, failure: float) -> KeyedShape:
    """The smallest table that builds and answers all queries, except with probability `failure`."""
    cells = shape_filter(entries, failure / 2)
    pairs = max(math.comb(entries + queries, 2), 1)
    address_bytes = min(whole_bytes(math.ceil(math.log2(4 * pairs / failure))), BLOCK_BYTES - 1)
    check_bits = math.ceil(math.log2(4 * max(queries, 1) / failure))
    bound = cells.failure + pairs / 256**address_bytes + queries / 2**check_bits
    cell_bytes = whole_bytes(row_bits + check_bits)
    return KeyedShape(
        cells.segments, cells.cells, address_bytes, cell_bytes, row_bits, check_bits, 0, bound
    )
