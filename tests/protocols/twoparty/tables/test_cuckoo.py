import itertools
import math

import numpy as np
import pytest

from protocols.twoparty.tables import cuckoo


def random_choices(rng, keys, bins, hashes=3):
    part = bins // hashes
    return (rng.integers(part, size=(keys, hashes)) + part * np.arange(hashes)).astype(np.int32)


def placed(choices, bins):
    table = cuckoo.place(choices, bins)
    used = np.flatnonzero(table != cuckoo.EMPTY)
    assert (choices[table[used]] == used[:, None]).any(axis=1).all()
    assert len(set(table[used])) == len(used)
    return len(used)


@pytest.mark.parametrize("keys", [0, 1, 4, 100, 20_000])
@pytest.mark.parametrize("hashes", [3, 4])
def test_every_key_gets_one_of_its_bins(keys, hashes):
    bins = cuckoo.bins_needed(keys, 40, hashes)
    assert bins % hashes == 0 and cuckoo.failure(keys, bins, hashes) <= 2**-40
    assert placed(random_choices(np.random.default_rng(keys), keys, bins, hashes), bins) == keys


def test_large_tables_are_nearly_full():
    assert 1.089 < cuckoo.bins_needed(2**16, 40) / 2**16 < 1.30  # no table exists below 1.089
    assert 1.024 < cuckoo.bins_needed(2**16, 40, hashes=4) / 2**16 < 1.13


def test_the_bound_is_the_expected_number_of_crowded_sets():
    def crowded_chance(size, part):
        patterns = [np.bincount(each) for each in itertools.product(range(part), repeat=size)]
        used = np.bincount([np.count_nonzero(each) for each in patterns if 1 not in each])
        return np.convolve(np.convolve(used, used), used)[size - 1] / part ** (3 * size)

    expected = sum(math.comb(7, size) * crowded_chance(size, 4) for size in range(4, 8))
    assert cuckoo.failure(7, 12) == pytest.approx(expected)


def test_the_bound_on_large_sets_is_above_their_exact_count(monkeypatch):
    exact = cuckoo.failure(40, 120)
    monkeypatch.setattr(cuckoo, "_EXACT_SIZES", 5)
    assert exact < cuckoo.failure(40, 120) < 1e4 * exact


def test_placing_fails_no_more_often_than_the_bound():
    rng, keys, bins = np.random.default_rng(1), 10, 12
    failures = sum(placed(random_choices(rng, keys, bins), bins) < keys for _ in range(3000))
    assert 0 < failures / 3000 < cuckoo.failure(keys, bins) < 1
