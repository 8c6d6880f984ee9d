"""Read both parties' sealed tables at indices that neither party knows."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from protocols.shards import Sharded
from protocols.twoparty.gates import circuits, shared_aes
from protocols.twoparty.gates.forms import pack_rows, unpack_rows
from protocols.twoparty.gates.gmw import SharedGates
from protocols.twoparty.gates.work import Work, gate, message, whole_bytes
from protocols.twoparty.lockstep import Line
from protocols.twoparty.retrieval.layout import Retrieval, plan_retrieval
from protocols.twoparty.retrieval.parameters import MAX_TABLE_BYTES
from protocols.twoparty.retrieval.transfer import Served, retrieve
from protocols.twoparty.symmetric import BLOCK_BYTES, derive_key
from protocols.twoparty.tables.sealed_table import PILOT_BYTES, TableShape, index_key
from protocols.twoparty.vectors import OwnTable

MAX_ROW_BYTES = 4000  # AES pads a row with at most 256 blocks

_PIR_PAYS_FROM = 1 << 25
_NO_PILOTS = plan_retrieval(1, 1, PILOT_BYTES, 0, 0, pir=False)


@dataclass(frozen=True)
class Lookup:
    """The public layout of one party's table, and how the other party fetches from it.

    `pilots` is there if they are read by PIR. Otherwise all of them travel with the addresses.
    """

    table: TableShape
    queries: int
    retrieval: Retrieval
    pilots: Retrieval | None = None

    @property
    def failure(self) -> float:
        return self.table.failure + self.retrieval.failure + (self.pilots or _NO_PILOTS).failure

    @property
    def whole_pilots(self) -> int:
        return 0 if self.pilots else self.table.regions * self.table.buckets


def plan_lookup(table: TableShape, queries: int, failure: float, pir: bool | None) -> Lookup:
    """The retrievals fail with probability at most `failure` together."""
    pilots = None
    if table.buckets:
        count = table.regions * table.buckets
        pilots = plan_retrieval(1, count, PILOT_BYTES, queries, failure / 2, pir)
        failure -= pilots.failure
    cells = plan_retrieval(1, table.size, table.cell_bytes, queries * table.segments, failure, pir)
    return Lookup(table, queries, cells, pilots if pilots and pilots.pir else None)


def quickest(table: TableShape, pir: bool | None) -> bool | None:
    """`pir` for a method that is not after flat traffic. A small table is quicker sent whole."""
    size = table.size * table.cell_bytes
    return False if pir is None and not _PIR_PAYS_FROM <= size <= MAX_TABLE_BYTES else pir


def look_up(
    gates: SharedGates,
    table: Sharded[OwnTable],
    indices: Sequence[np.ndarray],
    layouts: Sequence[Lookup],
    seed: bytes,
) -> list[np.ndarray]:
    """Bit planes of each party's rows, at its list of distinct shared `indices`, as bit planes.

    A table's holder learns nothing. Its reader is opened one address for each index. That is AES
    under a key that it never sees, so it looks uniform whether or not the index is present.
    A dense table must hold every index that is asked of it.
    """
    holder, reader = gates.party, 1 - gates.party
    own, peer = layouts[holder], layouts[reader]
    secret, sealed = own.table.seal(table)
    derived = _derive(gates, indices, index_key(secret), [layout.table for layout in layouts])

    addresses, pilots = open_addresses(
        gates,
        derived[holder][0],
        sealed.pilots.at_once() if own.whole_pilots else np.empty(0, np.uint8),
        derived[reader][0],
        peer.whole_pilots,
    )
    pilots = _read_pilots(gates.channel, own, sealed.pilots, peer, addresses, pilots, seed)
    positions = peer.table.locate(addresses, pilots).reshape(1, -1)
    cells = retrieve(
        gates.channel, own.retrieval, sealed.cells, peer.retrieval, positions, seed
    ).reshape(peer.queries, peer.table.segments, peer.table.cell_bytes)

    entries = [pads for _, pads in derived]
    entries[reader] = entries[reader] ^ np.bitwise_xor.reduce(cells, axis=1)
    checks = (partial(_checked, gates, entries[party], layouts[party].table) for party in (0, 1))
    return gates.tasks.together(*checks)


def lookup_cost(layouts: Sequence[Lookup], index_bits: int) -> Work:
    blocks = sum(layout.queries * layout.table.blocks for layout in layouts)
    work = shared_aes.cost(blocks, range(whole_bytes(index_bits))) + message(
        sum(x.queries * x.table.address_bytes + x.whole_pilots * PILOT_BYTES for x in layouts)
    )
    if any(layout.pilots for layout in layouts):
        work += _retrieval_cost([layout.pilots or _NO_PILOTS for layout in layouts])
    work += _retrieval_cost([layout.retrieval for layout in layouts])
    first, second = map(_check_cost, layouts)
    return work + (first | second)


def open_addresses(
    gates: SharedGates,
    of_own: np.ndarray,
    own_pilots: np.ndarray,
    of_peer: np.ndarray,
    peer_pilots: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Open the addresses in each party's table, and any whole pilots, to the other party only."""
    sent = np.concatenate([of_own.ravel(), own_pilots.ravel()])
    reply = gates.channel.exchange(sent, of_peer.size + peer_pilots * PILOT_BYTES)
    shares, pilots = np.split(np.frombuffer(reply, np.uint8), [of_peer.size])
    return of_peer ^ shares.reshape(of_peer.shape), pilots.reshape(-1, PILOT_BYTES)


