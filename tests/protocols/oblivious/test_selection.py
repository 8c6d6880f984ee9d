"""The shuffle, selection by opened comparisons, and groups."""

import itertools
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pytest

from protocols.oblivious.digits import side_by_side, split
from protocols.oblivious.groups import (
    Column,
    ListShape,
    best_groups,
    end_to_end,
    grouped,
    ranks_in_groups,
    shape_groups,
)
from protocols.oblivious.knockout import knockout
from protocols.oblivious.passes import Ranking, comparisons, passes
from protocols.oblivious.records import Numbers, Records
from protocols.oblivious.selection import select_largest
from protocols.steps.sample_sum import repeats, with_dummies
from protocols.twoparty.bridge import share_of
from protocols.twoparty.gates import shuffle
from protocols.twoparty.runtime import ArrayRuntime
from tests.protocols.harness import (
    between_parties,
    local_runtime,
    looks_uniform,
    opened,
    secret_digits,
)


def routed(order):
    switches = shuffle.route(np.array(order))
    rows = np.arange(len(order), dtype=np.uint16)[:, None]
    return shuffle.apply(switches, rows, np.zeros((*switches.shape, 1), np.uint16))[:, 0].tolist()


def test_the_network_routes_every_permutation():
    rng = np.random.default_rng(0)
    orders = [*itertools.permutations(range(2)), *itertools.permutations(range(4))]
    orders += [rng.permutation(size) for size in (8, 16, 64, 1024) for _ in range(30)]
    for order in orders:
        assert routed(order) == list(order)


def are_equally_likely(outcomes, kinds):
    """A chi-squared test that a uniform source fails less than once in 10^7 runs."""
    counts, mean = np.array(list(Counter(outcomes).values())), len(outcomes) / kinds
    return (
        len(counts) == kinds and ((counts - mean) ** 2 / mean).sum() < kinds + 9 * kinds**0.5 + 20
    )


@pytest.mark.parametrize("knowing", [0, 1])
def test_one_partys_permutation_is_enough_to_make_the_order_uniform(monkeypatch, knowing):
    honest, fixed = shuffle.random_order, set()
    monkeypatch.setattr(
        shuffle,
        "random_order",
        lambda coins, n: np.arange(n) if coins in fixed else honest(coins, n),
    )

    async def main(mpc):
        if mpc.pid == knowing:
            fixed.add(mpc.gates.coins)
        rows = secret_digits(mpc, range(3), 2)
        return [tuple(await opened(mpc, mpc.np_shuffle(rows))) for _ in range(300)]

    assert are_equally_likely(between_parties(main)[0], 6)


def test_shuffled_shares_look_uniform_even_if_the_rows_are_zeros():
    async def main(mpc):
        rows = mpc.np_shuffle(secret_digits(mpc, [0] * 1000, 64))
        return np.packbits(share_of(rows).planes), await opened(mpc, rows)

    for share, values in between_parties(main):
        assert looks_uniform(share)
        assert values == [0] * 1000


@dataclass(frozen=True)
class Laden(Records):
    number: object
    cargo: object

    def key(self, mpc):
        return self.number


def laden(mpc, keys, extra=0):
    return Laden(secret_digits(mpc, keys, 12), secret_digits(mpc, 3 * np.array(keys) + extra, 16))


async def selected(mpc, keys, count):
    found, rows = await select_largest(mpc, laden(mpc, keys, 1), count)
    return list(
        zip(*[await opened(mpc, x) for x in (found.number, found.cargo, rows)], strict=True)
    )


@pytest.mark.parametrize(
    "size, wanted, most, runs",
    [(130, 130, 1, 1), (860, 10, 2, 100), (5000, 100, 3, 300), (5170, 5170, 6, 20)],
)
def test_ranking_takes_few_passes_and_the_predicted_comparisons(size, wanted, most, runs):
    rng, compared = np.random.default_rng(size), []
    for keys in (rng.permutation(size) for _ in range(runs)):
        ranking, turns = Ranking(size, wanted), 0
        while pairs := ranking.next_pairs():
            ranking.learn(keys[pairs[0]] < keys[pairs[1]])
            turns += 1
            compared.append(len(pairs[0]))
        assert turns <= passes(size, wanted) <= most
        assert (keys[np.argsort(ranking.ranks)[:wanted]] == size - 1 - np.arange(wanted)).all()
    predicted = comparisons(size, wanted, passes(size, wanted))
    assert predicted == pytest.approx(sum(compared) / runs, rel=0.05)


@pytest.mark.parametrize("depth", [1, 2, 3, 4])
def test_a_knockout_finds_each_groups_largest_whatever_ties(depth):
    keys = np.ravel(list(itertools.product(range(4), repeat=4)))[:-3]

    async def main(mpc):
        return await opened(mpc, knockout(mpc, secret_digits(mpc, keys + 4, 3), depth))

    expected = np.pad(keys + 4, (0, -len(keys) % (1 << depth))).reshape(-1, 1 << depth).max(axis=1)
    assert between_parties(main)[0] == expected.tolist()


