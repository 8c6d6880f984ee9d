"""Pseudorandom words on which both parties agree, whatever their NumPy versions."""

import hashlib

import numpy as np
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from numpy.typing import NDArray


def public_words(seed: bytes, domain: bytes, index: int, count: int) -> NDArray[np.uint64]:
    """Give the first `count` words of stream number `index` of a domain, by AES-CTR."""
    key = hashlib.sha256(domain + seed).digest()[:16]
    counter = (index << 64).to_bytes(16, "big")
    stream = Cipher(algorithms.AES(key), modes.CTR(counter)).encryptor()
    return np.frombuffer(stream.update(bytes(8 * count)), "<u8")
