"""Makes a pandas frame fit to hand over to Arrow, without importing pandas."""

from dataclasses import replace
from typing import Any

import pyarrow as pa

from hh_mpc.errors import InputError
from hh_mpc.inputs.options import ReadOptions
from hh_mpc.inputs.shortage import pass_on_shortage


def with_plain_columns(frame: Any) -> Any:
    """Arrow converts every column of a pandas frame, and fails on one of mixed objects."""
    if len(set(map(str, frame.columns))) < len(frame.columns):
        raise InputError("the DataFrame has two columns of one name; rename or drop one")
    frame = frame.rename(columns=str) if frame.columns.nlevels == 1 else frame.copy(deep=False)
    for label, cells in list(frame.items()):
        if _needs_text(cells):
            frame[label] = cells.map(text_of).astype(str).where(cells.notna())
    levels = [frame.index.get_level_values(at) for at in range(frame.index.nlevels)]
    if any(map(_needs_text, levels)):
        plain = [each.map(text_of).astype(str) if _needs_text(each) else each for each in levels]
        frame = frame.set_index(plain)
    return frame


def by_label(frame: Any, options: ReadOptions) -> ReadOptions:
    """Where a frame's columns are numbers, a number is a label, as it is to pandas."""
    if frame.columns.dtype.kind not in "iu":
        return options
    places = {str(label): place for place, label in enumerate(frame.columns, 1)}
    key, value = (
        [places.get(str(column), column) for column in columns]
        for columns in (options.key_columns, options.value_columns)
    )
    return replace(options, key=key, value=value, time=places.get(str(options.time), options.time))


def text_of(cell: object) -> str:
    """Among cells of mixed types, 1.0 is the same key as 1."""
    whole = isinstance(cell, float) and cell.is_integer() and abs(cell) < 2**53
    return f"{cell:.0f}" if whole else str(cell)


def _needs_text(cells: Any) -> bool:
    if cells.dtype != object:
        return is_pandas_only(cells)
    try:
        return isinstance(pa.array(cells, from_pandas=True).type, pa.BaseExtensionType)
    except (pa.ArrowException, OverflowError) as error:
        pass_on_shortage(error)
        return True


def is_pandas_only(cells: Any) -> bool:
    kind = getattr(cells.dtype, "categories", cells).dtype
    return kind.name.startswith(("period", "interval", "Sparse", "complex"))
