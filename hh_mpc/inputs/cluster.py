"""Reading a party's files on its own cluster. What is read stays there, and the rest comes back.

A job reads one file, or a range of the rows of a large one. The workers must see the files at the
same paths.
"""

import hashlib
import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from operator import itemgetter

from hh_mpc.errors import InputError
from hh_mpc.inputs.files import STANDARD_INPUT, display_name, opened, refuse_unread, tally_file
from hh_mpc.inputs.formats.detect import read_seekable
from hh_mpc.inputs.formats.streams import peeked
from hh_mpc.inputs.options import ReadOptions
from hh_mpc.inputs.pile import Shard, Store
from hh_mpc.inputs.tables.cells import all_bytes, is_text, sizes
from hh_mpc.inputs.tables.tally import Tally
from protocols import shards
from protocols.shards import Job, Piece, Sharded, Workers

_Head = tuple[Tally, bytes]  # without its shards, and a digest of them
_Read = tuple[_Head, list[list[Shard]]]


def tally_on_cluster(files: Sequence[str], options: ReadOptions, store: Store) -> Iterator[Tally]:
    """A tally for each file."""
    if STANDARD_INPUT in files:
        raise InputError("a cluster cannot read standard input; name files, or drop --scheduler")
    workers, alone = store.workers, replace(store, workers=Workers(_quietly))
    stamps = [_stamp(file) for file in files]
    parts = [_parts(file, Tally(options, store)) for file in files]
    jobs = [
        Job(partial(_read, os.path.abspath(file), display_name(file), options, alone, part))
        for file, ranges in zip(files, parts, strict=True)
        for part in ranges
    ]
    pieces = workers.run("reading", jobs)
    heads = Sharded.held(workers, pieces).each(itemgetter(0)).gathered("")
    read = zip(heads, pieces, strict=True)
    for file, ranges, stamp in zip(files, parts, stamps, strict=True):
        name, tally = display_name(file), Tally(options, store)
        for head, piece in islice(read, len(ranges)):
            tally.merge(_attached(head, piece, name, store))
        if ranges[1:]:
            if _stamp(file) != stamp:
                raise _changed(name)
            tally.close_parts()
            refuse_unread(tally, name)
        yield tally


def _parts(path: str, tally: Tally) -> Sequence[range | None]:
    """Ranges of a shard's rows or more, if the file can be read in such. None is all of it."""
    if not os.path.isfile(path) or os.path.getsize(path) < shards.SHARD_ENTRIES // 4:
        return [None]
    with opened(path, display_name(path)) as file:
        table = read_seekable(peeked(file, display_name(path)), tally.options)
    if table is None:
        return [None]
    tally.check_length(table, table.length)
    starts = [0]
    for cut in table.cuts:
        if starts[-1] + shards.SHARD_ENTRIES <= cut < table.length:
            starts.append(cut)
    return [*map(range, starts, [*starts[1:], table.length])] if starts[1:] else [None]


def _read(path: str, name: str, options: ReadOptions, store: Store, part: range | None) -> _Read:
    tally, digest, held = tally_file(path, name, options, store, part), hashlib.sha256(), []
    for pile in tally.piles():
        held.append(list(Sharded[Shard](store.workers, tuple(pile.jobs))))
        pile.jobs = []
        digest.update(repr(pile.sizes).encode())
        for shard in held[-1]:
            arrays = list(shard.columns)
            if (keys := shard.keys) is not None and is_text(keys.type):
                digest.update(all_bytes(keys))
                arrays.append(sizes(keys))
            elif keys is not None:
                arrays.append(keys.to_numpy())
            for array in arrays:
                digest.update(array.tobytes())
    return (tally, digest.digest()), held


def _attached(head: _Head, piece: Piece, name: str, store: Store) -> Tally:
    tally, digest = head
    for number, pile in enumerate(tally.piles()):
        shard = partial(_shard, name, digest, number)
        pile.jobs = [Job(partial(shard, at), (piece,)) for at in range(len(pile.sizes))]
        pile.store = store
    return tally


def _shard(name: str, digest: bytes, pile: int, at: int, read: _Read) -> Shard:
    """If a worker has died, the file has been read again, and must have given the same."""
    (_, found), held = read
    if found != digest:
        raise _changed(name)
    return held[pile][at]


def _stamp(path: str) -> tuple[int, ...]:
    found = os.stat(path) if os.path.isfile(path) else None
    return (found.st_ino, found.st_size, found.st_mtime_ns) if found else ()


def _changed(name: str) -> InputError:
    return InputError(f"{name}: the file changed during the run; run again once it is complete")


def _quietly(*_: object) -> None:
    return None
