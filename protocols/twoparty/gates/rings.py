"""The two rings that additive shares live in, and their fixed-width encodings."""

from typing import Protocol

import numpy as np

from protocols.twoparty.symmetric import WORD


class Ring(Protocol):
    element_bytes: int  # on the wire
    pad_bytes: int  # how many random bytes make a uniform element

    def reduce(self, numbers: np.ndarray) -> np.ndarray: ...

    def to_bytes(self, numbers: np.ndarray) -> np.ndarray: ...

    def from_bytes(self, rows: np.ndarray) -> np.ndarray: ...


class WordRing:
    """Integers modulo 2^(8·size), as uint64. Higher bytes mean nothing, and are not sent."""

    def __init__(self, size: int) -> None:
        self.element_bytes = self.pad_bytes = size

    def reduce(self, numbers: np.ndarray) -> np.ndarray:
        return numbers

    def to_bytes(self, numbers: np.ndarray) -> np.ndarray:
        words = np.ascontiguousarray(numbers).reshape(-1, 1)
        low_bytes = words.view(np.uint8)[:, : self.pad_bytes].view(f"V{self.pad_bytes}")
        return low_bytes.copy().view(np.uint8)

    def from_bytes(self, rows: np.ndarray) -> np.ndarray:
        padded = np.concatenate([rows.reshape(-1), np.zeros(WORD.itemsize, np.uint8)])
        overlapping = np.ndarray(len(rows), WORD, padded.data, strides=self.pad_bytes)
        return overlapping & np.uint64(256**self.pad_bytes - 1)


class PrimeField:
    """Integers modulo a prime, as arrays of Python integers."""

    def __init__(self, prime: int) -> None:
        self.prime = prime
        self.element_bytes = -(-prime.bit_length() // 8)
        self.pad_bytes = self.element_bytes + 16  # leaves a bias of 2^-128 after reduction

    def reduce(self, numbers: np.ndarray) -> np.ndarray:
        return numbers % self.prime

    def centred(self, numbers: np.ndarray) -> np.ndarray:
        """The representatives nearest to zero."""
        return (numbers + self.prime // 2) % self.prime - self.prime // 2

    def to_bytes(self, numbers: np.ndarray) -> np.ndarray:
        return integers_to_bytes(self.reduce(numbers.reshape(-1)), self.element_bytes)

    def from_bytes(self, rows: np.ndarray) -> np.ndarray:
        return self.reduce(bytes_to_integers(rows))


def integers_to_bytes(numbers: np.ndarray, size: int) -> np.ndarray:
    """One little-endian row of `size` bytes for each non-negative Python integer."""
    data = b"".join([number.to_bytes(size, "little") for number in numbers.tolist()])
    return np.frombuffer(data, np.uint8).reshape(len(numbers), size)


def bytes_to_integers(rows: np.ndarray) -> np.ndarray:
    encodings = np.ascontiguousarray(rows).view(f"V{rows.shape[1]}").reshape(-1).tolist()
    return np.array([int.from_bytes(each, "little") for each in encodings], dtype=object)
