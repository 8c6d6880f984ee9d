"""A sealed table that has a row for every index from 0 up, so that a row takes a single cell.

AES of an index gives an address and a pad. A directory maps the addresses one to one onto the cells
(Limasset, Rizk, Chikhi and Peterlongo, SEA 2017): level by level, it marks the slots that just one
address hashes to, and an address's cell is the number of marks before its own.

The indices are public, so the directory follows from the key alone. The holder may therefore draw
keys until one gives a directory, and the table cannot fail. Distinct indices lead to uniformly
random distinct cells.
"""

import math

import numpy as np

from protocols.twoparty.gates.work import whole_bytes
from protocols.twoparty.symmetric import WORD, Permutation, as_blocks, derive_key, fresh_key
from protocols.twoparty.tables.sealed_table import Sealed, Sizes
from protocols.twoparty.vectors import OwnTable

_CHUNK = 1 << 14
_SPARE_ADDRESS_BITS = 6
_LAST_LEVELS = [64] * 4


class DenseShape(Sizes):
    def seal(self, table: OwnTable) -> Sealed:
        """Rows beyond the end of `table` are zeros."""
        contents = np.empty((self.cells, self.cell_bytes), np.uint8)
        addresses = np.empty(self.cells, WORD)
        found = None
        while found is None:
            key = fresh_key()
            cipher = Permutation(key)
            for start in range(0, self.cells, _CHUNK):
                part = slice(start, min(start + _CHUNK, self.cells))
                own_addresses, contents[part] = self.derive(cipher, table.index_blocks(part))
                addresses[part] = as_blocks(own_addresses)[:, 0]
            found = _build_directory(addresses)
        marks, slots = found
        contents[: len(table.rows)] ^= table.rows
        cells, unit = np.empty_like(contents), f"V{self.cell_bytes}"
        cells.view(unit)[_marks_before(marks)[slots]] = contents.view(unit)
        return Sealed(key, cells[None], np.packbits(marks))

    def locate(self, addresses: np.ndarray, directory: np.ndarray) -> np.ndarray:
        marks, words = np.unpackbits(directory).view(bool), as_blocks(addresses)[:, 0]
        slots, start = np.full(len(words), -1), 0
        for level, size in enumerate(_levels(self.cells)):
            here = start + _slots(words, level, size)
            slots = np.where((slots < 0) & marks[here], here, slots)
            start += size
        return _marks_before(marks)[slots, None].clip(0, self.cells - 1)


def shape_dense(rows: int, row_bits: int) -> DenseShape:
    address_bytes = whole_bytes(2 * rows.bit_length() + _SPARE_ADDRESS_BITS - 2)
    directory_bytes = whole_bytes(sum(_levels(rows)))
    return DenseShape(
        1, rows, min(address_bytes, 8), whole_bytes(row_bits), row_bits, 0, directory_bytes, 0.0
    )


def _levels(rows: int) -> list[int]:
    """Each level has a slot for every address that is likely to reach it, and takes 1/e of them."""
    sizes = []
    while rows > 2:
        sizes.append(rows + 4 * math.isqrt(rows) + 16)
        rows = rows * 633 // 1000
    return sizes + _LAST_LEVELS


def _build_directory(addresses: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """The marks, and each address's marked slot. None if some address is never alone."""
    marks, own_slots = [], np.empty(len(addresses), np.int32)
    waiting, start = np.arange(len(addresses), dtype=np.int32), 0
    for level, size in enumerate(_levels(len(addresses))):
        slots = _slots(addresses, level, size)
        counts = np.zeros(size, np.uint8)
        np.add.at(counts, slots, np.uint8(1))
        marks.append(counts == 1)
        own_slots[waiting] = start + slots
        crowded = np.flatnonzero(counts[slots] != 1)
        waiting, addresses, start = waiting[crowded], addresses[crowded], start + size
    return None if len(waiting) else (np.concatenate(marks), own_slots)


def _slots(addresses: np.ndarray, level: int, size: int) -> np.ndarray:
    cipher = Permutation(derive_key(b"", "table directory"))
    slots, blocks = np.empty(len(addresses), np.int64), np.full((_CHUNK, 2), level, WORD)
    for start in range(0, len(addresses), _CHUNK):
        part = addresses[start : start + _CHUNK]
        blocks[: len(part), 0] = part
        draws = cipher(blocks[: len(part)])[:, 0] >> np.uint64(32)
        slots[start : start + _CHUNK] = draws * np.uint64(size) >> np.uint64(32)
    return slots


def _marks_before(marks: np.ndarray) -> np.ndarray:
    return np.cumsum(marks, dtype=np.int32) - 1
