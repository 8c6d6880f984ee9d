"""From text keys to indices. Local.

The hash is AES's CBC-MAC of a key's length and bytes, padded with zeros. With its length in front,
no key is a prefix of another. The keys are fixed before the seed is drawn, so AES acts as a random
permutation, and σ blocks in all give independent uniform hashes except with probability σ²/2^128.
The seed is public: the hash hides nothing, and anyone who knows the seed can make collisions.
"""

import numpy as np
import pyarrow as pa

from protocols.twoparty.symmetric import BLOCK_BYTES, WORD, Permutation, derive_key
from protocols.twoparty.vectors import index_blocks

_KEYS_AT_ONCE = 1 << 14
_LENGTH_BYTES = 4
_FIRST_BYTES = (np.tri(BLOCK_BYTES + 1, BLOCK_BYTES, -1, np.uint8) * np.uint8(255)).view(WORD)


def hash_keys(keys: pa.Array, index_bits: int, seed: bytes) -> np.ndarray:
    """An index block for each key, text or bytes, under a hash that neither party could choose.

    The time taken follows from how many blocks each key fills: 12 bytes in the first, then 16.
    """
    cipher, mask = Permutation(derive_key(seed, "text keys")), index_blocks([(1 << index_bits) - 1])
    indices = np.empty((len(keys), 2), WORD)
    for start in range(0, len(keys), _KEYS_AT_ONCE):
        part = keys.slice(start, _KEYS_AT_ONCE)
        indices[start : start + _KEYS_AT_ONCE] = _mac(cipher, *joined_bytes(part))
    for word in (0, 1):
        indices[:, word] &= mask[0, word]
    return indices


def joined_bytes(keys: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """The keys' bytes end to end, and the offsets at which each starts and the last ends."""
    keys = keys.cast(pa.large_binary())
    if isinstance(keys, pa.ChunkedArray):
        keys = keys.combine_chunks()
    _, offset_buffer, text_buffer = keys.buffers()
    offsets = np.frombuffer(offset_buffer, np.int64, len(keys) + 1, 8 * keys.offset)
    text = np.frombuffer(text_buffer or b"", np.uint8)[offsets[0] : offsets[-1]]
    return text, offsets - offsets[0]


def _mac(cipher: Permutation, text: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    text = np.pad(text, (_LENGTH_BYTES, BLOCK_BYTES))
    # A block at every byte. A complex number is just a 16-byte unit that NumPy copies quickly.
    windows = np.ndarray(len(text) - BLOCK_BYTES + 1, np.complex128, text.data, strides=1)

    def blocks_at(starts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        blocks = windows[starts].view(WORD).reshape(-1, 2)
        return blocks & _FIRST_BYTES.take(sizes, axis=0, mode="clip")

    starts, lengths = offsets[:-1], np.diff(offsets)
    sizes = lengths + _LENGTH_BYTES
    first = blocks_at(starts, sizes)
    first.view("<u4")[:, 0] = lengths
    states = cipher(first)
    longer, done = np.flatnonzero(sizes > BLOCK_BYTES), BLOCK_BYTES
    while len(longer):
        left = sizes[longer] - done
        chained = cipher(states.take(longer, axis=0) ^ blocks_at(starts[longer] + done, left))
        states.view(np.complex128)[:, 0][longer] = chained.view(np.complex128)[:, 0]
        longer, done = longer[left > BLOCK_BYTES], done + BLOCK_BYTES
    return states
