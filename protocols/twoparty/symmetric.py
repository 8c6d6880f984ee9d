"""AES from `cryptography`, applied to whole arrays: as a cipher, a stream and a hash.

A block is a pair of little-endian 64-bit words on an array's last axis.
"""

import hashlib
import math
import secrets

import numpy as np
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from numpy.typing import DTypeLike

BLOCK_BYTES = 16
INDEX_BITS = 120  # a block's top byte counts the blocks that an index is expanded to
WORD = np.dtype("<u8")

_LINE_BYTES = 64
_ZEROS, _ZERO_BLOCK = memoryview(bytes(1 << 18)), bytes(BLOCK_BYTES)


def derive_key(seed: bytes, purpose: str) -> bytes:
    """An AES key that serves one named purpose, and is as secret as the seed."""
    return hashlib.sha256(b"hh-mpc/" + purpose.encode() + b"/" + seed).digest()[:BLOCK_BYTES]


def fresh_key() -> bytes:
    return secrets.token_bytes(BLOCK_BYTES)


def aligned(shape: tuple[int, ...], boundary: int = _LINE_BYTES) -> np.ndarray:
    """Uninitialised words. By default they start on a cache line, so no block straddles two."""
    spare = boundary // WORD.itemsize
    room = np.empty(math.prod(shape) + spare, WORD)
    start = -room.ctypes.data // WORD.itemsize % spare
    return room[start : start - spare].reshape(shape)


def as_blocks(rows: np.ndarray) -> np.ndarray:
    """A block for each row of at most 16 bytes, filled up with zeros."""
    octets = np.zeros((len(rows), BLOCK_BYTES), np.uint8)
    octets[:, : rows.shape[1]] = rows
    return octets.view(WORD)


def _bytes_of(array: np.ndarray) -> memoryview:
    return array.reshape(-1).view(np.uint8).data


class Permutation:
    """AES under one key."""

    def __init__(self, key: bytes) -> None:
        self._cipher = Cipher(algorithms.AES(key), modes.ECB()).encryptor()

    def __call__(self, blocks: np.ndarray, spare: np.ndarray | None = None) -> np.ndarray:
        """Encrypt every block. `spare`, flat and at least a block longer, saves allocating."""
        if spare is None:
            spare = np.empty(blocks.size + 2, WORD)
        self._cipher.update_into(_bytes_of(np.ascontiguousarray(blocks)), _bytes_of(spare))
        return spare[: blocks.size].reshape(blocks.shape)

    def expand(self, blocks: np.ndarray, count: int) -> np.ndarray:
        """`count` pseudorandom blocks for each input below 2^120, as one row of words."""
        if count > 256:
            raise ValueError("the counter has only the top byte of a block")
        inputs = np.repeat(blocks, count, axis=0).reshape(len(blocks), 2 * count)
        inputs[:, 1::2] ^= np.arange(count, dtype=WORD) << np.uint64(56)
        return self(inputs)


class IdealPermutation:
    """AES decryption under a public key, for hashes that take it as a random permutation.

    OpenSSL's widest vector code serves CBC decryption and not ECB, and takes a quarter of the time.
    CBC adds each input to the next output, so adding it once more leaves the same permutation.
    """

    def __init__(self, key: bytes) -> None:
        self._cipher = Cipher(algorithms.AES(key), modes.CBC(_ZERO_BLOCK)).decryptor()
        self._room, self._octets = np.empty(0, WORD), memoryview(b"")

    def __call__(self, blocks: np.ndarray) -> np.ndarray:
        """The image of every block, valid until the next call."""
        return unchain(self.chained(np.ascontiguousarray(blocks)), blocks)

    def chained(self, blocks: np.ndarray) -> np.ndarray:
        """Each image plus the block before, for a loop that takes that off as it goes."""
        if len(self._room) < blocks.size + 2:
            self._room = aligned((blocks.size + 2,))
            self._octets = _bytes_of(self._room)
        if blocks.size:
            self._cipher.update_into(blocks.data.cast("B"), self._octets)
            self._cipher.update(_ZERO_BLOCK)  # comes before the next call's first
        return self._room[: blocks.size].reshape(blocks.shape)


def unchain(chained: np.ndarray, blocks: np.ndarray) -> np.ndarray:
    """The images of the blocks, in place."""
    chained.reshape(-1)[2:] ^= blocks.reshape(-1)[:-2]
    return chained


class Stream:
    """AES in counter mode. Without a key it is secret, and keyed by the operating system."""

    def __init__(self, key: bytes | None = None) -> None:
        mode = modes.CTR(_ZERO_BLOCK)
        self._cipher = Cipher(algorithms.AES(key or fresh_key()), mode).encryptor()

    def array(self, shape: tuple[int, ...], dtype: DTypeLike = np.uint8) -> np.ndarray:
        size = math.prod(shape) * np.dtype(dtype).itemsize
        buffer = np.empty(size + BLOCK_BYTES, np.uint8)
        for start in range(0, size, len(_ZEROS)):
            self._cipher.update_into(_ZEROS[: size - start], buffer[start:].data)
        return buffer[:size].view(dtype).reshape(shape)

    def bits(self, shape: tuple[int, ...]) -> np.ndarray:
        count = math.prod(shape)
        return np.unpackbits(self.array((-(-count // 8),)), count=count).reshape(shape)
