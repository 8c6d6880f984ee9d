"""The BFV parameter sets, and the depths of selection that each one serves."""

import math
from dataclasses import dataclass

# SEAL's error is a centred binomial on 42 coins.
ERROR_VARIANCE = 10.5


@dataclass(frozen=True)
class Ring:
    """A parameter set. Its moduli together have the most bits that SEAL rates at 128-bit security.

    A fresh ciphertext has all the `primes`, sums over the table take the first two, and the reply
    takes the first. The relinearisation key has the `special_prime` as well.
    """

    slots: int
    primes: tuple[int, ...]
    special_prime: int | None
    # A slot holds its bytes plus 1, so that no plaintext is zero.
    plain_modulus: int
    slot_bytes: int
    # A ciphertext (body, mask) decrypts as body + mask·key. The key amplifies the mask's rounding.
    reply_body_bits: int
    reply_mask_bits: int

    @property
    def sum_primes(self) -> tuple[int, ...]:
        return self.primes[:2]

    @property
    def reply_primes(self) -> tuple[int, ...]:
        return self.primes[:1]

    @property
    def key_primes(self) -> tuple[int, ...]:
        return (*self.primes, self.special_prime) if self.special_prime else self.primes

    @property
    def key_parts(self) -> int:
        """How many ciphertexts make up the relinearisation key."""
        return len(self.primes) if self.special_prime else 0

    @property
    def key_bytes(self) -> int:
        return self.key_parts * self.polynomial_bytes(modulus_bits(self.key_primes))

    @property
    def reply_bytes(self) -> int:
        """The size of one ciphertext of the reply."""
        return self.polynomial_bytes(self.reply_body_bits + self.reply_mask_bits)

    def polynomial_bytes(self, bits: int) -> int:
        """Give the size on the wire of a polynomial with `bits` bits a coefficient."""
        return self.slots * bits // 8


def modulus_bits(primes: tuple[int, ...]) -> int:
    return math.prod(primes).bit_length()


# SEAL's `CoeffModulus::BFVDefault(2048)`.
SMALL_RING = Ring(2048, (2**54 - 2**24 + 1,), None, 2**16 + 1, 2, 18, 26)
# SEAL's `CoeffModulus::Create(8192, {60, 60, 60, 38})`.
_PRIMES, _SPECIAL_PRIME = (2**60 - 163_839, 2**60 - 98_303, 2**60 - 16_383), 2**38 - 344_063
WIDE_SLOTS = Ring(8192, _PRIMES, _SPECIAL_PRIME, 2**24 + 180_225, 3, 26, 35)
NARROW_SLOTS = Ring(8192, _PRIMES, _SPECIAL_PRIME, 2**16 + 1, 2, 18, 27)


@dataclass(frozen=True)
class Depth:
    """How a row's number is cut into digits: `inner` low ones, and up to `outer` high ones."""

    ring: Ring
    inner: int
    outer: int


# Depth d multiplies up to 2^d outer digits in a tree of d levels. The inner digits get one level
# less, because the product with the table adds about as much noise as a level does.
DEPTHS = (
    Depth(SMALL_RING, 1, 0),
    Depth(WIDE_SLOTS, 1, 2),
    Depth(WIDE_SLOTS, 2, 4),
    Depth(NARROW_SLOTS, 4, 8),
)

# The noise allows a lone digit this many values.
MAX_LONE_RADIX = 512
# A digit of two values would have ciphertexts c and 1 − c, whose masks are not independent.
RADICES = range(3, 17)
# The holder keeps a ciphertext for each inner row.
MAX_INNER_ROWS = 256
MAX_TABLE_BYTES = 2**48
