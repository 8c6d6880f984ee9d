"""The chances that a sample fires, with every position and coin put through the real steps."""

import itertools
from collections import Counter
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from protocols.simulator import firing_chances
from protocols.steps import sample_tests, secret_samples
from protocols.steps.folds import transformed
from protocols.steps.secret_samples import Coins, Samples
from protocols.steps.terms import make_terms
from protocols.twoparty.tables.dense_table import shape_dense
from tests.protocols import reference
from tests.protocols.harness import (
    between_parties,
    in_shards,
    local_runtime,
    own_vector,
    plan_for,
    secret_digits,
)

N, STRETCH, SLOT_BITS, COIN_BITS = 16, 4, 2, 6
PLAN = plan_for({}, {}, N, exact_energy=False, top=3, max_value=64)
SHAPE = replace(PLAN.norm, stretch=STRETCH, slot_bits=SLOT_BITS, coin_bits=COIN_BITS)
# Sizes are powers of two, so that no chance falls between the levels.
TOP = {5: 16, 2: -8, 11: 4}
TAILS = [  # of one norm
    {0: 2, 1: 2},
    {3: -2, 4: 1, 7: 1, 8: -1, 15: 1},
    dict.fromkeys([0, 1, 3, 4, 6, 7, 8, 9], 1),
]
# Σ|tail| is past the last term's σ|c_j| = 16, and the signs all agree at position 0.
CLIPPED = dict.fromkeys([0, 1, 3, 4, 6, 7, 8, 9, 10], 2)
SPREAD = {0: 4, 1: 4, 3: 2}


