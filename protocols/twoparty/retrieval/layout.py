"""The public sizes of one retrieval, its traffic and its failure bound."""

from bisect import bisect_left
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from protocols.twoparty.retrieval.bounds import noise_failure, placement_failure
from protocols.twoparty.retrieval.parameters import (
    MAX_ROWS,
    MODULUS_BITS,
    REPLY_BITS,
    SLOT_BYTES,
    SLOTS,
    polynomial_bytes,
)

# PIR works through a table about as fast as a 100 Mbit/s link carries it, so a small saving is
# not worth the time.
MIN_SAVED_SHARE = 0.5
MIN_SAVED_BYTES = 2**24


@dataclass(frozen=True)
class Grid:
    """A table as PIR sees it: `rows` by `columns` cells of `cell_records` consecutive records.

    `copies` shuffled copies of a row lie side by side, each cell `width` slots wide, and fill
    `blocks` plaintexts. It takes `planes` such layers to hold all the bytes of a cell.
    """

    rows: int
    columns: int
    cell_records: int
    copies: int
    width: int
    blocks: int
    planes: int
    query_bits: int
    failure: float

    @property
    def query_bytes(self) -> int:
        return self.rows * self.blocks * polynomial_bytes(self.query_bits)

    @property
    def reply_bytes(self) -> int:
        return self.planes * self.blocks * polynomial_bytes(REPLY_BITS)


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
    wanted = max(segments * min(queries, records), 1)
    grids = (
        _plan_grid(segments * records, record_bytes, wanted, min(copies, wanted), failure)
        for copies in (3, 4)
    )
    grid = min((each for each in grids if each.failure <= failure), key=_cost, default=None)
    if pir and not grid:
        raise ValueError(f"PIR cannot reach a failure probability of {failure:.3g}")
    private = Retrieval(*shape, grid)
    saved = whole.traffic - private.traffic
    worthwhile = saved >= max(MIN_SAVED_SHARE * whole.traffic, MIN_SAVED_BYTES)
    return private if pir or worthwhile else whole


def _cost(grid: Grid) -> int:
    """A fourth copy takes a third more time, so it has to save 13% of the traffic."""
    return grid.copies * (grid.query_bytes + grid.reply_bytes) ** 2


def _plan_grid(records: int, record_bytes: int, wanted: int, copies: int, failure: float) -> Grid:
    """Size a grid that gives half of `failure` to placement and half to noise, if it can."""
    needed = copies * _fewest_columns(wanted, copies, failure / 2)
    blocks = -(-needed // SLOTS)
    width = max(SLOTS // needed, 1)
    columns = blocks * SLOTS // (copies * width)

    # A row costs a query about as many bits as a plane costs the reply.
    row_counts = np.arange(1, MAX_ROWS + 1, dtype=np.int64)
    cell_sizes = -(-records // (columns * row_counts))
    plane_counts = -(-cell_sizes * record_bytes // (SLOT_BYTES * width))
    best = np.argmin(row_counts + plane_counts)
    rows, cell_records, planes = (int(x[best]) for x in (row_counts, cell_sizes, plane_counts))

    for query_bits in range(REPLY_BITS - 8, MODULUS_BITS):
        noise = noise_failure(rows, query_bits, planes * blocks)
        if noise <= failure / 2:
            break
    bound = noise + placement_failure(wanted, copies, columns)
    return Grid(rows, columns, cell_records, copies, width, blocks, planes, query_bits, bound)


@lru_cache(maxsize=1024)
def _fewest_columns(wanted: int, copies: int, failure: float) -> int:
    def suffices(columns: int) -> bool:
        return placement_failure(wanted, copies, columns) <= failure

    return bisect_left(range(2 * wanted + SLOTS), True, lo=1, key=suffices)
