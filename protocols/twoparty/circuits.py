"""Integer circuits on XOR-shared bit planes: axis 0 is the bit, least significant first.

Nothing is opened. Carries take a logarithmic number of rounds. In a very large batch the gates cost
more than the rounds, and carries ripple, which takes a half to a third of the gates.
"""

import numpy as np

from protocols.twoparty.gates import Gates

RIPPLE_COMPARISONS_FROM = 1 << 17
RIPPLE_ADDITIONS_FROM = 1 << 14


def carry_out(gates: Gates, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The carry out of the top bit of x + y."""
    if not len(x):
        return np.zeros(x.shape[1:], np.uint8)
    if x[0].size >= RIPPLE_COMPARISONS_FROM:
        carry = np.zeros(x.shape[1:], np.uint8)
        for x_bit, y_bit in zip(x, y, strict=True):
            carry ^= gates.both(x_bit ^ carry, y_bit ^ carry)
        return carry
    generate, propagate = gates.both(x, y), x ^ y
    while len(generate) > 1:
        paired = len(generate) // 2 * 2
        joined = _join_pairs(gates, generate[:paired], propagate[:paired])
        generate = np.concatenate([joined[0], generate[paired:]])
        propagate = np.concatenate([joined[1], propagate[paired:]])
    return generate[0]


def add(gates: Gates, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """x + y, modulo 2 to the number of planes."""
    total = x ^ y
    if x[0].size >= RIPPLE_ADDITIONS_FROM:
        carry = np.zeros(x.shape[1:], np.uint8)
        for bit in range(len(x) - 1):
            carry ^= gates.both(x[bit] ^ carry, y[bit] ^ carry)
            total[bit + 1] ^= carry
    elif len(x) > 1:
        total[1:] ^= _all_carries(gates, gates.both(x[:-1], y[:-1]), total[:-1])
    return total


def negate_if(gates: Gates, condition: np.ndarray, x: np.ndarray) -> np.ndarray:
    """−x where the condition is 1: flip every bit, and carry a one in through a spare plane."""
    flipped = np.concatenate([condition[None], x ^ condition])
    one = np.zeros_like(flipped)
    one[0] = condition
    return add(gates, flipped, one)[1:]


def less(gates: Gates, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """x < y, both unsigned."""
    return carry_out(gates, gates.invert(x), y)


def is_zero(gates: Gates, x: np.ndarray) -> np.ndarray:
    clear = gates.invert(x)
    while len(clear) > 1:
        half = len(clear) // 2
        joined = gates.both(clear[:half], clear[half : 2 * half])
        clear = np.concatenate([joined, clear[2 * half :]])
    return clear[0]


def _join_pairs(
    gates: Gates, generate: np.ndarray, propagate: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Whether each pair of neighbouring spans makes a carry, and whether it passes one on."""
    lower = generate[0::2] | propagate[0::2] * np.uint8(2)
    passed = gates.both(propagate[1::2], lower, width=2)
    return generate[1::2] ^ (passed & 1), passed >> 1


def _all_carries(gates: Gates, generate: np.ndarray, propagate: np.ndarray) -> np.ndarray:
    """The carry out of every bit, by Brent and Kung's recursion."""
    carries = generate.copy()
    paired = len(generate) // 2 * 2
    if paired:
        carries[1::2] = _all_carries(
            gates, *_join_pairs(gates, generate[:paired], propagate[:paired])
        )
    if len(generate) > 2:
        carries[2::2] ^= gates.both(propagate[2::2], carries[1:-1:2])
    return carries
