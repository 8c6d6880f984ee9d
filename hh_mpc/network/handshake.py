"""The first round: the parties check that they are about to run the same protocol.

The frame is a magic string, a version, JSON padded with spaces, and a checksum. Its size and its
first two fields stay the same in every version, so that any two versions can explain their
difference. That is why it has a checksum of its own, and goes without the channel's.
"""

import hashlib
import json
import re
import struct
from collections.abc import Mapping
from types import NoneType
from typing import Any, NamedTuple

from hh_mpc.errors import InputError, PeerError
from protocols.twoparty.channel import Channel, Notice
from protocols.twoparty.errors import WITHDRAWN, Damaged

# Raise this whenever any message of any method changes.
VERSION = 3
FRAME_BYTES = 1024

_MAGIC = b"hh-mpc"
_PREFIX = struct.Struct("!6sH")
_CHECKSUM_BYTES = 16
_SHOWN_CHARACTERS = 60

Shared = Mapping[str, str | int | bool | None]
Own = Mapping[str, int | bool | None]


class Offer(NamedTuple):
    party: int
    shared: Shared
    own: Own


def agree(channel: Channel, shared: Shared, own: Own) -> dict[str, Any]:
    """Check that the peer's `shared` parameters equal ours, and return its `own` values.

    Both mappings are opened to the peer. The values returned are ints, bools or None; their range
    is for the caller to check.
    """
    ours = Offer(channel.party, shared, own)
    try:
        theirs = decode(_trade(channel, encode(ours)))
        _compare(ours, theirs)
    except PeerError as error:
        # In good order, so that the peer gets our frame and can say why too.
        channel.stop(Notice.DAMAGED if isinstance(error, Damaged) else None)
        raise
    return dict(theirs.own)


def decline(channel: Channel) -> None:
    """Send no offer, which tells the peer that this party has withdrawn and nothing else."""
    _trade(channel, encode(None))
    channel.stop()


def _trade(channel: Channel, frame: bytes) -> bytearray:
    if channel.rounds:
        return channel.exchange(frame, FRAME_BYTES)
    return channel.exchange_openings(frame)


def encode(offer: Offer | None) -> bytes:
    plain = offer and [offer.party, dict(offer.shared), dict(offer.own)]
    return frame_of(json.dumps(plain, separators=(",", ":")).encode("ascii"))


def frame_of(text: bytes) -> bytes:
    content = (_PREFIX.pack(_MAGIC, VERSION) + text).ljust(FRAME_BYTES - _CHECKSUM_BYTES)
    if len(content) + _CHECKSUM_BYTES > FRAME_BYTES:
        raise InputError(f"the parameters take more than the handshake's {FRAME_BYTES} bytes")
    return content + hashlib.sha256(content).digest()[:_CHECKSUM_BYTES]


def decode(frame: bytes | bytearray) -> Offer:
    text = _text_of(frame)
    if text.rstrip() == b"null":
        raise PeerError(WITHDRAWN)
    malformed = PeerError("the peer sent a malformed handshake")
    try:
        party, shared, own = json.loads(text.decode("ascii"))
    except (ValueError, TypeError, RecursionError):
        raise malformed from None
    if not (
        type(party) is int
        and party in (0, 1)
        and _holds_only(shared, str, int, bool, NoneType)
        and _holds_only(own, int, bool, NoneType)
    ):
        raise malformed
    return Offer(party, shared, own)


def _text_of(frame: bytes | bytearray) -> bytes:
    text = bytes(frame[_PREFIX.size : FRAME_BYTES - _CHECKSUM_BYTES])
    ours = frame_of(text)
    if frame == ours:
        return text
    # With our version's checksum, another number is no other version, but damage.
    if len(frame) == FRAME_BYTES and not frame.endswith(ours[-_CHECKSUM_BYTES:]):
        magic, version = _PREFIX.unpack_from(frame)
        if magic == _MAGIC and version != VERSION:
            raise PeerError(
                f"the peer speaks protocol version {version} and this party version {VERSION}; "
                "install the same release of hh-mpc on both sides"
            )
    raise Damaged("a malformed handshake")


def _holds_only(mapping: object, *types: type) -> bool:
    return isinstance(mapping, dict) and all(type(value) in types for value in mapping.values())


def _compare(ours: Offer, theirs: Offer) -> None:
    if ours.party == theirs.party:
        raise PeerError(f"both sides are party {ours.party}; one needs -I0 and the other -I1")
    differences = [
        f"{_escaped(name)} is {_describe(ours.shared, name)} here "
        f"and {_describe(theirs.shared, name)} at the peer"
        for name in {**ours.shared, **theirs.shared}
        if not _same(ours.shared.get(name, ...), theirs.shared.get(name, ...))
    ]
    if differences:
        raise PeerError(f"the parties' parameters differ: {'; '.join(differences)}")
    if unmatched := sorted(ours.own.keys() ^ theirs.own.keys()):
        raise PeerError(f"only one party's handshake gives {', '.join(map(_escaped, unmatched))}")


def _same(ours: object, theirs: object) -> bool:
    return ours == theirs and isinstance(ours, bool) == isinstance(theirs, bool)


def _describe(parameters: Shared, name: str) -> str:
    if name not in parameters:
        return "absent"
    value = parameters[name]
    if isinstance(value, bool):
        return "on" if value else "off"
    return "not set" if value is None else _escaped(str(value))


def _escaped(text: str) -> str:
    shown = text if re.fullmatch(r"[ -~]+", text) else ascii(text)
    return shown if len(shown) <= _SHOWN_CHARACTERS else shown[:_SHOWN_CHARACTERS] + "..."
