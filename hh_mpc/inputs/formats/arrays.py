"""Vectors that NumPy holds, in memory or in a .npy file."""

import io
from collections.abc import Callable
from typing import BinaryIO

import numpy as np
import pyarrow as pa
from numpy.lib import format as npy

from hh_mpc.errors import InputError
from hh_mpc.inputs.pile import Store
from hh_mpc.inputs.shortage import pass_on_shortage
from hh_mpc.inputs.tables.table import BATCH_ROWS, Batch, Columns, Table
from hh_mpc.text import printable


def read_array(array: np.ndarray, name: str) -> Table:
    length, flat = _length(array.shape, array.dtype, name), array.reshape(-1)
    return _vector(name, length, None, lambda rows: flat[rows.start : rows.stop])


def read_npy(stream: BinaryIO, name: str, part: range | None = None) -> Table:
    """Check the header before reading on. Nothing is ever unpickled."""
    try:
        first_version = npy.read_magic(stream) == (1, 0)
        read_header = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
        shape, _, dtype = read_header(stream)
    except Exception as error:  # NumPy lets the errors of Python's own parser through
        pass_on_shortage(error)
        raise InputError(f"{name}: the .npy header is damaged; save the file again") from None
    length = _length(shape, dtype, name)
    misfit = InputError(f"{name}: the size does not match the .npy header; save the file again")

    def entries(rows: range) -> np.ndarray:
        data = stream.read(len(rows) * dtype.itemsize)
        if len(data) < len(rows) * dtype.itemsize or (rows.stop == length and stream.read(1)):
            raise misfit
        return np.frombuffer(data, dtype)

    Store().check_length(length, name)
    if stream.seekable():
        start = stream.tell()
        if stream.seek(0, io.SEEK_END) != start + length * dtype.itemsize:
            raise misfit
        stream.seek(start + (part.start if part else 0) * dtype.itemsize)
    elif not length:
        entries(range(0))
    return _vector(name, length, part, entries)


def _vector(
    name: str, length: int, part: range | None, entries: Callable[[range], np.ndarray]
) -> Table:
    def batch(rows: range) -> Batch:
        cells = entries(rows)
        # Arrow takes neither a foreign byte order nor every width of float.
        dtype = cells.dtype.newbyteorder("=")
        if dtype.kind == "f" and dtype != np.float32:
            dtype = np.dtype(np.float64)
        return Batch({0: pa.array(cells.astype(dtype))}, rows)

    rows, cuts = part or range(length), range(0, length, BATCH_ROWS)
    batches = (batch(rows[at : at + BATCH_ROWS]) for at in range(0, len(rows), BATCH_ROWS))
    columns = Columns(values=(0,))
    return Table(name, columns, None, batches, "position", length=length, cuts=cuts, part=part)


def _length(shape: tuple[int, ...], dtype: np.dtype, name: str) -> int:
    """The length of the vector. A single row or column will do."""
    if not shape or min(shape) < 0 or sum(side != 1 for side in shape) > 1:
        raise InputError(f"{name}: an array of shape {shape} is not a vector; flatten it first")
    if dtype.kind not in "biuf":
        raise InputError(f"{name}: a vector holds integers or floats, not {printable(dtype)}")
    return max(shape) if all(shape) else 0
