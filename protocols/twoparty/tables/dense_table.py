"""A sealed table that has a row for every index from 0 up, so that a row takes a single cell.

The reader first fetches the pilot of its address, which says where in the region that cell is. The
indices are public, so the pilots follow from the secret alone. The holder may therefore draw
secrets until one gives pilots, and the table cannot fail.

Only an index that the table holds may be asked for. The address of any other does not fit the
pilots, which would show.
"""

import math

import numpy as np

from protocols.twoparty.symmetric import Stream
from protocols.twoparty.tables.pilots import PILOT, cells_under, choose_pilots
from protocols.twoparty.tables.regions import region_capacity
from protocols.twoparty.tables.sealed_table import (
    PILOT_BYTES,
    Sealed,
    TableShape,
    UnluckySecret,
    address_size,
    draw_below,
    hashed,
    units,
)

_REGION_ROWS = 1 << 18
_BUCKET_ROWS = 4
_HIGHEST_LOAD, _SPARE_CELLS = 0.96, 8
_EQUAL_ADDRESSES, _OVERFLOW = 2.0**-11, 2.0**-12  # the chances of drawing again for each cause


class DenseShape(TableShape):
    def _places(self, addresses: np.ndarray, pilots: np.ndarray) -> np.ndarray:
        return cells_under(pilots.view(PILOT), hashed(addresses, 2)[:, 1:], self.cells)

    def _build(self, addresses: np.ndarray, contents: np.ndarray, filling: Stream) -> Sealed:
        words = hashed(addresses, 2)
        buckets, hashes = draw_below(self.buckets, words[:, 0]), words[:, 1]
        pilots = choose_pilots(buckets, hashes, self.buckets, self.cells)
        if pilots is None:
            raise UnluckySecret
        cells = filling.array((self.cells, self.cell_bytes))
        units(cells)[cells_under(pilots.take(buckets), hashes, self.cells)] = units(contents)
        return Sealed(cells, pilots.view(np.uint8).reshape(-1, PILOT_BYTES))


def shape_dense(rows: int, row_bits: int, dummies: int = 0) -> DenseShape:
    rows += dummies
    regions = -(-rows // _REGION_ROWS)
    buckets = -(-rows // (regions * _BUCKET_ROWS))
    cells = math.ceil(region_capacity(rows, regions, _OVERFLOW) / _HIGHEST_LOAD) + _SPARE_CELLS
    address_bytes = address_size(rows, _EQUAL_ADDRESSES)
    return DenseShape(rows, regions, buckets, 1, cells, address_bytes, row_bits, 0, 0.0, dummies)
