"""The public linear map that gives secret samples a short vector to read. Local.

Each fold adds every entry, with a random sign, into one random place. Its Hadamard transform then
has a mean square close to the vector's energy. The two parties' results add up, and so do those of
a party's shards, all modulo 2^64.
"""

from functools import partial

import numpy as np

from protocols.planning.fold_shape import Folds
from protocols.shards import Sharded
from protocols.steps.hadamard import hadamard_in_place
from protocols.twoparty.symmetric import Permutation, derive_key
from protocols.twoparty.vectors import OwnVector, position_blocks

# A fold takes a whole batch of entries while it is in the cache. Each piece of a batch fits too.
_BATCH, _PIECE = 1 << 20, 1 << 13


def fold_key(seed: bytes) -> bytes:
    """The ranked terms must not depend on the folds, so no other step uses this key."""
    return derive_key(seed, "sample folds")


def folded(vector: OwnVector, folds: Folds, seed: bytes) -> np.ndarray:
    """A row of places for each fold. The time does not depend on the values.

    AES expands an index to a 32-bit word for each fold. Its low bits are the place, and the next
    bit is set for a negative sign.
    """
    cipher = Permutation(fold_key(seed))
    sums = np.zeros((folds.count, 1 << folds.place_bits), np.int64)
    words = np.empty((folds.count, min(len(vector), _BATCH)), np.int32)
    for start in range(0, len(vector), _BATCH):
        indices, values = (each[start : start + _BATCH] for each in (vector.indices, vector.values))
        size = len(values)
        pieces = [slice(at, min(at + _PIECE, size)) for at in range(0, size, _PIECE)]
        for piece in pieces:
            expanded = cipher.expand(indices[piece], folds.blocks).view("<i4")
            words[:, piece] = expanded[:, : folds.count].T
        for fold, own_words in zip(sums, words, strict=True):
            for piece in pieces:
                signs = own_words[piece] << (31 - folds.place_bits) >> 31 | 1
                np.add.at(fold, own_words[piece] & len(fold) - 1, values[piece] * signs)
    return sums


def transformed(vector: Sharded[OwnVector], folds: Folds, seed: bytes) -> Sharded[OwnVector]:
    """What the samples read: each fold's own Hadamard transform, one after the other."""
    sums = vector.each(partial(folded, folds=folds, seed=seed)).total("folding", np.add)
    return Sharded.of(list(sums), vector.workers).numbered(_transformed_fold)


def _transformed_fold(number: int, fold: np.ndarray) -> OwnVector:
    hadamard_in_place(values := fold.copy())
    return OwnVector(position_blocks(number * len(fold) + np.arange(len(fold))), values)
