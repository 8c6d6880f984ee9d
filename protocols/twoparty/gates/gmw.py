"""The two interactive gates that every secure operation is built from (GMW).

A secret bit is the XOR of one uint8 from each party. A secret number is the sum of one element from
each, in a ring. Each gate takes one round and one fresh random OT in each direction, and everything
it sends is masked by that OT.
"""

from collections.abc import Sequence

import numpy as np

from protocols.twoparty.gates.rings import Ring
from protocols.twoparty.kernels import kernel
from protocols.twoparty.lockstep import Line, Lockstep, Tasks
from protocols.twoparty.ot.random_ot import RandomTransfers
from protocols.twoparty.symmetric import Stream

WHOLE_BYTES_FROM = 10
_NOTHING = np.empty(0, np.uint8)


class Gates:
    """Gates for a single process that holds every share, so that a share is the value itself."""

    party = 0
    alone = True

    def __init__(self, coins: Stream) -> None:
        self.coins = coins
        self.tasks = Tasks()

    def select(self, bits: np.ndarray, rows: np.ndarray, width: int) -> np.ndarray:
        """Each row of bytes where its bit is 1, and zeros elsewhere. A row holds `width` bits."""
        return rows * bits[:, None]

    def cross(
        self, bits: np.ndarray, numbers: np.ndarray, ring: Ring, chooser: int | None = None
    ) -> np.ndarray:
        """Shares of this party's own bits times the peer's own numbers, plus the reverse.

        A bit governs one number, or a row of them along the last axis. With a `chooser`, only that
        party's bits and the other party's numbers count, which halves the traffic.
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

    def __init__(self, channel: Line, seed: bytes) -> None:
        super().__init__(Stream())
        self.party = channel.party
        self.tasks = self.channel = Lockstep(channel)
        self.transfers = RandomTransfers(self.channel, seed)

    def select(self, bits: np.ndarray, rows: np.ndarray, width: int) -> np.ndarray:
        pads = self.transfers.take(*rows.shape)
        difference = np.bitwise_xor(pads.zero, pads.one, out=pads.one)
        own_flips = (bits ^ pads.choice).astype(np.uint8, copy=False)
        # The pads' memory is used again, because fresh pages cost as much as the arithmetic.
        share = np.bitwise_xor(pads.zero, pads.chosen, out=pads.zero)
        own_masked = np.bitwise_xor(rows, difference, out=pads.chosen)
        flips, masked = self._swap(own_flips, _squeeze(own_masked, width))
        _add_where(share, difference, flips)
        np.bitwise_xor(rows, _unsqueeze(masked, rows.shape, width), out=difference)
        _add_where(share, difference, np.bitwise_xor(own_flips, pads.choice, out=own_flips))
        if width < WHOLE_BYTES_FROM and width % 8:
            share[:, -1] &= (1 << width % 8) - 1
        return share

    def cross(
        self, bits: np.ndarray, numbers: np.ndarray, ring: Ring, chooser: int | None = None
    ) -> np.ndarray:
        rows, own_bits = numbers.reshape(bits.size, -1), bits.reshape(-1).astype(np.uint8)
        pads = self.transfers.take(len(rows), rows.shape[1] * ring.pad_bytes)
        chooses, offers = chooser in (None, self.party), chooser != self.party

        def elements(octets: np.ndarray) -> np.ndarray:
            return ring.from_bytes(octets.reshape(rows.size, -1)).reshape(rows.shape)

        own_flips, own_masked = own_bits ^ pads.choice, _NOTHING
        if offers:
            zero, one = elements(pads.zero), elements(pads.one)
            own_masked = ring.to_bytes(rows - (one - zero))
        flips, masked = self._exchange(
            own_flips if chooses else _NOTHING,
            own_masked,
            peer_bits=len(rows) * offers,
            peer_bytes=rows.size * ring.element_bytes * chooses,
        )
        share = (one + zero) * flips[:, None] - zero if offers else np.zeros_like(rows)
        if chooses:
            chosen = elements(pads.chosen)
            share += chosen - chosen * (2 * own_flips[:, None])
            share += elements(masked) * own_bits[:, None]
        return ring.reduce(share).reshape(numbers.shape)

    def open(self, bits: np.ndarray) -> np.ndarray:
        peer_bits, _ = self._swap(bits.reshape(-1), _NOTHING)
        return bits ^ peer_bits.reshape(bits.shape)

    def open_sum(self, shares: np.ndarray, ring: Ring) -> np.ndarray:
        _, peer_rows = self._swap(_NOTHING, ring.to_bytes(shares))
        return shares + ring.from_bytes(peer_rows).reshape(shares.shape)

    def _swap(self, bits: np.ndarray, data: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Send bits and bytes, and receive as many of each."""
        peer_bits, peer_data = self._exchange(bits, data, bits.size, data.size)
        return peer_bits, peer_data.reshape(data.shape)

    def _exchange(
        self, bits: np.ndarray, data: np.ndarray, peer_bits: int, peer_bytes: int
    ) -> tuple[np.ndarray, np.ndarray]:
        message, packed = np.concatenate([np.packbits(bits), data.reshape(-1)]), -(-peer_bits // 8)
        reply = np.frombuffer(self.channel.exchange(message, packed + peer_bytes), np.uint8)
        return np.unpackbits(reply[:packed], count=peer_bits), reply[packed:]


@kernel
def _add_where(totals: np.ndarray, rows: np.ndarray, bits: np.ndarray) -> None:
    totals ^= rows * bits[:, None]


def _squeeze(rows: np.ndarray, width: int) -> np.ndarray:
    """The spare bits of a short row are not sent: its last byte travels as packed bit planes."""
    if width >= WHOLE_BYTES_FROM:
        return rows
    planes = [np.packbits(rows[:, -1] & (1 << bit)) for bit in range(width % 8)]
    return np.concatenate([*rows.T[: width // 8], *planes])


def _unsqueeze(data: np.ndarray, shape: Sequence[int], width: int) -> np.ndarray:
    if width >= WHOLE_BYTES_FROM or width == 8:
        return data.reshape(shape)
    count = shape[0]
    whole, planes = data[: width // 8 * count], data[width // 8 * count :].reshape(width % 8, -1)
    last = np.unpackbits(planes[0], count=count)
    for bit in range(1, width % 8):
        last |= np.unpackbits(planes[bit], count=count) * np.uint8(1 << bit)
    return np.stack([whole, last], axis=1) if width > 8 else last[:, None]
