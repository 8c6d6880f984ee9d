"""Random OTs: correlated ones with the correlation hashed away.

Between semi-honest parties that takes a correlation robust hash, and H(x) = π(x) ⊕ x is one, with
AES as an ideal permutation π (Guo, Katz, Wang and Yu, IEEE S&P 2020). It needs only that inputs are
distinct, as pseudorandom blocks are. Block j of a long pad is H(x ⊕ j).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from protocols.twoparty import kernels
from protocols.twoparty.channel import HEADER
from protocols.twoparty.lockstep import Lockstep
from protocols.twoparty.ot import ferret
from protocols.twoparty.ot.base_ot import POINT_BYTES
from protocols.twoparty.ot.iknp import RECEIVED, SENT
from protocols.twoparty.symmetric import (
    BLOCK_BYTES,
    WORD,
    IdealPermutation,
    aligned,
    derive_key,
    unchain,
)

ZERO, ONE, CHOSEN = range(3)  # the kinds of pad

_SIDES = np.array([SENT, SENT, RECEIVED])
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

        def drawn(start: int, stop: int) -> np.ndarray:
            self.fill(blocks := self._blocks[: stop - start])
            return blocks

        (zero, one, chosen), choice = self._hashed(drawn, count, pad_bytes, [ZERO, ONE, CHOSEN])
        return Pads(zero, one, choice, chosen)

    def pads(self, blocks: np.ndarray, kinds: list[int]) -> tuple[np.ndarray, np.ndarray]:
        """Pads of one byte, for some kinds only, and the choice bits, of `correlated` transfers."""
        pads, choice = self._hashed(lambda start, stop: blocks[start:stop], len(blocks), 1, kinds)
        return pads[..., 0], choice

    def _hashed(
        self, blocks: Callable[[int, int], np.ndarray], count: int, size: int, kinds: list[int]
    ) -> tuple[np.ndarray, np.ndarray]:
        parts = max(-(-size // BLOCK_BYTES), 1)
        step = max(_BLOCKS_AT_ONCE // parts, 1)
        if len(self._inputs) < 6 * step * parts:
            self._inputs = aligned((6 * step * parts,))
        offsets = np.zeros((3, parts, 2), WORD)
        offsets[:, :, 1] = np.arange(parts)
        offsets[ONE] ^= self.delta
        sides, offsets = _SIDES[kinds], offsets[kinds]

        pads = np.empty((len(kinds), count * size + BLOCK_BYTES), np.uint8)
        choice = np.empty(count, np.uint8)
        for start in range(0, count, step):
            stop = min(start + step, count)
            shape = len(kinds), stop - start, parts, 2
            inputs = self._inputs[: math.prod(shape)].reshape(shape)
            _spread(blocks(start, stop), sides, offsets, inputs, choice[start:stop])
            _cut_pads(inputs, self._cipher.chained(inputs), pads, start, size)
        return pads[:, :-BLOCK_BYTES].reshape(len(kinds), count, size), choice


def cost(count: int) -> tuple[int, int]:
    """The bytes both ways, and the rounds, of setting up and of expecting `count` transfer pairs.

    The rounds are for the base OTs, their extension and the first hints.
    """
    rounds = 3
    sent = (1 + 2 * 128) * POINT_BYTES + BLOCK_BYTES * ferret.BOOTSTRAP_SET.seed_transfers
    return 2 * (sent + ferret.hint_bytes(count) + HEADER.size * rounds), rounds


@kernels.kernel
def _spread(
    blocks: np.ndarray,
    sides: np.ndarray,
    offsets: np.ndarray,
    inputs: np.ndarray,
    choice: np.ndarray,
) -> None:
    """The hash's inputs, indexed [kind of pad, transfer, part], and the choice bits."""
    for target, side, offset in zip(inputs, sides, offsets, strict=True):
        for word in (0, 1):
            np.bitwise_xor(blocks[:, side, word, None], offset[:, word], out=target[..., word])
    choice[:] = blocks.view(np.uint8)[:, RECEIVED, 0] & 1


@kernels.kernel
def _cut_pads(
    inputs: np.ndarray, chained: np.ndarray, pads: np.ndarray, start: int, size: int
) -> None:
    """Finish the hash, and write the first `size` bytes of each pad from pad number `start` on."""
    kinds, count = inputs.shape[:2]
    hashes = (inputs ^ unchain(chained, inputs)).reshape(kinds, count, -1).view(np.uint8)
    pads[:, start * size : (start + count) * size] = hashes[..., :size].reshape(kinds, -1)