def _read_pilots(
    channel: Line,
    own: Lookup,
    own_pilots: Served,
    peer: Lookup,
    addresses: np.ndarray,
    whole: np.ndarray,
    seed: bytes,
) -> np.ndarray:
    """The pilot of each address, by PIR or from the `whole` table of them. A keyed one has none."""
    if own.pilots or peer.pilots:
        served = own_pilots if own.pilots else Served.of(np.zeros((1, PILOT_BYTES), np.uint8))
        wanted = peer.table.locate_pilots(addresses) if peer.pilots else np.empty(0, np.int64)
        mine, theirs = own.pilots or _NO_PILOTS, peer.pilots or _NO_PILOTS
        found = retrieve(channel, mine, served, theirs, wanted[None], derive_key(seed, "pilots"))
        if peer.pilots:
            return found[0]
    return whole[peer.table.locate_pilots(addresses)] if len(whole) else whole


def _retrieval_cost(both: Sequence[Retrieval]) -> Work:
    return message(sum(each.traffic for each in both), max(each.rounds for each in both))


def _check_cost(layout: Lookup) -> Work:
    table, queries = layout.table, layout.queries
    if not table.check_bits or not queries:
        return Work()
    return circuits.zero_test_cost(queries, table.check_bits) + gate(queries, table.row_bits)


def _derive(
    gates: SharedGates, indices: Sequence[np.ndarray], key: bytes, shapes: Sequence[TableShape]
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Shares of the address and the pad of each index, under each party's key."""
    inputs = [
        shared_aes.counted(pack_rows(planes), shape.blocks)
        for planes, shape in zip(indices, shapes, strict=True)
    ]
    halves = slice(len(inputs[0])), slice(len(inputs[0]), None)
    secret = range(whole_bytes(max(map(len, indices))))  # the other bytes are public
    outputs = shared_aes.encrypt(gates, np.concatenate(inputs), key, halves[gates.party], secret)
    return [
        shape.split(outputs[half].reshape(-1, shape.blocks * BLOCK_BYTES))
        for shape, half in zip(shapes, halves, strict=True)
    ]


def _checked(gates: SharedGates, entries: np.ndarray, shape: TableShape) -> np.ndarray:
    """The rows' planes, or zeros where the check bits show that the index is absent."""
    planes = unpack_rows(entries, shape.row_bits + shape.check_bits)
    if not shape.check_bits or not len(entries):
        return planes[: shape.row_bits]
    present = circuits.is_zero(gates, planes[shape.row_bits :])
    rows = gates.select(present, pack_rows(planes[: shape.row_bits]), shape.row_bits)
    return unpack_rows(rows, shape.row_bits)
