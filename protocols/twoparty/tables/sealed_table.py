"""A key-value table that looks like random bytes to anyone without its AES key.

AES of an index gives an address and a pad. The address picks one cell in each of a few segments,
and those cells XOR to the pad plus the value, padded with zero bits that act as a check. This is an
XOR filter (Graf and Lemire, 2020). It has more than the usual three segments, so that it almost
never fails to build: starting again under a new key would bias the addresses of its indices.
"""

import bisect
import functools
import math
from dataclasses import dataclass

import numpy as np

from protocols.twoparty.symmetric import BLOCK_BYTES, WORD, Permutation, derive_key
from protocols.twoparty.tables.xor_filter import build_filter
from protocols.twoparty.vectors import OwnVector

_SEGMENT_COUNTS = range(4, 9)
_CHUNK = 1 << 16


@dataclass(frozen=True)
class TableShape:
    """The public sizes of a table. A complete one holds every valid index, and needs no check."""

    segments: int
    cells: int
    address_bytes: int
    cell_bytes: int
    value_bits: int
    complete: bool
    failure: float

    @property
    def blocks(self) -> int:
        return -(-(self.address_bytes + self.cell_bytes) // BLOCK_BYTES)


def shape_table(
    entries: int, value_bits: int, queries: int, complete: bool, failure: float
) -> TableShape:
    """The smallest table that builds and answers all queries, except with probability `failure`."""
    options = ((count, _fewest_cells(entries, count, failure / 2)) for count in _SEGMENT_COUNTS)
    segments, cells = min(options, key=math.prod)
    pairs = math.comb(entries + queries, 2)
    address_bytes = math.ceil(math.log2(4 * max(pairs, 1) / failure) / 8)
    check_bits = 0 if complete else math.log2(4 * queries / failure)
    cell_bytes = math.ceil((value_bits + check_bits) / 8)
    same_address = pairs / 256**address_bytes
    false_match = 0 if complete else queries / 2 ** (8 * cell_bytes - value_bits)
    bound = _peeling_failure(entries, segments, cells) + same_address + false_match
    return TableShape(segments, cells, address_bytes, cell_bytes, value_bits, complete, bound)


@functools.cache
def _fewest_cells(entries: int, segments: int, failure: float) -> int:
    def suffices(cells: int) -> bool:
        return _peeling_failure(entries, segments, cells) <= failure

    return bisect.bisect_left(range(1 << 31), True, lo=max(entries // segments, 64), key=suffices)


def _peeling_failure(entries: int, segments: int, cells: int) -> float:
    """A union bound over the sets of j entries in which no cell is used exactly once.

    In one segment that has chance 1/cells for two entries, and for any z > 0 at most
    j!·(e^z − z)^cells / (z·cells)^j. Beyond j = 50 the bound is smooth, so a grid stands for it.
    """
    if entries < 3:
        return math.comb(entries, 2) / cells**segments
    sizes, log_factorials, sets = _set_sizes(entries)
    z = np.geomspace(1e-5, 8, 160)[:, None]
    crowded = cells * np.log1p(np.expm1(z) - z) - sizes * np.log(z * cells)
    crowded = crowded.min(axis=0) + log_factorials
    chances = np.exp(np.minimum(sets + segments * crowded, 0))
    spans = np.maximum(chances[:-1], chances[1:]) @ (np.diff(sizes) - 1)
    return math.comb(entries, 2) / cells**segments + float(chances.sum() + spans)


@functools.cache
def _set_sizes(entries: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The grid of sizes j, with the logarithms of j! and of the number of sets of that size."""
    sizes = np.unique(np.geomspace(3, entries, 800).round())
    inside, outside = np.vectorize(math.lgamma)([sizes + 1, entries - sizes + 1])
    return sizes, inside, math.lgamma(entries + 1) - inside - outside


def cells_at(addresses: np.ndarray, shape: TableShape) -> np.ndarray:
    """The cell in each segment that an address stands for. Anyone can compute this."""
    blocks = np.zeros((len(addresses), BLOCK_BYTES), np.uint8)
    blocks[:, : shape.address_bytes] = addresses
    spread = Permutation(derive_key(b"", "table cells")).expand(
        blocks.view(WORD), (shape.segments + 1) // 2
    )
    return (spread[:, : shape.segments] % np.uint64(shape.cells)).astype(np.int32)


def seal(vector: OwnVector, key: bytes, shape: TableShape) -> np.ndarray:
    """The holder's table, as bytes indexed [segment, cell]. Unused cells are random."""
    cipher = Permutation(key)
    places = np.empty((len(vector), shape.segments), np.int32)
    contents = np.zeros((len(vector), shape.cell_bytes), np.uint8)
    value_bytes = -(-shape.value_bits // 8)
    for start in range(0, len(vector), _CHUNK):
        part = slice(start, start + _CHUNK)
        derived = cipher.expand(vector.indices[part], shape.blocks).view(np.uint8)
        places[part] = cells_at(derived[:, : shape.address_bytes], shape)
        values = vector.values[part].astype(WORD) & np.uint64((1 << shape.value_bits) - 1)
        contents[part] = derived[:, shape.address_bytes :][:, : shape.cell_bytes]
        contents[part, :value_bytes] ^= values[:, None].view(np.uint8)[:, :value_bytes]
    return build_filter(places, contents, shape.cells)
