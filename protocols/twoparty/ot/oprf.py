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
as Δ. The tweak names the direction, the bin's first transfer, and the block of output.
"""

from dataclasses import dataclass

import numpy as np

from protocols.twoparty.channel import HEADER
from protocols.twoparty.kernels import kernel
from protocols.twoparty.lockstep import Line
from protocols.twoparty.ot.iknp import RECEIVED, SENT
from protocols.twoparty.ot.random_ot import RandomTransfers
from protocols.twoparty.symmetric import BLOCK_BYTES, WORD, IdealPermutation, as_blocks, derive_key
from protocols.twoparty.vectors import digits_of

MAX_BITS = 128

_REDUCTION = 0x87  # X^128 = X^7 + X^2 + X + 1
_TRANSFERS_AT_ONCE = 1 << 14
_POINTS_AT_ONCE = 1 << 13


@dataclass(frozen=True)
class _Hash:
    """H for one direction of one call."""

    key: bytes
    first_transfer: int
    sender: int
    bits: int

    def __call__(self, points: np.ndarray, bins: np.ndarray, outputs: np.ndarray) -> None:
        """Fill a row of `outputs` for each point."""
        cipher = IdealPermutation(self.key)
        inner = cipher(points).copy()
        tweaked = inner.copy()
        tweaked[:, 0] ^= 2 * (self.first_transfer + bins.astype(WORD) * self.bits) + self.sender
        for start in range(0, outputs.shape[1], BLOCK_BYTES):
            np.bitwise_xor(inner[:, 1], np.uint64(start), out=tweaked[:, 1])
            part = outputs[:, start : start + BLOCK_BYTES]
            hashes = (cipher(tweaked) ^ inner).view(np.uint8)[:, : part.shape[1]]
            part.view(f"V{part.shape[1]}")[:] = hashes.view(f"V{part.shape[1]}")


@dataclass(frozen=True)
class OwnBins:
    """This party's bins, in each of which it knows the function at its own fingerprint."""

    _points: np.ndarray
    _hash: _Hash

    def outputs(self, size: int) -> np.ndarray:
        """A row of `size` bytes for each bin. A shorter row is a prefix of a longer one."""
        outputs = np.empty((len(self._points), size), np.uint8)
        bins = np.arange(len(outputs))
        for part in _parts(len(outputs)):
            self._hash(self._points[part], bins[part], outputs[part])
        return outputs


@dataclass(frozen=True)
class PeerBins:
    """The peer's bins, whose functions this party knows everywhere."""

    _offsets: np.ndarray
    _multiples: np.ndarray
    _hash: _Hash

    def evaluate(self, bins: np.ndarray, fingerprints: np.ndarray, size: int) -> np.ndarray:
        """A row of `size` bytes for each bin and fingerprint."""
        outputs = np.empty((len(bins), size), np.uint8)
        factors = np.ascontiguousarray(fingerprints, WORD).reshape(len(bins), 2).view(np.uint8)
        for part in _parts(len(outputs)):
            points = self._offsets.take(bins[part], axis=0)
            _add_multiples(points, factors[part], self._multiples)
            self._hash(points, bins[part], outputs[part])
        return outputs


def bin_functions(
    transfers: RandomTransfers,
    channel: Line,
    fingerprints: np.ndarray,
    peer_bins: int,
    bits: int,
) -> tuple[OwnBins, PeerBins]:
    """Set up the functions of both parties' bins, in one round. Nothing is opened.

    `fingerprints` holds a secret block for each own bin, of which the low `bits` bits count.
    """
    if not 0 < bits <= MAX_BITS:
        raise ValueError(f"a fingerprint has 1 to {MAX_BITS} bits, not {bits}")
    own_bins = len(fingerprints)
    transfers.secure(max(own_bins, peer_bins) * bits)  # so no other task takes any in between
    first = transfers.used
    sums = np.empty((max(own_bins, peer_bins), 2, 2), WORD)
    choices = np.empty((len(sums), 2), WORD)
    step = _TRANSFERS_AT_ONCE // bits
    for start in range(0, len(sums), step):
        part = slice(start, start + step)
        blocks = transfers.correlated(len(sums[part]) * bits)
        _weigh(blocks.reshape(-1, bits, 2, 2), sums[part], choices[part])

    flips = _pack(choices[:own_bins] ^ fingerprints, bits)
    reply = channel.exchange(flips, _flip_bytes(peer_bins, bits))
    offsets, multiples = sums[:peer_bins, SENT].copy(), _multiples(transfers.delta, bits)
    _add_multiples(offsets, _unpack(reply, peer_bins, bits).view(np.uint8), multiples)

    key = derive_key(transfers.seed, "bin functions")
    return (
        OwnBins(sums[:own_bins, RECEIVED].copy(), _Hash(key, first, 1 - channel.party, bits)),
        PeerBins(offsets, multiples, _Hash(key, first, channel.party, bits)),
    )


def cost(own_bins: int, peer_bins: int, bits: int) -> tuple[int, int]:
    """The transfer pairs, and the bytes both ways with their headers, of `bin_functions`."""
    flips = _flip_bytes(own_bins, bits) + _flip_bytes(peer_bins, bits)
    return max(own_bins, peer_bins) * bits, flips + 2 * HEADER.size


@kernel
def _weigh(blocks: np.ndarray, sums: np.ndarray, choices: np.ndarray) -> None:
    """Σ Xⁱ·blocks[bin, i] in both directions, by Horner's rule, and each bin's choice bits."""
    low, high = np.zeros((2, len(blocks), 2), WORD)
    for bit in reversed(range(blocks.shape[1])):
        carry = (high >> 63) * _REDUCTION
        high = (high << 1 | low >> 63) ^ blocks[:, bit, :, 1]
        low = low << 1 ^ carry ^ blocks[:, bit, :, 0]
    sums[..., 0], sums[..., 1] = low, high
    choices[:] = _words(blocks[:, :, RECEIVED, 0].astype(np.uint8) & 1)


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


def _parts(count: int) -> list[slice]:
    return [slice(at, at + _POINTS_AT_ONCE) for at in range(0, count, _POINTS_AT_ONCE)]


def _flip_bytes(bins: int, bits: int) -> int:
    return -(-bins * bits // 8)


def _pack(blocks: np.ndarray, bits: int) -> np.ndarray:
    return np.packbits(digits_of(blocks, bits))


def _unpack(message: bytearray, bins: int, bits: int) -> np.ndarray:
    digits = np.unpackbits(np.frombuffer(message, np.uint8), count=bins * bits)
    return _words(digits.reshape(bins, bits))


def _words(digits: np.ndarray) -> np.ndarray:
    return as_blocks(np.packbits(digits, axis=1, bitorder="little"))
