"""Each layer of oblivious transfer, against the correlation that it promises."""

import threading

import numpy as np
import pytest

from protocols.twoparty.errors import PeerError
from protocols.twoparty.gates.gmw import SharedGates
from protocols.twoparty.lockstep import Lockstep
from protocols.twoparty.ot import ferret, random_ot
from protocols.twoparty.ot.base_ot import POINT_BYTES, base_transfers
from protocols.twoparty.ot.iknp import RECEIVED, SENT, correlated_transfers
from protocols.twoparty.ot.random_ot import RandomTransfers
from protocols.twoparty.ot.trees import GROUP, Trees
from protocols.twoparty.symmetric import WORD, IdealPermutation, Permutation, Stream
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


@pytest.mark.parametrize("copies", [1, 2])
def test_no_correlation_is_used_twice_through_three_iterations(monkeypatch, copies):
    # A main set of 1,000 trees turns over in a third of the time.
    trees = 1000 // copies
    monkeypatch.setattr(ferret, "MAIN_SET", ferret.LpnSet(trees << 10, 1 << 17, trees, 10, copies))
    regrow, encode, own = Trees.regrow, ferret._encode, threading.local()

    def spy_on_trees(trees, nodes, hints, blocks):
        own.consumed.append(blocks[..., 1].flatten())
        regrow(trees, nodes, hints, blocks)

    def spy_on_secrets(*arguments):
        words = arguments[-1][..., SENT, 1]
        own.secrets.setdefault(int(words[0, 0]), words.flatten())
        encode(*arguments)

    def party(channel):
        own.consumed, own.secrets = [], {}
        transfers = RandomTransfers(Lockstep(channel), b"seed")
        blocks = [
            transfers.correlated(count)
            for count in (1, 204_799, 5, 900_001, 620_000 + 300_000 * (copies == 1))
        ]
        assert len(own.secrets) == 3
        return transfers.delta, np.concatenate(blocks), own.consumed, list(own.secrets.values())

    monkeypatch.setattr(Trees, "regrow", spy_on_trees)
    monkeypatch.setattr(ferret, "_encode", spy_on_secrets)
    first, second = over_channel(party)
    check_correlated([first[:2], second[:2]])
    # Where its choice is 0, what the receiver puts into a tree is the sender's own block.
    high_words = np.sort(np.concatenate([first[1][:, SENT, 1], *first[3], *second[2]]))
    assert (high_words[1:] != high_words[:-1]).all()


def test_every_tree_has_a_root_and_seeds_of_its_own_and_is_the_same_when_grown_again(monkeypatch):
    grow, grown = Trees.grow, []

    def spy(trees, nodes, roots, hints):
        grown.append(np.append(roots[:, 1], hints[..., 1]))
        grow(trees, nodes, roots, hints)

    def party(channel):
        transfers = RandomTransfers(Lockstep(channel), b"seed")
        transfers.expected = 1_500_000
        transfers.correlated(1_500_000)

    monkeypatch.setattr(Trees, "grow", spy)
    over_channel(party)
    _, counts = np.unique(np.concatenate(grown), return_counts=True)
    assert len(counts) > 2 * 2400 * 10 and (counts == 2).all()


def test_no_part_of_the_code_comes_twice(monkeypatch):
    encode, words = ferret._encode, []

    def spy(out, sent, received, code, skip, secret):
        words.append(code[skip : skip + len(out)].flatten())
        encode(out, sent, received, code, skip, secret)

    monkeypatch.setattr(ferret, "_encode", spy)
    over_channel(lambda channel: RandomTransfers(Lockstep(channel), b"seed").correlated(210_000))
    _, counts = np.unique(np.concatenate(words), return_counts=True)
    assert len(counts) == 3 * 210_000 and (counts == 2).all()  # once for each party


