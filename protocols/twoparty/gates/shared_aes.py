"""AES-128 (FIPS 197) on XOR-shared blocks, under a key that one party holds. Nothing is opened.

Only the S-box's field inversion is nonlinear. It descends the tower GF(2^8) ⊃ GF(2^4) ⊃ GF(2^2):
a conjugate x̄ is linear in x, and the norm x·x̄ lies one level down. With y = x·x̄ and z = y·ȳ,

    x⁻¹ = x̄·ȳ·z⁻¹,

where z⁻¹ = z² is linear too. An S-box computes y, then x̄·ȳ and z together, and then the result:
three rounds and ten OTs each way. Every linear map is a table, which each party applies to its
own share.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from protocols.twoparty.gates.gmw import Gates
from protocols.twoparty.gates.work import Work, message

ROUNDS = 10
ALL_BYTES = range(16)

_S_BOX_GATES = ((4, 4), (4, 9), (2, 8))  # the OTs of each round, and the bits that each carries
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
_S_BOX = _AFFINE[np.argmax(_TIMES == 1, axis=1)] ^ _AFFINE_CONSTANT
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
    beta: int
    a: np.ndarray
    b: np.ndarray
    linear_part_of_norm: np.ndarray


def _extension(bits: int) -> _Extension:
    field, base = _subfield(bits), _subfield(bits // 2)
    b = _BYTES ^ base.frobenius
    beta = next(member for member in field.element if b[member] == 1)
    a = _BYTES ^ _TIMES[beta][b]
    beta_norm = _TIMES[beta, base.frobenius[beta]]
    return _Extension(field, base, int(beta), a, b, _SQUARE[a] ^ _TIMES[beta_norm][_SQUARE[b]])


_UPPER, _LOWER = _extension(8), _extension(4)


def _digits(field: _Subfield, x: np.ndarray) -> np.ndarray:
    return field.coordinates.take(x) >> np.arange(field.bits, dtype=np.uint8)[:, None] & 1


def _multiples(x_field: _Subfield, y: np.ndarray, y_field: _Subfield) -> np.ndarray:
    """Each basis element times y. Those that x's digits select add up to x·y."""
    return y_field.coordinates[_TIMES[x_field.basis]].take(y, axis=1)


def _multiply(
    gates: Gates, x: np.ndarray, x_field: _Subfield, y: np.ndarray, y_field: _Subfield
) -> np.ndarray:
    selected = gates.both(_digits(x_field, x), _multiples(x_field, y, y_field), y_field.bits)
    return y_field.element.take(np.bitwise_xor.reduce(selected))


def _invert(gates: Gates, x: np.ndarray) -> np.ndarray:
    half, quarter, whole = _UPPER.base, _LOWER.base, _UPPER.field
    y = _multiply(gates, _UPPER.a.take(x), half, _UPPER.b.take(x), half)
    y ^= _UPPER.linear_part_of_norm.take(x)

    # The digits of a and b select the multiples of x̄ that make x̄·ȳ = x̄·(a + bβ̄). As a ninth bit,
    # those of a also select the low bit of a·b, and those of b its high bit.
    a, b = _LOWER.a.take(y), _LOWER.b.take(y)
    digits = np.concatenate([_digits(quarter, a), _digits(quarter, b)])
    weights = np.concatenate([quarter.basis, _TIMES[_LOWER.beta ^ 1][quarter.basis]])
    rows = np.empty((4, len(x), 2), np.uint8)
    rows[..., 0] = whole.coordinates[_TIMES[weights][:, half.frobenius]].take(x, axis=1)
    rows[:2, :, 1] = _multiples(quarter, b, quarter) & 1
    rows[2:, :, 1] = _multiples(quarter, a, quarter) >> 1
    rows = gates.select(digits.reshape(-1), rows.reshape(-1, 2), 9).reshape(rows.shape)
    low, high = rows[0] ^ rows[1], rows[2] ^ rows[3]
    conjugates = whole.element.take(low[:, 0] ^ high[:, 0])
    z = quarter.element.take(low[:, 1] | high[:, 1] << 1) ^ _LOWER.linear_part_of_norm.take(y)

    return _multiply(gates, _SQUARE.take(z), quarter, conjugates, whole)


