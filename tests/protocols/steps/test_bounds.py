"""The public linear maps and the samples, against their definitions and their proved bounds."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import hadamard
from scipy.stats import binom

from protocols.planning import chances
from protocols.planning.estimator_shape import BLOCK_LENGTH, LONGEST_ROW
from protocols.planning.sample_shape import clipping
from protocols.planning.sketch_shape import row_failure
from protocols.steps.decode import decode_heats
from protocols.steps.estimator_rows import Fold
from protocols.steps.sketch import make_sketch
from tests.protocols.harness import footprint, local_runtime, opened, own_vector, plan_for

PLAN = plan_for({}, {}, 2**40, (2**24, 2**24), exact_energy=False, error=True)


@pytest.mark.parametrize("tail_value", [1000, 700, 500, 334, 100])
def test_rows_miss_a_term_less_often_than_the_bound_allows(tail_value):
    shape, top, tail = replace(PLAN.sketch, rows=200, buckets=8 * 80, index_bits=24), 10, 30
    tail_size = int(tail * 1000**2 / tail_value**2)
    indices = np.random.default_rng(0).choice(2**24, top + tail_size, replace=False).tolist()
    values = [-1000] + [10**6] * (top - 1) + [tail_value] * tail_size
    counters = make_sketch(own_vector(dict(zip(indices, values, strict=True))), shape, b"seed")

    async def main(mpc):
        sketch = mpc.input_sum(mpc.SecInt(64), [counters], shape.counter_bits)
        return await opened(mpc, await decode_heats(mpc, sketch, shape.counter_bits))

    mpc = local_runtime()
    missed = 1 - mpc.run(main(mpc)).count(indices[0]) / shape.rows
    bound = row_failure(top, np.array(tail), 24, np.array(shape.heats))
    assert missed < bound < 0.55
    assert tail_value < 1000 or missed > bound / 2  # so the bound has little left to give


def test_binomial_tails_against_scipy():
    shares = np.array([1e-4, 0.007, 0.014, 0.03])
    assert chances.binomial_at_most(82, 5800, shares) == pytest.approx(binom.cdf(82, 5800, shares))
    for share in shares[:2]:
        assert 1 <= chances.binomial_above(82, 5800, share) / binom.sf(82, 5800, share) < 1.02


@pytest.mark.parametrize("entries", [4, 16])
@pytest.mark.parametrize("limit, count", [(5, 60), (5, 100), (10, 150)])
def test_the_clipping_bound_holds_over_all_signs_of_a_tail_on_a_subspace(entries, limit, count):
    """Some signs put all of such a tail's energy on one position: the worst for samples."""
    signs = 1 - 2 * (np.arange(2**entries)[:, None] >> np.arange(entries) & 1)
    spectra, times = np.unique(
        np.sort((signs @ hadamard(entries)) ** 2), axis=0, return_counts=True
    )
    gains = []
    for share in np.geomspace(0.01, 2, 60):
        clipped = np.minimum(spectra * share / entries, 1).mean(axis=1)
        passing = binom.cdf(limit, count, clipped) @ times / times.sum()
        gains.append(passing - binom.cdf(limit, count, min(share, 1)))
    assert 0 < max(gains) <= clipping(limit, count)


def test_the_fold_is_a_hadamard_transform_of_the_footprints():
    shape = replace(PLAN.error, rows=8, length=2048, copies=8)
    fold, values = Fold(shape, b"seed"), {index**3: index - 20 for index in range(50)}
    folded = np.zeros((8, 2048), np.int64)
    for index, value in values.items():
        row, columns, signs = footprint(fold, index)
        assert (columns // BLOCK_LENGTH == np.arange(8)).all()
        folded[row, columns] += value * signs
    assert (fold.apply(own_vector(values)) == hadamard(8) @ folded).all()


@pytest.mark.parametrize("entries", [2, 20, 5000])
def test_every_row_is_close_to_the_energy_and_their_mean_is_closer(entries):
    shape = PLAN.error
    matrix = Fold(shape, b"seed").apply(own_vector(dict.fromkeys(range(entries), 3)))
    errors = (matrix**2).sum(axis=1) / (shape.copies * 9 * entries) - 1
    assert abs(errors).max() < shape.deviation
    assert abs(errors.mean()) < 4 * math.sqrt(2 / (shape.rows * shape.length))


def test_the_deviation_bound_holds_for_two_equal_entries():
    """Their error is the signed number of blocks in which they meet, over the number of blocks."""
    shape, meet = PLAN.error, 1 / (2 * BLOCK_LENGTH)
    chances = np.ones(1)
    for _ in range(shape.copies):
        chances = np.convolve(chances, [meet, 1 - 2 * meet, meet])
    errors = np.arange(-shape.copies, shape.copies + 1) / shape.copies
    assert 0 < chances[abs(errors) > shape.deviation].sum() < shape.failure


def test_no_two_blocks_of_the_longest_row_share_their_hashes():
    shape = replace(PLAN.error, length=LONGEST_ROW, copies=LONGEST_ROW // BLOCK_LENGTH)
    places = footprint(Fold(shape, b"seed"), 1)[1] % BLOCK_LENGTH
    assert len(np.unique(places.reshape(-1, 8), axis=0)) == shape.copies // 8
