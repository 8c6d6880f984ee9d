"""What one party sees of a real run: lengths, opened values, addresses and masked bytes."""

import inspect
import sys
from collections import defaultdict
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np
import pytest

from protocols.run import run_plan
from protocols.twoparty.channel import Channel
from protocols.twoparty.lockstep import Lockstep
from protocols.twoparty.parties import TwoPartyRuntime
from protocols.twoparty.retrieval.transfer import pir_available
from protocols.twoparty.runtime import ArrayRuntime
from protocols.twoparty.tables import lookup
from tests.protocols.harness import entries_of, looks_uniform, over_channel, plan_for

pytestmark = pytest.mark.usefixtures("small_fold")

METHODS = ["sketch", "counts", "exact"]
SMALL = {"top": 2, "epsilon": Fraction(2), "security": 16, "max_value": 2**12, "pir": False}
# The same top two, split differently, with different tails and numbers of keys.
FIRST = ({7: 4000, 9: 3000}, {})
SECOND = ({7: 1, 9: 2999, 20: 5, 21: 6}, {7: 3999, 9: 1, 20: 2, **dict.fromkeys(range(30, 50), 3)})
SWAPPED = FIRST[::-1]


@dataclass
class View:
    """One party's. What it receives, and what is opened to it, goes by the function that asks."""

    lengths: list = field(default_factory=list)
    received: dict = field(default_factory=lambda: defaultdict(list))
    outputs: dict = field(default_factory=lambda: defaultdict(list))
    addresses: list = field(default_factory=list)
    answer: object = None


def observe(monkeypatch, plan, a, b):
    views = View(), View()
    exchange, output, open_addresses = Lockstep.exchange, ArrayRuntime.output, lookup.open_addresses

    whole_round = Channel.exchange

    def spy_round(channel, payload, expect):
        views[channel.party].lengths.append((memoryview(payload).nbytes, expect))
        return whole_round(channel, payload, expect)

    def spy_exchange(channel, payload, expect):
        reply, caller = exchange(channel, payload, expect), sys._getframe(1)
        while caller.f_code.co_name in ("_swap", "_exchange"):
            caller = caller.f_back
        name = "transfers" if ".ot." in caller.f_globals["__name__"] else caller.f_code.co_name
        views[channel.party].received[name].append(np.array(reply, np.uint8))
        return reply

    async def spy_output(mpc, secret, receivers=None, raw=False):
        caller = inspect.currentframe().f_back.f_code.co_name
        values = await output(mpc, secret, receivers, raw)
        if values is not None:
            seen = values.tolist()
            if caller == "open_terms":  # each row of digits as one number
                seen = [sum(digit << place for place, digit in enumerate(row)) for row in seen]
            views[mpc.pid].outputs[caller].append(seen)
        return values

    def spy_addresses(gates, *shares):
        addresses, pilots = open_addresses(gates, *shares)
        views[gates.party].addresses.append(addresses)
        return addresses, pilots

    def party(channel):
        own = entries_of(plan, (a, b)[channel.party])
        views[channel.party].answer = run_plan(TwoPartyRuntime(channel), plan, [own])

    with monkeypatch.context() as patch:
        patch.setattr(Channel, "exchange", spy_round)
        patch.setattr(Lockstep, "exchange", spy_exchange)
        patch.setattr(ArrayRuntime, "output", spy_output)
        patch.setattr(lookup, "open_addresses", spy_addresses)
        over_channel(party)
    return views


def small_plan(method, length, exact_energy=True, **options):
    entries = None if length == 64 else (32, 32)
    return plan_for({}, {}, length, entries, exact_energy, method=method, **(SMALL | options))


def named(plan, *terms):
    return [(key if plan.parameters.length else f"key {key}", value) for key, value in terms]


@pytest.mark.usefixtures("every_pair_compared")
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("length, pir", [(64, False), (2**30, False), (None, pir_available())])
def test_lengths_follow_from_parameters_and_output(monkeypatch, method, length, pir):
    plan = small_plan(method, length, pir=pir, error=method == "counts")
    first, second = (observe(monkeypatch, plan, *each)[0] for each in (FIRST, SECOND))
    assert first.answer.terms == second.answer.terms == named(plan, (7, 4000), (9, 3000))
    assert first.lengths == second.lengths


@pytest.mark.parametrize("method", METHODS)
def test_only_the_listed_values_are_opened(monkeypatch, method):
    a, b = {7: 4000, **dict.fromkeys(range(10, 40), 50)}, {}
    plan = small_plan(method, 64, top=3)
    view = observe(monkeypatch, plan, a, b)[0]

    def record(index, value):
        return (value << 1 + plan.widths.index | index) << 1 | 1

    rest = [record(39, 50), record(38, 50)] if method == "exact" else [0, 0]
    assert view.outputs.keys() == {"select_largest", "open_terms"}
    assert view.outputs["open_terms"] == [[record(7, 4000), *rest]]
    assert len(view.received["open"]) == sum(map(len, view.outputs.values()))
    assert len(view.addresses) == 1
    opened = {"open", "open_addresses"}
    masked = {"transfers", "select", "cross", "retrieve", "as_permuter", "as_masker", "_move_masks"}
    assert view.received.keys() <= opened | masked


