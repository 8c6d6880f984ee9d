"""Each layer of oblivious transfer, against the correlation that it promises."""

import numpy as np
import pytest

from protocols.twoparty.errors import PeerError
from protocols.twoparty.ot import ferret
from protocols.twoparty.ot.base_ot import POINT_BYTES, base_transfers
from protocols.twoparty.ot.iknp import RECEIVED, SENT, correlated_transfers
from protocols.twoparty.ot.random_ot import RandomTransfers
from protocols.twoparty.symmetric import WORD, Stream
from tests.protocols.harness import looks_uniform, over_channel


def test_base_transfers_give_the_chosen_key_and_not_the_other():
    choices = np.array([[0, 1, 1, 0], [1, 1, 0, 0]])
    results = over_channel(lambda channel: base_transfers(channel, choices[channel.party]))
    for receiver in (0, 1):
        offers = zip(results[1 - receiver].offered, choices[receiver], strict=True)
        for (offered, choice), key in zip(offers, results[receiver].chosen, strict=True):
            assert key == offered[choice] != offered[1 - choice]


def test_a_point_off_the_curve_is_refused():
    def party(channel):
        if channel.party:
            return channel.exchange(b"\xff" * 3 * POINT_BYTES, 3 * POINT_BYTES)
        with pytest.raises(PeerError, match="not on the curve"):
            base_transfers(channel, np.array([0]))

    over_channel(party)


def check_correlated(results):
    for (delta, sender), (_, receiver) in (results, results[::-1]):
        choices = receiver[:, RECEIVED, :1] & 1
        assert (receiver[:, RECEIVED] == sender[:, SENT] ^ choices * delta).all()
        assert abs(choices.mean() - 0.5) < 3.5 / len(choices) ** 0.5
        assert looks_uniform(sender[:, SENT, 1].copy().view(np.uint8))


@pytest.mark.parametrize("count", [1024, 1025])
def test_iknp(count):
    def party(channel):
        delta = Stream().array((2,), WORD) | np.array([1, 0], WORD)
        return delta, correlated_transfers(channel, delta, count)

    check_correlated(over_channel(party))


def test_ferret_through_three_iterations():
    def party(channel):
        generator, batches = ferret.Ferret(channel, b"seed"), []
        while sum(map(len, batches)) < ferret.BOOTSTRAP_SET.n + ferret.MAIN_SET.n:
            batches.append(generator.next_batch(1).copy())
        assert channel.bytes_sent < 3e6  # IKNP alone would send 16 bytes a transfer
        return generator.delta, np.concatenate(batches)

    check_correlated(over_channel(party))


@pytest.mark.parametrize("lpn", [ferret.BOOTSTRAP_SET, ferret.MAIN_SET])
def test_lpn_sets_are_whole_trees(lpn):
    assert lpn.n == lpn.t << lpn.depth
    assert lpn.k.bit_count() == 1  # masking then picks uniformly


@pytest.mark.parametrize("count, pad_bytes", [(1024, 8), (1025, 17), (70_000, 40)])
def test_random_transfers(count, pad_bytes):
    results = over_channel(lambda channel: RandomTransfers(channel, b"seed").take(count, pad_bytes))
    for sender, receiver in (results, results[::-1]):
        chosen = np.where(receiver.choice[:, None], sender.one, sender.zero)
        assert (receiver.chosen == chosen).all()
        assert looks_uniform(sender.zero ^ sender.one)  # the hash has removed Δ


def test_a_stream_is_fresh_without_a_key_and_continues_with_one():
    assert (Stream().array((32,)) != Stream().array((32,))).any()
    pieces = Stream(bytes(16))
    joined = np.hstack([pieces.array((size,)) for size in (0, 5, 300_000, 11)])
    assert (joined == Stream(bytes(16)).array((300_016,))).all()
