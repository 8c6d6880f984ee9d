"""Base oblivious transfers on P-256, in one round, for semi-honest parties.

The construction is Even, Goldreich and Lempel's, with hashed ElGamal keys. The receiver offers two
public keys and knows the secret of only one: the other is a random curve point. The sender runs
Diffie-Hellman with both. The points are identically distributed, so the choice is perfectly hidden.
"""

import secrets
from dataclasses import dataclass

import numpy as np
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

from protocols.twoparty.errors import PeerError
from protocols.twoparty.lockstep import Line
from protocols.twoparty.symmetric import derive_key

CURVE = ec.SECP256R1()
POINT_BYTES = 33


@dataclass(frozen=True)
class BaseTransfers:
    """This party's keys as sender, and the ones it chose as receiver."""

    offered: list[tuple[bytes, bytes]]
    chosen: list[bytes]


def base_transfers(channel: Line, choices: np.ndarray) -> BaseTransfers:
    """One transfer of random keys for each secret choice bit, in both directions at once."""
    sender_secret = ec.generate_private_key(CURVE)
    receiver_secrets = [ec.generate_private_key(CURVE) for _ in choices]
    points = [_encode(sender_secret)]
    for choice, secret in zip(choices, receiver_secrets, strict=True):
        pair = [_encode(secret), _point_without_secret()]
        points += pair[::-1] if choice else pair

    reply = bytes(channel.exchange(b"".join(points), len(points) * POINT_BYTES))
    try:
        peer_sender, *peer_offers = (
            ec.EllipticCurvePublicKey.from_encoded_point(CURVE, reply[at : at + POINT_BYTES])
            for at in range(0, len(reply), POINT_BYTES)
        )
    except ValueError:
        raise PeerError("the peer sent a point that is not on the curve") from None

    keys = [_agree(sender_secret, point, slot) for slot, point in enumerate(peer_offers)]
    return BaseTransfers(
        offered=list(zip(keys[::2], keys[1::2], strict=True)),
        chosen=[
            _agree(secret, peer_sender, 2 * number + int(choices[number]))
            for number, secret in enumerate(receiver_secrets)
        ],
    )


def _encode(secret: ec.EllipticCurvePrivateKey) -> bytes:
    return secret.public_key().public_bytes(Encoding.X962, PublicFormat.CompressedPoint)


def _point_without_secret() -> bytes:
    """A uniform point, by rejection: about half of all x coordinates lie on the curve."""
    while True:
        encoded = bytes([2 + secrets.randbits(1)]) + secrets.token_bytes(POINT_BYTES - 1)
        try:
            ec.EllipticCurvePublicKey.from_encoded_point(CURVE, encoded)
        except ValueError:
            continue
        return encoded


def _agree(
    secret: ec.EllipticCurvePrivateKey, point: ec.EllipticCurvePublicKey, slot: int
) -> bytes:
    return derive_key(secret.exchange(ec.ECDH(), point), f"base OT {slot}")
