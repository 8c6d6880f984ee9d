"""Text keys: back to text for the output terms."""

from collections.abc import Sequence

import pyarrow as pa

from protocols.steps.key_hash import hash_keys
from protocols.twoparty.errors import PeerError
from protocols.twoparty.parties import PartyRuntime
from protocols.twoparty.vectors import index_blocks

MAX_KEY_BYTES = 1024
_LENGTH_BYTES = 2
SLOT_BYTES = _LENGTH_BYTES + MAX_KEY_BYTES


def name_terms(
    mpc: PartyRuntime, indices: list[int], index_bits: int, own: Sequence[list[bytes | None]]
) -> list[str]:
    """Open the text of each output key, given what each held party has for it.

    Both send a slot of fixed size for every term, empty if they lack the key. That tells nothing
    more: zeros are dropped, so a party has a key exactly when its part of the opened sum is not 0.
    """
    messages = mpc.announce([b"".join(map(_slot, texts)) for texts in own])
    names = []
    for number, index in enumerate(indices):
        slots = (message[number * SLOT_BYTES : (number + 1) * SLOT_BYTES] for message in messages)
        texts = [text for text in map(_text, slots) if text is not None]
        if (
            not texts
            or (hash_keys(pa.array(texts), index_bits, mpc.seed) != index_blocks([index])).any()
        ):
            raise PeerError("the peer named an output key that does not match its hash")
        names.append(texts[0].decode(errors="replace"))
    return names


def _slot(text: bytes | None) -> bytes:
    if text is None:
        return bytes(SLOT_BYTES)
    return (len(text) + 1).to_bytes(_LENGTH_BYTES, "big") + text.ljust(MAX_KEY_BYTES, b"\0")


def _text(slot: bytes) -> bytes | None:
    length = int.from_bytes(slot[:_LENGTH_BYTES], "big") - 1
    return slot[_LENGTH_BYTES:][:length] if length >= 0 else None
