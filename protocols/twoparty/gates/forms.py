"""The forms that a secure array's share can take besides field elements, and the ways between.

A secure array always stands for elements of a prime field. Its share stays in whichever form the
last operation left it, so a run of comparisons and selections never pays for Python integers.
No conversion opens anything.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from protocols.twoparty.gates import circuits
from protocols.twoparty.gates.gmw import Gates
from protocols.twoparty.gates.rings import (
    PrimeField,
    Ring,
    WordRing,
    bytes_to_integers,
    integers_to_bytes,
)
from protocols.twoparty.gates.work import Work, gate, whole_bytes
from protocols.twoparty.symmetric import WORD, Stream

WORDS_AT_ONCE = 1 << 22


@dataclass(frozen=True)
class Bits:
    """XOR shares of binary digits, lowest first along axis 0. Signed is two's complement."""

    planes: np.ndarray
    signed: bool = False

    @property
    def shape(self) -> tuple[int, ...]:
        return self.planes.shape[1:]

    @property
    def signed_width(self) -> int:
        return len(self.planes) + (not self.signed)

    def resized(self, width: int) -> np.ndarray:
        """The planes of the same numbers modulo 2^width."""
        missing = width - len(self.planes)
        if missing <= 0:
            return self.planes[:width]
        top = self.planes[-1] if self.signed else np.uint8(0)
        return np.concatenate([self.planes, np.broadcast_to(top, (missing, *self.shape))])


@dataclass(frozen=True)
class Words:
    """Additive shares modulo 2^ring_bits, of signed numbers that fit in `width` bits."""

    words: np.ndarray
    width: int
    ring_bits: int = 64

    @property
    def shape(self) -> tuple[int, ...]:
        return self.words.shape


def common_type(numbers: Sequence[Bits]) -> tuple[int, bool]:
    """The least width that holds them all, and whether it is signed."""
    signed = any(number.signed for number in numbers)
    return max(number.signed_width for number in numbers) - (not signed), signed


def planes_of(numbers: np.ndarray, width: int) -> np.ndarray:
    """The bit planes of plain integers modulo 2^width."""
    if numbers.dtype == object or width > 64:
        numbers = np.asarray(numbers.astype(object, copy=False) & (1 << width) - 1, dtype=object)
    if width > 64:
        rows = integers_to_bytes(numbers.reshape(-1), whole_bytes(width))
    else:
        words = WORD if numbers.dtype == object else "<i8"
        rows = np.ascontiguousarray(numbers, words).reshape(-1, 1).view(np.uint8)
    return unpack_rows(rows, width).reshape(width, *numbers.shape)


def unpack_rows(rows: np.ndarray, width: int) -> np.ndarray:
    """The first `width` bit planes of rows of bytes."""
    octets = np.ascontiguousarray(rows[:, : whole_bytes(width)].T)
    planes = np.empty((width, len(rows)), np.uint8)
    for bit in range(min(width, 8)):
        these = planes[bit::8]
        np.not_equal(octets[: len(these)] & (1 << bit), 0, out=these.view(bool))
    return planes


def pack_rows(planes: np.ndarray) -> np.ndarray:
    """The rows of bytes that have these bit planes."""
    octets = np.zeros((whole_bytes(len(planes)), planes.shape[1]), np.uint8)
    for bit in range(min(len(planes), 8)):
        these = planes[bit::8]
        octets[: len(these)] |= these * np.uint8(1 << bit)
    return np.ascontiguousarray(octets.T)


def concatenate(parts: Sequence[np.ndarray], axis: int) -> np.ndarray:
    """Join planes. The longest axis is stored innermost, so that no long list gets transposed."""
    shape = list(parts[0].shape)
    shape[axis] = sum(part.shape[axis] for part in parts)
    longest = int(np.argmax(shape))
    room = np.empty((*shape[:longest], *shape[longest + 1 :], shape[longest]), np.uint8)
    return np.concatenate(parts, axis, out=np.moveaxis(room, -1, longest))


def digit_weights(bits: Bits) -> np.ndarray:
    weights = [1 << digit for digit in range(len(bits.planes))]
    if bits.signed:
        weights[-1] *= -1
    return np.array(weights, dtype=object).reshape(-1, *(1 for _ in bits.shape))


