"""Products that outgrow a machine word. Nothing is opened.

One factor is taken digit by digit, and the partial products are summed in words for as long as they
fit. Each sum is then lifted to the field, so that few Python integers are ever made.
"""

import numpy as np

from protocols.twoparty.gates.forms import (
    Bits,
    Words,
    as_words,
    digit_weights,
    times_bits,
)
from protocols.twoparty.gates.gmw import Gates
from protocols.twoparty.gates.rings import PrimeField, Ring, WordRing
from protocols.twoparty.gates.work import Work, gate, whole_bytes
from protocols.twoparty.symmetric import WORD

DOT_CHUNK = 1 << 21
_LIMB_BITS = 46
_WORDS, _COUNTS = WordRing(8), WordRing(4)


def product(gates: Gates, x: Bits, y: Bits, field: PrimeField) -> np.ndarray:
    """Additive field shares of x·y, whose shapes broadcast. The smaller array should be y."""
    shape = np.broadcast_shapes(x.shape, y.shape)
    digits = broadcast_planes(x.planes, shape)
    total = np.zeros(shape, dtype=object)
    for low in range(0, len(y.planes), _LIMB_BITS):
        is_top = low + _LIMB_BITS >= len(y.planes)
        limb = to_words(gates, Bits(y.planes[low : low + _LIMB_BITS], y.signed and is_top))
        ring = WordRing(dot_bytes(limb.width))
        span = 8 * ring.pad_bytes - 1 - limb.width
        terms = times_bits(gates, digits, np.broadcast_to(limb.words, digits.shape), ring)
        if x.signed:
            terms[-1] = -terms[-1]
        shifts = np.arange(len(terms), dtype=WORD) % np.uint64(span)
        terms <<= shifts.reshape(-1, *(1 for _ in shape))
        starts = np.arange(0, len(terms), span)
        sums = _lift(gates, np.add.reduceat(terms, starts, axis=0), 8 * ring.pad_bytes, field)
        total += sum(part << int(start) + low for part, start in zip(sums, starts, strict=True))
    return field.reduce(total)


def product_cost(count: int, x_bits: int, y_count: int, y_bits: int, field_bits: int) -> Work:
    work = Work()
    for low in range(0, y_bits, _LIMB_BITS):
        limb_bits = min(y_bits - low, _LIMB_BITS)
        ring_bits = 8 * dot_bytes(limb_bits + 1)
        sums = count * -(-x_bits // (ring_bits - 2 - limb_bits))
        work += gate(y_count * limb_bits, 64) + gate(count * x_bits, ring_bits)
        work += gate(sums, field_bits, directions=1)
    return work


def dot(gates: Gates, x: Bits, y: Words, field: PrimeField, owner: int | None = None) -> np.ndarray:
    """Additive field shares of Σxy, as an array of one element. `owner` alone may know x."""
    ring = WordRing(min(dot_bytes(y.width), y.ring_bits // 8))
    ring_bits, count = 8 * ring.pad_bytes, len(y.words)
    starts = np.arange(0, count, min(1 << ring_bits - 1 - y.width, count))
    step = max(DOT_CHUNK // count, 1)
    sums = []
    for at in range(0, len(x.planes), step):
        planes = x.planes[at : at + step]
        terms = times_bits(gates, planes, np.broadcast_to(y.words, planes.shape), ring, owner)
        sums.append(np.add.reduceat(terms, starts, axis=1))
    residues, wraps = _unwrap(gates, np.concatenate(sums), ring_bits, _COUNTS)
    by_digit = residues.sum(axis=1) - (_lift(gates, wraps.sum(axis=1), 32, field) << ring_bits)
    return field.reduce((by_digit * digit_weights(x).ravel()).sum(keepdims=True))


def dot_bytes(width: int) -> int:
    """The ring in which products sum numbers of that width, a few hundred at a time if it can."""
    return min(whole_bytes(width + 9), 8)


def dot_cost(count: int, x_bits: int, y_bits: int, field_bits: int, directions: int) -> Work:
    ring_bits, step = 8 * dot_bytes(y_bits), max(DOT_CHUNK // count, 1)
    sums = x_bits * -(-count >> ring_bits - 1 - y_bits)
    work = gate(sums, 32, directions=1) + gate(x_bits, field_bits, directions=1)
    for at in range(0, x_bits, step):
        work += gate(count * min(step, x_bits - at), ring_bits, directions)
    return work


def parities(gates: Gates, many: np.ndarray, few: np.ndarray) -> np.ndarray:
    """The inner product modulo 2 of each row of `many` bits with each row of `few`."""
    columns = np.packbits(many.T, axis=1, bitorder="little")
    rows = gates.select(few.reshape(-1), np.tile(columns, (len(few), 1)), 8 * columns.shape[1])
    sums = np.bitwise_xor.reduce(rows.reshape(len(few), *columns.shape), axis=1)
    return np.unpackbits(sums, axis=1, count=len(many), bitorder="little").T


def to_words(gates: Gates, x: Bits) -> Words:
    """The same numbers, of under 64 bits, in additive shares."""
    weights = np.broadcast_to(as_words(digit_weights(x)), x.planes.shape)
    terms = times_bits(gates, x.planes, gates.constant(weights), _WORDS)
    return Words(terms.sum(axis=0), x.signed_width)


def broadcast_planes(planes: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    padding = (1,) * (len(shape) + 1 - planes.ndim)
    return np.broadcast_to(
        planes.reshape(len(planes), *padding, *planes.shape[1:]), (len(planes), *shape)
    )


def _lift(gates: Gates, shares: np.ndarray, ring_bits: int, field: PrimeField) -> np.ndarray:
    integers, wraps = _unwrap(gates, shares, ring_bits, field)
    return integers - (wraps << ring_bits)


def _unwrap(
    gates: Gates, shares: np.ndarray, ring_bits: int, ring: Ring
) -> tuple[np.ndarray, np.ndarray]:
    """Integers, and shares in `ring` of a bit w, such that x = x₀ + x₁ − w·2^ring_bits.

    x must fit in one signed bit less than the ring. Shifted to be non-negative it has no top bit,
    so its shares wrap exactly when either of them has one.
    """
    shift = 1 << ring_bits - 2 if gates.party == 0 else 0
    residues = shares + np.uint64(shift) & np.uint64((1 << ring_bits) - 1)
    top = (residues >> np.uint64(ring_bits - 1)).astype(np.uint8)
    numbers = top.astype(object if isinstance(ring, PrimeField) else WORD)
    return residues.astype(object) - shift, numbers - gates.cross(top, numbers, ring, chooser=0)
