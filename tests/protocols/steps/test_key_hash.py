import numpy as np
import pyarrow as pa
import pytest
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

from protocols.steps import key_hash
from protocols.steps.key_hash import hash_keys
from protocols.twoparty.symmetric import derive_key

KEYS = [letter * size for size in (*range(50), 1024) for letter in ("\0", "é")]


def cbc_mac(key):
    message = len(key).to_bytes(4, "little") + key
    cipher = Cipher(algorithms.AES(derive_key(b"seed", "text keys")), modes.CBC(bytes(16)))
    return cipher.encryptor().update(message + bytes(-len(message) % 16))[-16:]


@pytest.mark.parametrize(
    "keys",
    [
        pa.array(KEYS),
        pa.array(KEYS, pa.large_string())[3:],
        pa.array([key.encode() for key in KEYS])[::-1],
        pa.chunked_array([KEYS[:5], KEYS[5:]]),
        pa.array([""]),
        pa.array([], pa.string()),
    ],
)
def test_it_is_the_librarys_cbc_mac_however_the_keys_are_stored(keys, monkeypatch):
    monkeypatch.setattr(key_hash, "_KEYS_AT_ONCE", 37)
    expected = b"".join(map(cbc_mac, keys.cast(pa.binary()).to_pylist()))
    assert hash_keys(keys, 128, b"seed").tobytes() == expected


def test_padding_does_not_make_keys_equal():
    assert len(np.unique(hash_keys(pa.array(KEYS), 60, b"seed"), axis=0)) == len(set(KEYS))