@pytest.mark.parametrize("size", [1, 2, 9, 130, 1025, 5000])
@pytest.mark.parametrize("count", [1, 10, 5000])
def test_selection_carries_its_cargo_and_gives_ties_to_the_later_row(size, count):
    keys = np.random.default_rng(size).integers(size // 2 + 1, size=size).tolist()
    expected = sorted(
        ((key, 3 * key + 1, row) for row, key in enumerate(keys)), key=lambda x: x[::2]
    )
    mpc = local_runtime()
    assert mpc.run(selected(mpc, keys, count)) == expected[::-1][:count]


@pytest.mark.parametrize("keys", [[0, 0, 0, 0], [1, 2, 3, 4], [7, 7, 1, 7]])
def test_the_opened_comparisons_are_those_of_a_uniform_order_whatever_the_keys(monkeypatch, keys):
    seen, output = [], ArrayRuntime.output

    async def spy(mpc, secret):
        seen.append(tuple(await output(mpc, secret)))
        return np.array(seen[-1])

    async def main(mpc):
        for _ in range(400):
            await select_largest(mpc, Numbers(secret_digits(mpc, keys, 3)), 2)

    monkeypatch.setattr(ArrayRuntime, "output", spy)
    mpc = local_runtime()
    mpc.run(main(mpc))
    assert len(seen) == 400
    assert are_equally_likely(seen, 24)


@pytest.mark.parametrize("pir", [None, True])
def test_the_best_groups_hold_the_largest_rows_and_give_their_numbers(pir):
    keys = np.random.default_rng(5).permutation(2048 + 777)
    groups = shape_groups([ListShape((2048, 777), (Column(16),), 12)], 12, 5, 2.0**-30, pir)
    [shape] = groups.lists
    assert all(each.retrieval.pir == bool(pir) for each in groups.lookups)

    async def main(mpc):
        parts = (laden(mpc, part) for part in np.split(keys, [2048]))
        whole = end_to_end(
            mpc, [grouped(mpc, shape, lambda x=x: [x.key(mpc), x.cargo]) for x in parts]
        )
        [[cargo]], numbers = await best_groups(mpc, [whole], groups)
        return await opened(mpc, cargo), await opened(mpc, numbers)

    rows, numbers = between_parties(main)[1]
    places = np.add.outer(np.left_shift(numbers, shape.depth), range(1 << shape.depth)).ravel()
    assert 5 < len(rows) == groups.finalists < 200
    assert rows == [3 * keys[place] if place < len(keys) else 0 for place in places]
    assert sorted(rows)[-5:] == sorted(3 * keys)[-5:]


@pytest.mark.parametrize("cut, owner", [(700, 0), (90, 1), (1400, 1)])
def test_a_group_has_rows_of_two_lists_and_ranks_stand_in_for_what_a_party_knows(cut, owner):
    rng = np.random.default_rng(6)
    known, unknown = rng.choice([0, 3, 200, 201, 255], 1500), rng.permutation(1500)
    keys = known << 11 | unknown
    lists = [
        ListShape((cut,), (Column(19),), 19),
        ListShape((1500 - cut,), (Column(8, owner), Column(11)), 11, carried_bits=8),
    ]
    groups = shape_groups(lists, 19, 5, 0, None)
    first, second = groups.lists

    async def main(mpc):
        plain, low = secret_digits(mpc, keys[:cut], 19), secret_digits(mpc, unknown[cut:], 11)
        own = known[cut:] if mpc.pid == owner else None
        high = mpc.input_digits(low.sectype, own, (1500 - cut, 8))
        ranks = secret_digits(mpc, ranks_in_groups(known[cut:], second.depth), second.depth)
        ranked = grouped(mpc, second, lambda: [side_by_side(mpc, high, low, ranks), high, low])
        high, low, _ = split(ranked.leaders, 8, 11)
        both = (
            grouped(mpc, first, lambda: [plain, plain]),
            replace(ranked, leaders=side_by_side(mpc, low, high)),
        )
        ([plain], [high, low]), _ = await best_groups(mpc, both, groups)
        return await opened(mpc, plain), await opened(mpc, side_by_side(mpc, low, high))

    def by_group(parts, count):
        rows = zip(parts, (1 << first.depth, 1 << second.depth), strict=True)
        return np.hstack([np.pad(x, (0, count * n - len(x))).reshape(count, n) for x, n in rows])

    every = by_group(np.split(keys, [cut]), groups.count)
    assert (first.depth == second.depth) == (cut == 700)
    assert (
        by_group(between_parties(main)[1], 5) == every[np.argsort(-every.max(axis=1))[:5]]
    ).all()


def test_repeats_become_distinct_dummies_that_no_real_index_equals():
    async def main(mpc):
        indices = secret_digits(mpc, [3, 3, 3, 2, 1, 1, 0, 0, 0], 2)
        return await opened(mpc, with_dummies(mpc, indices, repeats(mpc, indices), 4))

    mpc = local_runtime()
    assert mpc.run(main(mpc)) == [3, 4 + 1, 4 + 2, 2, 1, 4 + 5, 0, 4 + 7, 4 + 8]
