"""The gates between two parties, against the values that their shares stand for."""

import numpy as np
import pytest

from protocols.twoparty.gates.gmw import SharedGates
from protocols.twoparty.gates.rings import PrimeField, WordRing
from tests.protocols.harness import over_channel

COUNT = 1001


def test_select_keeps_the_chosen_rows_at_every_width():
    rng = np.random.default_rng(0)
    bits = rng.integers(2, size=(2, COUNT), dtype=np.uint8)
    widths = [1, 2, 7, 8, 9, 16, 40, 64, 72, 128, 136, 400]
    digits = [rng.integers(2, size=(2, COUNT, width), dtype=np.uint8) for width in widths]
    rows = [np.packbits(each, axis=2, bitorder="little") for each in digits]

    def party(channel):
        gates, own = SharedGates(channel, b"seed"), channel.party
        return [gates.select(bits[own], each[own], w) for each, w in zip(rows, widths, strict=True)]

    for each, first, second in zip(rows, *over_channel(party), strict=True):
        assert (first ^ second == (each[0] ^ each[1]) * (bits[0] ^ bits[1])[:, None]).all()


@pytest.mark.parametrize(
    "ring, modulus, dtype",
    [
        (WordRing(5), 2**40, "u8"),
        (WordRing(8), 2**64, "u8"),
        (PrimeField(2**89 - 1), 2**89 - 1, "O"),
    ],
)
def test_cross_multiplies_both_ways_or_one(ring, modulus, dtype):
    rng = np.random.default_rng(1)
    bits = rng.integers(2, size=(2, COUNT), dtype=np.uint8)
    numbers = rng.integers(2**64, size=(2, COUNT, 3), dtype=np.uint64).astype(dtype)

    def party(channel):
        gates, own, shares, sent = SharedGates(channel, b"seed"), channel.party, [], []
        for chooser in (None, 0, 1):
            before = channel.bytes_sent
            shares.append(gates.cross(bits[own], numbers[own], ring, chooser).astype(object))
            sent.append(channel.bytes_sent - before)
        assert sent[1 + own] < COUNT // 4 and sent[1] + sent[2] < sent[0] + 100
        return shares

    products = bits[:, :, None] * numbers[::-1].astype(object)
    for expected, *shares in zip(
        [products.sum(axis=0), *products], *over_channel(party), strict=True
    ):
        assert not ((sum(shares) - expected) % modulus).any()