def public_bits(gates: Gates, numbers: np.ndarray) -> Bits:
    least, most = int(np.min(numbers, initial=0)), int(np.max(numbers, initial=0))
    width = max(most.bit_length(), max(~least, 0).bit_length()) + (least < 0)
    return Bits(gates.constant(planes_of(numbers, max(width, 1))), signed=least < 0)


def _addends(gates: Gates, own_planes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Shares of party 0's and party 1's private numbers: the other's share of each is zero."""
    nothing = np.broadcast_to(np.uint8(0), own_planes.shape)
    return (own_planes, nothing) if gates.party == 0 else (nothing, own_planes)


def sum_as_bits(gates: Gates, own_planes: np.ndarray, carry: np.ndarray | None = None) -> Bits:
    """The sum of the two parties' private numbers, and of a secret bit that costs nothing more."""
    if gates.alone and carry is None:
        return Bits(own_planes, signed=True)
    return Bits(circuits.add(gates, *_addends(gates, own_planes), carry), signed=True)


def sign_of_sum(gates: Gates, own_planes: np.ndarray) -> np.ndarray:
    """The top bit of the same sum, which needs one carry and not all of them."""
    if gates.alone:
        return own_planes[-1].copy()
    return own_planes[-1] ^ circuits.carry_out(gates, *_addends(gates, own_planes[:-1]))


def integer_shares(gates: Gates, share: np.ndarray, field: PrimeField, coins: Stream) -> np.ndarray:
    """Additive shares of a small x over the integers, from shares modulo p, with no messages.

    Uniform shares wrap exactly once, except with probability |x|/p. Public coins are enough to make
    them uniform, because this is about being right and not about hiding anything.
    """
    if gates.alone:
        return field.centred(share)
    shift = bytes_to_integers(coins.array((share.size, field.pad_bytes))).reshape(share.shape)
    if gates.party == 0:
        return field.reduce(share + shift)
    return field.reduce(share - shift) - field.prime


def times_bits(
    gates: Gates, bits: np.ndarray, shares: np.ndarray, ring: Ring, owner: int | None = None
) -> np.ndarray:
    """Additive shares of secret bits times secret numbers: (b₀ ⊕ b₁)y = b₀y + b₁(1 − 2b₀)y.

    Bits that have an `owner`, and so are zeros at the other party, take half the traffic.
    """
    own_part = shares * bits
    return own_part + gates.cross(bits, shares - own_part - own_part, ring, chooser=owner)


def choose_rows(gates: Gates, bits: np.ndarray, chosen: Words, otherwise: Words) -> Words:
    """Rows of one array or the other, by a secret bit for each. Only the bytes in use are sent."""
    ring = WordRing(whole_bytes(chosen.width))
    words, step = otherwise.words.copy(), _rows_at_once(chosen.shape[-1])
    rows, others = (each.reshape(bits.size, -1) for each in (words, chosen.words))
    for start in range(0, bits.size, step):
        part = slice(start, start + step)
        rows[part] += times_bits(gates, bits.reshape(-1, 1)[part], others[part] - rows[part], ring)
    return Words(words, chosen.width, 8 * ring.pad_bytes)


def choosing_cost(count: int, length: int, width: int) -> Work:
    """Of `choose_rows`, for rows of that many numbers."""
    full, rest = divmod(count, step := _rows_at_once(length))
    bits = 8 * length * whole_bytes(width)
    return gate(step, bits) * full + gate(rest, bits) * (rest > 0)


def _rows_at_once(length: int) -> int:
    return max(WORDS_AT_ONCE // length, 1)


def weighted_sum(gates: Gates, bits: Bits, factors: np.ndarray, field: PrimeField) -> np.ndarray:
    """Additive field shares of `bits` times the additively shared `factors`, of the same shape."""
    terms = times_bits(gates, bits.planes, digit_weights(bits) * factors, field)
    return field.reduce(terms.sum(axis=0, keepdims=True))[0, ...]


def field_product(gates: Gates, x: np.ndarray, y: np.ndarray, field: PrimeField) -> np.ndarray:
    """Additive shares of x·y, by Gilboa's method: one OT for each bit of a share of x."""
    if gates.alone:
        return x * y
    digits = Bits(planes_of(x, field.prime.bit_length()))
    return x * y + gates.cross(digits.planes, digit_weights(digits) * y, field).sum(axis=0)


def as_words(numbers: np.ndarray) -> np.ndarray:
    return numbers.astype("<i8", copy=False).view(WORD)
