import numpy as np
import pytest
from scipy.stats import chisquare

seal = pytest.importorskip("seal")

from protocols.twoparty.retrieval import bfv, pir  # noqa: E402
from protocols.twoparty.retrieval.layout import Grid, plan_retrieval  # noqa: E402
from protocols.twoparty.retrieval.parameters import (  # noqa: E402
    ERROR_VARIANCE,
    MAX_ROWS,
    MODULUS,
    PLAIN_MODULUS,
    REPLY_BODY_BITS,
    REPLY_MASK_BITS,
    SLOTS,
)
from protocols.twoparty.retrieval.transfer import load_pir, pir_available  # noqa: E402
from protocols.twoparty.retrieval.wire import pack, unpack  # noqa: E402

SEED = bytes(range(16))
GRID = plan_retrieval(1, 400_000, 8, 300, 2.0**-36, True).grid


def phase(key, body, mask):
    """Give body + mask·key, which is the scaled message plus the noise."""
    scheme = bfv.Scheme()
    product = scheme.evaluator.multiply_plain(scheme.ciphertext(mask, mask), key._as_plaintext)
    return (body + scheme.polynomials(product)[0]) % np.uint64(MODULUS)


def noise(key, body, mask):
    """Give each coefficient's noise as a share of the most that decryption tolerates."""
    scaled = phase(key, body, mask).astype(object) * PLAIN_MODULUS % MODULUS
    return ((scaled / MODULUS + 0.5) % 1 * 2 - 1).astype(float)


def test_an_installed_seal_is_found_to_work():
    assert pir_available()
    load_pir()


def test_parameters_are_seals_own_for_128_bits():
    assert [prime.value() for prime in seal.CoeffModulus.BFVDefault(SLOTS)] == [MODULUS]
    assert (
        bfv.Scheme().context.first_context_data().qualifiers().sec_level
        == seal.sec_level_type.tc128
    )


def test_a_public_mask_keeps_seals_fresh_error():
    key, mask = bfv.SecretKey(), pir.query_mask(SEED, 0, 0)
    bodies = [key.encrypt(np.zeros(SLOTS, np.uint64), mask) for _ in range(8)]
    errors = np.array([phase(key, body, mask) for body in bodies], np.int64)
    errors = (errors + MODULUS // 2) % MODULUS - MODULUS // 2
    assert errors.var() == pytest.approx(ERROR_VARIANCE, rel=0.1)
    assert np.abs(np.corrcoef(errors) - np.eye(8)).max() < 0.2


def test_no_mask_is_used_twice():
    grid = plan_retrieval(4, 50_000, 5, 3000, 2.0**-36, True).grid
    masks = [pir.query_mask(SEED, *index) for index in np.ndindex(grid.rows, grid.blocks)]
    assert min(grid.rows, grid.blocks) > 1
    assert len(np.unique(masks)) == len(masks) * SLOTS


@pytest.mark.parametrize("extreme", [False, True])
def test_noise_margin_at_the_deepest_sum(extreme):
    grid = plan_retrieval(1, MAX_ROWS, 2**24, 1, 2.0**-36, True).grid
    assert grid.rows == MAX_ROWS
    rng = np.random.default_rng(4)
    scheme, key = bfv.Scheme(), bfv.SecretKey()
    sums, expected = bfv.ProductSums(scheme), 0
    # Every coefficient at the largest value adds up both the offsets and the random noise.
    largest = seal.Plaintext(" + ".join(f"8000x^{i}" for i in range(SLOTS - 1, 0, -1)) + " + 8000")
    wanted_rows = rng.integers(grid.rows, size=SLOTS)
    for row in range(grid.rows):
        slots = rng.integers(PLAIN_MODULUS, size=SLOTS, dtype=np.uint64)
        slots = scheme.encoder.decode_uint64(largest) if extreme else slots
        selector = (wanted_rows == row).astype(np.uint64)
        mask = pir.query_mask(SEED, row, 0)
        body = unpack(pack(key.encrypt(selector, mask), grid.query_bits), grid.query_bits)
        sums.add(body, mask, slots[None])
        expected = expected + selector * slots
    body, mask = sums.total(0)
    body = unpack(pack(body, REPLY_BODY_BITS), REPLY_BODY_BITS)
    mask = unpack(pack(mask, REPLY_MASK_BITS), REPLY_MASK_BITS)
    assert np.array_equal(key.decrypt(body, mask), expected)
    assert np.abs(noise(key, body, mask)).max() < 0.6


@pytest.mark.parametrize("positions", [np.zeros(300, int), np.arange(300), np.arange(300) * 1333])
def test_the_holder_sees_uniform_bytes_whatever_the_positions(positions):
    first, second = (pir.Reader(GRID, positions, SEED).query() for _ in range(2))
    assert len(first) == len(second) == GRID.query_bytes
    # The differences would show a key or a mask that is used again.
    by_row = first.reshape(GRID.rows, -1)
    for view in first, first ^ second, (by_row[1:] ^ by_row[0]).ravel(), by_row[0]:
        assert chisquare(np.bincount(view, minlength=256)).pvalue > 1e-9


def test_a_failed_placement_only_makes_records_wrong():
    grid = Grid(4, 2, 1, copies=3, width=1, blocks=1, planes=2, query_bits=44, failure=1)
    records = np.arange(32, dtype=np.uint8).reshape(8, 4)
    reader = pir.Reader(grid, np.arange(8), SEED)
    query = reader.query()
    found = reader.decode(pir.answer(grid, records, query, SEED), 4)
    assert len(query) == grid.query_bytes
    assert (found == records).all(axis=1).sum() == grid.copies * grid.columns
