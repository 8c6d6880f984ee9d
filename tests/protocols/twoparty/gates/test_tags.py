"""Guesses at random tags: the result, the cost, and what the holder is sent."""

import numpy as np
import pytest

from protocols.twoparty.gates.gmw import SharedGates
from protocols.twoparty.gates.tags import Tags, are_guessed, guessing_cost
from tests.protocols.harness import looks_uniform, over_channel


def guessed(errors, holder):
    """Whether the tags with these bits flipped pass, and the longest message to their holder."""
    (bits, count), held = errors.shape, []

    def party(channel):
        gates, sent, exchange = SharedGates(channel, b"seed"), [], channel.exchange
        tags = Tags.empty(channel.party == holder, count, bits)
        gates.transfers.secure(40 * errors.size)
        blocks = gates.transfers.correlated(errors.size).reshape(bits, count, 2, 2)
        tags.draw(gates.transfers, blocks, slice(None))
        if tags.is_holder:
            held.append(tags.planes.copy())
        channel.exchange(b"", 0)  # the guesser may then look at the tags
        channel.exchange = lambda data, size: sent.append(bytes(data)) or exchange(data, size)
        share = are_guessed(gates, tags, None if tags.is_holder else held[0] ^ errors)
        cost = guessing_cost(count, bits)
        assert (len(sent), gates.transfers.used) == (cost.rounds, errors.size + cost.transfers)
        return share, np.frombuffer(sent[0], np.uint8)

    results = over_channel(party)
    return results[0][0] ^ results[1][0], held[0], results[1 - holder][1]


@pytest.mark.parametrize("bits", [1, 16, 31, 32, 55, 62, 63, 97])
def test_a_guess_passes_only_without_a_wrong_bit(bits):
    by_count = np.arange(bits)[:, None] < np.arange(bits + 1)
    shuffled = np.random.default_rng(bits).permuted(by_count, axis=0)
    errors = np.hstack([by_count, shuffled, np.eye(bits), np.zeros((bits, 40))]).astype(np.uint8)
    passed, _, _ = guessed(errors, holder=bits % 2)
    assert (passed == ~errors.any(axis=0)).all()


@pytest.mark.parametrize("wrong", [0, 1])
def test_the_tags_and_what_their_holder_is_sent_look_uniform(wrong):
    _, tags, sent = guessed(np.full((40, 1000), wrong, np.uint8), holder=0)
    assert len(sent) == 20_000 and looks_uniform(sent) and looks_uniform(np.packbits(tags))
