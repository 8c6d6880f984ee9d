"""Polynomials on the wire: the top bits of each coefficient, and nothing else."""

import numpy as np
from numpy.typing import NDArray

from protocols.twoparty.retrieval.parameters import MODULUS, MODULUS_BITS, SLOTS

Polynomial = NDArray[np.uint64]


def pack(polynomial: Polynomial, bits: int) -> NDArray[np.uint8]:
    """Keep the top `bits` bits of each coefficient."""
    words = (polynomial << (64 - MODULUS_BITS)).astype(">u8").view(np.uint8)
    return np.packbits(np.unpackbits(words).reshape(SLOTS, 64)[:, :bits])


def unpack(packed: NDArray[np.uint8], bits: int) -> Polynomial:
    """Restore each coefficient to the middle of its interval. Any bytes give a valid polynomial."""
    digits = np.zeros((SLOTS, 64), np.uint8)
    digits[:, :bits] = np.unpackbits(packed).reshape(SLOTS, bits)
    digits[:, bits] = 1
    return (np.packbits(digits).view(">u8") >> (64 - MODULUS_BITS)) % np.uint64(MODULUS)