def test_exact_opens_nothing_of_cancelled_keys(monkeypatch):
    view = observe(monkeypatch, small_plan("exact", None), {5: 9, 6: 1}, {5: -9, 6: -1})[0]
    assert view.outputs["open_terms"] == [[0, 0]]


@pytest.mark.parametrize("method", METHODS)
def test_a_term_under_the_threshold_is_zeroed_before_it_is_opened(monkeypatch, method):
    for least, terms in ((3000, 2), (3001, 1), (10**40, 0)):
        view = observe(monkeypatch, small_plan(method, 64, min_value=least), *SECOND)[1]
        assert view.answer.terms == [(7, 4000), (9, 3000)][:terms]
        assert view.outputs["open_terms"][0][terms:] == [0] * (2 - terms)


@pytest.mark.usefixtures("every_pair_compared")
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("length, receiver, keys_only", [(64, 0, False), (None, 1, True)])
def test_the_party_without_the_result_sees_the_same_whatever_the_terms(
    monkeypatch, method, length, receiver, keys_only
):
    options = {"result_to": receiver, "keys_only": keys_only, "key_bytes": (8, 8), "error": True}
    plan = small_plan(method, length, **options)
    runs = [observe(monkeypatch, plan, *each) for each in (SECOND, ({}, {}), ({3: 1}, {}))]
    others = [views[1 - receiver] for views in runs]
    assert others[0].lengths == others[1].lengths == others[2].lengths
    for view in others:
        assert (view.answer.terms, view.answer.error) == (None, None)
        assert view.outputs.keys() == {"select_largest"}
        assert not np.any(view.received["open"][-1])  # the receiver keeps its share
    values = (None, None, None) if keys_only else (4000, 3000, 1)
    expected = [zip((7, 9), values, strict=False), [], [(3, values[2])]]
    assert [views[receiver].answer.terms for views in runs] == [named(plan, *x) for x in expected]


@pytest.mark.usefixtures("every_pair_compared")
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("receiver", [None, 0])
def test_with_keys_only_nothing_shows_whether_the_peer_holds_a_key(monkeypatch, method, receiver):
    plan = small_plan(method, None, keys_only=True, result_to=receiver, key_bytes=(8, 8))
    alone, shared = (
        observe(monkeypatch, plan, {7: 900, 9: 800}, peer)[0] for peer in ({}, {7: 99, 9: 5})
    )
    assert alone.answer.terms == shared.answer.terms == named(plan, (7, None), (9, None))
    assert alone.lengths == shared.lengths
    assert "announce" not in alone.received
    naming = "_from_either" if receiver is None else "_from_table"
    assert alone.outputs.keys() == {"select_largest", "open_terms", naming}
    assert alone.outputs[naming] == shared.outputs[naming]
    assert max(alone.outputs["open_terms"][0]).bit_length() <= 1 + plan.widths.index


@pytest.mark.parametrize(
    "a, b",
    [({}, {}), (dict.fromkeys(range(300), 1),) * 2, (dict.fromkeys(range(300), 1), {999: 1})],
    ids=["absent", "all shared", "none shared"],
)
def test_addresses_are_distinct_uniform_and_fresh(monkeypatch, a, b):
    plan = plan_for(
        a, b, None, (300, 300), method="counts", top=2, epsilon=Fraction(1, 80), pir=False
    )
    addresses = np.vstack([observe(monkeypatch, plan, a, b)[0].addresses[0] for _ in range(2)])
    assert len(np.unique(addresses, axis=0)) == 2 * plan.nominees[0] == 600
    assert looks_uniform(addresses)


def test_repeated_samples_and_candidates_do_not_repeat_an_address(monkeypatch):
    plan = small_plan("sketch", 64, exact_energy=False)
    assert plan.norm.count > 10 * 64
    for addresses in observe(monkeypatch, plan, *FIRST)[1].addresses:
        assert len(np.unique(addresses, axis=0)) == len(addresses) > 64


@pytest.mark.parametrize("inputs", [({}, {}), SECOND], ids=["zeros", "values"])
def test_masked_messages_look_uniform(monkeypatch, inputs):
    plan = plan_for({}, {}, None, (2000, 2000), **(SMALL | {"top": 5}))
    view = observe(monkeypatch, plan, *inputs)[0]
    for kind in ("select", "cross", "retrieve", "_match", "_move_masks", "as_permuter"):
        # Short messages are left out, because the zeros that fill their last bytes would show.
        long = [each[:-1] for each in view.received[kind] if len(each) > 3000]
        assert all(looks_uniform(message[-(1 << 20) :]) for message in long), kind
        assert long, kind
