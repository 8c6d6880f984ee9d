import numpy as np
import pytest

from protocols.twoparty.kernels import threads
from protocols.twoparty.lockstep import Lockstep
from protocols.twoparty.ot import oprf
from protocols.twoparty.ot.random_ot import RandomTransfers
from protocols.twoparty.symmetric import WORD, Stream
from tests.protocols.harness import looks_uniform, over_channel


def with_bit_flipped(fingerprints, bit):
    flipped = fingerprints.copy()
    flipped[:, bit // 64] ^= np.uint64(1 << bit % 64)
    return flipped


@pytest.mark.parametrize("bins, bits", [((700, 700), 57), ((900, 3), 100), ((0, 300), 8)])
def test_the_owner_learns_the_function_at_its_fingerprint_and_nowhere_else(bins, bits):
    prints = [Stream().array((count, 2), WORD) for count in bins]

    def party(channel):
        transfers = RandomTransfers(line := Lockstep(channel), b"seed")
        transfers.secure(2 * max(bins) * bits)
        arguments = transfers, line, prints[channel.party], bins[1 - channel.party], bits
        first = oprf.bin_functions(*arguments)
        before = transfers.used, channel.bytes_sent + channel.bytes_received, channel.rounds
        again = oprf.bin_functions(*arguments)
        after = transfers.used, channel.bytes_sent + channel.bytes_received, channel.rounds
        pairs, traffic, rounds = np.subtract(after, before)
        assert pairs == oprf.cost(*bins, bits)[0]
        assert rounds > 1 or traffic == oprf.cost(*bins, bits)[1]
        return first, again

    results = over_channel(party)
    for owner in (0, 1):
        (own, _), (own_again, _) = results[owner]
        (_, peer), _ = results[1 - owner]
        each, known = np.arange(bins[owner]), own.outputs(28)
        assert (peer.evaluate(each, prints[owner], 28) == known).all()
        assert (peer.evaluate(each, with_bit_flipped(prints[owner], bits), 28) == known).all()
        assert (own.outputs(5) == known[:, :5]).all()
        if bins[owner] > 100:
            assert looks_uniform(known ^ own_again.outputs(28))
            for bit in (0, bits // 2, bits - 1):
                elsewhere = peer.evaluate(each, with_bit_flipped(prints[owner], bit), 28)
                assert looks_uniform(elsewhere ^ known)


def test_what_is_sent_hides_equal_fingerprints():
    def party(channel):
        transfers, sent, exchange = (
            RandomTransfers(Lockstep(channel), b"seed"),
            [],
            channel.exchange,
        )
        channel.exchange = lambda payload, size: sent.append(payload) or exchange(payload, size)
        oprf.bin_functions(transfers, channel, np.zeros((800, 2), WORD), 800, 57)
        return sent[-1]

    assert all(len(flips) == 5700 and looks_uniform(flips) for flips in over_channel(party))


def test_regions_may_be_evaluated_on_threads(monkeypatch):
    def party(channel):
        transfers = RandomTransfers(Lockstep(channel), b"seed")
        return oprf.bin_functions(transfers, channel, np.zeros((10, 2), WORD), 10, 57)[1]

    peer, results = over_channel(party)[0], {}
    bins, prints = np.arange(40_000) % 10, Stream().array((8, 40_000, 2), WORD)
    monkeypatch.setattr(threads, "own_cores", lambda: 4)
    threads.for_each(lambda at: results.update({at: peer.evaluate(bins, prints[at], 40)}), range(8))
    assert all((results[at] == peer.evaluate(bins, prints[at], 40)).all() for at in range(8))
