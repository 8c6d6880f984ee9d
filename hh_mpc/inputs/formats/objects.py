"""Data that is already in Python: a frame, a mapping, a Series, an array or a list."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from datetime import date, time
from decimal import Decimal
from ipaddress import IPv4Address, IPv6Address
from numbers import Real
from typing import Any
from uuid import UUID

import numpy as np
import pyarrow as pa

from hh_mpc.errors import InputError
from hh_mpc.inputs.formats.arrays import read_array
from hh_mpc.inputs.formats.columnar import read_batches
from hh_mpc.inputs.formats.frames import by_label, is_pandas_only, text_of, with_plain_columns
from hh_mpc.inputs.messages import quote
from hh_mpc.inputs.options import ReadOptions
from hh_mpc.inputs.shortage import pass_on_shortage
from hh_mpc.inputs.tables.cells import is_custom, is_text
from hh_mpc.inputs.tables.dates import is_date
from hh_mpc.inputs.tables.table import Batch, Columns, Table
from hh_mpc.text import printable

SCALARS = (str, Real, Decimal, date, time, UUID, IPv4Address, IPv6Address, type(None))


def read_object(source: Any, options: ReadOptions) -> Table:
    if isinstance(source, Mapping) and source and all(map(_is_column, source.values())):
        return _columns("the mapping", source, options)
    if isinstance(source, Mapping):
        return _mapping(source, options)
    if _is_pandas(source, "Series"):
        return _series(source, options)
    if isinstance(source, np.ndarray):
        return read_array(source, "the array")
    if _is_pandas(source, "DataFrame"):
        source, options = with_plain_columns(source), by_label(source, options)
    if hasattr(source, "__arrow_c_stream__"):
        return _stream(source, options)
    if isinstance(source, Sequence) and not isinstance(source, bytes | bytearray):
        return _list(source, options)
    advice = "pass a path, a frame, a mapping, a pandas Series, a list of rows or a vector"
    if hasattr(source, "collect"):
        advice = "call .collect() on it first"
    raise InputError(f"cannot read a {printable(type(source).__name__)}; {advice}")


def as_column(items: Any, name: str) -> pa.Array:
    try:
        column = pa.array(items, from_pandas=True)
        if not is_custom(column.type):
            return column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column
    except (pa.ArrowException, OverflowError, TypeError, ValueError) as error:
        pass_on_shortage(error)  # or else mixed types, or integers beyond 64 bits
    for item in items:
        if not isinstance(item, SCALARS):
            raise InputError(f"{name}: {quote(item)} is neither text nor a number")
    missing = [item is None or item != item for item in items]
    try:
        return pa.array([*map(text_of, items)], pa.large_string(), mask=np.array(missing))
    except UnicodeError as error:
        raise InputError(f"{name}: {quote(error.args[1])} is not valid Unicode") from None


def _is_pandas(source: Any, kind: str) -> bool:
    return any(each.__name__ == kind for each in type(source).__mro__) and hasattr(source, "index")


def _stream(source: Any, options: ReadOptions) -> Table:
    name = f"the {type(source).__name__}"
    try:
        reader = pa.RecordBatchReader.from_stream(source)
    except pa.ArrowInvalid:  # a stream of one column, such as a Polars Series
        cells = pa.chunked_array(source).combine_chunks()
        if is_text(cells.type):
            raise InputError(f"{name} holds text; pass .value_counts() to count each key") from None
        return _vector(name, cells)
    return read_batches(reader.schema, reader, name, options)


def _is_column(cells: Any) -> bool:
    return isinstance(cells, list) or (isinstance(cells, np.ndarray) and cells.ndim == 1)


def _all_are(items: Collection[Any], kind: type) -> bool:
    return len(items) > 0 and all(isinstance(item, kind) for item in items)


def _list(items: Sequence[Any], options: ReadOptions) -> Table:
    name = "the list"
    if _all_are(items, Mapping):
        fields = dict.fromkeys(field for record in items for field in record)
        return _columns(name, {at: [row.get(at) for row in items] for at in fields}, options)
    if not _all_are(items, tuple):
        return _vector(name, items) if items else Table(name)
    if len({*map(len, items)}) > 1:
        raise InputError(f"{name}: the rows differ in length")
    labels = getattr(items[0], "_fields", range(1, len(items[0]) + 1))
    if labels == range(1, 3) and not options.columns:
        keys, values = zip(*items, strict=True)
        return _pairs(name, _parts(keys, name), values, options)
    return _columns(name, dict(zip(labels, zip(*items, strict=True), strict=True)), options)


def _columns(name: str, columns: Mapping[Any, Any], options: ReadOptions) -> Table:
    if len({*map(len, columns.values())}) > 1:
        raise InputError(f"{name}: the columns differ in length")
    table = pa.table({str(label): as_column(cells, name) for label, cells in columns.items()})
    return read_batches(table.schema, table.to_batches(), name, options)


def _parts(keys: Sequence[Any], name: str) -> list[Any]:
    if not (_all_are(keys, tuple) and keys[0]):
        return [keys]
    if len({*map(len, keys)}) > 1:
        raise InputError(f"{name}: the keys differ in their number of parts")
    return [list(part) for part in zip(*keys, strict=True)]


def _mapping(mapping: Mapping[Any, Any], options: ReadOptions) -> Table:
    keys = list(mapping)
    if options.real and keys and all(isinstance(key, date) for key in keys):
        return _vector("the mapping", list(mapping.values()), keys)
    return _pairs("the mapping", _parts(keys, "the mapping"), list(mapping.values()), options)


def _series(series: Any, options: ReadOptions) -> Table:
    """The default index means a vector, and an index that someone chose means keys."""
    name, index = "the Series", series.index
    if not len(series):
        return Table(name)
    labels = ["" if each is None else str(each) for each in (*index.names, series.name)]
    unnamed_integers = index.name is None and index.dtype.kind in "iu"
    numbered = unnamed_integers and np.array_equal(index, np.arange(len(index)))
    if options.length is None and (options.real or numbered or options.time_columns):
        if isinstance(series.iloc[0], str):
            raise InputError(f"{name} holds text; pass .value_counts() to count each key")
        times = index.to_timestamp() if index.dtype.name.startswith("period") else index
        dated = times.dtype.kind == "M" or isinstance(times[0], date) or is_date(str(times[0]))
        dated = options.time_columns or (dated and options.time is None)
        table = _vector(name, series, times if dated else None)
        return replace(table, names=[labels[-1], labels[0]] if labels[-1] else None)
    if options.length is None and unnamed_integers:  # as filtering or sorting leaves it
        raise InputError(
            f"{name}: an unnamed integer index is ambiguous; pass .rename_axis('key') "
            "for keys, .to_numpy() for a vector, or length= for positions"
        )
    levels = [index.get_level_values(at) for at in range(index.nlevels)]
    # Dates are spelled as to_csv spells them.
    parts = [at.astype(str) if at.dtype.kind == "M" or is_pandas_only(at) else at for at in levels]
    return replace(_pairs(name, parts, series, options), names=labels if any(labels) else None)


def _vector(name: str, values: Any, times: Any = None) -> Table:
    columns = [values] if times is None else [values, times]
    batch = Batch(
        {at: as_column(each, name) for at, each in enumerate(columns)}, range(len(values))
    )
    chosen = Columns(values=(0,), times=() if times is None else (1,))
    return Table(name, chosen, None, [batch], unit="position", decimal=".", length=len(values))


def _pairs(name: str, parts: list[Any], values: Any, options: ReadOptions) -> Table:
    if options.real and options.length is None:
        raise InputError(f"{name}: a basis needs a vector; give length= if the keys are positions")
    if options.length is not None and len(parts) > 1:
        raise InputError(f"{name}: with length=, a key is one position and not {len(parts)} parts")
    cells = {at: as_column(each, name) for at, each in enumerate([*parts, values])}
    batches = [Batch(cells, range(1, len(values) + 1))] if len(values) else []
    chosen = Columns(tuple(range(len(parts))), (len(parts),))
    return Table(name, chosen, None, batches, unit="item", decimal=".")
