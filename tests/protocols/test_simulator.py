"""The simulators against the protocol."""

import functools
import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from protocols.simulator import simulate_counts, simulate_sketch
from protocols.steps.fold import Fold
from protocols.steps.norm_estimate import EstimatedEnergy
from protocols.steps.norm_loop import norm_loop
from protocols.steps.terms import OpenTerm, make_terms
from protocols.twoparty.parties import LocalRuntime
from protocols.twoparty.symmetric import Stream
from protocols.twoparty.vectors import digits_of, index_blocks
from tests.protocols import reference
from tests.protocols.harness import local_runtime, own_vector, plan_for, run_locally
from tests.protocols.methods.test_methods import random_case

SEED = b"held fixed"
TRIALS = 150
TOLERANCE = 0.16  # about four standard deviations
PLAN = plan_for({}, {}, 2**20, (512, 512), top=1, epsilon=Fraction(1, 19), max_value=2**16)
# Short rows make trials quick, and make what a public sketch gives away large enough to see.
SHAPE = replace(PLAN.loop_estimator, rows=64, length=2048, copies=8)
TAIL_ENERGY = 2 * 60**4


@functools.cache
def tails():
    """Tails of one norm: a flat one, and two pairs that meet in the public sketch's first row."""
    fold = Fold(SHAPE, SEED)
    one = fold.footprint(1)
    partner = next(
        index
        for index in range(2, 5000)
        if (other := fold.footprint(index)).row != one.row and (other.columns == one.columns).any()
    )
    spread = dict.fromkeys(range(5000, 5000 + 2 * 225), 240)
    return [spread, {1: 3600, partner: 3600}, {1: 3600, partner: -3600}]


class PublicRow(LocalRuntime):
    """What the paper's short sketch amounts to: the row is one that both parties know."""

    def secret_row(self, secint, own, width, layout):
        digits = np.zeros(SHAPE.rows.bit_length() - 1, np.uint8)
        number, _ = self.input_digits(secint, [digits, digits], [digits.shape] * 2)
        return self.input_sum(secint, [matrix[0] for matrix in own], width), number


def chance_of_output(runtime_type, shape, plan, top_value, tail):
    """How often step 4 opens the top term, over secret coins alone."""
    own = [own_vector({0: top_value}), own_vector(tail)]

    async def step_four(mpc):
        secint = mpc.SecInt(plan.secure_bits)
        sums = mpc.np_absolute(mpc.input_sum(secint, [np.array([top_value])], plan.sum_bits))
        ranked = make_terms(mpc, plan, digits_of(index_blocks([0]), plan.index_bits), sums)
        return await norm_loop(mpc, plan, ranked, EstimatedEnergy(mpc, secint, shape, own, SEED))

    runtimes = (runtime_type(SEED, b"%d" % trial) for trial in range(TRIALS))
    return sum(len(mpc.run(step_four(mpc))) for mpc in runtimes) / TRIALS


def gaps(runtime_type, shape):
    """Protocol minus simulator, for each tail, as the top term sweeps across the border."""
    top_value = 3700
    energy = top_value**2 + TAIL_ENERGY
    coins = Stream(bytes(16))
    for border in (Fraction(percent, 100) for percent in (73, 66, 80, 50, 100)):
        theta = top_value**2 / (border * energy)  # the term passes if the factor is below `border`
        parameters = replace(PLAN.parameters, epsilon=(theta / (1 - theta)).limit_denominator(9999))
        plan = replace(PLAN, parameters=parameters)
        top = [OpenTerm(0, top_value)]
        draws = [simulate_sketch(top, energy, parameters.theta, shape, coins) for _ in range(2000)]
        for tail in tails():
            assert reference.error(tail, [], 2) == TAIL_ENERGY
            observed = chance_of_output(runtime_type, shape, plan, top_value, tail)
            yield observed - sum(map(len, draws)) / len(draws)


def agrees(runtime_type, shape):
    return all(abs(gap) < TOLERANCE for gap in gaps(runtime_type, shape))


def test_the_protocol_matches_the_simulator():
    assert agrees(LocalRuntime, SHAPE)


def test_a_public_sketch_does_not():
    fixed_factor = SHAPE.least_factor + (SHAPE.factor_step << 32)
    assert not agrees(PublicRow, replace(SHAPE, least_factor=fixed_factor, factor_step=0))


def test_nor_does_a_public_sketch_behind_a_secret_factor():
    assert not agrees(PublicRow, SHAPE)


def test_whole_runs_at_the_planned_size_match_the_simulator():
    a, b = {0: 1000}, dict.fromkeys(range(1, 174), 100)
    plan = plan_for(a, b, top=1, epsilon=Fraction(1), security=10, max_value=1000)
    energy, coins = 1000**2 + 173 * 100**2, local_runtime().gates.coins
    top, theta = [OpenTerm(0, 1000)], plan.parameters.theta
    draws = [
        len(simulate_sketch(top, energy, theta, plan.loop_estimator, coins)) for _ in range(999)
    ]
    runs = [len(run_locally(plan, a, b, seed).terms) for seed in range(20)]
    assert 0.3 < np.mean(draws) < 0.7
    assert abs(np.mean(runs) - np.mean(draws)) < 3 * math.sqrt(0.25 / len(runs))


@pytest.mark.parametrize("seed", range(100, 140))
def test_counts_matches_its_simulator_exactly(seed):
    plan, a, b = random_case(seed, "counts")
    plan = plan_for(a, b, 2**40, (len(a) + 1, len(b) + 1), method="counts", top=plan.parameters.top)
    top = [
        OpenTerm(*term) for term in reference.best_terms(reference.add(a, b), plan.parameters.top)
    ]
    terms = run_locally(plan, a, b, seed).terms
    for own, peer in ((a, b), (b, a)):
        assert (
            simulate_counts(top, own, reference.error(peer, [], 2), plan.parameters.theta) == terms
        )
