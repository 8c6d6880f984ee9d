"""The two public linear maps, against their definitions and their proved bounds."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import hadamard

from protocols.planning.estimator_shape import BLOCK_LENGTH, LONGEST_ROW
from protocols.steps.decode import decode
from protocols.steps.fold import Fold
from protocols.steps.sketch import make_sketch
from tests.protocols.harness import local_runtime, own_vector, plan_for

PLAN = plan_for({}, {}, 2**24)


@pytest.mark.parametrize("tail_value", [1000, 700, 500, 334, 100])
def test_rows_miss_a_term_less_often_than_the_bound_allows(tail_value):
    shape, top = replace(PLAN.sketch, rows=60), PLAN.parameters.top
    tail_size = int(2 / PLAN.parameters.theta * 1000**2 / tail_value**2)
    indices = np.random.default_rng(0).choice(2**24, top + tail_size, replace=False).tolist()
    values = [1000] + [10**6] * (top - 1) + [tail_value] * tail_size
    counters = make_sketch(own_vector(dict(zip(indices, values, strict=True))), shape, b"seed")

    async def found_by(mpc, row):
        sketch = mpc.input_sum(mpc.SecInt(64), [row[None]], shape.counter_bits)
        candidates = decode(mpc, sketch, replace(shape, rows=1))
        return indices[0] in await mpc.output(mpc.np_from_bits(candidates))

    mpc = local_runtime()
    missed = 1 - np.mean([mpc.run(found_by(mpc, row)) for row in counters])
    assert missed < (PLAN.sketch.failure / top) ** (1 / PLAN.sketch.rows)


def test_the_fold_is_a_hadamard_transform_of_the_footprints():
    shape = replace(PLAN.loop_estimator, rows=8, length=2048, copies=8)
    fold, values = Fold(shape, b"seed"), {index**3: index - 20 for index in range(50)}
    folded = np.zeros((8, 2048), np.int64)
    for index, value in values.items():
        footprint = fold.footprint(index)
        assert (footprint.columns // BLOCK_LENGTH == np.arange(8)).all()
        folded[footprint.row, footprint.columns] += value * footprint.signs
    assert (fold.apply(own_vector(values)) == hadamard(8) @ folded).all()


@pytest.mark.parametrize("entries", [2, 20, 5000])
def test_every_row_is_close_to_the_energy_and_their_mean_is_closer(entries):
    shape = PLAN.loop_estimator
    matrix = Fold(shape, b"seed").apply(own_vector(dict.fromkeys(range(entries), 3)))
    errors = (matrix**2).sum(axis=1) / (shape.copies * 9 * entries) - 1
    assert abs(errors).max() < shape.deviation
    assert abs(errors.mean()) < 4 * math.sqrt(2 / (shape.rows * shape.length))


def test_the_deviation_bound_holds_for_two_equal_entries():
    """Their error is the signed number of blocks in which they meet, over the number of blocks."""
    shape, meet = PLAN.loop_estimator, 1 / (2 * BLOCK_LENGTH)
    chances = np.ones(1)
    for _ in range(shape.copies):
        chances = np.convolve(chances, [meet, 1 - 2 * meet, meet])
    errors = np.arange(-shape.copies, shape.copies + 1) / shape.copies
    assert 0 < chances[abs(errors) > shape.deviation].sum() < shape.failure / PLAN.parameters.top


def test_no_two_blocks_of_the_longest_row_share_their_hashes():
    shape = replace(PLAN.loop_estimator, length=LONGEST_ROW, copies=LONGEST_ROW // BLOCK_LENGTH)
    places = Fold(shape, b"seed").footprint(1).columns % BLOCK_LENGTH
    assert len(np.unique(places.reshape(-1, 8), axis=0)) == shape.copies // 8
