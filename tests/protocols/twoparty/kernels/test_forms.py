"""The local kernels, against their NumPy forms and their definitions."""

import numpy as np
import pytest
from scipy.linalg import hadamard

from protocols.planning.sketch_shape import SketchShape
from protocols.steps.hadamard import hadamard_in_place
from protocols.steps.sketch import make_sketch
from protocols.twoparty.kernels import threads
from protocols.twoparty.symmetric import WORD, Stream
from protocols.twoparty.tables import band_filter, cuckoo
from protocols.twoparty.tables.dense_table import shape_dense
from protocols.twoparty.tables.sealed_table import shape_keyed
from protocols.twoparty.tables.xor_filter import build_filter
from protocols.twoparty.vectors import OwnTable, OwnVector, position_blocks
from tests.protocols.harness import looks_uniform, sealed_under


def transformed(array):
    result = array.copy()
    hadamard_in_place(result)
    return result


@pytest.mark.parametrize(
    "shape", [(1,), (2,), (4,), (128,), (256,), (8, 3), (64, 2000), (2, 70_000)]
)
@pytest.mark.parametrize("dtype", [np.int64, np.float64])
def test_hadamard_is_the_product_with_sylvesters_matrix(both_forms, shape, dtype):
    array = np.random.default_rng(0).integers(-1000, 1000, shape).astype(dtype)
    for result in both_forms(lambda: transformed(array)):
        assert (result == hadamard(len(array)) @ array).all()


def test_a_long_hadamard_transform_is_that_of_its_rows_and_columns(both_forms):
    array = np.random.default_rng(0).integers(-1000, 1000, (1024, 512))
    expected = hadamard(1024, float) @ array @ hadamard(512, float)
    for result in both_forms(lambda: transformed(array.ravel())):
        assert (result == expected.ravel()).all()


@pytest.mark.parametrize("array", [np.zeros(12, np.int64), np.zeros(16, np.int64)[::2]])
def test_hadamard_refuses_what_it_cannot_do_in_place(array):
    with pytest.raises(ValueError, match="power of two"):
        hadamard_in_place(array)


@pytest.mark.parametrize("entries, index_bits, cores", [(0, 8, 1), (40_000, 24, 3), (900, 125, 1)])
def test_the_sketches_are_equal(both_forms, monkeypatch, entries, index_bits, cores):
    monkeypatch.setattr(threads, "own_cores", lambda: cores)
    shape = SketchShape(3, 461, votes=1, index_bits=index_bits, counter_bits=64, failure=0)
    coins = Stream(bytes(16))
    vector = OwnVector(coins.array((entries, 2), WORD), coins.array((entries,), np.int64))
    reference, result = both_forms(lambda: make_sketch(vector, shape, b"seed"))
    assert (result == reference).all()
    assert entries < 40_000 or result[:, :, 0].all()  # every bucket is in use


def entries_held(table, places, contents):
    cells = [segment[column] for segment, column in zip(table, places.T, strict=True)]
    return (np.bitwise_xor.reduce(cells) == contents).all(axis=1)


@pytest.mark.parametrize(
    "entries, segments, cells, size",
    [(0, 4, 700, 1), (9000, 4, 3200, 12), (2000, 3, 900, 16), (500, 8, 160, 17), (9, 5, 9, 4000)],
)
def test_a_filter_holds_its_entries_among_random_cells(both_forms, entries, segments, cells, size):
    rng = np.random.default_rng(entries)
    places = rng.integers(cells, size=(entries, segments))
    contents = rng.integers(2, size=(entries, size), dtype=np.uint8)
    for table in both_forms(lambda: build_filter(places, contents, cells)):
        assert entries_held(table, places, contents).all()
        assert looks_uniform(table)


def band_rows(filters, entries, starts, words):
    rng, sizes = np.random.default_rng(entries), (filters, entries)
    bands, contents = (
        rng.integers(n, size=(*sizes, w), dtype=WORD) for n, w in [(2**64, 4), (2, words)]
    )
    return rng.integers(starts, size=sizes, dtype=np.int32), bands, contents


