"""What travels between the parties. Everything starts with one byte for its kind and eight more.

    data       "D", the length, a checksum, the body
    opening    "D", the length, the body; only as the first frame, and the same in every version
    signal     a letter, and the number of frames that its sender has sent

The receiver knows each frame's length in advance, so a length is only checked, never obeyed.
"""

import struct
from enum import Enum

from cryptography.hazmat.primitives.ciphers.aead import AESGCM

CHECKSUM_BYTES = 16
PREFIX = struct.Struct("!cQ")
HEADER = struct.Struct(f"!cQ{CHECKSUM_BYTES}s")

DATA, HEARTBEAT, GOODBYE = b"D", b"H", b"G"

_SPREAD = 0x9E3779B97F4A7C15  # odd, so distinct counts stay distinct
_PIECE_BYTES = 1 << 26  # one call holds the interpreter lock, and takes less than 2^31 bytes
_GMAC = AESGCM(bytes(16))


class Notice(Enum):
    """The signals with which a party ends a run early. They carry nothing but their kind."""

    DAMAGED = b"!"
    WITHDRAWN = b"W"
    NO_MEMORY = b"M"


def signal(kind: bytes, frames_sent: int) -> bytes:
    """The count shows a lost frame. It is spread over all 64 bits so that no data resembles it."""
    return PREFIX.pack(kind, frames_sent * _SPREAD % 2**64)


def first_checksum(sender: int) -> bytes:
    return bytes([sender]) * CHECKSUM_BYTES


def checksum(previous: bytes, body: memoryview) -> bytes:
    """GMAC with the previous checksum as its nonce, so that it covers the whole stream so far.

    The key is public. It finds accidents, and only TLS stops someone who means harm.
    """
    for start in range(0, len(body) or 1, _PIECE_BYTES):
        previous = _GMAC.encrypt(previous, b"", body[start : start + _PIECE_BYTES])
    return previous
