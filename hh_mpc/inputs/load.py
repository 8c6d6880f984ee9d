"""The one entry point: any source of a party's data, as its local vector."""

import os
from collections.abc import Sequence
from typing import Any

import pyarrow as pa

from hh_mpc.errors import InputError
from hh_mpc.inputs.cluster import tally_on_cluster
from hh_mpc.inputs.data import Loaded
from hh_mpc.inputs.files import display_name, list_files, tally_file
from hh_mpc.inputs.formats.objects import read_object
from hh_mpc.inputs.formats.queries import open_query
from hh_mpc.inputs.options import ReadOptions
from hh_mpc.inputs.tables.finish import finish
from hh_mpc.inputs.tables.tally import Tally
from hh_mpc.text import printable


def load(source: object, options: ReadOptions) -> Loaded:
    """Read a path, a list of paths, a frame, a mapping, a pandas Series or a vector.

    A path names a file or a folder, or is "-" for standard input. With `options.sql`, the source
    is None. Nothing is printed, and every fault in the data raises InputError.
    """
    if options.sql is not None:
        return _load_query(source, options)
    items: Sequence[Any] = source if isinstance(source, list | tuple) else [source]
    if items and all(isinstance(item, str | os.PathLike) for item in items):
        return _load_files([os.fsdecode(item) for item in items], options)
    if options.scheduler is not None:
        raise InputError("--scheduler reads files, but this data is already in memory")
    tally = Tally(options)
    try:
        tally.add(table := read_object(source, options))
    except pa.ArrowException as error:  # a type with no text form, or bytes that are not UTF-8
        raise InputError(f"the {type(source).__name__}: unreadable ({printable(error)})") from None
    return finish(tally, table.name)


def _load_query(source: object, options: ReadOptions) -> Loaded:
    if source is not None or options.scheduler is not None:
        raise InputError("--sql takes the place of a file, and of --scheduler; give only one")
    tally = Tally(options)
    with open_query(options) as table:
        tally.add(table)
    return finish(tally, table.name)


def _load_files(paths: list[str], options: ReadOptions) -> Loaded:
    tally = Tally(options)
    files = list_files(paths, tally.notes)
    name = display_name(files[0])
    if len(files) > 1:
        name += f" and {len(files) - 1:,} more"
    if options.scheduler is not None:
        tally.merge(tally_on_cluster(files, options))
    else:
        for file in files:
            tally.merge(tally_file(file, display_name(file), options))
    return finish(tally, name)
