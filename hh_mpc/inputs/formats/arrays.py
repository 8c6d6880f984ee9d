"""Vectors that NumPy holds, in memory or in a .npy file."""

from typing import BinaryIO

import numpy as np
import pyarrow as pa
from numpy.lib import format as npy

from hh_mpc.errors import InputError
from hh_mpc.inputs.tables.table import BATCH_ROWS, Batch, Columns, Table, check_length
from hh_mpc.text import printable


def read_array(array: np.ndarray, name: str) -> Table:
    _check(array.shape, array.dtype, name)
    flat = array.reshape(-1)
    # Arrow takes neither a foreign byte order nor every width of float.
    dtype = flat.dtype.newbyteorder("=")
    if dtype.kind == "f" and dtype != np.float32:
        dtype = np.dtype(np.float64)
    batches = (
        Batch({0: pa.array(part.astype(dtype))}, range(start, start + len(part)))
        for start in range(0, len(flat), BATCH_ROWS)
        for part in [flat[start : start + BATCH_ROWS]]
    )
    return Table(name, Columns(values=(0,)), None, batches, unit="position")


def read_npy(stream: BinaryIO, name: str) -> Table:
    """Check the header before reading on. Nothing is ever unpickled."""
    try:
        first_version = npy.read_magic(stream) == (1, 0)
        read_header = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
        shape, _, dtype = read_header(stream)
    except Exception:  # NumPy lets the errors of Python's own parser through
        raise InputError(f"{name}: the .npy header is damaged; save the file again") from None
    size = _check(shape, dtype, name) * dtype.itemsize
    data = stream.read(size)
    if len(data) < size or stream.read(1):
        raise InputError(f"{name}: the size does not match the .npy header; save the file again")
    return read_array(np.frombuffer(data, dtype), name)


def _check(shape: tuple[int, ...], dtype: np.dtype, name: str) -> int:
    """The length of the vector. A single row or column will do."""
    if not shape or min(shape) < 0 or sum(side != 1 for side in shape) > 1:
        raise InputError(f"{name}: an array of shape {shape} is not a vector; flatten it first")
    if dtype.kind not in "biuf":
        raise InputError(f"{name}: a vector holds integers or floats, not {printable(dtype)}")
    length = max(shape) if all(shape) else 0
    check_length(length, name)
    return length
