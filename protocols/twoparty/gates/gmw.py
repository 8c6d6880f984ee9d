"""The two interactive gates that every secure operation is built from (GMW).

A secret bit is the XOR of one uint8 from each party. A secret number is the sum of one element from
each, in a ring. Each gate takes one round and one fresh random OT in each direction, and everything
it sends is masked by that OT.
"""

from collections.abc import Sequence

import numpy as np

from protocols.twoparty.channel import Channel
from protocols.twoparty.gates.rings import Ring
from protocols.twoparty.ot.random_ot import RandomTransfers
from protocols.twoparty.symmetric import Stream


class Gates:
    """Gates for a single process that holds every share, so that a share is the value itself."""

    party = 0
    alone = True

    def __init__(self, coins: Stream) -> None:
        self.coins = coins

    def select(self, bits: np.ndarray, rows: np.ndarray, width: int) -> np.ndarray:
        """Each row of bytes where its bit is 1, and zeros elsewhere. A row holds `width` bits."""
        return rows * bits[:, None]

    def cross(self, bits: np.ndarray, numbers: np.ndarray, ring: Ring) -> np.ndarray:
        """Shares of this party's own bits times the peer's own numbers, plus the reverse.

        A bit governs one number, or a row of them along the last axis.
        """
        return np.zeros_like(numbers)

    def open(self, bits: np.ndarray) -> np.ndarray:
        """Open the bits to both parties."""
        return bits

    def open_sum(self, shares: np.ndarray, ring: Ring) -> np.ndarray:
        """Open the numbers to both parties."""
        return shares

    def both(self, bits: np.ndarray, others: np.ndarray, width: int = 1) -> np.ndarray:
        """The AND of each bit with the `width` low bits of the matching byte."""
        return self.select(bits.reshape(-1), others.reshape(-1, 1), width).reshape(bits.shape)

    def constant(self, public: np.ndarray) -> np.ndarray:
        """This party's share of public bits or bytes."""
        return public if self.party == 0 else np.zeros_like(public)

    def invert(self, bits: np.ndarray) -> np.ndarray:
        return bits ^ 1 if self.party == 0 else bits


class SharedGates(Gates):
    """The same gates between two parties."""

    alone = False

    def __init__(self, channel: Channel, seed: bytes) -> None:
        super().__init__(Stream())
        self.party = channel.party
        self.channel = channel
        self.transfers = RandomTransfers(channel, seed)

    def select(self, bits: np.ndarray, rows: np.ndarray, width: int) -> np.ndarray:
        pads = self.transfers.take(*rows.shape)
        difference = pads.zero ^ pads.one
        flips, masked = self._swap(bits ^ pads.choice, _squeeze(rows ^ difference, width))
        share = (rows ^ _unsqueeze(masked, rows.shape, width)) * bits[:, None]
        share ^= difference * flips[:, None]
        share ^= pads.zero
        share ^= pads.chosen
        if width < 8:
            share &= (1 << width) - 1
        return share

    def cross(self, bits: np.ndarray, numbers: np.ndarray, ring: Ring) -> np.ndarray:
        rows, own_bits = numbers.reshape(bits.size, -1), bits.reshape(-1)
        pads = self.transfers.take(len(rows), rows.shape[1] * ring.pad_bytes)
        zero, one, chosen = (
            ring.from_bytes(pad.reshape(rows.size, -1)).reshape(rows.shape)
            for pad in (pads.zero, pads.one, pads.chosen)
        )
        own_flips = own_bits ^ pads.choice
        flips, masked = self._swap(own_flips, ring.to_bytes(rows - (one - zero)))
        as_receiver = np.where(own_flips[:, None], -chosen, chosen)
        as_receiver += np.where(own_bits[:, None], ring.from_bytes(masked).reshape(rows.shape), 0)
        as_sender = np.where(flips[:, None], one, -zero)
        return ring.reduce(as_receiver + as_sender).reshape(numbers.shape)

    def open(self, bits: np.ndarray) -> np.ndarray:
        peer_bits, _ = self._swap(bits.reshape(-1), np.empty(0, np.uint8))
        return bits ^ peer_bits.reshape(bits.shape)

    def open_sum(self, shares: np.ndarray, ring: Ring) -> np.ndarray:
        _, peer_rows = self._swap(np.empty(0, np.uint8), ring.to_bytes(shares))
        return shares + ring.from_bytes(peer_rows).reshape(shares.shape)

    def _swap(self, bits: np.ndarray, data: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Send bits and bytes, and receive as many of each."""
        packed = np.packbits(bits)
        message = np.concatenate([packed, data.reshape(-1)])
        reply = np.frombuffer(self.channel.exchange(message, message.size), np.uint8)
        peer_bits = np.unpackbits(reply[: packed.size], count=bits.size)
        return peer_bits, reply[packed.size :].reshape(data.shape)


def _squeeze(rows: np.ndarray, width: int) -> np.ndarray:
    """Rows narrower than a byte travel as packed bit planes."""
    if width >= 8:
        return rows
    return np.stack([np.packbits(rows[:, 0] & (1 << bit)) for bit in range(width)])


def _unsqueeze(data: np.ndarray, shape: Sequence[int], width: int) -> np.ndarray:
    if width >= 8:
        return data
    rows = np.unpackbits(data[0], count=shape[0])
    for bit in range(1, width):
        rows |= np.unpackbits(data[bit], count=shape[0]) * np.uint8(1 << bit)
    return rows[:, None]
