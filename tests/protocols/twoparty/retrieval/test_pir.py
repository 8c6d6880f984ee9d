import functools
import math
import pickle
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import chisquare

seal = pytest.importorskip("seal")

from benchmarks.retrieval import noise, phase, trial  # noqa: E402
from protocols.twoparty.retrieval import bfv, holder, pir  # noqa: E402
from protocols.twoparty.retrieval.bounds import noise_failure, sum_deviation  # noqa: E402
from protocols.twoparty.retrieval.grid import Grid  # noqa: E402
from protocols.twoparty.retrieval.layout import Retrieval, at_depth  # noqa: E402
from protocols.twoparty.retrieval.parameters import (  # noqa: E402
    ERROR_VARIANCE,
    MAX_LONE_RADIX,
    NARROW_SLOTS,
    SMALL_RING,
    WIDE_SLOTS,
)
from protocols.twoparty.retrieval.transfer import load_pir, pir_available  # noqa: E402
from tests.protocols.harness import pir_answer  # noqa: E402

SEED = bytes(range(16))
FAILURE = 2.0**-36
RINGS = SMALL_RING, WIDE_SLOTS, NARROW_SLOTS


def grid_at(depth, records, record_bytes, queries):
    return at_depth(Retrieval(1, records, record_bytes, queries), FAILURE, depth).grid


