"""The band filter's failure bound, against the ranks of real matrices."""

import random

import pytest

from protocols.twoparty.tables.band_filter import failure, shape_band


def is_dependent(rows):
    pivots = {}
    for row in rows:
        while row and (row & -row) in pivots:
            row ^= pivots[row & -row]
        if not row:
            return True
        pivots[row & -row] = row
    return False


@pytest.mark.parametrize("entries, starts, width", [(3, 8, 6), (30, 60, 12), (150, 400, 14)])
def test_the_bound_holds_for_narrow_bands_and_is_not_idle(entries, starts, width):
    rng, runs = random.Random(entries), 4000

    def rows():
        return [rng.getrandbits(width) << rng.randrange(starts) for _ in range(entries)]

    rate = sum(is_dependent(rows()) for _ in range(runs)) / runs
    assert failure(entries, starts, width) / 100 < rate < failure(entries, starts, width) < 1


@pytest.mark.parametrize("entries", [1, 2, 50, 5000, 133_000])
@pytest.mark.parametrize("bits", [5, 45, 85])
def test_a_shape_is_the_smallest_within_its_bound(entries, bits):
    shape = shape_band(entries, 2.0**-bits)
    assert failure(entries, shape.starts) == shape.failure <= 2.0**-bits
    assert failure(entries, shape.starts - 1) > 2.0**-bits
    assert shape.starts < 1.2 * entries + 2
