"""The local sketch, against its definition."""

import numpy as np
import pytest

from protocols.planning.sketch_shape import SketchShape
from protocols.steps.sketch import make_sketch
from tests.protocols.harness import own_vector


@pytest.mark.parametrize("entries", [3, 100])
def test_the_sketch_is_the_sum_of_its_entries_patterns(entries):
    shape = SketchShape(rows=2, buckets=7, votes=1, index_bits=70, counter_bits=40, failure=0)
    values = {(2**69 + 5) // (number + 1): number * 37 - 50 for number in range(entries)}
    expected = 0
    for index, value in values.items():
        alone = make_sketch(own_vector({index: value}), shape, b"seed")
        flips = [1] + [1 - 2 * (index >> bit & 1) for bit in range(70)]
        assert (alone == alone[:, :, :1] * flips).all()
        assert np.sort(abs(alone[:, :, 0])).tolist() == [[0] * 6 + [abs(value)]] * 2
        expected += alone
    assert (make_sketch(own_vector(values), shape, b"seed") == expected).all()