def _mix_columns(state: np.ndarray) -> np.ndarray:
    columns = state.reshape(-1, 4)
    pairs = columns ^ np.roll(columns, -1, axis=1)
    return (columns ^ pairs ^ np.roll(pairs, 2, axis=1) ^ _TIMES[2].take(pairs)).reshape(-1, 16)


def round_keys(key: bytes) -> np.ndarray:
    """The key schedule, which the key's holder runs alone: 11 rows of 16 bytes."""
    keys = [np.frombuffer(key, np.uint8).reshape(4, 4)]
    round_constant = 1
    for _ in range(ROUNDS):
        mixed = _S_BOX[np.roll(keys[-1][3], -1)]
        mixed[0] ^= round_constant
        keys.append(np.bitwise_xor.accumulate(keys[-1]) ^ mixed)
        round_constant = _TIMES[2, round_constant]
    return np.reshape(keys, (ROUNDS + 1, 16))


def encrypt(
    gates: Gates,
    blocks: np.ndarray,
    key: bytes,
    under_own_key: slice,
    secret: Sequence[int] = ALL_BYTES,
) -> np.ndarray:
    """Encrypt shared rows of 16 bytes: the given rows under `key`, the rest under the peer's.

    Only the bytes at `secret` are shares. The others are public, and both parties give them as they
    are. The key's holder computes alone whatever no secret byte has reached.
    """
    keys = round_keys(key)
    state = blocks.copy()
    state[under_own_key] ^= keys[0]
    for number, shared in enumerate(_reached(secret), start=1):
        substituted = np.zeros_like(state)
        if len(shared) < len(ALL_BYTES):
            substituted[under_own_key] = _S_BOX.take(state[under_own_key])
        inverses = _invert(gates, state.take(shared, axis=1).reshape(-1))
        images = _AFFINE.take(inverses) ^ gates.constant(np.asarray(_AFFINE_CONSTANT))
        substituted[:, shared] = images.reshape(-1, len(shared))
        state = substituted.take(_SHIFT_ROWS, axis=1)
        if number < ROUNDS:
            state = _mix_columns(state)
        state[under_own_key] ^= keys[number]
    return state


def counted(rows: np.ndarray, count: int) -> np.ndarray:
    """The blocks that `Permutation.expand` encrypts for shared rows. The other bytes are public."""
    blocks = np.zeros((len(rows), count, len(ALL_BYTES)), np.uint8)
    blocks[:, :, :-1][:, :, : rows.shape[1]] = rows[:, None]  # which fails for a 16th byte
    blocks[:, :, -1] = np.arange(count)
    return blocks.reshape(-1, len(ALL_BYTES))


def cost(blocks: int, secret: Sequence[int] = ALL_BYTES) -> Work:
    """Of `encrypt`."""
    gates = [
        (blocks * len(shared) * count, width)
        for shared in _reached(secret)
        for count, width in _S_BOX_GATES
    ]
    sent = sum(width // 8 * count + (1 + width % 8) * -(-count // 8) for count, width in gates)
    return message(2 * sent, len(gates)) + Work(transfers=sum(count for count, _ in gates))


def _reached(secret: Sequence[int]) -> list[np.ndarray]:
    """For each round, the bytes that depend on a secret one when they enter the S-box."""
    reached, rounds = np.isin(ALL_BYTES, secret), []
    for _ in range(ROUNDS):
        rounds.append(np.flatnonzero(reached))
        reached = reached[_SHIFT_ROWS].reshape(4, 4).any(axis=1).repeat(4)
    return rounds
