"""AES-128 (FIPS 197) on XOR-shared blocks, under a key that one party holds. Nothing is opened.

Only the S-box's field inversion is nonlinear. It descends the tower GF(2^8) ⊃ GF(2^4) ⊃ GF(2^2):
x⁻¹ = x̄ · N(x)⁻¹, where the conjugate x̄ is linear in x and the norm N(x) = x·x̄ lies one level down.
That makes four products, 12 OTs each way and four rounds for an S-box. Every linear map is a table,
which each party applies to its own share.
"""

from dataclasses import dataclass

import numpy as np

from protocols.twoparty.gates.gmw import Gates

ROUNDS = 10
_BYTES = np.arange(256, dtype=np.uint8)


def _multiplication_table() -> np.ndarray:
    table = np.zeros((256, 256), np.uint8)
    multiple = _BYTES.copy()
    for bit in range(8):
        table ^= np.outer(_BYTES >> bit & 1, multiple)
        multiple = (multiple << 1) ^ (multiple >> 7) * np.uint8(0x1B)
    return table


_TIMES = _multiplication_table()
_SQUARE = _TIMES[_BYTES, _BYTES]
_AFFINE = np.bitwise_xor.reduce([(_BYTES << turn) | (_BYTES >> (8 - turn)) for turn in range(5)])
_AFFINE_CONSTANT = np.uint8(0x63)
_SHIFT_ROWS = (5 * np.arange(16)) % 16


@dataclass(frozen=True)
class _Subfield:
    """GF(2^bits) inside the AES field, with tables between its bytes and their coordinates."""

    bits: int
    frobenius: np.ndarray  # x to the power 2^bits, which fixes exactly this subfield
    basis: np.ndarray
    element: np.ndarray
    coordinates: np.ndarray


def _subfield(bits: int) -> _Subfield:
    frobenius = _BYTES
    for _ in range(bits):
        frobenius = _SQUARE[frobenius]
    basis, element = [], np.zeros(1, np.uint8)
    for member in _BYTES[frobenius == _BYTES]:
        if member not in element:
            basis.append(member)
            element = np.concatenate([element, element ^ member])
    coordinates = np.zeros(256, np.uint8)
    coordinates[element] = _BYTES[: len(element)]
    return _Subfield(bits, frobenius, np.array(basis), element, coordinates)


@dataclass(frozen=True)
class _Extension:
    """A field over its half-size subfield. With β + β̄ = 1, x = a + bβ has norm ab + a² + b²ββ̄."""

    field: _Subfield
    base: _Subfield
    a: np.ndarray
    b: np.ndarray
    linear_part_of_norm: np.ndarray


def _extension(bits: int) -> _Extension:
    field, base = _subfield(bits), _subfield(bits // 2)
    b = _BYTES ^ base.frobenius
    beta = next(member for member in field.element if b[member] == 1)
    a = _BYTES ^ _TIMES[beta][b]
    beta_norm = _TIMES[beta, base.frobenius[beta]]
    return _Extension(field, base, a, b, _SQUARE[a] ^ _TIMES[beta_norm][_SQUARE[b]])


_TOWER = (_extension(8), _extension(4))


def _multiply(
    gates: Gates, x: np.ndarray, x_field: _Subfield, y: np.ndarray, y_field: _Subfield
) -> np.ndarray:
    """x·y, as the sum over x's coordinate bits of that bit times (basis element · y)."""
    bits = x_field.coordinates.take(x) >> np.arange(x_field.bits, dtype=np.uint8)[:, None] & 1
    multiples = y_field.coordinates[_TIMES[x_field.basis]].take(y, axis=1)
    return y_field.element.take(np.bitwise_xor.reduce(gates.both(bits, multiples, y_field.bits)))


def _invert(gates: Gates, x: np.ndarray, tower: tuple[_Extension, ...] = _TOWER) -> np.ndarray:
    if not tower:
        return _SQUARE.take(x)  # in GF(2^2), the inverse is the square
    level = tower[0]
    norm = _multiply(gates, level.a.take(x), level.base, level.b.take(x), level.base)
    norm ^= level.linear_part_of_norm.take(x)
    conjugate = level.base.frobenius.take(x)
    return _multiply(gates, _invert(gates, norm, tower[1:]), level.base, conjugate, level.field)


def _mix_columns(state: np.ndarray) -> np.ndarray:
    columns = state.reshape(-1, 4)
    pairs = columns ^ np.roll(columns, -1, axis=1)
    return (columns ^ pairs ^ np.roll(pairs, 2, axis=1) ^ _TIMES[2].take(pairs)).reshape(-1, 16)


def round_keys(key: bytes) -> np.ndarray:
    """The key schedule, which the key's holder runs alone: 11 rows of 16 bytes."""
    s_box = _AFFINE[np.argmax(_TIMES == 1, axis=1)] ^ _AFFINE_CONSTANT
    keys = [np.frombuffer(key, np.uint8).reshape(4, 4)]
    round_constant = 1
    for _ in range(ROUNDS):
        mixed = s_box[np.roll(keys[-1][3], -1)]
        mixed[0] ^= round_constant
        keys.append(np.bitwise_xor.accumulate(keys[-1]) ^ mixed)
        round_constant = _TIMES[2, round_constant]
    return np.reshape(keys, (ROUNDS + 1, 16))


def encrypt(gates: Gates, blocks: np.ndarray, key: bytes, under_own_key: slice) -> np.ndarray:
    """Encrypt shared rows of 16 bytes: the given rows under `key`, the rest under the peer's."""
    keys = round_keys(key)
    state = blocks.copy()
    state[under_own_key] ^= keys[0]
    for number in range(1, ROUNDS + 1):
        state = _AFFINE.take(_invert(gates, state.reshape(-1))).reshape(-1, 16)
        state = (state ^ gates.constant(np.asarray(_AFFINE_CONSTANT))).take(_SHIFT_ROWS, axis=1)
        if number < ROUNDS:
            state = _mix_columns(state)
        state[under_own_key] ^= keys[number]
    return state
