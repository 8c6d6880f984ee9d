"""The simulators against the protocol."""

import functools
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from scipy.stats import ks_2samp

from protocols.planning.estimator_shape import FACTOR_BITS, FACTOR_SCALE
from protocols.simulator import simulate_counts, simulate_sketch
from protocols.steps.estimator_rows import Fold
from protocols.steps.norm_estimate import estimated_energy
from protocols.twoparty.parties import LocalRuntime
from protocols.twoparty.symmetric import Stream, derive_key
from tests.protocols import reference
from tests.protocols.harness import footprint, in_shards, own_vector, pairs, plan_for, run_locally
from tests.protocols.methods.test_methods import random_case

SEED = b"held fixed"
TRIALS = 200
TOLERANCE = 0.17  # which a right distribution passes but once in 10^4 runs
PLAN = plan_for({}, {}, 2**40, (512, 512), False, method="exact", error=True, max_value=2**16)
# Short rows make trials quick, and make what a public sketch gives away large enough to see.
SHAPE = replace(PLAN.error, rows=64, length=2048, copies=8)
TAIL_ENERGY = 2 * 60**4


@functools.cache
def tails():
    """Tails of one norm: a flat one, and two pairs that meet in the public sketch's first row."""
    fold = Fold(SHAPE, derive_key(derive_key(SEED, "seed"), "error estimate"))
    row, columns, _ = footprint(fold, 1)
    partner = next(
        index
        for index in range(2, 5000)
        if (other := footprint(fold, index))[0] != row and (other[1] == columns).any()
    )
    spread = dict.fromkeys(range(5000, 5000 + 2 * 225), 240)
    return [spread, {1: 3600, partner: 3600}, {1: 3600, partner: -3600}]


class PublicRow(LocalRuntime):
    """What the paper's short sketch amounts to: the row is one that both parties know."""

    def secret_row(self, secint, own, width, layout):
        return self.input_sum(secint, [matrix[0] for matrix in own], width)


def gap(runtime_type, tail):
    """Over secret coins alone, how far the estimates are from the energy times the factor."""

    async def estimate(mpc):
        own = [in_shards(own_vector(each)) for each in ({}, tail)]
        energy = estimated_energy(mpc, mpc.SecInt(PLAN.secure_bits), SHAPE, own)
        return (await mpc.output(energy))[0] / SHAPE.scale

    assert reference.error(tail, [], 2) == TAIL_ENERGY
    runtimes = (runtime_type(SEED, b"%d" % trial) for trial in range(TRIALS))
    found = [mpc.run(estimate(mpc)) / TAIL_ENERGY for mpc in runtimes]
    uniform = np.random.default_rng(0).random((2, 10_000)).sum(axis=0) * 2**FACTOR_BITS
    factors = (SHAPE.least_factor + SHAPE.factor_step * uniform) / FACTOR_SCALE
    return ks_2samp(found, factors).statistic


def test_the_error_estimate_follows_from_the_norm_alone():
    assert all(gap(LocalRuntime, tail) < TOLERANCE for tail in tails())


def test_that_of_a_public_sketch_does_not():
    assert max(gap(PublicRow, tail) for tail in tails()) > TOLERANCE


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


@pytest.mark.usefixtures("small_fold")
@pytest.mark.parametrize(
    "length, entries", [(256, None), (2**40, (3, 144))], ids=["whole", "folds"]
)
@pytest.mark.parametrize(
    "tail", [dict.fromkeys(range(5, 5 + 144), 25), {7: -100} | dict.fromkeys(range(8, 16), 100)]
)
def test_whole_runs_with_secret_samples_match_the_simulator(tail, length, entries):
    a = {0: 112, 1: -104, 2: 101}
    plan = plan_for(
        a, tail, length, entries, False, top=3, epsilon=Fraction(9), security=6, max_value=200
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
