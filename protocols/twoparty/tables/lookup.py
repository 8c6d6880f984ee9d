"""Read both parties' sealed tables at indices that neither party knows."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from protocols.twoparty.gates import circuits, shared_aes
from protocols.twoparty.gates.gmw import SharedGates
from protocols.twoparty.retrieval.layout import Retrieval
from protocols.twoparty.retrieval.transfer import retrieve
from protocols.twoparty.symmetric import BLOCK_BYTES, fresh_key
from protocols.twoparty.tables.sealed_table import TableShape, cells_at, seal
from protocols.twoparty.vectors import OwnVector, digits_of


@dataclass(frozen=True)
class Lookup:
    """The public layout of one party's table, and how the other party fetches its cells."""

    table: TableShape
    retrieval: Retrieval


def look_up(
    gates: SharedGates,
    vector: OwnVector,
    indices: Sequence[np.ndarray],
    layouts: Sequence[Lookup],
    seed: bytes,
) -> list[np.ndarray]:
    """Bit planes of each party's values at its list of shared `indices`, distinct rows of digits.

    A table's holder learns nothing. Its reader is opened one address for each index. That is AES
    under a key that it never sees, so it looks uniform whether or not the index is present.
    """
    holder, reader = gates.party, 1 - gates.party
    own, peer = layouts[holder], layouts[reader]
    key = fresh_key()
    table = seal(vector, key, own.table)
    derived = _derive(gates, indices, key, [layout.table.blocks for layout in layouts])

    addresses = open_addresses(
        gates,
        derived[holder][:, : own.table.address_bytes],
        derived[reader][:, : peer.table.address_bytes],
    )
    positions = cells_at(addresses, peer.table).T.astype(np.int64)
    cells = retrieve(gates.channel, own.retrieval, table, peer.retrieval, positions, seed)

    values = []
    for party, layout in enumerate(layouts):
        shape = layout.table
        entry = derived[party][:, shape.address_bytes :][:, : shape.cell_bytes]
        if party == reader:
            entry = entry ^ np.bitwise_xor.reduce(cells)
        values.append(_checked_value(gates, entry, shape))
    return values


def open_addresses(gates: SharedGates, of_own: np.ndarray, of_peer: np.ndarray) -> np.ndarray:
    """Open the addresses in each party's table to the other party only."""
    reply = gates.channel.exchange(np.ascontiguousarray(of_own), of_peer.size)
    return of_peer ^ np.frombuffer(reply, np.uint8).reshape(of_peer.shape)


def _derive(
    gates: SharedGates, indices: Sequence[np.ndarray], key: bytes, blocks: list[int]
) -> list[np.ndarray]:
    """Shares of the bytes that `seal` derives from each index, under each party's key."""
    inputs = []
    for digits, count in zip(indices, blocks, strict=True):
        packed = np.packbits(digits, axis=1, bitorder="little")
        block = np.zeros((len(packed), count, BLOCK_BYTES), np.uint8)
        block[:, :, : packed.shape[1]] = packed[:, None]
        block[:, :, -1] ^= gates.constant(np.arange(count, dtype=np.uint8))
        inputs.append(block.reshape(-1, BLOCK_BYTES))
    halves = slice(len(inputs[0])), slice(len(inputs[0]), None)
    outputs = shared_aes.encrypt(gates, np.concatenate(inputs), key, halves[gates.party])
    return [outputs[halves[party]].reshape(len(indices[party]), -1) for party in (0, 1)]


def _checked_value(gates: SharedGates, entry: np.ndarray, shape: TableShape) -> np.ndarray:
    """The value's planes, or zeros where the check bits show that the index is absent."""
    if not shape.complete:
        check = digits_of(entry, 8 * shape.cell_bytes)[:, shape.value_bits :]
        present = circuits.is_zero(gates, np.ascontiguousarray(check.T))
        entry = gates.select(present, entry, 8 * shape.cell_bytes)
    return np.ascontiguousarray(digits_of(entry, shape.value_bits).T)
