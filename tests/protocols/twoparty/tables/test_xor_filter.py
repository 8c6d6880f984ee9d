import numpy as np
import pytest

from protocols.twoparty.tables.filter_shape import _peeling_failure, shape_filter
from protocols.twoparty.tables.xor_filter import _peel


def test_peeling_fails_no_more_often_than_its_bound():
    rng, entries, cells = np.random.default_rng(2), 20, 10
    trials = [_peel(rng.integers(cells, size=(entries, 4)), cells) for _ in range(1000)]
    stuck = sum(sum(len(wave) for _, wave in waves) < entries for waves in trials)
    assert 0 < stuck / len(trials) < _peeling_failure(entries, 4, cells)


@pytest.mark.parametrize("failure, cells_an_entry", [(2.0**-10, 1.7), (2.0**-66, 2.5)])
def test_a_full_table_is_small_and_builds(failure, cells_an_entry):
    shape = shape_filter(2**18, failure)
    places = np.random.default_rng(3).integers(shape.cells, size=(2**18, shape.segments))
    assert shape.segments * shape.cells < cells_an_entry * 2**18
    assert sum(len(wave) for _, wave in _peel(places, shape.cells)) == 2**18
