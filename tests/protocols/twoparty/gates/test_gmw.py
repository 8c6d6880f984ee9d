"""The gates between two parties, against the values that their shares stand for."""

import numpy as np
import pytest

from protocols.twoparty.gates import circuits
from protocols.twoparty.gates.gmw import Gates, SharedGates
from protocols.twoparty.gates.rings import PrimeField, WordRing
from protocols.twoparty.symmetric import Stream
from tests.protocols.harness import looks_uniform, over_channel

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


@pytest.mark.parametrize("width", [16, 31, 32, 55, 63, 64, 129, 255])
def test_a_counted_zero_test_sees_every_number_of_ones(monkeypatch, width):
    monkeypatch.setattr(circuits, "COUNTED_TESTS_FROM", 1)
    rng = np.random.default_rng(width)
    by_count = np.arange(width)[:, None] < np.arange(width + 1)
    planes = np.hstack([rng.permuted(by_count, axis=0), np.eye(width), np.zeros((width, 40))])
    mask = rng.integers(2, size=planes.shape, dtype=np.uint8)
    shares = mask, mask ^ planes.astype(np.uint8)

    def party(channel):
        gates = SharedGates(channel, b"seed")
        share = circuits.is_zero(gates, shares[channel.party])
        assert gates.transfers.used == circuits.zero_test_cost(len(share), width).transfers
        return share

    first, second = over_channel(party)
    assert (first ^ second == ~planes.any(axis=0)).all()
    assert (circuits.is_zero(Gates(Stream()), planes.astype(np.uint8)) == first ^ second).all()


@pytest.mark.parametrize("bit", [0, 1])
def test_what_cross_bits_sends_looks_uniform(bit):
    def party(channel):
        gates, exchange, sent = SharedGates(channel, b"seed"), channel.exchange, []
        channel.exchange = lambda data, size: (
            sent.append(np.frombuffer(data, np.uint8)) or exchange(data, size)
        )
        gates.cross_bits(*np.full((2, 40_000), bit, np.uint8), 5)
        return sent[-1]

    assert all(len(sent) == 30_000 and looks_uniform(sent) for sent in over_channel(party))
