"""Data that is already in Python: a mapping, a pandas Series, an array or a list of numbers."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pyarrow as pa

from hh_mpc.errors import InputError
from hh_mpc.inputs.formats.arrays import read_array
from hh_mpc.inputs.messages import quote
from hh_mpc.inputs.options import ReadOptions
from hh_mpc.inputs.tables.table import Batch, Table
from hh_mpc.inputs.tables.tally import check_length
from hh_mpc.text import printable


def read_object(source: Any, options: ReadOptions) -> Table:
    if isinstance(source, Mapping):
        return _pairs("the mapping", list(source), list(source.values()), options)
    if any(kind.__name__ == "Series" for kind in type(source).__mro__) and hasattr(source, "index"):
        return _series(source, options)
    if isinstance(source, np.ndarray):
        return read_array(source, "the array")
    if isinstance(source, Sequence) and not isinstance(source, bytes | bytearray):
        return _vector("the list", source) if source else Table("the list")
    raise InputError(
        f"cannot read a {printable(type(source).__name__)}; "
        "pass a path, a mapping, a pandas Series or a vector"
    )


def _series(series: Any, options: ReadOptions) -> Table:
    """The default index means a vector, and an index that someone chose means keys."""
    name, index = "the Series", series.index
    if not len(series):
        return Table(name)
    unnamed_integers = index.name is None and index.dtype.kind in "iu"
    if options.length is None:
        if options.real or (unnamed_integers and np.array_equal(index, np.arange(len(index)))):
            if isinstance(series.iloc[0], str):
                raise InputError(f"{name} holds text; pass .value_counts() to count each key")
            return _vector(name, series)
        if unnamed_integers:  # as filtering or sorting leaves it
            raise InputError(
                f"{name}: an unnamed integer index is ambiguous; pass .rename_axis('key') "
                "for keys, .to_numpy() for a vector, or length= for positions"
            )
    if index.dtype.kind == "M" or index.dtype.name.startswith(("period", "interval")):
        index = index.astype(str)  # as to_csv spells them
    return _pairs(name, index, series, options)


def _vector(name: str, values: Any) -> Table:
    check_length(len(values), name)
    batch = Batch(None, _column(values, name), range(len(values)))
    return Table(name, None, "", [batch], unit="position", decimal=".")


def _pairs(name: str, keys: Any, values: Any, options: ReadOptions) -> Table:
    if options.real and options.length is None:
        raise InputError(f"{name}: a basis needs a vector; give length= if the keys are positions")
    batch = Batch(_column(keys, name), _column(values, name), range(1, len(keys) + 1))
    return Table(name, "", "", [batch] if len(keys) else [], unit="item", decimal=".")


def _column(items: Any, name: str) -> pa.Array:
    try:
        column = pa.array(items, from_pandas=True)
        if not pa.types.is_nested(column.type):
            return column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column
    except (pa.ArrowException, OverflowError, TypeError, ValueError):
        pass  # mixed types, or integers beyond 64 bits
    for item in items:
        if not isinstance(item, str | Real | Decimal | None):
            raise InputError(f"{name}: {quote(item)} is neither text nor a number")
    missing = [item is None or item != item for item in items]
    try:
        return pa.array([str(item) for item in items], pa.large_string(), mask=np.array(missing))
    except UnicodeError as error:
        raise InputError(f"{name}: {quote(error.args[1])} is not valid Unicode") from None
