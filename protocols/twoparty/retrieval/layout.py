"""The public sizes of one retrieval, its traffic and its failure bound."""

import math
from bisect import bisect_left
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from protocols.twoparty.retrieval.bounds import noise_failure, placement_failure
from protocols.twoparty.retrieval.grid import Grid
from protocols.twoparty.retrieval.parameters import (
    DEPTHS,
    MAX_INNER_ROWS,
    MAX_LONE_RADIX,
    MAX_TABLE_BYTES,
    RADICES,
    Ring,
    modulus_bits,
)

# PIR works through a table about as fast as a 100 to 200 Mbit/s link carries it, so a small
# saving is not worth the time.
MIN_SAVED_SHARE = 0.5
MIN_SAVED_BYTES = 2**22
# One digit is quickest, so it is kept up to this much traffic.
AFFORDABLE_BYTES = 15_000_000

# The holder's time for a slot of a plaintext and for a slot of a product of ciphertexts, in ns.
PLAIN_TIME = {2048: 27, 8192: 46}
PRODUCT_TIME = 1000

Counts = NDArray[np.int64]


@dataclass(frozen=True)
class Retrieval:
    """How `queries` records are read from each segment of one table. No grid: it is sent whole."""

    segments: int
    records: int
    record_bytes: int
    queries: int
    grid: Grid | None = None

    @property
    def pir(self) -> bool:
        return self.grid is not None

    @property
    def query_bytes(self) -> int:
        return self.grid.query_bytes if self.grid else 0

    @property
    def reply_bytes(self) -> int:
        if self.grid:
            return self.grid.reply_bytes
        return self.segments * self.records * self.record_bytes

    @property
    def traffic(self) -> int:
        """The bytes of both directions together."""
        return self.query_bytes + self.reply_bytes

    @property
    def rounds(self) -> int:
        """Two tables that are read at once take the larger of their two counts."""
        return 2 if self.grid else 1

    @property
    def failure(self) -> float:
        """An upper bound on the chance that any record comes back wrong."""
        return self.grid.failure if self.grid else 0.0


def plan_retrieval(
    segments: int, records: int, record_bytes: int, queries: int, failure: float, pir: bool | None
) -> Retrieval:
    """Choose a cheap layout that fails with probability at most `failure`.

    `pir` forces PIR on or off. With None it is used where it saves enough.
    """
    shape = segments, records, record_bytes, queries
    if min(segments, records, record_bytes) < 1 or queries < 0:
        raise ValueError(f"a retrieval cannot have the sizes {shape}")
    whole = Retrieval(*shape)
    if pir is False:
        return whole
    if whole.traffic > MAX_TABLE_BYTES:
        raise ValueError(
            f"PIR reaches tables of {MAX_TABLE_BYTES:,} bytes, and this one has {whole.traffic:,}"
        )
    private = at_depth(whole, failure, 0)
    if not private.pir or private.traffic > AFFORDABLE_BYTES:
        grids = (at_depth(whole, failure, depth).grid for depth in range(len(DEPTHS)))
        private = replace(whole, grid=min(filter(None, grids), key=_cost, default=None))
    if pir and not private.pir:
        raise ValueError(f"PIR cannot reach a failure probability of {failure:.3g}")
    saved = whole.traffic - private.traffic
    worthwhile = saved >= max(MIN_SAVED_SHARE * whole.traffic, MIN_SAVED_BYTES)
    return private if pir or worthwhile else whole


@lru_cache(maxsize=1024)
def at_depth(layout: Retrieval, failure: float, depth: int) -> Retrieval:
    """Give `layout` its best grid of this depth, or none if every one fails too often."""
    wanted = max(layout.segments * min(layout.queries, layout.records), 1)
    grids = (_plan_grid(layout, wanted, min(copies, wanted), failure, depth) for copies in (3, 4))
    sound = [grid for grid in grids if grid.failure <= failure]
    return replace(layout, grid=min(sound, key=_cost, default=None))


