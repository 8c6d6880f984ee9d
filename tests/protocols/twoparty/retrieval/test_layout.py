import itertools
import math

import numpy as np
import pytest
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import maximum_bipartite_matching

from protocols.twoparty.retrieval.bounds import noise_failure, placement_failure
from protocols.twoparty.retrieval.layout import Grid, plan_retrieval
from protocols.twoparty.retrieval.parameters import MAX_ROWS, MODULUS, SLOTS
from protocols.twoparty.retrieval.placement import UNPLACED, place, shuffled_columns
from protocols.twoparty.retrieval.wire import pack, unpack

FAILURE = 2.0**-36


@pytest.mark.parametrize(
    ("shape", "most_bytes"),
    [
        ((4, 6_300_000, 5, 3000), 22e6),
        ((4, 6_300_000, 10, 860), 17.5e6),
        ((1, 512, 2**18, 1), 4.2e6),
        ((1, 64, 2**21, 1), 6.5e6),
    ],
)
def test_large_tables_use_pir_within_their_traffic(shape, most_bytes):
    layout = plan_retrieval(*shape, FAILURE, None)
    assert layout.pir
    assert layout.rounds == 2
    assert layout.traffic < most_bytes


def test_small_tables_go_whole_unless_forced():
    layout = plan_retrieval(4, 1000, 5, 100, FAILURE, None)
    assert (layout.pir, layout.traffic, layout.rounds, layout.failure) == (False, 20_000, 1, 0)
    assert plan_retrieval(4, 1000, 5, 100, FAILURE, True).pir
    assert not plan_retrieval(4, 10**7, 5, 100, FAILURE, False).pir


def test_every_grid_holds_its_table_within_the_failure_bound():
    rng = np.random.default_rng(1)
    for _ in range(150):
        segments, records, record_bytes, queries = (
            int(2 ** rng.uniform(0, x)) for x in (3, 26, 12, 12)
        )
        failure = 2.0 ** -rng.integers(10, 90)
        layout = plan_retrieval(segments, records, record_bytes, queries, failure, True)
        grid = layout.grid
        assert layout.failure <= failure
        assert grid.rows <= MAX_ROWS
        assert grid.rows * grid.columns * grid.cell_records >= segments * records
        assert grid.copies * grid.columns * grid.width <= grid.blocks * SLOTS
        assert 2 * grid.planes * grid.width >= grid.cell_records * record_bytes


def test_an_unreachable_bound_rules_pir_out():
    assert not plan_retrieval(4, 10**7, 5, 100, 2.0**-900, None).pir
    with pytest.raises(ValueError, match="cannot reach"):
        plan_retrieval(4, 10**7, 5, 100, 2.0**-900, True)


@pytest.mark.parametrize("shape", [(0, 1, 1, 1), (1, 0, 1, 1), (1, 1, 0, 1), (1, 1, 1, -1)])
def test_impossible_sizes_are_refused(shape):
    with pytest.raises(ValueError, match="sizes"):
        plan_retrieval(*shape, FAILURE, None)


@pytest.mark.parametrize(("wanted", "copies", "columns"), [(4, 3, 4), (12, 3, 9), (14, 4, 6)])
def test_placement_bound_covers_the_sum_over_all_splits(wanted, copies, columns):
    total = sum(
        math.comb(wanted, cells)
        * math.prod(math.comb(columns, used) * (used / columns) ** cells for used in split)
        for split in itertools.product(range(1, columns + 1), repeat=copies)
        if (cells := sum(split) + 1) <= wanted
    )
    assert total <= placement_failure(wanted, copies, columns) < 1


def test_placement_fails_less_often_than_its_bound():
    wanted, copies, columns, trials = 6, 3, 3, 50_000
    choices = np.random.default_rng(2).integers(columns, size=(trials, wanted, copies))
    choices += columns * np.arange(trials * copies).reshape(trials, 1, copies)
    starts = np.arange(0, choices.size + 1, copies)
    graph = csr_matrix((np.ones(choices.size), choices.ravel(), starts))
    failed = (maximum_bipartite_matching(graph, "column") < 0).reshape(trials, wanted).any(axis=1)
    assert 0 < failed.mean() < placement_failure(wanted, copies, columns) < 0.1


def test_noise_bound_worsens_with_depth_and_rounding():
    assert noise_failure(64, 44, 100) < noise_failure(256, 44, 100) < noise_failure(256, 43, 100)
    assert noise_failure(8 * MAX_ROWS, 53, 1) == 1


@pytest.mark.parametrize("cells", [np.arange(900), np.arange(900) * 61])
def test_each_cell_gets_a_place_that_holds_it(cells):
    grid = plan_retrieval(1, 10**6, 16, 900, FAILURE, True).grid
    cells = np.unique(cells % (grid.rows * grid.columns))
    places = place(grid, bytes(16), cells)
    assert UNPLACED not in places
    assert len(set(places)) == len(cells)
    rows = np.array([shuffled_columns(grid, bytes(16), row) for row in range(grid.rows)])
    assert np.array_equal(rows[cells // grid.columns, places], cells % grid.columns)


def test_shuffles_are_the_same_on_every_machine():
    grid = Grid(2, 4, 1, copies=3, width=1, blocks=1, planes=1, query_bits=44, failure=0)
    shuffle = shuffled_columns(grid, bytes(range(16)), 1)
    assert shuffle.tolist() == [0, 1, 2, 3, 2, 1, 3, 0, 2, 0, 1, 3]


@pytest.mark.parametrize("bits", [18, 26, 43, 53])
def test_packing_loses_at_most_half_a_step(bits):
    polynomial = np.random.default_rng(3).integers(MODULUS, size=SLOTS, dtype=np.uint64)
    polynomial[:2] = 0, MODULUS - 1
    packed = pack(polynomial, bits)
    restored = unpack(packed, bits)
    error = (restored.astype(np.int64) - polynomial.astype(np.int64)) % MODULUS
    assert len(packed) == SLOTS * bits // 8
    assert np.minimum(error, MODULUS - error).max() <= 2 ** (53 - bits)
    assert unpack(np.full_like(packed, 255), bits).max() < MODULUS
