"""Random OTs: correlated ones with the correlation hashed away.

Between semi-honest parties that takes a correlation robust hash, and H(x) = π(x) ⊕ x is one, with
AES as an ideal permutation π (Guo, Katz, Wang and Yu, IEEE S&P 2020). It needs only that inputs are
distinct, as pseudorandom blocks are. Block j of a long pad is H(x ⊕ j).
"""

from dataclasses import dataclass

import numpy as np

from protocols.twoparty import kernels
from protocols.twoparty.channel import HEADER
from protocols.twoparty.lockstep import Lockstep
from protocols.twoparty.ot import ferret
from protocols.twoparty.ot.base_ot import POINT_BYTES
from protocols.twoparty.ot.iknp import RECEIVED, SENT
from protocols.twoparty.symmetric import BLOCK_BYTES, WORD, IdealPermutation, aligned, derive_key

_BLOCKS_AT_ONCE = 1 << 13


@dataclass(frozen=True)
class Pads:
    """As sender this party holds `zero` and `one`; as receiver, `choice` and the `chosen` pad."""

    zero: np.ndarray
    one: np.ndarray
    choice: np.ndarray
    chosen: np.ndarray


class RandomTransfers(ferret.Ferret):
    """Hands out each transfer once, in order. Both parties must ask in the same order."""

    def __init__(self, line: Lockstep, seed: bytes) -> None:
        super().__init__(line, seed)
        self._cipher = IdealPermutation(derive_key(seed, "OT hash"))
        self._blocks = aligned((_BLOCKS_AT_ONCE, 2, 2))
        self._inputs = np.empty(0, WORD)

    def correlated(self, count: int) -> np.ndarray:
        """`count` unhashed transfers in each direction, indexed [transfer, SENT or RECEIVED]."""
        self.secure(count)
        self.fill(blocks := np.empty((count, 2, 2), WORD))
        return blocks

    def take(self, count: int, pad_bytes: int) -> Pads:
        """`count` transfers in each direction, with a row of `pad_bytes` bytes for each pad."""
        self.secure(count)
        parts = max(-(-pad_bytes // BLOCK_BYTES), 1)
        step = max(_BLOCKS_AT_ONCE // parts, 1)
        if len(self._inputs) < 6 * step * parts:
            self._inputs = aligned((6 * step * parts,))
        offsets = np.zeros((2, parts, 2), WORD)
        offsets[:, :, 1] = np.arange(parts)
        offsets[1] ^= self.delta

        pads = np.empty((3, count * pad_bytes + BLOCK_BYTES), np.uint8)
        choice = np.empty(count, np.uint8)
        for start in range(0, count, step):
            blocks = self._blocks[: min(step, count - start)]
            self.fill(blocks)
            inputs = self._inputs[: 6 * len(blocks) * parts].reshape(3, -1, parts, 2)
            _spread(blocks, offsets, inputs, choice[start : start + step])
            _cut_pads(inputs, self._cipher(inputs), pads, start, pad_bytes)
        zero, one, chosen = pads[:, :-BLOCK_BYTES].reshape(3, count, pad_bytes)
        return Pads(zero, one, choice, chosen)


def cost(count: int) -> tuple[int, int]:
    """The bytes both ways, and the rounds, of setting up and of expecting `count` transfer pairs.

    The rounds are for the base OTs, their extension and the first hints.
    """
    rounds = 3
    sent = (1 + 2 * 128) * POINT_BYTES + BLOCK_BYTES * ferret.BOOTSTRAP_SET.seed_transfers
    return 2 * (sent + ferret.hint_bytes(count) + HEADER.size * rounds), rounds


@kernels.kernel
def _spread(
    blocks: np.ndarray, offsets: np.ndarray, inputs: np.ndarray, choice: np.ndarray
) -> None:
    """The hash's inputs, indexed [zero, one or chosen; transfer; part], and the choice bits."""
    sources = (SENT, offsets[0]), (SENT, offsets[1]), (RECEIVED, offsets[0])
    for target, (side, offset) in zip(inputs, sources, strict=True):
        for word in (0, 1):
            np.bitwise_xor(blocks[:, side, word, None], offset[:, word], out=target[..., word])
    choice[:] = blocks.view(np.uint8)[:, RECEIVED, 0] & 1


@kernels.kernel
def _cut_pads(
    inputs: np.ndarray, encrypted: np.ndarray, pads: np.ndarray, start: int, size: int
) -> None:
    """Finish the hash, and write the first `size` bytes of each pad from pad number `start` on."""
    count = inputs.shape[1]
    hashes = (inputs ^ encrypted).reshape(3, count, -1).view(np.uint8)
    pads[:, start * size : (start + count) * size] = hashes[..., :size].reshape(3, -1)
