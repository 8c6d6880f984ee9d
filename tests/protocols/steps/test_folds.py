"""The folds that samples read, against their definition."""

import hashlib

import numpy as np
import pytest
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from scipy.linalg import hadamard

from protocols.planning.fold_shape import Folds
from protocols.steps import folds as module
from protocols.steps.folds import fold_key, folded, transformed
from protocols.twoparty.vectors import OwnShards
from tests.protocols.harness import in_shards, own_vector

VALUES = {index**13: (-3) ** (index % 20) for index in range(101)}


def by_definition(values, folds, seed):
    cipher = Cipher(algorithms.AES(fold_key(seed)), modes.ECB()).encryptor()
    sums = np.zeros((folds.count, 2**folds.place_bits), np.int64)
    for index, value in values.items():
        for fold in range(folds.count):
            block = cipher.update((index + (fold // 4 << 120)).to_bytes(16, "little"))
            word = int.from_bytes(block, "little") >> 32 * (fold % 4)
            negative, place = divmod(word % 2 ** (folds.place_bits + 1), 2**folds.place_bits)
            sums[fold, place] += -value if negative else value
    return sums


@pytest.mark.parametrize("folds", [Folds(1, 0), Folds(2, 3), Folds(16, 6), Folds(4, 17)])
@pytest.mark.parametrize("batch, piece", [(1 << 20, 1 << 13), (24, 7)])
def test_each_entry_lands_where_its_word_says(monkeypatch, folds, batch, piece):
    monkeypatch.setattr(module, "_BATCH", batch)
    monkeypatch.setattr(module, "_PIECE", piece)
    assert (folded(own_vector(VALUES), folds, b"s") == by_definition(VALUES, folds, b"s")).all()


def test_a_frozen_vector():
    assert fold_key(b"seed").hex() == "6bd68384d92579b86d448f391338844e"
    small = folded(own_vector({0: 1, 5: 10, 2**64: -100, 2**100 + 7: 1000}), Folds(2, 2), b"seed")
    assert small.tolist() == [[0, 0, -1100, -11], [0, -1, 0, -1090]]
    large = folded(own_vector(VALUES), Folds(16, 10), b"seed").astype("<i8")
    assert hashlib.sha256(large).hexdigest()[:32] == "9bb433455bfa0eb954845bfb077c27e4"


def test_shards_add_up_and_dummies_add_nothing():
    folds, items = Folds(8, 4), list(VALUES.items())
    shards = [dict(items[:40]), dict(items[40:]), {}, dict.fromkeys(range(2**90, 2**90 + 9), 0)]
    total = sum(folded(own_vector(shard), folds, b"s") for shard in shards)
    assert (total == folded(own_vector(VALUES), folds, b"s")).all()


def test_each_fold_is_transformed_by_itself():
    folds = Folds(8, 5)
    expected = by_definition(VALUES, folds, b"s") @ hadamard(32)
    entries = OwnShards(transformed(in_shards(own_vector(VALUES)).shards, folds, b"s")).at_once()
    assert entries.dense(folds.length).tolist() == expected.ravel().tolist()
