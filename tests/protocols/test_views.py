"""What one party sees of a real run: lengths, opened values, addresses and masked bytes."""

import sys
from collections import defaultdict
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np
import pytest

from protocols.cost import predict
from protocols.twoparty.channel import Channel
from protocols.twoparty.retrieval.transfer import pir_available
from protocols.twoparty.runtime import ArrayRuntime
from protocols.twoparty.tables import lookup
from tests.protocols.harness import looks_uniform, pairs, plan_for, run_privately

pytestmark = pytest.mark.usefixtures("small_fold")

SMALL = {"top": 2, "epsilon": Fraction(2), "security": 16, "max_value": 2**12, "pir": False}
# The same top two, split differently, with different tails and numbers of keys.
FIRST = ({7: 4000, 9: 3000}, {})
SECOND = ({7: 1, 9: 2999, 20: 5, 21: 6}, {7: 3999, 9: 1, 20: 2, **dict.fromkeys(range(30, 50), 3)})
EXPECTED = [(7, 4000), (9, 3000)]


@dataclass
class View:
    """Party 0's."""

    lengths: list = field(default_factory=list)
    received: dict = field(default_factory=lambda: defaultdict(list))
    outputs: list = field(default_factory=list)
    addresses: list = field(default_factory=list)


def observe(monkeypatch, plan, a, b):
    view = View()
    exchange, output, open_addresses = Channel.exchange, ArrayRuntime.output, lookup.open_addresses

    def spy_exchange(channel, payload, expect):
        reply = exchange(channel, payload, expect)
        if channel.party == 0:
            caller = sys._getframe(1)
            while caller.f_code.co_name in ("_swap", "_exchange"):
                caller = caller.f_back
            view.lengths.append((memoryview(payload).nbytes, expect))
            view.received[caller.f_code.co_name].append(np.frombuffer(bytes(reply), np.uint8))
        return reply

    async def spy_output(mpc, secret):
        values = await output(mpc, secret)
        if mpc.pid == 0:
            view.outputs.append(values.tolist())
        return values

    def spy_addresses(gates, *shares):
        addresses = open_addresses(gates, *shares)
        if gates.party == 0:
            view.addresses.append(addresses)
        return addresses

    with monkeypatch.context() as patch:
        patch.setattr(Channel, "exchange", spy_exchange)
        patch.setattr(ArrayRuntime, "output", spy_output)
        patch.setattr(lookup, "open_addresses", spy_addresses)
        return view, run_privately(plan, a, b)


def small_plan(method, length, **options):
    entries = None if length == 64 else (32, 32)
    return plan_for({}, {}, length, entries, method=method, **(SMALL | options))


@pytest.mark.parametrize("method", ["sketch", "counts", "exact"])
@pytest.mark.parametrize("length, pir", [(64, False), (2**30, False), (None, pir_available())])
def test_lengths_follow_from_parameters_and_output_and_are_predicted(
    monkeypatch, method, length, pir
):
    plan = small_plan(method, length, pir=pir, error=method == "counts")
    (first, one), (second, other) = (observe(monkeypatch, plan, *each) for each in (FIRST, SECOND))
    assert pairs(one) == pairs(other) == EXPECTED
    assert first.lengths == second.lengths
    assert predict(plan).traffic == pytest.approx(np.sum(first.lengths), rel=0.1)
    assert predict(plan).rounds == pytest.approx(len(first.lengths), rel=0.1)


@pytest.mark.parametrize("method", ["sketch", "counts", "exact"])
def test_only_the_listed_values_are_opened(monkeypatch, method):
    a, b = {7: 4000, **dict.fromkeys(range(10, 40), 50)}, {}
    plan = small_plan(method, 64, top=3)
    view, outcome = observe(monkeypatch, plan, a, b)

    def record(index, value):
        return (value << plan.index_bits | index) << 1

    if method == "exact":
        assert view.outputs == [[record(7, 4000), record(39, 50), record(38, 50)]]
    else:  # the second term fails the test, and opens as zeros
        assert view.outputs == [[record(7, 4000)], [0]]
    assert len(view.received["open"]) == len(view.outputs)
    assert len(view.received["announce"]) == 1  # the halves of the seed
    assert len(view.addresses) == (method != "exact")
    masked = {"base_transfers", "correlated_transfers", "_extend", "select", "cross", "retrieve"}
    assert view.received.keys() <= masked | {"open", "announce", "open_addresses"}


def test_exact_opens_nothing_of_cancelled_keys(monkeypatch):
    view, _ = observe(monkeypatch, small_plan("exact", None), {5: 9, 6: 1}, {5: -9, 6: -1})
    assert view.outputs == [[0, 0]]


@pytest.mark.parametrize(
    "a, b",
    [({}, {}), (dict.fromkeys(range(300), 1),) * 2, (dict.fromkeys(range(300), 1), {999: 1})],
    ids=["absent", "all shared", "none shared"],
)
def test_addresses_are_distinct_uniform_and_fresh(monkeypatch, a, b):
    plan = plan_for(
        a, b, None, (300, 300), method="counts", top=2, epsilon=Fraction(1, 80), pir=False
    )
    runs = [observe(monkeypatch, plan, a, b)[0].addresses[0] for _ in range(2)]
    addresses = np.vstack(runs)
    assert len(np.unique(addresses, axis=0)) == 2 * plan.nominees[0] == 600
    assert looks_uniform(addresses)


@pytest.mark.parametrize("inputs", [({}, {}), SECOND], ids=["zeros", "values"])
def test_masked_messages_look_uniform(monkeypatch, inputs):
    view, _ = observe(monkeypatch, small_plan("sketch", None), *inputs)
    for kind in ("select", "cross", "retrieve", "correlated_transfers"):
        # Short messages are left out, because the zeros that fill their last bytes would show.
        for message in (each for each in view.received[kind] if len(each) > 50_000):
            assert looks_uniform(message[-(1 << 20) :]), kind
        assert max(map(len, view.received[kind])) > 50_000
