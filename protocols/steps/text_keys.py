"""Text keys: back to text for the output terms. A key travels in a slot of fixed size."""

from collections.abc import Sequence
from dataclasses import dataclass
from operator import methodcaller
from typing import Any

import numpy as np
import pyarrow as pa

from protocols.planning.plan import NAME_LENGTH_BYTES, Plan
from protocols.shards import Sharded
from protocols.steps.key_hash import hash_keys, joined_bytes
from protocols.steps.opening import OpenTerms
from protocols.steps.own_vector import Entries
from protocols.twoparty.errors import PeerError
from protocols.twoparty.gates.work import Work, gate, message
from protocols.twoparty.parties import PartyRuntime
from protocols.twoparty.symmetric import WORD, Stream
from protocols.twoparty.tables.lookup import lookup_cost
from protocols.twoparty.vectors import OwnTable, OwnVector, dummy_blocks, find

MAX_KEY_BYTES = 1024
SLOT_BYTES = NAME_LENGTH_BYTES + MAX_KEY_BYTES

_KEYS_AT_ONCE = 1 << 12


@dataclass(frozen=True)
class OwnKeys:
    """A shard of a party's keys, and their index blocks followed by dummies."""

    keys: pa.Array
    blocks: np.ndarray

    @classmethod
    def of(cls, entries: Entries, vector: OwnVector) -> "OwnKeys":
        return cls(entries.keys, vector.indices)

    def holds(self, wanted: np.ndarray) -> np.ndarray:
        at = find(wanted, self.blocks)
        return (at >= 0) & (at < len(self.keys))

    def slots(self, wanted: np.ndarray) -> np.ndarray:
        """Zeros for a key that is not here."""
        at = find(wanted, self.blocks)
        held = np.flatnonzero((at >= 0) & (at < len(self.keys)))
        slots = np.zeros((len(at), SLOT_BYTES), np.uint8)
        slots[held] = _slots(self.keys.take(at[held]), SLOT_BYTES)
        return slots

    def table(self, row_bytes: int) -> OwnTable:
        """With nulls for the dummies, so that it takes as long however many there are."""
        nulls = pa.nulls(len(self.blocks) - len(self.keys), self.keys.type)
        return OwnTable(_slots(pa.concat_arrays([self.keys, nulls]), row_bytes), self.blocks)


@dataclass(frozen=True)
class Names:
    """The opened `slots` for the indices of the `terms`. A sole receiver's own keys are `kept`."""

    terms: OpenTerms
    slots: np.ndarray
    kept: Sharded[OwnKeys] | None
    index_bits: int
    seed: bytes

    def texts(self) -> list[str]:
        """Each term's key, checked against its hash. Local, and its time follows their number."""
        wanted = self.terms.indices[: len(self.terms)]
        slots = np.zeros((len(wanted), SLOT_BYTES), np.uint8)
        slots[:, : self.slots.shape[1]] = self.slots[: len(wanted)]
        if self.kept:
            slots |= _own_slots(self.kept, wanted)
        texts = [_text(slot.tobytes()) for slot in slots]
        hashes = hash_keys(pa.array(texts, pa.binary()), self.index_bits, self.seed)
        if not slots.any(axis=1).all() or (hashes != wanted).any():
            raise PeerError("the peer named an output key that does not match its hash")
        return [text.decode(errors="replace") for text in texts]


async def name_terms(
    mpc: PartyRuntime, plan: Plan, terms: OpenTerms | None, own: Sequence[Sharded[OwnKeys]]
) -> Names | None:
    """Open the text of each output key to whoever was opened its index."""
    secint, receiver, kept = mpc.SecInt(plan.secure_bits), plan.parameters.result_to, None
    if receiver is not None:
        slots = await _from_table(mpc, secint, plan, receiver, terms, own)
        kept = mpc.of(receiver, own)
    else:
        assert terms is not None
        held = [_own_slots(keys, terms.indices[: len(terms)]) for keys in own]
        slots = (
            await _from_either(mpc, secint, held) if plan.parameters.keys_only else _sent(mpc, held)
        )
    if terms is None or slots is None:
        return None
    return Names(terms, slots, kept, plan.widths.index, mpc.seed)


def naming_cost(plan: Plan) -> Work:
    top = plan.parameters.top
    if plan.names:
        row_bits = max(each.table.row_bits for each in plan.names)
        return lookup_cost(plan.names, plan.widths.query) + message(top * row_bits / 4)
    return message(2 * top * SLOT_BYTES) + gate(top, 8 * SLOT_BYTES) * plan.parameters.keys_only


