import hashlib
import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import maximum_bipartite_matching

from protocols.twoparty.retrieval import placement
from protocols.twoparty.retrieval.bounds import noise_failure, placement_failure
from protocols.twoparty.retrieval.grid import Grid
from protocols.twoparty.retrieval.layout import Retrieval, at_depth, plan_retrieval
from protocols.twoparty.retrieval.parameters import (
    MAX_LONE_RADIX,
    MAX_TABLE_BYTES,
    SMALL_RING,
    WIDE_SLOTS,
    modulus_bits,
)
from protocols.twoparty.retrieval.placement import UNPLACED, place, shuffled_columns, stable_order
from protocols.twoparty.retrieval.wire import coefficients, pack, public_mask, unpack

FAILURE = 2.0**-36
SEED = bytes(range(16))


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


def tables_of_a_vector(log_length, times_the_queries=1):
    entries = 2**log_length
    sizes = [(entries * 21 // 20, 5, 3276), (entries * 21 // 20, 7 + (log_length >= 38), 5170)]
    sizes += [(entries // 3, 2, queries) for _, _, queries in sizes]
    return [
        plan_retrieval(1, n, size, q * times_the_queries, FAILURE, None) for n, size, q in sizes
    ]


@pytest.mark.parametrize(
    ("log_length", "most_bytes"), [(24, 32e6), (26, 28e6), (28, 35e6), (36, 45e6), (40, 45e6)]
)
def test_the_tables_of_a_vector_stay_within_their_traffic(log_length, most_bytes):
    assert sum(layout.traffic for layout in tables_of_a_vector(log_length)) < most_bytes


def test_one_digit_is_kept_while_it_is_affordable():
    assert not any(layout.grid.outer for layout in tables_of_a_vector(24))
    assert all(layout.grid.outer for layout in tables_of_a_vector(30))


def test_many_queries_cost_no_more_than_their_share():
    for few, many in zip(tables_of_a_vector(40), tables_of_a_vector(40, 8), strict=True):
        assert many.pir and many.traffic < 13 * few.traffic


@pytest.mark.parametrize("failure", [FAILURE, 2.0**-66])
def test_traffic_is_logarithmic_as_far_as_the_parameters_reach(failure):
    for log_bytes in range(30, 49):
        layout = plan_retrieval(1, 2**log_bytes // 8, 8, 5170, failure, None)
        assert layout.traffic < 450_000 * log_bytes
    for pir in None, True:
        with pytest.raises(ValueError, match="reaches tables of"):
            plan_retrieval(1, MAX_TABLE_BYTES + 1, 1, 5170, failure, pir)


def test_small_tables_go_whole_unless_forced():
    layout = plan_retrieval(4, 1000, 5, 100, FAILURE, None)
    assert (layout.pir, layout.traffic, layout.rounds, layout.failure) == (False, 20_000, 1, 0)
    assert plan_retrieval(4, 1000, 5, 100, FAILURE, True).pir
    assert not plan_retrieval(4, 10**7, 5, 100, FAILURE, False).pir


def test_every_grid_holds_its_table_within_the_failure_bound():
    rng = np.random.default_rng(1)
    for _ in range(150):
        segments, records, record_bytes, queries = (
            int(2 ** rng.uniform(0, x)) for x in (3, 33, 12, 12)
        )
        failure = 2.0 ** -rng.integers(10, 90)
        layout = plan_retrieval(segments, records, record_bytes, queries, failure, True)
        grid = layout.grid
        assert layout.failure <= failure
        assert grid.band_rows <= MAX_LONE_RADIX
        assert grid.rows * grid.columns * grid.cell_records >= segments * records
        assert grid.copies * grid.columns * grid.width <= grid.blocks * grid.ring.slots
        assert grid.ring.slot_bytes * grid.planes * grid.width >= grid.cell_records * record_bytes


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


def test_noise_bound_worsens_with_rows_levels_and_rounding():
    def bound(ring, inner, outer, bits):
        return noise_failure(Grid(ring, inner, outer, 1, 1, 1, 1, 1, 100, bits, 1))

    lone = [bound(SMALL_RING, (rows,), (), bits) for rows, bits in ((64, 44), (256, 44), (256, 43))]
    assert lone[0] < lone[1] < lone[2]
    assert bound(SMALL_RING, (8 * MAX_LONE_RADIX,), (), 53) == 1
    deep = [bound(WIDE_SLOTS, (9, 9), (n,) * 4, bits) for n, bits in ((3, 150), (9, 150), (9, 148))]
    assert deep[0] < deep[1] < deep[2] < 1
    assert bound(WIDE_SLOTS, (9, 9), (3,) * 5, 179) == 1


@pytest.mark.parametrize("records", [10**6, 10**11])
@pytest.mark.parametrize("stride", [1, 61, 1_000_003])
def test_each_cell_gets_a_place_and_as_many_rows_are_shuffled(records, stride, monkeypatch):
    grid = plan_retrieval(1, records, 16, 900, FAILURE, True).grid
    cells, shuffled = np.unique(np.arange(900) * stride % (grid.rows * grid.columns)), {}

    def recording(grid, seed, row):
        return shuffled.setdefault(row, shuffled_columns(grid, seed, row))

    monkeypatch.setattr(placement, "shuffled_columns", recording)
    places = place(grid, SEED, cells, 900)
    assert UNPLACED not in places
    assert len(set(places)) == len(cells)
    assert len(shuffled) == min(grid.rows, 900)
    for cell, spot in zip(cells, places, strict=True):
        assert shuffled[cell // grid.columns][spot] == cell % grid.columns


@pytest.mark.parametrize("bound", [5, 2**16, 2**64])
def test_the_quick_order_is_the_stable_one(bound):
    keys = np.random.default_rng(5).integers(bound, size=(3, 512), dtype=np.uint64)
    assert np.array_equal(stable_order(keys), np.argsort(keys, kind="stable"))


PACKINGS = [(SMALL_RING.primes, bits) for bits in (18, 26, 43, 53)]
PACKINGS += [(WIDE_SLOTS.primes, bits) for bits in (64, 128, 149)] + [(WIDE_SLOTS.key_primes, 218)]


@pytest.mark.parametrize(("primes", "bits"), PACKINGS)
def test_packing_loses_at_most_half_a_step(primes, bits):
    polynomial, modulus = public_mask(SEED, "any", primes, 256), math.prod(primes)
    polynomial[:, 0], polynomial[:, 1] = 0, np.array(primes) - 1
    packed = pack(polynomial, primes, bits)
    after, before = (
        coefficients(each, primes).astype(object)
        for each in (unpack(packed, primes, bits), polynomial)
    )
    error = (after - before) % modulus
    assert len(packed) == 256 * bits // 8
    assert np.minimum(error, modulus - error).max() <= 2 ** (modulus_bits(primes) - bits) // 2
    assert np.all(primes > unpack(np.full_like(packed, 255), primes, bits).T)


def digest(array):
    return hashlib.sha256(array.astype("<u8").tobytes()).hexdigest()[:16]


def test_frozen_shuffles():
    grid = Grid(SMALL_RING, (2,), (), 4, 1, 3, 1, blocks=1, planes=1, query_bits=44, failure=0)
    assert shuffled_columns(grid, SEED, 1).tolist() == [0, 1, 2, 3, 2, 1, 3, 0, 2, 0, 1, 3]
    assert digest(shuffled_columns(replace(grid, columns=2730), SEED, 2**33)) == "39e45176d9319911"


def test_frozen_masks():
    pir = pytest.importorskip("protocols.twoparty.retrieval.pir")
    assert digest(pir.query_mask(SMALL_RING, SEED, 0, 7, 2)) == "d6e99f8aafd3501f"
    assert digest(pir.query_mask(WIDE_SLOTS, SEED, 3, 1, 0)) == "42737a8affec4d78"
    assert digest(pir.key_masks(WIDE_SLOTS, SEED)) == "244c8fbc6c42952b"


@pytest.mark.parametrize(("primes", "bits"), [(SMALL_RING.primes, 12), (WIDE_SLOTS.primes, 68)])
def test_packing_writes_the_top_bits_first(primes, bits):
    digits = "abc" + "0" * (bits // 4 - 3), "1" * (bits // 4)
    values = [(int(each, 16) << modulus_bits(primes) - bits) + 5 for each in digits]
    polynomial = np.array([[value % prime for value in values] for prime in primes], np.uint64)
    assert pack(polynomial, primes, bits).tobytes().hex() == "".join(digits)


@pytest.mark.parametrize(
    ("records", "depth", "expected"),
    [
        (2**24, 0, ((140,), 44, 13246464)),
        (2**20, 1, ((15, 3, 3), 109, 3227648)),
        (2**28, 2, ((12, 13, 3, 3, 3, 4), 149, 6579200)),
        (2**40, 3, ((4, 4, 4, 4, 4, 4, 4, 5, 5, 5, 5, 5), 154, 8583168)),
    ],
)
def test_frozen_plans(records, depth, expected):
    layout = at_depth(Retrieval(1, records, 7, 5170), FAILURE, depth)
    assert (layout.grid.radices, layout.grid.query_bits, layout.traffic) == expected
