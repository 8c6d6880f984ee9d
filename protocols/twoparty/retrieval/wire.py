"""Polynomials on the wire: the top bits of each coefficient, or nothing if a seed gives them."""

import math

import numpy as np
from numpy.typing import NDArray

from protocols.twoparty.retrieval.parameters import modulus_bits
from protocols.twoparty.symmetric import WORD, Stream, derive_key

# A row of residues for each prime of the modulus.
Polynomial = NDArray[np.uint64]


def public_mask(seed: bytes, name: str, primes: tuple[int, ...], slots: int) -> Polynomial:
    """Give the uniform half of the ciphertext called `name`, which need not be sent."""
    stream = Stream(derive_key(seed, f"retrieval mask {name}"))
    mask = np.empty((len(primes), slots), np.uint64)
    for residues, prime in zip(mask, primes, strict=True):
        # Under one word in 2^19 is rejected, so the spare ones do not run out.
        candidates = stream.array((slots + 32,), WORD) >> np.uint64(64 - prime.bit_length())
        residues[:] = candidates[candidates < prime][:slots]
    return mask


def pack(polynomial: Polynomial, primes: tuple[int, ...], bits: int) -> NDArray[np.uint8]:
    """Keep the top `bits` bits of each coefficient."""
    kept = coefficients(polynomial, primes) >> (modulus_bits(primes) - bits)
    words = [(kept >> shift & 2**64 - 1).astype(np.uint64) for shift in range(0, bits, 64)]
    octets = np.stack(words[::-1], axis=1).astype(">u8").view(np.uint8)
    return np.packbits(np.unpackbits(octets, axis=1)[:, -bits:])


def unpack(packed: NDArray[np.uint8], primes: tuple[int, ...], bits: int) -> Polynomial:
    """Restore each coefficient to the middle of its interval. Any bytes give a valid polynomial."""
    digits = np.zeros((8 * len(packed) // bits, -(-bits // 64) * 64), np.uint8)
    digits[:, -bits:] = np.unpackbits(packed).reshape(-1, bits)
    words: np.ndarray = np.packbits(digits, axis=1).view(">u8").astype(_integers(primes))
    kept = sum(word << 64 * place for place, word in enumerate(words.T[::-1]))
    step = 1 << (modulus_bits(primes) - bits)
    restored = kept * step + step // 2
    return np.array([restored % prime for prime in primes], np.uint64)


def coefficients(polynomial: Polynomial, primes: tuple[int, ...]) -> np.ndarray:
    """Join each coefficient's residues by the Chinese remainder theorem."""
    modulus = math.prod(primes)
    weights = [modulus // prime * pow(modulus // prime, -1, prime) for prime in primes]
    integers = _integers(primes)
    return np.array(weights, integers) @ polynomial.astype(integers) % modulus


def _integers(primes: tuple[int, ...]) -> type:
    return np.uint64 if len(primes) == 1 else object
