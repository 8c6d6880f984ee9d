import operator
import pickle
import weakref

import numpy as np
import pytest

from protocols.shards import Sharded, Workers

NUMBERS = np.arange(23)
SIZES = [5, 0, 1, 10, 7]


def shards(workers=None):
    return Sharded.of(np.split(NUMBERS, np.cumsum(SIZES)[:-1]), workers)


def by_remainder(numbers):
    return [numbers[numbers % 3 == remainder] for remainder in range(3)]


def test_functions_of_shards_compose_and_can_be_pickled():
    sums = shards().each(np.negative).paired(shards(), np.subtract).numbered(np.add).each(np.sum)
    expected = [sum(at - 2 * part) for at, part in enumerate(shards())]
    assert pickle.loads(pickle.dumps(sums.jobs))[3].work(*sums.jobs[3].inputs) == expected[3]
    assert sums.gathered("step") == list(sums.kept("step")) == expected
    assert sums.plus(int, int).total("step", operator.add) == sum(expected)


@pytest.mark.parametrize("size", [1, 4, 6, 23, 99])
def test_recut_keeps_the_order(size):
    expected = [NUMBERS[start : start + size].tolist() for start in range(0, 23, size)]
    assert [each.tolist() for each in shards().recut(SIZES, size, np.concatenate)] == expected


def test_nothing_is_recut_to_one_empty_shard():
    assert [len(x) for x in Sharded.of([NUMBERS[:0]]).recut([0], 4, np.concatenate)] == [0]


def test_regrouping_frees_the_parts_as_it_goes_and_shows_its_progress():
    heard, parts_seen = [], []

    def build(number, parts):
        assert all(part() is None for part in parts_seen)
        parts_seen.append(weakref.ref(parts[0]))
        return number, np.concatenate(parts).tolist()

    split = shards(Workers(lambda *progress: heard.append(progress))).each(by_remainder)
    regrouped = split.regrouped("step", 3, build)
    assert heard == [("step", done, count) for count in (5, 3) for done in range(count + 1)]
    assert list(regrouped) == [(at, list(range(at, 23, 3))) for at in range(3)]