@pytest.mark.parametrize("filters, entries, words", [(2, 0, 1), (1, 1, 3), (5, 3000, 2)])
def test_a_band_filter_holds_its_entries_among_random_cells(both_forms, filters, entries, words):
    shape = band_filter.shape_band(max(entries, 1), 2.0**-40)
    starts, bands, contents = band_rows(filters, entries, shape.starts, words)
    bands[:, ::7, 0] = bands[:, ::21, 1] = 0  # as chance would hardly ever have it
    for cells in both_forms(lambda: band_filter.build(shape, starts, bands, contents)):
        assert looks_uniform(cells.copy().view(np.uint8))
        for found in both_forms(lambda cells=cells: band_filter.read(cells, starts, bands)):
            assert (found == contents).all()


def test_a_band_filter_silently_drops_only_rows_that_depend_on_earlier_ones(both_forms):
    starts, bands, contents = band_rows(1, 600, 100, 1)
    starts[0, 1], bands[0, 1], contents[0, 1] = starts[0, 0], bands[0, 0], 5
    contents[0, 300:] = Stream().array((300, 1), WORD)
    shape = band_filter.BandShape(100, 1)
    tables = both_forms(lambda: band_filter.build(shape, starts, bands, contents))
    reference, held = ((band_filter.read(x, starts, bands) == contents).ravel() for x in tables)
    assert (held == reference).all() and held[0] and not held[1] and held[2:300].all()
    assert held.sum() <= shape.cells


@pytest.mark.parametrize("entries", [1, 7, 300, 60_000])
def test_both_forms_seal_the_same_bytes(both_forms, entries):
    """Two copies of a region that differed would show which cells are filling."""
    table = OwnTable(Stream(bytes(16)).array((entries, 3)), position_blocks(np.arange(entries)))
    for shape in (shape_dense(entries, 24), shape_keyed(entries, 24, 1, 2.0**-30)):
        reference, sealed = both_forms(lambda shape=shape: sealed_under(shape, b"secret", table))
        assert np.array_equal(sealed.cells, reference.cells)
        assert np.array_equal(sealed.pilots, reference.pilots)


def test_an_overfull_filter_silently_holds_the_entries_that_peel(both_forms):
    rng = np.random.default_rng(1)
    places, contents = rng.integers(250, size=(900, 4)), Stream().array((900, 8))
    tables = both_forms(lambda: build_filter(places, contents, 250))
    reference, held = (entries_held(table, places, contents) for table in tables)
    assert (held == reference).all() and 0 < held.sum() < 900


@pytest.mark.parametrize(
    "keys, bins, hashes", [(10, 9, 3), (500, 510, 3), (3000, 3000, 4), (900, 30, 3)]
)
def test_the_matchings_are_equally_large(both_forms, keys, bins, hashes):
    for seed in range(10):
        choices = np.random.default_rng(seed).integers(bins, size=(keys, hashes))
        reference, table = both_forms(lambda choices=choices: cuckoo.place(choices, bins))
        used = np.flatnonzero(table != cuckoo.EMPTY)
        assert len(set(table[used])) == len(used) == (reference != cuckoo.EMPTY).sum()
        assert (choices[table[used]] == used[:, None]).any(axis=1).all()


@pytest.mark.parametrize("stray", [-1, 5])
def test_no_index_reaches_a_loop_unchecked(stray):
    with pytest.raises(ValueError, match="does not exist"):
        cuckoo.place(np.array([[0, 1, stray]]), 5)
    with pytest.raises(ValueError, match="do not match"):
        build_filter(np.array([[0, 1, stray]]), np.zeros((1, 4), np.uint8), 5)
    rows, shape = (
        (np.array([[stray]], np.int32), np.ones((1, 1, 4), WORD)),
        band_filter.BandShape(5, 0),
    )
    with pytest.raises(ValueError, match="do not match"):
        band_filter.build(shape, *rows, np.ones((1, 1, 1), WORD))
    with pytest.raises(ValueError, match="do not match"):
        band_filter.read(np.ones((1, 1, shape.cells), WORD), *rows)
