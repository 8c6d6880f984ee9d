import numpy as np
import pytest

from protocols.twoparty.lockstep import Lockstep
from protocols.twoparty.ot import oprf
from protocols.twoparty.ot.random_ot import RandomTransfers
from protocols.twoparty.symmetric import WORD, Stream
from tests.protocols.harness import looks_uniform, over_channel


def with_bit_flipped(fingerprints, bit):
    flipped = fingerprints.copy()
    flipped[:, bit // 64] ^= np.uint64(1 << bit % 64)
    return flipped


def functions_of(transfers, channel, owner, fingerprints, bits):
    count = len(fingerprints)
    transfers.secure(count * bits)
    functions = oprf.BinFunctions(transfers, channel, owner, count, bits)
    functions.draw(transfers.correlated(count * bits).reshape(bits, count, 2, 2), slice(None))
    functions.settle(fingerprints if channel.party == owner else None)
    return functions


@pytest.mark.parametrize(
    "owner, bins, bits", [(0, 700, 57), (1, 900, 128), (1, 300, 8), (0, 301, 5)]
)
def test_the_owner_learns_the_function_at_its_fingerprint_and_nowhere_else(owner, bins, bits):
    prints, each = Stream().array((bins, 2), WORD), np.arange(bins)

    def party(channel):
        transfers = RandomTransfers(line := Lockstep(channel), b"seed")
        return [functions_of(transfers, line, owner, prints, bits) for _ in range(2)]

    results = over_channel(party)
    (own, own_again), (peer, _) = results[owner], results[1 - owner]
    known = own.at_own(each, 3)
    assert (peer.at(each, prints, 3) == known).all()
    assert bits == 128 or (peer.at(each, with_bit_flipped(prints, bits), 3) == known).all()
    assert (own.at_own(each, 1) == known[:, :2]).all() and len(np.unique(known)) == known.size
    assert looks_uniform((known ^ own_again.at_own(each, 3)).view(np.uint8))
    for bit in (0, bits // 2, bits - 1):
        elsewhere = peer.at(each, with_bit_flipped(prints, bit), 3)
        assert looks_uniform((elsewhere ^ known).view(np.uint8))


def test_what_is_sent_hides_equal_fingerprints():
    def party(channel):
        transfers, sent, exchange = (
            RandomTransfers(Lockstep(channel), b"seed"),
            [],
            channel.exchange,
        )
        channel.exchange = lambda payload, size: sent.append(payload) or exchange(payload, size)
        functions_of(transfers, channel, 0, np.zeros((800, 2), WORD), 57)
        return sent[-1]

    flips, nothing = over_channel(party)
    assert len(flips) == oprf.flip_bytes(800, 57) == 5700 and looks_uniform(flips) and not nothing
