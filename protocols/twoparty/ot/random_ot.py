"""Random OTs: correlated ones with the correlation hashed away.

The hash is H(x, i) = π(π(x) ⊕ i) ⊕ π(x), which is tweakable and correlation robust (Guo, Katz, Wang
and Yu, IEEE S&P 2020). Its tweak names the direction, the transfer and the block of output.
"""

from dataclasses import dataclass

import numpy as np

from protocols.twoparty.channel import HEADER, Channel
from protocols.twoparty.ot import ferret
from protocols.twoparty.ot.base_ot import POINT_BYTES
from protocols.twoparty.ot.ferret import Ferret
from protocols.twoparty.ot.iknp import RECEIVED, SENT
from protocols.twoparty.symmetric import BLOCK_BYTES, WORD, Permutation, derive_key

_CHUNK = 1 << 12


@dataclass(frozen=True)
class Pads:
    """As sender this party holds `zero` and `one`; as receiver, `choice` and the `chosen` pad."""

    zero: np.ndarray
    one: np.ndarray
    choice: np.ndarray
    chosen: np.ndarray


class RandomTransfers:
    """Hands out each transfer once, in order. Both parties must ask in the same order."""

    def __init__(self, channel: Channel, seed: bytes) -> None:
        self._ferret = Ferret(channel, seed)
        self._cipher = Permutation(derive_key(seed, "OT hash"))
        self._unused = np.empty((0, 2, 2), WORD)
        self._deltas = np.tile(self._ferret.delta, (_CHUNK, 1))
        self._party_one_sends = slice(0, 2) if channel.party == 1 else slice(2, 3)
        self._inputs, self._inner, self._outer = np.empty((3, 6 * _CHUNK + 2), WORD)
        self.seed, self.delta = seed, self._ferret.delta
        self.used = 0

    def correlated(self, count: int) -> np.ndarray:
        """`count` unhashed transfers in each direction, indexed [transfer, SENT or RECEIVED]."""
        blocks = np.empty((count, 2, 2), WORD)
        done = 0
        while done < count:
            if not len(self._unused):
                self._unused = self._ferret.next_batch(count - done)
            size = min(count - done, len(self._unused))
            blocks[done : done + size], self._unused = self._unused[:size], self._unused[size:]
            done += size
        self.used += count
        return blocks

    def take(self, count: int, pad_bytes: int) -> Pads:
        """`count` transfers in each direction, with a row of `pad_bytes` bytes for each pad."""
        pads = np.empty((3, count, pad_bytes), np.uint8)
        choice = np.empty(count, np.uint8)
        done = 0
        while done < count:
            if not len(self._unused):
                self._unused = self._ferret.next_batch(count - done)
            size = min(count - done, _CHUNK, len(self._unused))
            transfers, self._unused = self._unused[:size], self._unused[size:]
            choice[done : done + size] = transfers.view(np.uint8)[:, RECEIVED, 0]
            self._hash(transfers, pads[:, done : done + size])
            done += size
        choice &= 1
        return Pads(zero=pads[0], one=pads[1], choice=choice, chosen=pads[2])

    def _hash(self, transfers: np.ndarray, pads: np.ndarray) -> None:
        size = len(transfers)
        blocks = self._inputs[: 6 * size].reshape(3, size, 2)
        units = blocks.view(np.complex128)
        units[0] = transfers.view(np.complex128)[:, SENT]
        units[2] = transfers.view(np.complex128)[:, RECEIVED]
        np.bitwise_xor(blocks[0], self._deltas[:size], out=blocks[1])
        inner = self._cipher(blocks, self._inner)

        tweaks = np.empty((size, 2), WORD)
        tweaks[:, 0] = np.arange(2 * self.used, 2 * (self.used + size), 2, dtype=WORD)
        self.used += size
        for start in range(0, pads.shape[2], BLOCK_BYTES):
            tweaks[:, 1] = start
            np.bitwise_xor(inner, tweaks, out=blocks)
            blocks[self._party_one_sends, :, 0] ^= np.uint64(1)
            outer = self._cipher(blocks, self._outer)
            outer ^= inner
            part = pads[:, :, start : start + BLOCK_BYTES]
            part[:] = outer.view(np.uint8)[:, :, : part.shape[2]]


def cost(count: int) -> tuple[int, int]:
    """The bytes both ways, and the rounds, of setting up and making `count` transfer pairs."""
    first, main = ferret.BOOTSTRAP_SET, ferret.MAIN_SET
    made = count + min(count, ferret.LARGEST_BATCH) // 2  # the last batch is partly left over
    iterations = made / (main.n - main.seed_transfers)
    blocks = first.seed_transfers + round(iterations * main.t * main.depth)
    rounds = 2 + round(3 * iterations)
    rounds += max(min(count, first.n) // ferret.SMALLEST_BATCH, 1).bit_length()
    return 2 * (257 * POINT_BYTES + BLOCK_BYTES * blocks + HEADER.size * rounds), rounds
