"""From text keys to indices. Local."""

import hashlib

import numpy as np
import pyarrow as pa

from protocols.twoparty.symmetric import BLOCK_BYTES, WORD, derive_key
from protocols.twoparty.vectors import index_blocks

_KEYS_AT_ONCE = 1 << 16


def hash_keys(keys: pa.Array, index_bits: int, seed: bytes) -> np.ndarray:
    """An index block for each key, text or bytes, under a hash that neither party could choose."""
    fresh = hashlib.blake2b(digest_size=BLOCK_BYTES, salt=derive_key(seed, "text keys")).copy
    encoded, digests = keys.cast(pa.large_binary()), bytearray()
    for start in range(0, len(keys), _KEYS_AT_ONCE):
        for key in encoded.slice(start, _KEYS_AT_ONCE).to_numpy(zero_copy_only=False):
            state = fresh()
            state.update(key)
            digests += state.digest()
    return np.frombuffer(digests, WORD).reshape(-1, 2) & index_blocks([(1 << index_bits) - 1])
