"""A fresh pseudorandom function for each bin, which the bin's owner learns at one point only.

Read blocks as elements of GF(2^128), and weight a bin's correlated OTs by powers of X. The sender
gets q = Σ Xⁱqᵢ and the receiver t = q + rΔ, where r is its choice bits. The receiver sends
r + y for its fingerprint y, which r hides. With q' = q + (r + y)Δ the function is

    F(x) = H(q' + xΔ, tweak) = H(t + (x + y)Δ, tweak),

so the receiver knows F(y), and the sender all of F. This is the function of Rindal and Schoppmann,
"VOLE-PSI", EUROCRYPT 2021, bin by bin.

H must be tweakable correlation robust for multiples of Δ: H(t + dΔ, tweak) looks random to one who
knows t and any d ≠ 0. H(x, i) = π(π(x) ⊕ i) ⊕ π(x) is, with AES as an ideal permutation π. The
proof for d = 1 (Guo, Katz, Wang and Yu, IEEE S&P 2020) needs only that the inputs to the inner π
cannot be guessed and do not collide. In a field dΔ, and (d + d')Δ for d ≠ d', are as hard to guess
as Δ. The tweak names the direction, a transfer for each bin, and the block of output.
"""

import numpy as np

from protocols.twoparty.kernels import kernel
from protocols.twoparty.lockstep import Line
from protocols.twoparty.ot.iknp import RECEIVED, SENT
from protocols.twoparty.ot.random_ot import RandomTransfers
from protocols.twoparty.symmetric import BLOCK_BYTES, WORD, IdealPermutation, derive_key

MAX_BITS = 128

_REDUCTION = 0x87  # X^128 = X^7 + X^2 + X + 1
_POINTS_AT_ONCE = 1 << 13


class BinFunctions:
    """The functions of one party's bins, at that `owner` or at its peer. Nothing is opened.

    Make them when their transfers are the next ones, `draw` those, and then `settle` them.
    """

    def __init__(
        self, transfers: RandomTransfers, channel: Line, owner: int, bins: int, bits: int
    ) -> None:
        if not 0 < bits <= MAX_BITS:
            raise ValueError(f"a fingerprint has 1 to {MAX_BITS} bits, not {bits}")
        self._channel, self._is_owner, self._bits = channel, channel.party == owner, bits
        self._first_tweak = 2 * transfers.used + owner
        self._cipher = IdealPermutation(derive_key(transfers.seed, "bin functions"))
        self._multiples = _multiples(transfers.delta, bits)
        self._sums = np.empty((bins, 2), WORD)
        self._choices = np.empty((bits * self._is_owner, bins), np.uint8)

    def draw(self, blocks: np.ndarray, part: slice) -> None:
        """From correlated OTs, indexed [bit, bin], in the direction in which the owner chooses."""
        if blocks.shape != (self._bits, len(self._sums[part]), 2, 2):
            raise ValueError("the transfers do not match the bins")
        _weigh(blocks, RECEIVED if self._is_owner else SENT, self._sums[part])
        if self._is_owner:
            self._choices[:, part] = blocks[..., RECEIVED, 0]

    def settle(self, fingerprints: np.ndarray | None) -> None:
        """One round. The owner has a secret block for each bin, of which the low bits count."""
        bins, bits = len(self._sums), self._bits
        if fingerprints is not None:
            octets = np.ascontiguousarray(fingerprints.view(np.uint8)[:, : -(-bits // 8)].T)
            for bit in range(bits):
                self._choices[bit] = (self._choices[bit] ^ octets[bit // 8] >> bit % 8) & 1
            own_flips, self._choices = np.packbits(self._choices), self._choices[:0].copy()
            self._channel.exchange(own_flips, 0)
        else:
            flips = np.frombuffer(self._channel.exchange(b"", flip_bytes(bins, bits)), np.uint8)
            octets = np.zeros((len(self._multiples), bins), np.uint8)
            for bit, plane in enumerate(np.unpackbits(flips, count=bits * bins).reshape(bits, -1)):
                octets[bit // 8] |= plane * np.uint8(1 << bit % 8)
            _add_multiples(self._sums, np.ascontiguousarray(octets.T), self._multiples)

    def at_own(self, bins: np.ndarray, blocks: int) -> np.ndarray:
        """For the owner: that many blocks for each of these bins, at its own fingerprint."""
        return self._hashed(self._sums.take(bins, axis=0), bins, blocks)

    def at(self, bins: np.ndarray, fingerprints: np.ndarray, blocks: int) -> np.ndarray:
        """For the peer: the same at any fingerprint."""
        points = self._sums.take(bins, axis=0)
        factors = np.ascontiguousarray(fingerprints, WORD).reshape(len(bins), 2).view(np.uint8)
        _add_multiples(points, factors, self._multiples)
        return self._hashed(points, bins, blocks)

    def _hashed(self, points: np.ndarray, bins: np.ndarray, blocks: int) -> np.ndarray:
        outputs = np.empty((len(points), blocks), np.complex128)  # just 16-byte units
        for start in range(0, len(points), _POINTS_AT_ONCE):
            part = slice(start, start + _POINTS_AT_ONCE)
            inner = self._cipher(points[part]).copy()
            tweaked = inner.copy()
            tweaked[:, 0] ^= self._first_tweak + 2 * bins[part].astype(WORD)
            for block in range(blocks):
                np.bitwise_xor(inner[:, 1], np.uint64(block), out=tweaked[:, 1])
                outputs[part, block] = (self._cipher(tweaked) ^ inner).view(np.complex128)[:, 0]
        return outputs.view(WORD)


def flip_bytes(bins: int, bits: int) -> int:
    return -(-bins * bits // 8)


@kernel
def _weigh(blocks: np.ndarray, side: int, sums: np.ndarray) -> None:
    """Σ Xⁱ·blocks[i, bin] in one direction, by Horner's rule."""
    low, high = np.zeros((2, len(sums)), WORD)
    for words in blocks[::-1, :, side]:
        carry = (high >> 63) * _REDUCTION
        high = (high << 1 | low >> 63) ^ words[:, 1]
        low = low << 1 ^ carry ^ words[:, 0]
    sums[:, 0], sums[:, 1] = low, high


def _multiples(delta: np.ndarray, bits: int) -> np.ndarray:
    """[j, b]: the part of x·Δ that is due to byte j of x being b. Bits past `bits` give nothing."""
    table = np.zeros((-(-bits // 8), 256, 2), WORD)
    power = int.from_bytes(delta.tobytes(), "little")
    for bit in range(bits):
        block = np.frombuffer(power.to_bytes(BLOCK_BYTES, "little"), WORD)
        table[bit // 8, np.arange(256) >> bit % 8 & 1 == 1] ^= block
        power = power << 1 ^ (power >> 127) * (1 << 128 | _REDUCTION)
    return table


@kernel
def _add_multiples(points: np.ndarray, factors: np.ndarray, multiples: np.ndarray) -> None:
    for table, octets in zip(multiples, factors.T, strict=False):
        points ^= table.take(octets, axis=0)
