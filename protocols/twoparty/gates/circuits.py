"""Integer circuits on XOR-shared bit planes: axis 0 is the bit, least significant first.

A span of bits either passes its incoming carry on, or gives one of its own. A single bit passes
where x and y differ, and otherwise gives x. Joining two spans is one selection, so a comparison
takes one OT a bit and a logarithmic number of rounds. A step whose traffic is linear in the input
may ask for its large batches to ripple, which sends a third less. Nothing is opened.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from protocols.twoparty.gates.gmw import Gates
from protocols.twoparty.gates.work import Work, gate

RIPPLE_COMPARISONS_FROM = 1 << 18
RIPPLE_ADDITIONS_FROM = 1 << 16
SPANS_AT_ONCE = 1 << 27  # which take a gigabyte

_Spans = slice | np.ndarray
_sparing = ContextVar("sparing", default=False)


@contextmanager
def sparing_bytes() -> Iterator[None]:
    """Let large batches ripple, in this task and those that it starts. Costs follow it too."""
    token = _sparing.set(True)
    try:
        yield
    finally:
        _sparing.reset(token)


def carry_out(gates: Gates, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The carry out of the top bit of x + y."""
    carry = np.zeros(x.shape[1:], np.uint8)
    if _sparing.get() and carry.size >= RIPPLE_COMPARISONS_FROM:
        for x_bit, y_bit in zip(x, y, strict=True):
            carry = _ripple(gates, x_bit, y_bit, carry)
        return carry
    if (pieces := -(-x.size // SPANS_AT_ONCE)) > 1:
        parts = (np.array_split(each, pieces, axis=1) for each in (x, y))
        return np.concatenate([_carry_by_halves(gates, *part) for part in zip(*parts, strict=True)])
    return _carry_by_halves(gates, x, y)


def _carry_by_halves(gates: Gates, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    gives, passes = _spans(x, y, np.zeros(x.shape[1:], np.uint8))
    while len(gives) > 1:
        paired = len(gives) // 2 * 2
        joined_gives, joined_passes = _join(
            gates, gives, passes, slice(1, paired, 2), slice(0, paired, 2)
        )
        gives = np.concatenate([joined_gives, gives[paired:]])
        passes = np.concatenate([joined_passes, passes[paired:]])
    return gives[0]


def carry_cost(count: int, width: int) -> Work:
    """Of `carry_out`, and so of a comparison."""
    if _sparing.get() and count >= RIPPLE_COMPARISONS_FROM:
        return gate(count) * width
    pieces = max(-(-count * width // SPANS_AT_ONCE), 1)
    return _halving_cost(count // pieces, width + 1, payload=2) * pieces


def add(gates: Gates, x: np.ndarray, y: np.ndarray, carry: np.ndarray | None = None) -> np.ndarray:
    """x + y + carry, modulo 2 to the number of planes."""
    if carry is None:
        carry = np.zeros(x.shape[1:], np.uint8)
    if not _sparing.get() or carry.size < RIPPLE_ADDITIONS_FROM:
        return x ^ y ^ _all_carries(gates, *_spans(x[:-1], y[:-1], carry))
    total = x ^ y
    total[0] ^= carry
    for bit in range(len(x) - 1):
        carry = _ripple(gates, x[bit], y[bit], carry)
        total[bit + 1] ^= carry
    return total


def addition_cost(count: int, width: int) -> Work:
    if _sparing.get() and count >= RIPPLE_ADDITIONS_FROM:
        return gate(count) * (width - 1)
    return sum((gate(count * len(upper), 2) for upper, _ in _doublings(width)), Work())


def negate_if(gates: Gates, condition: np.ndarray, x: np.ndarray) -> np.ndarray:
    """−x where the condition is 1: flip every bit, and add one."""
    return add(gates, x ^ condition, np.zeros_like(x), condition)


def less(gates: Gates, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """x < y, both unsigned."""
    return carry_out(gates, gates.invert(x), y)


def is_zero(gates: Gates, x: np.ndarray) -> np.ndarray:
    clear = gates.invert(x)
    while len(clear) > 1:
        half = len(clear) // 2
        joined = gates.both(clear[:half], clear[half : 2 * half])
        clear = np.concatenate([joined, clear[-1:]]) if len(clear) % 2 else joined
    return clear[0]


def zero_test_cost(count: int, width: int) -> Work:
    return _halving_cost(count, width, payload=1)


def _halving_cost(count: int, width: int, payload: int) -> Work:
    work = Work()
    while width > 1:
        work += gate(count * (width // 2), payload)
        width -= width // 2
    return work


def _ripple(gates: Gates, x: np.ndarray, y: np.ndarray, carry: np.ndarray) -> np.ndarray:
    return x ^ gates.both(x ^ y, x ^ carry)


def _spans(x: np.ndarray, y: np.ndarray, carry: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One span for the incoming carry, which passes nothing, and one for each bit."""
    return np.concatenate([carry[None], x]), np.concatenate([np.zeros_like(carry)[None], x ^ y])


def _join(
    gates: Gates, gives: np.ndarray, passes: np.ndarray, upper: _Spans, lower: _Spans
) -> tuple[np.ndarray, np.ndarray]:
    """What each upper span gives and passes together with the lower one next to it."""
    if_upper_passes = (gives[lower] ^ gives[upper]) | passes[lower] * np.uint8(2)
    selected = gates.both(passes[upper], if_upper_passes, width=2)
    return gives[upper] ^ (selected & 1), selected >> 1


def _all_carries(gates: Gates, gives: np.ndarray, passes: np.ndarray) -> np.ndarray:
    """The carry out of every span, by Sklansky's method. It overwrites the spans."""
    for upper, lower in _doublings(len(gives)):
        gives[upper], passes[upper] = _join(gates, gives, passes, upper, lower)
    return gives


def _doublings(count: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """In blocks of 2, 4, 8 and so on: the upper half's places, and the last of the lower half."""
    for level in range((count - 1).bit_length()):
        upper = np.flatnonzero(np.arange(count) >> level & 1)
        yield upper, (upper >> level << level) - 1
