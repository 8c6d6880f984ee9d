"""Each layer of oblivious transfer, against the correlation that it promises."""

import numpy as np
import pytest

from protocols.twoparty import symmetric
from protocols.twoparty.errors import PeerError
from protocols.twoparty.ot import ferret, random_ot
from protocols.twoparty.ot.base_ot import POINT_BYTES, base_transfers
from protocols.twoparty.ot.iknp import RECEIVED, SENT, correlated_transfers
from protocols.twoparty.ot.random_ot import RandomTransfers
from protocols.twoparty.ot.trees import Trees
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


def test_no_correlation_is_used_twice_through_three_iterations(monkeypatch):
    # A main set of 1,000 trees turns over in a third of the time.
    monkeypatch.setattr(ferret, "MAIN_SET", ferret.LpnSet(1000 << 10, 1 << 17, 1000, 10))
    monkeypatch.setattr(ferret, "_FIRST_BATCHES", ferret._FIRST_BATCHES[:1])
    next_batch, consumed = ferret.Ferret._next_batch, {0: [], 1: []}

    def spy(generator):
        next_batch(generator)
        if generator._batch.trees.start == 0:
            consumed[generator._channel.party].append(generator._seeds)

    def party(channel):
        transfers = RandomTransfers(channel, b"seed")
        blocks = [transfers.correlated(count) for count in (1, 204_799, 5, 900_001, 920_000)]
        traffic = channel.bytes_sent + channel.bytes_received
        assert random_ot.cost(transfers.used) == (traffic, channel.rounds)
        assert len(consumed[channel.party]) == 3
        return transfers.delta, np.concatenate(blocks + consumed[channel.party])

    monkeypatch.setattr(ferret.Ferret, "_next_batch", spy)
    results = over_channel(party)
    check_correlated(results)
    high_words = np.sort(results[0][1][:, :, 1].ravel())
    assert (high_words[1:] != high_words[:-1]).all()


def test_every_tree_has_seeds_of_its_own(monkeypatch):
    grow, masks = Trees.grow, []

    def spy(trees, nodes, hints):
        masks.append(hints[..., 1].flatten())
        grow(trees, nodes, hints)

    def party(channel):
        generator = ferret.Ferret(channel, b"seed")
        generator.fill(np.empty((300_000, 2, 2), WORD))
        return generator._lpn_secret[:, SENT, 1]

    monkeypatch.setattr(Trees, "grow", spy)
    used = np.concatenate(over_channel(party) + masks)
    assert len(np.unique(used)) == len(used) == 2 * ferret.BOOTSTRAP_SET.seed_transfers


def test_no_part_of_the_code_comes_twice(monkeypatch):
    encode, words = ferret._encode, []

    def spy(out, sent, received, code, secret):
        words.append(code.flatten())
        encode(out, sent, received, code, secret)

    monkeypatch.setattr(ferret, "_encode", spy)
    over_channel(lambda channel: RandomTransfers(channel, b"seed").correlated(210_000))
    _, counts = np.unique(np.concatenate(words), return_counts=True)
    assert len(counts) == 3 * 210_000 and (counts == 2).all()  # once for each party


def test_the_real_schedule_costs_what_is_predicted():
    def party(channel):
        transfers = RandomTransfers(channel, b"seed")
        for count in (0, 204_800, 1, 864_927, 1):
            blocks = transfers.correlated(count)
            traffic = channel.bytes_sent + channel.bytes_received
            assert random_ot.cost(transfers.used) == (traffic, channel.rounds)
        assert channel.rounds == 5
        return transfers.delta, np.concatenate([blocks, transfers.correlated(50_000)])

    check_correlated(over_channel(party))
    traffic, rounds = random_ot.cost(350_000_000)
    assert traffic < 120e6 and rounds < 135


def test_each_output_adds_ten_independent_picks():
    secret = np.zeros((1 << 18, 2, 2), WORD)
    secret[:, 0, 0] = np.arange(1 << 18)
    code = np.zeros((192, 3), WORD)
    code.view(np.uint8)[:] = np.packbits(np.eye(192, dtype=np.uint8), axis=1)
    out, leaves = np.empty((192, 2, 2), WORD), np.zeros((192, 2), WORD)
    ferret._encode(out, leaves, leaves, code, secret)
    # Each of a pick's 18 bits is one bit of the code, which nothing else uses.
    assert sorted(out[:, 0, 0]) == [0] * 12 + [1 << bit for bit in range(18) for _ in range(10)]


@pytest.mark.parametrize("lpn", [ferret.BOOTSTRAP_SET, ferret.MAIN_SET])
def test_lpn_sets_are_whole_trees(lpn):
    assert lpn.n == lpn.t << lpn.depth
    assert lpn.k.bit_count() == 1  # masking then picks uniformly


@pytest.mark.parametrize(
    "count, pad_bytes", [(1024, 8), (1025, 17), (70_000, 40), (9000, 1), (2, 140_000)]
)
def test_random_transfers(count, pad_bytes):
    results = over_channel(lambda channel: RandomTransfers(channel, b"seed").take(count, pad_bytes))
    for sender, receiver in (results, results[::-1]):
        chosen = np.where(receiver.choice[:, None], sender.one, sender.zero)
        assert (receiver.chosen == chosen).all()
        assert looks_uniform(sender.zero ^ sender.one)  # the hash has removed Δ


def test_no_pad_or_part_of_one_comes_twice():
    def party(channel):
        transfers = RandomTransfers(channel, b"seed")
        taken = [transfers.take(*sizes) for sizes in ((9000, 8), (3, 8), (5000, 48), (9000, 8))]
        return np.concatenate([pad.ravel() for each in taken for pad in (each.zero, each.one)])

    words = np.concatenate(over_channel(party)).view(WORD)
    assert len(np.unique(words)) == len(words)


def test_processors_with_and_without_wide_aes_draw_the_same_code(monkeypatch):
    codes = []
    for wide in (False, True):
        monkeypatch.setattr(symmetric, "WIDE_AES", wide)
        stream = symmetric.ShortStream(bytes(range(16)))
        codes.append(np.hstack([stream.array((size,)) for size in (24, 5, 300_000)]))
    assert (codes[0] == codes[1]).all()


@pytest.mark.parametrize("wide", [False, True])
def test_the_ideal_permutation_is_aes_at_every_size(monkeypatch, wide):
    monkeypatch.setattr(symmetric, "WIDE_AES", wide)
    inverse = IdealPermutation(bytes(range(16)))
    for count in (5000, 1, 2048, 2047, 9000, 0):
        blocks = Stream().array((count, 2), WORD)
        assert (inverse(Permutation(bytes(range(16)))(blocks)) == blocks).all()


def test_a_stream_is_fresh_without_a_key_and_continues_with_one():
    assert (Stream().array((32,)) != Stream().array((32,))).any()
    pieces = Stream(bytes(16))
    joined = np.hstack([pieces.array((size,)) for size in (0, 5, 300_000, 11)])
    assert (joined == Stream(bytes(16)).array((300_016,))).all()
