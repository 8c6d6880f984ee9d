"""The messages of a retrieval, by PIR or by sending the table whole."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from protocols.shards import Sharded
from protocols.twoparty.lockstep import Line
from protocols.twoparty.retrieval.grid import Grid
from protocols.twoparty.retrieval.layout import Retrieval
from protocols.twoparty.retrieval.parameters import SMALL_RING, Ring

SEED_BYTES = 16
SEAL_VERSION = "4.4.0"  # `bfv` relies on how this build serialises a ciphertext


# A job of a deep reply spends seconds on its selectors, so it gets four times as much of the table.
SERVED_AT_ONCE_BYTES = 1 << 25


@dataclass(frozen=True)
class Served:
    """A table's records in order, as shards with so many rows of bytes each."""

    shards: Sharded[NDArray[np.uint8]]
    sizes: Sequence[int]

    @classmethod
    def of(cls, records: NDArray[np.uint8]) -> "Served":
        if records.dtype != np.uint8:
            raise ValueError("a table is rows of bytes")
        return cls(Sharded.of([records]), [len(records)])

    def at_once(self) -> NDArray[np.uint8]:
        return _joined(self.shards.gathered(""))


class BrokenSeal(RuntimeError):
    """seal-python is installed, but cannot be used."""


@functools.cache
def pir_available() -> bool:
    """Tell whether the tested seal-python is installed, without loading it."""
    from importlib import metadata, util

    try:
        return bool(util.find_spec("seal")) and metadata.version("seal-python") == SEAL_VERSION
    except (metadata.PackageNotFoundError, ValueError):  # some other package is named seal
        return False


@functools.cache
def load_pir(ring: Ring = SMALL_RING) -> None:
    """Load seal-python, and check that it computes correctly with these parameters."""
    try:
        from protocols.twoparty.retrieval import bfv

        fault = None if bfv.works(ring) else "it gives wrong products"
    except (ImportError, AttributeError, TypeError, ValueError, RuntimeError) as error:
        if error.__cause__ and not isinstance(error.__cause__, Exception):
            raise error.__cause__ from None  # seal reports an interrupt as a failed import
        fault = str(error)
    if fault is not None:
        raise BrokenSeal(f"seal-python does not work here ({fault}); reinstall it or remove it")


def retrieve(
    channel: Line,
    own: Retrieval,
    table: Served,
    peer: Retrieval,
    positions: NDArray[np.int64],
    seed: bytes,
) -> NDArray[np.uint8]:
    """Serve `table`, laid out as `own`, and read `positions` of the table laid out as `peer`.

    Both parties call this at once, with the same public, jointly drawn `seed`. The positions are
    secret: the peer sees at most ciphertexts, in messages whose sizes follow from the layouts.
    Any part of `table` may be opened to the peer, so it must be sealed.

    `table` has each segment's records in turn, and `positions` is [segments, queries]. The result
    is [segments, queries, record_bytes], and is wrong with probability at most `peer.failure`.
    """
    _check_arguments(own, table, peer, positions, seed)
    wanted = (positions.astype(np.int64) + peer.records * np.arange(peer.segments)[:, None]).ravel()
    reader = reply = None

    if own.pir or peer.pir:
        for grid in filter(None, (own.grid, peer.grid)):
            load_pir(grid.ring)
        # Imported late, because whole tables need neither SEAL nor SciPy.
        from protocols.twoparty.retrieval import pir

        reader = pir.Reader(peer.grid, wanted, seed) if peer.grid else None
        query = reader.query() if reader else np.empty(0, np.uint8)
        peer_query = _exchange(channel, query, own.query_bytes)
        if own.grid:
            reply = _answer(own.grid, own.record_bytes, seed, peer_query, table)

    peer_reply = _exchange(channel, table.at_once() if reply is None else reply, peer.reply_bytes)
    if reader:
        found = reader.decode(peer_reply, peer.record_bytes)
    else:
        found = peer_reply.reshape(-1, peer.record_bytes)[wanted]
    return found.reshape(peer.segments, peer.queries, peer.record_bytes)


def served_at_once(grid: Grid, record_bytes: int) -> int:
    """The records of one job of the reply."""
    most = SERVED_AT_ONCE_BYTES * (4 if grid.outer else 1) // record_bytes
    return grid.shard_records * max(most // grid.shard_records, 1)


def _answer(
    grid: Grid, record_bytes: int, seed: bytes, query: NDArray[np.uint8], table: Served
) -> NDArray[np.uint8]:
    from protocols.twoparty.retrieval import holder

    size = served_at_once(grid, record_bytes)
    blocks, workers = table.shards.recut(table.sizes, size, _joined), table.shards.workers
    queries = Sharded.held(workers, [workers.keep(query)] * len(blocks))
    sums = blocks.paired(queries, _pair).numbered(functools.partial(_partial_sum, grid, seed, size))
    total = sums.total("answering the queries", functools.partial(holder.add, grid))
    return holder.finish(grid, seed, query, total)


def _partial_sum(
    grid: Grid, seed: bytes, size: int, number: int, given: tuple[NDArray[np.uint8], ...]
) -> NDArray[np.uint64]:
    load_pir(grid.ring)  # a worker has a SEAL of its own
    from protocols.twoparty.retrieval import holder

    records, query = given
    return holder.partial_sum(grid, seed, query, records, number * size)


def _pair(*both: NDArray[np.uint8]) -> tuple[NDArray[np.uint8], ...]:
    return both


def _joined(parts: list[NDArray[np.uint8]]) -> NDArray[np.uint8]:
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def _exchange(channel: Line, message: NDArray[np.uint8], expect_bytes: int) -> NDArray[np.uint8]:
    return np.frombuffer(channel.exchange(message.ravel().data, expect_bytes), np.uint8)


def _check_arguments(
    own: Retrieval,
    table: Served,
    peer: Retrieval,
    positions: NDArray[np.int64],
    seed: bytes,
) -> None:
    if sum(table.sizes) != own.segments * own.records:
        raise ValueError("the table does not match its layout")
    if positions.shape != (peer.segments, peer.queries):
        raise ValueError("the positions do not match the peer's layout")
    if np.any((positions < 0) | (positions >= peer.records)):
        raise ValueError("a position lies outside its segment")
    if len(seed) != SEED_BYTES:
        raise ValueError(f"the seed must have {SEED_BYTES} bytes")
