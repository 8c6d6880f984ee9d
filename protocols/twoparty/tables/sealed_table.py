"""A table of rows under secret indices, which looks like random bytes to anyone without its key.

AES of an index gives an address and a pad. The address picks a region, and one cell in each of that
region's segments. Those cells XOR to the pad plus the row. See docs/tables.md.

Sealing is a pure function of the rows and of one secret that is drawn for the table: first of each
shard of rows, and then of each region. So a piece that is built twice has the same bytes.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from operator import attrgetter

import numpy as np

from protocols import shards
from protocols.shards import Sharded
from protocols.twoparty.gates.work import whole_bytes
from protocols.twoparty.retrieval.transfer import Served
from protocols.twoparty.symmetric import (
    BLOCK_BYTES,
    WORD,
    Permutation,
    Stream,
    derive_key,
    fresh_key,
)
from protocols.twoparty.tables.filter_shape import FilterShape, shape_filter
from protocols.twoparty.tables.regions import (
    FEWEST_ADDRESS_BYTES,
    Shard,
    by_region,
    merged,
    region_capacity,
    region_of,
)
from protocols.twoparty.tables.xor_filter import build_filter
from protocols.twoparty.vectors import OwnTable, dummy_blocks

PILOT_BYTES = 2

_CHUNK = 1 << 16
_REGION_BITS = range(18, 23)
_PRICE_OF_SMALL_REGIONS = 1.02
_OVERFLOW_SHARE = 1 / 16


class UnluckySecret(Exception):
    """A dense table cannot be built under this secret. That depends on no row."""


@dataclass(frozen=True)
class Sealed:
    """Rows of bytes that the reader may be sent: a region's, or a few regions' in turn."""

    cells: np.ndarray
    pilots: np.ndarray


@dataclass(frozen=True)
class SealedTable:
    cells: Served
    pilots: Served


@dataclass(frozen=True)
class TableShape(ABC):
    """The public sizes of a table. Each region has `buckets` pilots, and `segments` times `cells`.

    A cell holds a row and then `check_bits` zeros, which are missing where an index is absent.
    The last few rows of a dense table may be `dummies`, which sealing adds, as zeros.
    """

    entries: int
    regions: int
    buckets: int
    segments: int
    cells: int
    address_bytes: int
    row_bits: int
    check_bits: int
    failure: float
    dummies: int = 0

    @property
    def cell_bytes(self) -> int:
        return whole_bytes(self.row_bits + self.check_bits)

    @property
    def size(self) -> int:
        """The cells of the whole table."""
        return self.regions * self.segments * self.cells

    @property
    def blocks(self) -> int:
        return -(-(self.address_bytes + self.cell_bytes) // BLOCK_BYTES)

    def split(self, entries: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The addresses, and the pads or the padded rows."""
        end = self.address_bytes + self.cell_bytes
        return entries[:, : self.address_bytes], entries[:, self.address_bytes : end]

    def seal(self, table: Sharded[OwnTable]) -> tuple[bytes, SealedTable]:
        """A fresh secret, and the table under it."""
        while True:
            secret = fresh_key()
            try:
                return secret, self.seal_under(secret, table)
            except UnluckySecret:
                continue

    def seal_under(self, secret: bytes, table: Sharded[OwnTable]) -> SealedTable:
        """Regions are built in bundles of about a shard's size, which stay with the workers."""
        step = max(shards.SHARD_ENTRIES * self.regions // self.entries, 1)
        bundles = [range(self.regions)[at : at + step] for at in range(0, self.regions, step)]
        parts = table.plus(self._dummy_rows).each(partial(self._by_bundle, secret, bundles))
        sealed = parts.regrouped("sealing", len(bundles), partial(self._bundle, secret, bundles))
        cells, pilots = (sealed.each(attrgetter(name)) for name in ("cells", "pilots"))
        return SealedTable(
            Served(cells, [len(each) * self.segments * self.cells for each in bundles]),
            Served(pilots.kept(""), [len(each) * self.buckets for each in bundles]),
        )

    def seal_shard(self, secret: bytes, indices: np.ndarray, rows: np.ndarray) -> Shard:
        """The address and the padded row of each index block. Rows that are missing are zeros."""
        entries = Permutation(index_key(secret)).expand(indices, self.blocks).view(np.uint8)
        plain, end = np.zeros_like(entries), self.address_bytes + rows.shape[1]
        units(plain[: len(rows), self.address_bytes : end])[:] = units(rows)
        plain[:, self.address_bytes + (self.row_bits - 1) // 8] &= 255 >> -self.row_bits % 8
        entries ^= plain
        return by_region(entries[:, : self.address_bytes + self.cell_bytes], self.regions)

    def seal_region(self, secret: bytes, region: int, entries: np.ndarray) -> Sealed:
        """One region, from its entries in all the shards, in any order."""
        return self._build(*self.split(entries), Stream(derive_key(secret, f"filling {region}")))

    def locate(self, addresses: np.ndarray, pilots: np.ndarray) -> np.ndarray:
        """A row of cell numbers for each address, given its pilot if it has one. This is public."""
        segments = region_of(addresses, self.regions)[:, None] * self.segments
        return (segments + np.arange(self.segments)) * self.cells + self._places(addresses, pilots)

    def locate_pilots(self, addresses: np.ndarray) -> np.ndarray:
        """The number of each address's pilot. This is public."""
        buckets = draw_below(self.buckets, hashed(addresses, 1)[:, 0])
        return region_of(addresses, self.regions) * self.buckets + buckets

    def _dummy_rows(self) -> OwnTable:
        indices = dummy_blocks(self.entries - self.dummies, self.dummies)
        return OwnTable(np.zeros((self.dummies, 1), np.uint8), indices)

    def _by_bundle(self, secret: bytes, bundles: list[range], table: OwnTable) -> list[Shard]:
        count = self.entries - self.dummies if table.indices is None else len(table.indices)
        step = _CHUNK // self.blocks
        parts = (slice(start, min(start + step, count)) for start in range(0, count or 1, step))
        chunks = [self.seal_shard(secret, table.index_blocks(x), table.rows[x]) for x in parts]
        return [merged(chunks, regions) for regions in bundles]

    def _bundle(
        self, secret: bytes, bundles: list[range], number: int, parts: Sequence[Shard]
    ) -> Sealed:
        built = [
            self.seal_region(secret, region, np.concatenate([each.region(at) for each in parts]))
            for at, region in enumerate(bundles[number])
        ]
        cells, pilots = zip(*((each.cells, each.pilots) for each in built), strict=True)
        return Sealed(np.concatenate(cells), np.concatenate(pilots))

    @abstractmethod
    def _places(self, addresses: np.ndarray, pilots: np.ndarray) -> np.ndarray:
        """Each address's cell in each segment of its region."""

    @abstractmethod
    def _build(self, addresses: np.ndarray, contents: np.ndarray, filling: Stream) -> Sealed:
        """A region. Whatever the contents leave open comes from `filling`."""


class KeyedShape(TableShape):
    """Each region is an XOR filter. One that does not build gives wrong rows, and no sign."""

    def _places(self, addresses: np.ndarray, pilots: np.ndarray | None = None) -> np.ndarray:
        places = np.empty((len(addresses), self.segments), np.int32)
        for start in range(0, len(addresses), _CHUNK):
            words = hashed(addresses[start : start + _CHUNK], self.segments)
            places[start : start + _CHUNK] = draw_below(self.cells, words)
        return places

    def _build(self, addresses: np.ndarray, contents: np.ndarray, filling: Stream) -> Sealed:
        cells = build_filter(self._places(addresses), contents, self.cells, filling)
        return Sealed(cells.reshape(-1, self.cell_bytes), np.empty((0, PILOT_BYTES), np.uint8))


def index_key(secret: bytes) -> bytes:
    """The AES key that turns an index into its address and pad."""
    return derive_key(secret, "table indices")


def hashed(addresses: np.ndarray, words: int) -> np.ndarray:
    """A row of words for each address, under a public hash."""
    blocks = np.zeros((len(addresses), BLOCK_BYTES), np.uint8)
    units(blocks[:, : addresses.shape[1]])[:] = units(addresses)
    cipher = Permutation(derive_key(b"", "table cells"))
    return cipher.expand(blocks.view(WORD), (words + 1) // 2)[:, :words]


def units(rows: np.ndarray) -> np.ndarray:
    """A view of each row of bytes as one item, which NumPy copies several times as fast."""
    return rows.view(f"V{rows.shape[1]}")[:, 0]


def draw_below(limit: int, words: np.ndarray) -> np.ndarray:
    """Random words modulo the limit. NumPy divides faster than it takes remainders."""
    draws, modulus = np.empty(words.shape, np.int32), np.uint64(limit)
    for start in range(0, len(words), _CHUNK // 8):
        part = np.ascontiguousarray(words[start : start + _CHUNK // 8])
        draws[start : start + len(part)] = part - part // modulus * modulus
    return draws


def address_size(entries: int, failure: float) -> int:
    """The bytes at which that many addresses are distinct, except with probability `failure`."""
    bits = math.ceil(math.log2(max(math.comb(entries, 2), 1) / failure))
    return min(max(whole_bytes(bits), FEWEST_ADDRESS_BYTES), BLOCK_BYTES - 1)


def shape_keyed(entries: int, row_bits: int, queries: int, failure: float) -> KeyedShape:
    """A small table that builds and answers all queries, except with probability `failure`."""
    regions, each, bound = _shape_regions(entries, failure / 2)
    address_bytes = address_size(entries + queries, failure / 4)
    check_bits = math.ceil(math.log2(4 * max(queries, 1) / failure))
    bound += math.comb(entries + queries, 2) / 256**address_bytes + queries / 2**check_bits
    return KeyedShape(
        entries, regions, 0, each.segments, each.cells, address_bytes, row_bits, check_bits, bound
    )


def _shape_regions(entries: int, failure: float) -> tuple[int, FilterShape, float]:
    """The number of regions, the filter of each, and the chance that any overflows or fails.

    Small regions build quickest, but two entries meet in all their cells more often there. That can
    take a further segment, and so a tenth more cells.
    """
    options = []
    for bits in _REGION_BITS:
        regions = max(-(-entries >> bits), 1)
        overflow = failure * _OVERFLOW_SHARE if regions > 1 else 0.0
        most = region_capacity(entries, regions, overflow) if overflow else entries
        each = shape_filter(most, (failure - overflow) / regions)
        options.append((regions, each, overflow + regions * each.failure))
    sizes = [regions * each.size for regions, each, _ in options]
    affordable = _PRICE_OF_SMALL_REGIONS * min(sizes)
    return next(x for x, size in zip(options, sizes, strict=True) if size <= affordable)
