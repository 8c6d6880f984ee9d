"""The BFV parameters, and how much of each coefficient travels."""

# SEAL's default for ring 2048, `CoeffModulus::BFVDefault`, which it rates at 128-bit security.
SLOTS = 2048
MODULUS = 2**54 - 2**24 + 1
MODULUS_BITS = MODULUS.bit_length()
# SEAL's error is a centred binomial on 42 coins.
ERROR_VARIANCE = 10.5

# A slot carries two bytes and has one value to spare.
PLAIN_MODULUS = 2**16 + 1
SLOT_BYTES = 2

# A ciphertext (body, mask) decrypts as body + mask·key. The key amplifies the mask's rounding.
REPLY_BODY_BITS = 18
REPLY_MASK_BITS = 26
REPLY_BITS = REPLY_BODY_BITS + REPLY_MASK_BITS

# The most products in one sum.
MAX_ROWS = 512


def polynomial_bytes(bits: int) -> int:
    """Give the size on the wire of a polynomial with `bits` bits a coefficient."""
    return SLOTS * bits // 8
