"""The one entry point: any source of a party's data, as its local vector."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pyarrow as pa

from hh_mpc.errors import InputError
from hh_mpc.inputs.cluster import tally_on_cluster
from hh_mpc.inputs.data import Dense, Keyed, Loaded, Piled, Sparse
from hh_mpc.inputs.files import display_name, list_files, tally_files
from hh_mpc.inputs.formats.objects import read_object
from hh_mpc.inputs.formats.queries import open_query
from hh_mpc.inputs.options import MAX_HELD, ReadOptions
from hh_mpc.inputs.pile import Store
from hh_mpc.inputs.shortage import naming_shortage, pass_on_shortage
from hh_mpc.inputs.tables.finish import finish
from hh_mpc.inputs.tables.tally import Tally
from hh_mpc.text import printable
from hh_mpc.workers import workers_for


def load(source: object, options: ReadOptions) -> Loaded[Keyed | Dense | Sparse]:
    """Read a path, a list of paths, a frame, a mapping, a pandas Series or a vector.

    A path names a file or a folder, or is "-" for standard input. With `options.sql`, the source
    is None. Nothing is printed, and every fault in the data raises InputError.
    """
    with workers_for(options.scheduler if _paths(source) else None) as workers, naming_shortage():
        loaded: Loaded[Any] = load_in_shards(source, options, Store(workers))
        return replace(loaded, data=loaded.data.whole())


def load_in_shards(source: object, options: ReadOptions, store: Store) -> Loaded[Piled]:
    """The same, left with the workers. With `options.scheduler`, they also read the files."""
    tally = Tally(
        options, store.within(MAX_HELD, "the limit of --basis") if options.real else store
    )
    if options.sql is not None:
        if source is not None:
            raise InputError("--sql takes the place of a file; give only one")
        with open_query(options) as table:
            tally.add(table)
        return finish(tally, table.name)
    if paths := _paths(source):
        return _load_files(paths, tally)
    try:
        table = read_object(source, options)
        step, count = ("entries read", table.length) if table.length else ("", 1)
        tally.add(table, lambda: store.workers.on_progress(step, min(tally.rows, count), count))
    except pa.ArrowException as error:  # a type with no text form, or bytes that are not UTF-8
        pass_on_shortage(error)
        raise InputError(f"the {type(source).__name__}: unreadable ({printable(error)})") from None
    return finish(tally, table.name)


def _paths(source: object) -> list[str]:
    items: Sequence[Any] = source if isinstance(source, list | tuple) else [source]
    is_files = all(isinstance(item, str | os.PathLike) for item in items)
    return [os.fsdecode(item) for item in items] if is_files else []


def _load_files(paths: list[str], tally: Tally) -> Loaded[Piled]:
    files = list_files(paths, tally.notes)
    name = display_name(files[0])
    if len(files) > 1:
        name += f" and {len(files) - 1:,} more"
    read = tally_files if tally.options.scheduler is None else tally_on_cluster
    for each in read(files, tally.options, tally.store):
        tally.merge(each)
    return finish(tally, name)