@pytest.mark.parametrize(
    "expected", [1, 20_480, 20_481, 1_064_960, 1_064_961, 4_000_000, 4_200_000]
)
def test_expected_transfers_cost_what_is_predicted_and_no_rounds_of_their_own(
    monkeypatch, expected
):
    monkeypatch.setattr(ferret, "LARGE_FROM", 4_100_000)

    def party(channel):
        transfers = RandomTransfers(Lockstep(channel), b"seed")
        transfers.expected = expected
        for count in (1, expected // 2, expected - 1 - expected // 2):
            transfers.correlated(count)
        traffic = channel.bytes_sent + channel.bytes_received
        assert random_ot.cost(expected) == (traffic, channel.rounds) and channel.rounds == 3
        return transfers.delta, transfers.correlated(50_000)

    check_correlated(over_channel(party))


def test_hints_beyond_what_may_go_ahead_ride_with_later_rounds(monkeypatch):
    monkeypatch.setattr(ferret, "MOST_AHEAD", 100_000)

    def party(channel):
        gates = SharedGates(channel, b"seed")
        gates.transfers.expected, sent = 2_000_000, []
        for _ in range(20):
            gates.both(*np.zeros((2, 100_000), np.uint8))
            sent.append(channel.bytes_sent)
        assert channel.rounds == 3 + 20 and sent[-1] - sent[0] > 19 * 25_000 + 400_000

    over_channel(party)


def test_each_output_adds_ten_independent_picks():
    secret = np.zeros((1 << 18, 1, 2, 2), WORD)
    secret[:, 0, 0, 0] = np.arange(1 << 18)
    code = np.zeros((192, 3), WORD)
    code.view(np.uint8)[:] = np.packbits(np.eye(192, dtype=np.uint8), axis=1)
    out, leaves = np.empty((192, 2, 2), WORD), np.zeros((192, 2), WORD)
    ferret._encode(out, leaves, leaves, code, 0, secret)
    # Each of a pick's 18 bits is one bit of the code, which nothing else uses.
    assert sorted(out[:, 0, 0]) == [0] * 12 + [1 << bit for bit in range(18) for _ in range(10)]


@pytest.mark.parametrize("lpn", [ferret.BOOTSTRAP_SET, ferret.MAIN_SET, ferret.LARGE_SET])
def test_lpn_sets_are_whole_trees(lpn):
    assert lpn.n == lpn.t << lpn.depth == lpn.groups * lpn.group_transfers / lpn.copies
    assert lpn.k.bit_count() == 1 and lpn.k <= 1 << 18  # masking then picks uniformly


@pytest.mark.parametrize(
    "count, pad_bytes", [(1024, 8), (1025, 17), (70_000, 40), (9000, 1), (2, 140_000)]
)
def test_random_transfers(count, pad_bytes):
    results = over_channel(
        lambda channel: RandomTransfers(Lockstep(channel), b"seed").take(count, pad_bytes)
    )
    for sender, receiver in (results, results[::-1]):
        chosen = np.where(receiver.choice[:, None], sender.one, sender.zero)
        assert (receiver.chosen == chosen).all()
        assert looks_uniform(sender.zero ^ sender.one)  # the hash has removed Δ


def test_no_pad_or_part_of_one_comes_twice():
    def party(channel):
        transfers = RandomTransfers(Lockstep(channel), b"seed")
        taken = [transfers.take(*sizes) for sizes in ((9000, 8), (3, 8), (5000, 48), (9000, 8))]
        return np.concatenate([pad.ravel() for each in taken for pad in (each.zero, each.one)])

    words = np.concatenate(over_channel(party)).view(WORD)
    assert len(np.unique(words)) == len(words)


@pytest.mark.parametrize("piece", [1, 777, 10**6])
def test_each_of_two_copies_has_its_own_secret_and_trees_and_the_whole_code(piece):
    count = 20 if piece == 1 else 20_000
    leaves, secret = Stream().array((2, 2 * count, 2), WORD), Stream().array((512, 2, 2, 2), WORD)

    def encoded(leaves, secret, piece):
        out, code = np.empty((len(leaves[0]), 2, 2), WORD), ferret._Code(bytes(16), secret.shape[1])
        left = ferret._Leaves(*leaves.copy(), code, secret.copy())
        for start in range(0, len(out), piece):
            left.encode(out[start : start + piece])
        return out

    both = encoded(leaves, secret, piece)
    assert GROUP % 2 == 0  # so a tree's leaves are all in one copy
    for copy in (0, 1):
        assert (both[copy::2] == encoded(leaves[:, copy::2], secret[:, copy, None], count)).all()


def test_the_ideal_permutation_is_aes_at_every_size():
    inverse = IdealPermutation(bytes(range(16)))
    for count in (5000, 1, 2048, 2047, 9000, 0):
        blocks = Stream().array((count, 2), WORD)
        assert (inverse(Permutation(bytes(range(16)))(blocks)) == blocks).all()


def test_a_stream_is_fresh_without_a_key_and_continues_with_one():
    assert (Stream().array((32,)) != Stream().array((32,))).any()
    pieces = Stream(bytes(16))
    joined = np.hstack([pieces.array((size,)) for size in (0, 5, 300_000, 11)])
    assert (joined == Stream(bytes(16)).array((300_016,))).all()
