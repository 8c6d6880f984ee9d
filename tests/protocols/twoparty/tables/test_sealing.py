"""Sealed tables in the clear: their shapes, their regions and their pilots."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binom

from protocols.shards import Sharded
from protocols.twoparty.symmetric import Permutation
from protocols.twoparty.tables import sealed_table
from protocols.twoparty.tables.dense_table import shape_dense
from protocols.twoparty.tables.filter_shape import shape_filter
from protocols.twoparty.tables.regions import region_capacity, region_of
from protocols.twoparty.tables.sealed_table import UnluckySecret, index_key, shape_keyed
from protocols.twoparty.vectors import OwnTable, position_blocks, value_rows
from tests.protocols.harness import looks_uniform, sealed_under

FAILURE = 2.0**-36
SECRET = bytes(range(16))
BOTH_KINDS = pytest.mark.parametrize("dense", [False, True], ids=["keyed", "dense"])


def shape_of(dense, entries):
    return shape_dense(entries, 34) if dense else shape_keyed(entries, 34, 10, FAILURE)


def table_of(dense, values):
    indices = None if dense else position_blocks(np.arange(len(values)))
    return OwnTable(value_rows(values, 34), indices)


def read(shape, secret, sealed, count):
    """The cells of the first indices, and what those hold."""
    derived = Permutation(index_key(secret)).expand(position_blocks(np.arange(count)), shape.blocks)
    addresses, pads = shape.split(derived.view(np.uint8))
    pilots = sealed.pilots[shape.locate_pilots(addresses)] if shape.buckets else sealed.pilots
    cells = shape.locate(addresses, pilots)
    return cells, np.bitwise_xor.reduce(sealed.cells[cells], axis=1) ^ pads


def numbers(rows):
    return [int.from_bytes(row.tobytes(), "little") for row in rows]


@pytest.mark.usefixtures("small_regions")
@BOTH_KINDS
@pytest.mark.parametrize("entries", [0, 1, 5000])
def test_a_sealed_table_looks_random_however_full(dense, entries):
    shape = shape_of(dense, 5000)
    sealed = sealed_under(shape, SECRET, table_of(dense, np.ones(entries, np.int64)))
    assert sealed.cells.shape == (shape.size, shape.cell_bytes)
    assert looks_uniform(sealed.cells)
    assert len(np.unique(sealed.cells, axis=0)) > shape.size - 3  # no region repeats a filling


@pytest.mark.parametrize("rows", [1, 2, 3, 50, 40_000, 2**18 + 1])
def test_pilots_give_every_index_a_cell_of_its_own(rows):
    shape, values = shape_dense(rows, 34), np.arange(rows // 2) - 7
    sealed = sealed_under(shape, SECRET, table_of(True, values))
    cells, found = read(shape, SECRET, sealed, rows)
    assert len(np.unique(cells)) == rows
    assert numbers(found) == [*(values % 2**34).tolist(), *[0] * (rows - len(values))]
    assert rows < 1000 or abs(np.corrcoef(cells[:, 0], np.arange(rows))[0, 1]) < 0.03


@pytest.mark.usefixtures("small_regions")
@BOTH_KINDS
def test_a_region_follows_from_the_secret_and_its_entries_however_they_are_sharded(dense):
    shape, table = shape_of(dense, 5000), table_of(dense, np.arange(5000))
    whole = sealed_under(shape, SECRET, table)
    assert numbers(read(shape, SECRET, whole, 5000)[1]) == list(range(5000))
    parts = np.split(np.random.default_rng(0).permutation(5000), [0, 3, 1200])
    shards = [shape.seal_shard(SECRET, position_blocks(x), table.rows[x]) for x in parts]
    regions = [
        shape.seal_region(SECRET, region, np.vstack([shard.region(region) for shard in shards]))
        for region in range(shape.regions)
    ]
    assert len(regions) == 5
    assert np.array_equal(np.vstack([region.cells for region in regions]), whole.cells)
    assert np.array_equal(np.vstack([region.pilots for region in regions]), whole.pilots)
    assert (sealed_under(shape, bytes(16), table).cells == whole.cells).mean() < 0.01


@pytest.mark.usefixtures("small_regions")
def test_the_pilots_do_not_depend_on_the_rows():
    shape = shape_dense(3000, 34)
    first, second = (sealed_under(shape, SECRET, table_of(True, np.arange(n))) for n in (0, 3000))
    assert np.array_equal(first.pilots, second.pilots) and first.pilots.any()


@pytest.mark.usefixtures("small_regions")
def test_a_dense_table_that_overflows_is_drawn_again(monkeypatch):
    shape, table = replace(shape_dense(4, 34), regions=2, cells=2), table_of(True, np.arange(4))
    secrets = (bytes([number]) * 16 for number in range(256))
    monkeypatch.setattr(sealed_table, "fresh_key", lambda: next(secrets))
    for _ in range(5):  # a secret serves with chance 3/8
        secret, _ = shape.seal(Sharded.of([table]))
        sealed = sealed_under(shape, secret, table)
        assert numbers(read(shape, secret, sealed, 4)[1]) == [0, 1, 2, 3]
    assert secret[0] > 5


def test_equal_addresses_are_never_given_one_cell():
    shape = shape_dense(20, 34)
    shard = shape.seal_shard(SECRET, position_blocks(np.arange(20) % 19), np.zeros((0, 5), "u1"))
    with pytest.raises(UnluckySecret):
        shape.seal_region(SECRET, 0, shard.region(0))


@pytest.mark.usefixtures("small_regions")
def test_a_keyed_region_that_overflows_gives_no_sign():
    shape = replace(shape_of(False, 2000), cells=150)
    sealed = sealed_under(shape, SECRET, table_of(False, np.arange(2000)))
    assert sealed.cells.shape == (shape.size, shape.cell_bytes) and looks_uniform(sealed.cells)
    assert numbers(read(shape, SECRET, sealed, 2000)[1]) != list(range(2000))


@pytest.mark.parametrize("entries, regions", [(5000, 5), (2**24, 65), (2**40, 2**22 + 512)])
def test_the_capacity_bounds_every_region(entries, regions):
    most, share = region_capacity(entries, regions, FAILURE), -(-(2**32) // regions) / 2**32
    assert regions * binom.sf(most, entries, share) <= FAILURE
    assert most < entries / regions + 10 * (entries / regions) ** 0.5


@pytest.mark.parametrize(
    "rows, bits, blocks", [(2**28, 52, 1), (2**30, 56, 1), (2**36, 34, 1), (2**40, 34, 2)]
)
def test_huge_dense_shapes_are_tight_and_reach_their_last_cell(rows, bits, blocks):
    rows += 2**27
    shape = shape_dense(rows, bits)
    assert shape.blocks == blocks
    assert rows**2 / 2 / 256**shape.address_bytes <= 2.0**-11
    assert rows < shape.size < 1.06 * rows
    last = np.full((1, shape.address_bytes), 255, np.uint8)
    assert region_of(last, shape.regions) == shape.regions - 1
    assert 0 < shape.size - shape.locate(last, np.ones((1, 2), np.uint8))[0, 0] <= shape.cells
    assert 0 < shape.regions * shape.buckets - shape.locate_pilots(last)[0] <= shape.buckets


@pytest.mark.parametrize("entries, most", [(2**20, 1.02), (2**24, 1.02), (2**32, 1.13)])
def test_regions_add_little_to_a_keyed_table(entries, most):
    shape = shape_keyed(entries, 34, 5000, 2 * FAILURE)
    assert shape.size <= most * shape_filter(entries, FAILURE).size
    assert shape.regions >= entries >> 22 and shape.failure <= 2 * FAILURE