def _sent(mpc: PartyRuntime, held: Sequence[np.ndarray]) -> np.ndarray:
    """A party has a key exactly when its part of the opened sum is not 0, so this tells no more."""
    sent = mpc.announce([slots.tobytes() for slots in held])
    return np.bitwise_or(*(np.frombuffer(each, np.uint8) for each in sent)).reshape(-1, SLOT_BYTES)


async def _from_either(mpc: PartyRuntime, secint: Any, held: Sequence[np.ndarray]) -> np.ndarray:
    """Party 0's slot where it has the key, and otherwise party 1's. Which it was stays secret."""
    count, of_first = len(held[0]), mpc.of(0, held)
    if not count:
        return held[0]
    first, second = (
        mpc.input_digits(secint, mpc.of(p, held), (count, 8 * SLOT_BYTES)) for p in (0, 1)
    )
    has_it = mpc.input_digits(
        secint, None if of_first is None else of_first.max(axis=1) > 0, (count, 1)
    )
    return _packed(await mpc.output(mpc.np_where(has_it, first, second), raw=True))


async def _from_table(
    mpc: PartyRuntime,
    secint: Any,
    plan: Plan,
    receiver: int,
    terms: OpenTerms | None,
    own: Sequence[Sharded[OwnKeys]],
) -> np.ndarray | None:
    """The receiver reads B entries of the other party's sealed keys, however many terms it has."""
    top, width, other = plan.parameters.top, plan.widths.query, 1 - receiver
    row_bytes, queries = plan.names[other].table.row_bits // 8, None
    if terms is not None:
        queries = _queries(plan, terms, own[mpc.held.index(receiver)])
    tables = [
        keys.each(methodcaller("table", row_bytes))
        if party == other
        else Sharded.of([OwnTable(np.zeros((1, 1), np.uint8))])
        for party, keys in zip(mpc.held, own, strict=True)
    ]
    asked = mpc.input_digits(secint, queries, (top, width))
    found = mpc.look_up(tables, [asked if p == other else asked[:0] for p in (0, 1)], plan.names)
    digits = await mpc.output(found[other], receivers=receiver, raw=True)
    return None if digits is None else _packed(digits)


def _queries(plan: Plan, terms: OpenTerms, own: Sharded[OwnKeys]) -> np.ndarray:
    """A dummy where there is no term, and for an own key, so as not to learn who else holds it.

    The peer waits meanwhile, so every row gets the same work, and an empty one a random index.
    """
    shown, count = terms.shown[:, None], len(terms.shown)
    fillers = Stream().array((count, 2), WORD)
    holding = own.each(methodcaller("holds", np.where(shown, terms.indices, fillers)))
    queries = dummy_blocks(plan.widths.universe, plan.parameters.top)
    is_asked = shown & ~holding.total("naming", np.logical_or)[:, None]
    queries[:count] = np.where(is_asked, terms.indices, queries[:count])
    return queries


def _own_slots(own: Sharded[OwnKeys], wanted: np.ndarray) -> np.ndarray:
    return own.each(methodcaller("slots", wanted)).total("naming", np.bitwise_or)


def _slots(keys: pa.Array, size: int) -> np.ndarray:
    """Each key's length plus one, and then its bytes. A null gives zeros."""
    slots = np.zeros((len(keys), size), np.uint8)
    for start in range(0, len(keys), _KEYS_AT_ONCE):
        part = keys.slice(start, _KEYS_AT_ONCE)
        octets, offsets = joined_bytes(part)
        rows, lengths = slots[start : start + len(part)], np.diff(offsets)
        if lengths.max() > size - NAME_LENGTH_BYTES:
            raise ValueError(f"a key is longer than {size - NAME_LENGTH_BYTES} bytes")
        marks = lengths + part.is_valid().to_numpy(zero_copy_only=False)
        rows[:, :NAME_LENGTH_BYTES] = marks.astype(">u2")[:, None].view(np.uint8)
        text = rows[:, NAME_LENGTH_BYTES:]
        text[np.arange(text.shape[1]) < lengths[:, None]] = octets
    return slots


def _text(slot: bytes) -> bytes:
    return slot[NAME_LENGTH_BYTES:][: int.from_bytes(slot[:NAME_LENGTH_BYTES], "big") - 1]


def _packed(digits: np.ndarray) -> np.ndarray:
    return np.packbits(digits, axis=1, bitorder="little")