def one_plane(ring, inner, outer):
    """A grid with a record in each slot, and as few bits in its query as the bound allows."""
    grids = (
        Grid(ring, inner, outer, ring.slots // 3, 1, 3, 1, 1, 1, bits, 1) for bits in range(1, 180)
    )
    return next(grid for grid in grids if noise_failure(grid) <= FAILURE)


def random_table(records, record_bytes):
    return np.random.default_rng(4).integers(256, size=(records, record_bytes), dtype=np.uint8)


@pytest.mark.parametrize("ring", RINGS)
def test_an_installed_seal_is_found_to_work(ring):
    assert pir_available()
    load_pir(ring)


@pytest.mark.parametrize("ring", RINGS)
def test_parameters_are_seals_own_for_128_bits(ring):
    bits = [prime.bit_length() for prime in ring.key_primes]
    own = (
        seal.CoeffModulus.Create(8192, bits)
        if ring.key_parts
        else seal.CoeffModulus.BFVDefault(2048)
    )
    assert tuple(prime.value() for prime in own) == ring.key_primes
    assert sum(bits) == seal.CoeffModulus.MaxBitCount(ring.slots, seal.sec_level_type.tc128)
    qualifiers = bfv.scheme_of(ring).context.key_context_data().qualifiers()
    assert qualifiers.sec_level == seal.sec_level_type.tc128


def assert_fresh(errors):
    assert errors.var() == pytest.approx(ERROR_VARIANCE, rel=0.1)
    assert np.abs(np.corrcoef(errors) - np.eye(len(errors))).max() < 0.2


@pytest.mark.parametrize("depth", [0, 2])
def test_a_public_mask_keeps_seals_fresh_error(depth):
    grid = grid_at(depth, 1, 1, 1)
    ring, modulus = grid.ring, math.prod(grid.ring.primes)
    key, mask = bfv.SecretKey(ring), pir.query_mask(ring, SEED, 0, 0, 0)
    bodies = [key.encrypt(np.zeros(ring.slots, np.uint64), mask) for _ in range(8)]
    errors = np.array([phase(key, grid, np.stack([body, mask])) for body in bodies])
    assert_fresh(((errors + modulus // 2) % modulus - modulus // 2).astype(float))


def test_public_masks_keep_the_fresh_errors_of_the_relinearisation_key():
    ring, scheme = WIDE_SLOTS, bfv.scheme_of(WIDE_SLOTS)
    key, masks, prime = bfv.SecretKey(ring), pir.key_masks(ring, SEED), ring.primes[0]
    # Only the first part holds the key's square at the first prime, so the others are bare errors.
    pairs = np.stack([key.relinearisation_bodies(masks), masks], axis=1)[1:, :, :-1]
    sample = scheme.evaluator.transform_to_ntt(scheme.ciphertext(pairs[0])).to_string()
    errors = []
    for pair in pairs:
        part = scheme.context.from_cipher_str(sample[: -pair.nbytes] + pair.tobytes())
        body, mask = scheme.polynomials(scheme.evaluator.transform_from_ntt(part))
        errors.append((body + key.times(mask))[0].astype(np.int64))
    assert_fresh((np.array(errors) + prime // 2) % prime - prime // 2)


@pytest.mark.parametrize("depth", [0, 2])
def test_no_mask_is_used_twice(depth, monkeypatch):
    grid, masks = grid_at(depth, 200_000, 5, 8000), []
    assert min(grid.rows, grid.blocks) > 1

    def recording(*arguments, original=pir.public_mask):
        masks.append(original(*arguments))
        return masks[-1]

    monkeypatch.setattr(pir, "public_mask", recording)
    pir.Reader(grid, np.arange(5), SEED).query()
    assert len(masks) == len(grid.sent) * grid.blocks + grid.ring.key_parts
    assert len(np.unique([mask[0] for mask in masks])) == len(masks) * grid.ring.slots


@pytest.mark.parametrize(
    ("ring", "inner", "outer"),
    [
        (SMALL_RING, (MAX_LONE_RADIX,), ()),
        (WIDE_SLOTS, (16,), (3, 4)),
        (WIDE_SLOTS, (3, 4), (3, 3, 3)),
        (NARROW_SLOTS, (3, 3, 3), (4,)),
    ],
)
def test_noise_with_every_row_filled_is_close_below_its_bound(ring, inner, outer):
    grid = one_plane(ring, inner, outer)
    table = random_table(grid.rows * grid.columns, ring.slot_bytes)
    result = trial(grid, table, np.linspace(0, len(table) - 1, 1000).astype(int))
    assert result.right
    assert sum_deviation(grid) / 32 < result.sum_noise.std() < sum_deviation(grid)
    assert np.abs(result.reply_noise).max() < 0.6


def test_the_deepest_tree_selects_the_last_rows_of_the_largest_table():
    grid = one_plane(NARROW_SLOTS, (3,), (16,) * 8)
    start, records = (grid.rows - 6) * grid.columns, random_table(6 * grid.columns, 2)
    # These differ from a row that is summed in one digit each, so their places must stay empty.
    others = [start - grid.shard_records * 16**digit for digit in range(1, 8)]
    wanted = np.arange(0, len(records), 200)
    reader = pir.Reader(grid, np.concatenate([start + wanted, others]), SEED)
    query = reader.query()
    total = holder.partial_sum(grid, SEED, query, records, start)
    # Two bands are filled. Their ciphertexts are implied, and about twice as noisy as the mean.
    deviation = sum_deviation(grid) * math.sqrt(2 / math.prod(grid.outer))
    assert deviation / 32 < noise(reader.key, grid, total[0, 0]).std() < 4 * deviation
    found = reader.decode(holder.finish(grid, SEED, query, total), 2)
    assert np.array_equal(found[: len(wanted)], records[wanted])
    assert np.all(found[len(wanted) :] == 255)


@pytest.mark.parametrize(("inner", "outer"), [((MAX_LONE_RADIX,), ()), ((3, 4), (4,))])
def test_noise_stays_within_its_bound_on_the_largest_plaintexts(inner, outer, monkeypatch):
    ring = WIDE_SLOTS if outer else SMALL_RING
    grid, largest = one_plane(ring, inner, outer), ring.plain_modulus // 2
    terms = [f"{largest:X}x^{power}" for power in range(ring.slots - 1, 0, -1)] + [f"{largest:X}"]
    slots = bfv.scheme_of(ring).encoder.decode_uint64(seal.Plaintext(" + ".join(terms)))
    # An implied ciphertext's noise counts twice where its row has the other sign.
    signs = iter(([1] * 9 + [-1] * 3) * 4 if outer else [1] * grid.rows)
    monkeypatch.setattr(holder, "_sources", lambda *_: np.arange(ring.slots)[None])
    monkeypatch.setattr(
        holder, "_planes", lambda *_: [slots if next(signs) > 0 else ring.plain_modulus - slots]
    )
    result = trial(grid, np.zeros((grid.rows * grid.columns, 2), np.uint8), np.arange(9))
    assert np.abs(result.sum_noise).max() < (1 / 4 if outer else 1 / 2)
    assert np.abs(result.reply_noise).max() < 0.7


@pytest.mark.parametrize("depth", [0, 1])
def test_shards_of_a_mapped_table_give_the_same_reply(depth, tmp_path):
    grid, table = grid_at(depth, 150_001, 5, 3000), random_table(150_001, 5)
    table.tofile(tmp_path / "table")
    mapped = np.memmap(tmp_path / "table", np.uint8, "r", shape=table.shape)
    query = pir.Reader(grid, np.arange(50), SEED).query()
    task = pickle.loads(pickle.dumps(functools.partial(holder.partial_sum, grid, SEED, query)))
    step = grid.shard_records
    sums = [task(mapped[start : start + step], start) for start in range(0, len(table), step)]
    total = functools.reduce(functools.partial(holder.add, grid), sums[::-1])
    assert len(sums) > 2
    reply = holder.finish(grid, SEED, query, total)
    assert np.array_equal(reply, pir_answer(grid, SEED, query, table))
    for records, start in (table, 1), (table[:0], 0), (table, -step), (table, grid.rows * step):
        with pytest.raises(ValueError, match="shard"):
            task(records, start)


def test_the_holder_never_copies_the_table():
    grid = replace(
        grid_at(0, 1, 1, 3000), inner=(400,), columns=680, width=1, cell_records=3, planes=6
    )
    table = random_table(grid.rows * grid.row_records, 4)
    query = np.zeros(grid.query_bytes, np.uint8)
    bfv.scheme_of(grid.ring)
    tracemalloc.start()
    try:
        pir_answer(grid, SEED, query, table)
        assert tracemalloc.get_traced_memory()[1] < table.size / 2
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("depth", [0, 2])
@pytest.mark.parametrize("positions", [np.zeros(300, int), np.arange(300) * 1333])
def test_the_holder_sees_uniform_bytes_whatever_the_positions(positions, depth):
    grid = grid_at(depth, 400_000, 8, 300)
    first, second = (pir.Reader(grid, positions, SEED).query() for _ in range(2))
    assert len(first) == len(second) == grid.query_bytes
    # The differences would show a key or a mask that is used again.
    each = first[grid.ring.key_bytes :].reshape(len(grid.sent), -1)
    for view in first, first ^ second, (each[1:] ^ each[0]).ravel(), each[0]:
        assert chisquare(np.bincount(view, minlength=256)).pvalue > 1e-9


def test_a_failed_placement_only_makes_records_wrong():
    grid = Grid(SMALL_RING, (4,), (), 2, 1, 3, 1, blocks=1, planes=2, query_bits=44, failure=1)
    records = np.arange(32, dtype=np.uint8).reshape(8, 4)
    reader = pir.Reader(grid, np.arange(8), SEED)
    query = reader.query()
    found = reader.decode(pir_answer(grid, SEED, query, records), 4)
    assert len(query) == grid.query_bytes
    assert (found == records).all(axis=1).sum() == grid.copies * grid.columns