def fired(vector, ranking):
    """[term, outcome]: whether it fires. And each outcome's position, and its chance."""
    slots = [(1, slot) for slot in range(1 << SLOT_BITS)]
    cases = list(itertools.product(range(N), [(0, 0), *slots], range(1 << COIN_BITS)))
    table = shape_dense(N + len(cases), SHAPE.entry_bits)
    shape = replace(SHAPE, lookup=replace(SHAPE.lookup, table=table))
    halves = [
        {i: value // 2 for i, value in vector.items()},
        {i: -(-v // 2) for i, v in vector.items()},
    ]

    async def main(mpc):
        def numbers(values, width):
            return mpc.np_from_bits(secret_digits(mpc, values, width))

        sums = mpc.input_sum(mpc.SecInt(128), [np.array([vector[i] for i in ranking])], 9)
        ranked = make_terms(mpc, PLAN.widths, secret_digits(mpc, ranking, 4), sums)
        stretched = numbers([STRETCH * abs(vector[i]) for i in ranking], 9)
        position, choice, level = zip(*cases, strict=True)
        planted, slot = zip(*choice, strict=True)
        positions = secret_digits(mpc, [N - 1 - each for each in position], 4)
        coins = Coins(
            secret_digits(mpc, slot, SLOT_BITS), numbers(planted, 1), numbers(level, COIN_BITS)
        )
        own = [in_shards(own_vector(half, N)) for half in halves]
        samples = Samples(
            positions, secret_samples.read_transform(mpc, shape, own, positions), coins
        )
        sizes = mpc.np_where(
            coins.planted,
            sample_tests.slot_sizes(mpc, shape, coins, stretched),
            sample_tests.residual_sizes(mpc, shape, samples, ranked),
        )
        bars = sample_tests.firing_bars(mpc, shape, coins, stretched, 9)
        return (await mpc.output(bars < sizes.reshape(-1, 1))).T

    # The larger of two uniform numbers is `level` with a chance that follows 2·level + 1.
    chances = [
        Fraction((1 if planted else STRETCH**2) * (2 * level + 1), N * shape.scale * 4**COIN_BITS)
        for _, (planted, _), level in cases
    ]
    mpc = local_runtime()
    return mpc.run(main(mpc)), np.array([case[0] for case in cases]), np.array(chances)


def joint(patterns, chances):
    total = Counter()
    for pattern, chance in zip(map(tuple, patterns), chances, strict=True):
        total[pattern] += chance
    return +total


def protocol(vector, ranking=tuple(TOP), terms=3):
    fires, _, chances = fired(vector, ranking)
    return joint(fires[:terms].T, chances)


def simulator(vector, terms=3):
    """It has the top terms and the norm, and nothing else."""
    top = reference.best_terms(vector, terms)
    cuts = [0, *firing_chances(top, reference.error(vector, [], 2), SHAPE.scale), 1]
    patterns = [[0] * first + [1] * (terms - first) for first in range(terms + 1)]
    return joint(patterns, np.diff(cuts))


@pytest.mark.parametrize("tail", TAILS)
def test_the_joint_chances_follow_from_the_top_terms_and_the_norm(tail):
    assert protocol(TOP | tail) == simulator(TOP | TAILS[0])
    assert len(simulator(TOP | tail)) == 4


def test_a_wrong_small_term_in_the_ranking_changes_nothing_for_the_right_ones():
    vector = TOP | TAILS[0]
    assert protocol(vector, ranking=(5, 2, 0), terms=2) == simulator(vector, terms=2)


def test_it_catches_public_positions():
    def given_the_position(tail):
        fires, positions, chances = fired(TOP | tail, tuple(TOP))
        return joint(fires[:, positions == N - 1].T, N * chances[positions == N - 1])

    views = [given_the_position(tail) for tail in TAILS]
    assert all(sum(view.values()) == 1 for view in views)
    assert views[0] != views[1] != views[2] != simulator(TOP | TAILS[0])


def test_it_catches_a_fresh_level_for_each_term():
    def with_fresh_levels(tail):
        fires, _, chances = fired(TOP | tail, tuple(TOP))
        levels, total = 1 << COIN_BITS, Counter()
        for start in range(0, len(chances), levels):
            weights = chances[start : start + levels]
            each = fires[:, start : start + levels] @ weights / weights.sum()
            for pattern in itertools.product((0, 1), repeat=3):
                total[pattern] += weights.sum() * np.prod(np.where(pattern, each, 1 - each))
        return total

    first, second = map(with_fresh_levels, TAILS[:2])
    last_term = [sum(x[pattern] for pattern in x if pattern[2]) for x in (first, second)]
    assert last_term[0] == last_term[1]  # each term alone would not show it
    assert first != second


def test_it_catches_a_clipped_sample():
    assert reference.error(CLIPPED, [], 2) == reference.error(SPREAD, [], 2)
    assert protocol(TOP | SPREAD) == simulator(TOP | SPREAD)
    assert protocol(TOP | CLIPPED) != simulator(TOP | SPREAD)


def test_the_drawn_samples_have_the_chances_that_were_enumerated():
    shape = replace(SHAPE, count=40_000, coin_bits=20)

    async def main(mpc):
        own = [in_shards(own_vector({}, N))] * 2
        samples = await secret_samples.draw_samples(mpc, mpc.SecInt(64), shape, own)
        coins = samples.coins
        digits = [mpc.np_from_bits(each) for each in (samples.patterns, coins.slot)]
        return [await mpc.output(each) for each in (*digits, coins.planted, coins.level)]

    mpc = local_runtime()
    position, slot, planted, level = (each.astype(int) for each in mpc.run(main(mpc)))
    found = np.bincount(((position * 4 + slot) * 2 + planted) * 2 + (level >> 19), minlength=256)
    expected = shape.count * np.tile(np.outer([16 / 20, 4 / 20], [1 / 4, 3 / 4]).ravel(), 64) / 64
    assert ((found - expected) ** 2 / expected).sum() < 350


@pytest.mark.usefixtures("small_fold")
@pytest.mark.parametrize("length", [None, 2**40])
def test_secret_terms_leave_the_samples_of_folds_as_if_they_had_never_been_there(length):
    plan = plan_for({}, {}, length, (2**20, 2**20), False, top=3, security=10, pir=False)
    shape, top = plan.norm, {plan.widths.universe - 1: 2**31, 7: -900, 2**33: 800}
    tail = {index**3: index % 50 - 20 for index in range(9, 500)}

    async def main(mpc):
        secint = mpc.SecInt(plan.secure_bits)
        sums = mpc.input_sum(secint, [np.array(list(top.values())) * (1 - mpc.pid)], 35)
        ranked = make_terms(mpc, plan.widths, secret_digits(mpc, top, plan.widths.index), sums)
        positions = secret_digits(mpc, wanted, shape.position_bits)
        entries = secret_samples.read_transform(
            mpc, shape, [in_shards(own_vector((top, tail)[mpc.pid]))], positions
        )
        samples = Samples(secret_samples.sample_patterns(mpc, shape, positions), entries, None)
        sizes = await mpc.output(sample_tests.residual_sizes(mpc, shape, samples, ranked))
        of_the_tail = transformed(in_shards(own_vector(tail)).shards, shape.folds, mpc.seed)
        return sizes.tolist(), np.concatenate([each.values for each in of_the_tail])

    wanted = np.sort(np.random.default_rng(0).integers(shape.folds.length, size=shape.count))
    sizes, of_the_tail = between_parties(main)[0]
    assert sizes == abs(of_the_tail[wanted]).tolist() and len(set(wanted)) < len(wanted)
