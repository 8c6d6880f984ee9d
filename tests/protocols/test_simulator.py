"""The simulators against the protocol."""

import functools
import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from protocols.simulator import simulate_counts, simulate_sketch
from protocols.steps.fold import Fold
from protocols.steps.norm_loop import estimated_loop
from protocols.steps.terms import make_terms
from protocols.twoparty.parties import LocalRuntime
from protocols.twoparty.symmetric import Stream, derive_key
from tests.protocols import reference
from tests.protocols.harness import own_vector, pairs, plan_for, run_locally, secret_digits
from tests.protocols.methods.test_methods import random_case

SEED = b"held fixed"
TRIALS = 100
TOLERANCE = 0.2  # about four standard deviations
PLAN = plan_for({}, {}, 2**40, (512, 512), False, top=1, epsilon=Fraction(1, 19), max_value=2**16)
# Short rows make trials quick, and make what a public sketch gives away large enough to see.
SHAPE = replace(PLAN.loop_estimator, rows=64, length=2048, copies=8)
TAIL_ENERGY = 2 * 60**4


@functools.cache
def tails():
    """Tails of one norm: a flat one, and two pairs that meet in the public sketch's first row."""
    fold = Fold(SHAPE, derive_key(derive_key(SEED, "seed"), "loop"))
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
        number = self.input_digits(secint, None, (1, SHAPE.rows.bit_length() - 1))[0]
        return self.input_sum(secint, [matrix[0] for matrix in own], width), number


def chance_of_output(runtime_type, shape, plan, top_value, tail):
    """How often step 4 opens the top term, over secret coins alone."""
    own = [own_vector({0: top_value}), own_vector(tail)]

    async def step_four(mpc):
        secint = mpc.SecInt(plan.secure_bits)
        sums = mpc.input_sum(secint, [np.array([top_value])], plan.widths.sum)
        ranked = make_terms(mpc, plan.widths, secret_digits(mpc, [0], plan.widths.index), sums)
        return (await estimated_loop(mpc, secint, plan, shape, own, ranked)).terms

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
        plan = replace(PLAN, parameters=parameters, loop_estimator=shape)
        draws = [simulate_sketch(plan, [(0, top_value)], energy, coins) for _ in range(1000)]
        for tail in tails():
            assert reference.error(tail, [], 2) == TAIL_ENERGY
            observed = chance_of_output(runtime_type, shape, plan, top_value, tail)
            yield observed - sum(map(len, draws)) / len(draws)


def agrees(runtime_type, shape):
    return all(abs(gap) < TOLERANCE for gap in gaps(runtime_type, shape))


def test_the_estimated_loop_matches_the_simulator():
    assert agrees(LocalRuntime, SHAPE)


def test_a_public_sketch_does_not():
    fixed_factor = SHAPE.least_factor + (SHAPE.factor_step << 32)
    assert not agrees(PublicRow, replace(SHAPE, least_factor=fixed_factor, factor_step=0))


def test_nor_does_a_public_sketch_behind_a_secret_factor():
    assert not agrees(PublicRow, SHAPE)


def lengths_differ_by(plan, a, b, runs):
    """The largest gap between the distributions of the real and the simulated number of terms."""
    c, coins = reference.add(a, b), Stream(bytes(16))
    top, energy = reference.best_terms(c, plan.parameters.top), reference.error(c, [], 2)
    real = [pairs(run_locally(plan, a, b, seed)) for seed in range(runs)]
    assert all(terms == top[: len(terms)] for terms in real)
    drawn = [simulate_sketch(plan, top, energy, coins) for _ in range(999)]
    shares = [
        np.bincount(list(map(len, x)), minlength=len(top) + 1) / len(x) for x in (real, drawn)
    ]
    assert shares[1].max() < 0.7, "the case should be a borderline one"
    return abs(np.cumsum(shares[0] - shares[1])).max()


def test_whole_runs_with_the_estimator_match_the_simulator():
    a, b = {0: 1000}, dict.fromkeys(range(1, 174), 100)
    plan = plan_for(
        a, b, exact_energy=False, top=1, epsilon=Fraction(1), security=10, max_value=1000
    )
    assert lengths_differ_by(plan, a, b, runs=12) < 3 * math.sqrt(0.25 / 12)


@pytest.mark.parametrize(
    "tail", [dict.fromkeys(range(5, 5 + 144), 25), {7: -100} | dict.fromkeys(range(8, 16), 100)]
)
def test_whole_runs_with_secret_samples_match_the_simulator(tail):
    a = {0: 112, 1: -104, 2: 101}
    plan = plan_for(
        a, tail, 256, None, False, top=3, epsilon=Fraction(9), security=6, max_value=200
    )
    assert lengths_differ_by(plan, a, tail, runs=50) < 0.22


@pytest.mark.parametrize("seed", range(100, 120))
def test_with_the_exact_energy_the_sketch_matches_its_simulator_exactly(seed):
    plan, a, b = random_case(seed, "sketch")
    c, options = reference.add(a, b), {"top": plan.parameters.top, "epsilon": Fraction(1)}
    plan = plan_for(a, b, 2**40, (len(a) + 1, len(b) + 1), **options)
    top, energy = reference.best_terms(c, options["top"]), reference.error(c, [], 2)
    assert simulate_sketch(plan, top, energy, Stream()) == pairs(run_locally(plan, a, b, seed))


@pytest.mark.parametrize("seed", range(100, 140))
def test_counts_matches_its_simulator_exactly(seed):
    plan, a, b = random_case(seed, "counts")
    plan = plan_for(a, b, 2**40, (len(a) + 1, len(b) + 1), method="counts", top=plan.parameters.top)
    top = reference.best_terms(reference.add(a, b), plan.parameters.top)
    terms, theta = pairs(run_locally(plan, a, b, seed)), plan.parameters.theta
    for own, peer in ((a, b), (b, a)):
        assert simulate_counts(top, own, reference.error(peer, [], 2), theta) == terms
