"""Read both parties' sealed tables at indices that neither party knows."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from protocols.twoparty.gates import circuits, shared_aes
from protocols.twoparty.gates.forms import pack_rows, unpack_rows
from protocols.twoparty.gates.gmw import SharedGates
from protocols.twoparty.gates.work import Work, gate, message, whole_bytes
from protocols.twoparty.retrieval.layout import Retrieval, plan_retrieval
from protocols.twoparty.retrieval.transfer import retrieve
from protocols.twoparty.symmetric import BLOCK_BYTES
from protocols.twoparty.tables.dense_table import DenseShape
from protocols.twoparty.tables.sealed_table import KeyedShape, Sizes
from protocols.twoparty.vectors import OwnTable

MAX_ROW_BYTES = 4000  # AES pads a row with at most 256 blocks


@dataclass(frozen=True)
class Lookup:
    """The public layout of one party's table, and how the other party fetches its cells."""

    table: KeyedShape | DenseShape
    retrieval: Retrieval

    @property
    def failure(self) -> float:
        return self.table.failure + self.retrieval.failure


def plan_lookup(
    table: KeyedShape | DenseShape, queries: int, failure: float, pir: bool | None
) -> Lookup:
    sizes = table.segments, table.cells, table.cell_bytes, queries
    return Lookup(table, plan_retrieval(*sizes, failure, pir))


def look_up(
    gates: SharedGates,
    table: OwnTable,
    indices: Sequence[np.ndarray],
    layouts: Sequence[Lookup],
    seed: bytes,
) -> list[np.ndarray]:
    """Bit planes of each party's rows, at its list of distinct shared `indices`, as bit planes.

    A table's holder learns nothing. Its reader is opened one address for each index. That is AES
    under a key that it never sees, so it looks uniform whether or not the index is present.
    """
    holder, reader = gates.party, 1 - gates.party
    own, peer = layouts[holder], layouts[reader]
    sealed = own.table.seal(table)
    derived = _derive(gates, indices, sealed.key, [layout.table for layout in layouts])

    addresses, directory = open_addresses(
        gates, derived[holder][0], sealed.directory, derived[reader][0], peer.table.directory_bytes
    )
    positions = peer.table.locate(addresses, directory).T.astype(np.int64)
    cells = retrieve(gates.channel, own.retrieval, sealed.cells, peer.retrieval, positions, seed)

    entries = [pads for _, pads in derived]
    entries[reader] = entries[reader] ^ np.bitwise_xor.reduce(cells)
    return [_checked(gates, entries[party], layouts[party].table) for party in (0, 1)]


def lookup_cost(layouts: Sequence[Lookup], index_bits: int) -> Work:
    work, blocks, traffic = Work(), 0, 0
    for layout in layouts:
        table, queries = layout.table, layout.retrieval.queries
        blocks += queries * table.blocks
        traffic += queries * table.address_bytes + table.directory_bytes + layout.retrieval.traffic
        if table.check_bits and queries:
            work += circuits.zero_test_cost(queries, table.check_bits)
            work += gate(queries, table.row_bits)
    transfers, aes_traffic, aes_rounds = shared_aes.cost(blocks, range(whole_bytes(index_bits)))
    work += Work(aes_traffic, aes_rounds, transfers)
    return work + message(traffic, 1 + max(layout.retrieval.rounds for layout in layouts))


def open_addresses(
    gates: SharedGates,
    of_own: np.ndarray,
    own_directory: np.ndarray,
    of_peer: np.ndarray,
    directory_bytes: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Open the addresses in each party's table, and its directory, to the other party only."""
    sent = np.concatenate([of_own.ravel(), own_directory])
    reply = np.frombuffer(gates.channel.exchange(sent, of_peer.size + directory_bytes), np.uint8)
    return of_peer ^ reply[: of_peer.size].reshape(of_peer.shape), reply[of_peer.size :]


def _derive(
    gates: SharedGates, indices: Sequence[np.ndarray], key: bytes, shapes: Sequence[Sizes]
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Shares of the address and the pad of each index, under each party's key."""
    inputs = []
    for planes, shape in zip(indices, shapes, strict=True):
        packed = pack_rows(planes)
        block = np.zeros((len(packed), shape.blocks, BLOCK_BYTES), np.uint8)
        block[:, :, : packed.shape[1]] = packed[:, None]
        block[:, :, -1] = np.arange(shape.blocks)
        inputs.append(block.reshape(-1, BLOCK_BYTES))
    halves = slice(len(inputs[0])), slice(len(inputs[0]), None)
    secret = range(whole_bytes(max(map(len, indices))))  # the other bytes are public
    outputs = shared_aes.encrypt(gates, np.concatenate(inputs), key, halves[gates.party], secret)
    return [
        shape.split(outputs[half].reshape(-1, shape.blocks * BLOCK_BYTES))
        for shape, half in zip(shapes, halves, strict=True)
    ]


def _checked(gates: SharedGates, entries: np.ndarray, shape: Sizes) -> np.ndarray:
    """The rows' planes, or zeros where the check bits show that the index is absent."""
    planes = unpack_rows(entries, shape.row_bits + shape.check_bits)
    if not shape.check_bits or not len(entries):
        return planes[: shape.row_bits]
    present = circuits.is_zero(gates, planes[shape.row_bits :])
    rows = gates.select(present, pack_rows(planes[: shape.row_bits]), shape.row_bits)
    return unpack_rows(rows, shape.row_bits)