def _cost(grid: Grid) -> float:
    """Traffic times the square of the holder's time: 10% more time must save 17% of the bytes."""
    time = grid.blocks * _time(grid.ring, grid.band_rows, grid.rows, grid.planes)
    return float((grid.query_bytes + grid.reply_bytes) * time * time)


def _time(
    ring: Ring, band_rows: Counts | int, rows: Counts | int, planes: Counts | int
) -> NDArray[np.float64]:
    """The holder's time for a block: a plaintext for each row and plane, and a product a band."""
    products = (rows // band_rows * (planes + 1.0) + band_rows) * bool(ring.special_prime)
    plaintexts = np.multiply(rows, planes, dtype=np.float64)
    return ring.slots * (PLAIN_TIME[ring.slots] * plaintexts + PRODUCT_TIME * products)


def _plan_grid(layout: Retrieval, wanted: int, copies: int, failure: float, depth: int) -> Grid:
    """Size a grid that gives half of `failure` to placement and half to noise, if it can."""
    ring = DEPTHS[depth].ring
    needed = copies * _fewest_columns(wanted, copies, failure / 2)
    blocks = -(-needed // ring.slots)
    width = max(ring.slots // needed, 1)
    columns = blocks * ring.slots // (copies * width)

    digits, band_rows, rows, sent = _digit_choices(depth)
    cell_sizes = -(-layout.segments * layout.records // columns // rows)
    planes = -(-cell_sizes * layout.record_bytes // (ring.slot_bytes * width))
    # Rounding saves about a sixth of a query's bits.
    all_bits = modulus_bits(ring.primes)
    query_bytes = sent * ring.polynomial_bytes(all_bits * 5 // 6) + ring.key_bytes // blocks
    time = _time(ring, band_rows, rows, planes)
    best = np.argmin((query_bytes + planes * float(ring.reply_bytes)) * time * time)
    sizes = columns, int(cell_sizes[best]), copies, width, blocks, int(planes[best])

    def with_bits(query_bits: int) -> Grid:
        return Grid(ring, *digits[best], *sizes, query_bits, failure=1)

    def quiet(query_bits: int) -> bool:
        return noise_failure(with_bits(query_bits)) <= failure / 2

    grid = with_bits(bisect_left(range(all_bits - 1), True, lo=1, key=quiet))
    return replace(grid, failure=noise_failure(grid) + placement_failure(wanted, copies, columns))


@lru_cache
def _digit_choices(
    depth: int,
) -> tuple[list[tuple[tuple[int, ...], tuple[int, ...]]], Counts, Counts, Counts]:
    """The inner and outer radices on offer, with each choice's band, rows and ciphertexts."""
    counts = DEPTHS[depth]
    digits: list[tuple[tuple[int, ...], tuple[int, ...]]]
    if counts.outer:
        inners = [each for each in _even_radices(counts.inner) if math.prod(each) <= MAX_INNER_ROWS]
        outers = [each for count in range(counts.outer) for each in _even_radices(count + 1)]
        digits = [(inner, outer) for inner in inners for outer in outers]
    else:
        digits = [((rows,), ()) for rows in range(1, MAX_LONE_RADIX + 1)]
    sizes = [(math.prod(a), math.prod(a + b), sum(a + b) - len(a + b) + 1) for a, b in digits]
    band_rows, rows, sent = np.array(sizes, np.int64).T
    return digits, band_rows, rows, sent


def _even_radices(count: int) -> list[tuple[int, ...]]:
    """Radices that differ by at most 1 give the most rows for their number of ciphertexts."""
    totals = range(count * RADICES[0], count * RADICES[-1] + 1)
    return [tuple((total + digit) // count for digit in range(count)) for total in totals]


@lru_cache(maxsize=1024)
def _fewest_columns(wanted: int, copies: int, failure: float) -> int:
    def suffices(columns: int) -> bool:
        return placement_failure(wanted, copies, columns) <= failure

    return bisect_left(range(2 * wanted + 2048), True, lo=1, key=suffices)
