"""Each step's stated cost against what it spends between two parties, and then whole runs'."""

from fractions import Fraction

import numpy as np
import pytest

from protocols.cost import predict
from protocols.oblivious.join import join, join_cost
from protocols.run import run_plan
from protocols.steps import (
    decode,
    energy,
    error_estimate,
    finalists,
    nominees,
    norm_loop,
    opening,
    sample_sum,
    sample_tests,
    secret_samples,
    terms,
)
from protocols.steps.own_vector import own_vector
from protocols.twoparty.bridge import beside, ready
from protocols.twoparty.parties import TwoPartyRuntime
from tests.protocols.harness import entries_of, over_channel, plan_for, spent

pytestmark = pytest.mark.usefixtures("small_fold")

OPTIONS = {"top": 5, "epsilon": Fraction(3), "security": 10, "pir": False}
VALUES = dict.fromkeys(range(5), 2**30), {}


def plan_of(method, length=None, exact_energy=True, **options):
    entries = None if length and length < 2**20 else (600, 900)
    return plan_for({}, {}, length, entries, exact_energy, method=method, **(OPTIONS | options))


class Steps:
    """One party, which holds each step that it runs to its cost."""

    def __init__(self, channel, plan):
        self.channel, self.mpc = channel, TwoPartyRuntime(channel)
        self.secint = self.mpc.SecInt(plan.secure_bits)
        entries = entries_of(plan, VALUES[channel.party])
        self.own = [own_vector(plan, channel.party, entries, self.mpc.seed)]

    def run(self, cost, start):
        async def main():
            return await start()

        arguments = self.channel, self.mpc.gates, 2 * cost.transfers
        result, work = spent(*arguments, lambda: self.mpc.run(main()))
        assert work.rounds == pytest.approx(cost.rounds, abs=1)
        assert work.traffic == pytest.approx(cost.traffic, rel=0.03, abs=1000)
        assert work.transfers == pytest.approx(cost.transfers, rel=0.03, abs=200)
        return result

    def call(self, cost, work):
        return self.run(cost, lambda: beside(self.mpc, work))

    def rank_and_open(self, plan, found, part_bits=0):
        cost = terms.ranking_cost(plan, len(found), part_bits)
        ranked = self.run(cost, lambda: terms.rank_terms(self.mpc, plan, found))
        cost = opening.opening_cost(plan, len(ranked))
        return self.run(cost, lambda: opening.open_terms(self.mpc, plan, ranked))


@pytest.mark.usefixtures("every_pair_compared")
@pytest.mark.parametrize(
    "length, exact_energy, options",
    [
        (1000, True, {"guard_bits": 20, "max_value": 2**50}),
        (None, True, {}),
        (1024, False, {"security": 1, "top": 9, "epsilon": Fraction(50)}),
        (None, False, {"security": 1}),
    ],
)
def test_the_steps_of_sketch(length, exact_energy, options):
    plan = plan_of("sketch", length, exact_energy, **options)
    shape, norm = plan.sketch, plan.norm

    def party(channel):
        steps = Steps(channel, plan)
        mpc, secint, own = steps.mpc, steps.secint, steps.own
        counters = np.zeros((shape.rows, shape.buckets, shape.index_bits + 1), np.int64)
        sketch = mpc.input_sum(secint, [counters], shape.counter_bits)
        found = steps.run(decode.decoding_cost(shape), lambda: decode.decode(mpc, sketch, shape))
        cost = sample_sum.sample_sum_cost(plan)
        sums = steps.run(cost, lambda: sample_sum.sample_sum(mpc, plan, own, found))
        cost = terms.terms_cost(plan.widths, len(found))
        made = steps.call(cost, lambda: terms.make_terms(mpc, plan.widths, found, sums))
        ranked = steps.rank_and_open(plan, made).ranked
        if exact_energy:
            cost = energy.energy_cost(plan, norm)
            total = ready(
                steps.run(cost, lambda: energy.exact_energy(mpc, secint, plan, norm, own))
            )
            cost = norm_loop.squares_cost(plan, 5) + norm_loop.heavy_cost(plan, 5)
            steps.run(cost, lambda: norm_loop.exact_passes(mpc, plan, total, ranked))
        else:
            cost = secret_samples.drawing_cost(norm)
            drawn = ready(
                steps.run(cost, lambda: secret_samples.draw_samples(mpc, secint, norm, own))
            )
            cost = sample_tests.sample_tests_cost(plan, norm, len(ranked))
            steps.run(cost, lambda: sample_tests.sampled_passes(mpc, plan, norm, drawn, ranked))

    over_channel(party)


@pytest.mark.usefixtures("every_pair_compared")
@pytest.mark.parametrize(
    "length, options",
    [(None, {}), (2**40, {}), (3000, {}), (3000, {"guard_bits": 20, "max_value": 2**50})],
)
def test_the_steps_of_exact_and_of_the_exact_error(length, options):
    plan = plan_of("exact", length, error=True, **options)

    def party(channel):
        steps, layout = Steps(channel, plan), plan.shape.join
        mpc, secint, own, cost = steps.mpc, steps.secint, steps.own, finalists.finalists_cost(plan)
        whole = [own[0].at_once()]
        if layout:
            joined = join(mpc, secint, whole, layout, plan.widths.value)
            steps.call(join_cost(layout), lambda: list(joined))
            found = steps.run(
                cost, lambda: finalists.joined_finalists(mpc, secint, plan, layout, whole)
            )
        else:
            found = steps.run(cost, lambda: finalists.vector_finalists(mpc, secint, plan, whole))
        output, total = steps.rank_and_open(plan, found), energy.own_energies(mpc, secint, own)
        cost = error_estimate.error_cost(plan, 5)
        steps.run(cost, lambda: error_estimate.exact_error(mpc, plan, total, output))

    over_channel(party)


@pytest.mark.usefixtures("every_pair_compared")
def test_the_steps_of_counts_and_of_the_estimated_error():
    plan = plan_of("counts", exact_energy=False, error=True)

    def party(channel):
        steps, cost = Steps(channel, plan), nominees.nomination_cost(plan)
        mpc, secint, own = steps.mpc, steps.secint, steps.own
        found = steps.call(cost, lambda: nominees.nominated_terms(mpc, secint, plan, own))
        arguments = plan.error, own, steps.rank_and_open(plan, found, plan.widths.value).terms
        cost = error_estimate.error_cost(plan, 5)
        steps.run(cost, lambda: error_estimate.estimate_error(mpc, secint, plan, *arguments))

    over_channel(party)


@pytest.mark.parametrize(
    "method, length, options",
    [
        *(
            (method, length, {})
            for method in ("sketch", "counts", "exact")
            for length in (4096, None)
        ),
        ("exact", 2**40, {"error": True, "result_to": 1}),
        ("exact", None, {"result_to": 0}),
        ("counts", None, {"keys_only": True}),
        ("sketch", 4096, {"exact_energy": False}),
        ("sketch", None, {"exact_energy": False, "error": True}),
    ],
)
def test_whole_runs(method, length, options):
    """Luck in a shuffle can save a pass, or use up the OTs that were expected."""
    plan = plan_of(method, length, **options)

    def party(channel):
        run_plan(TwoPartyRuntime(channel), plan, [entries_of(plan, VALUES[channel.party])])
        return channel.bytes_sent + channel.bytes_received, channel.rounds

    (traffic, rounds), cost = over_channel(party)[0], predict(plan)
    assert cost.traffic == pytest.approx(traffic, rel=0.1)
    assert cost.rounds - 9 <= rounds <= cost.rounds + 2
