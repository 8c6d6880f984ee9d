"""A value as plain buffers, which can be counted, written and sent. No peer ever supplies one."""

import io
import pickle
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

Buffer = NDArray[np.uint8]

_ALIGNMENT = 8
_PADDING_BYTES = 256  # Arrow rounds its buffers up


@dataclass(frozen=True)
class Packed:
    """The first buffer is a pickle, and the others are the contents of the arrays in it."""

    buffers: list[Buffer]

    @classmethod
    def of(cls, value: Any) -> "Packed":
        """Shares memory with the value wherever it can."""
        stream, contents = io.BytesIO(), list[pickle.PickleBuffer]()
        _Pickler(stream, protocol=5, buffer_callback=contents.append).dump(value)
        views = (stream.getbuffer(), *(content.raw() for content in contents))
        return cls([np.frombuffer(view, np.uint8) for view in views])

    def copy(self) -> "Packed":
        """With memory of its own, so that a slice no longer keeps its whole array alive."""
        return Packed([buffer.copy() for buffer in self.buffers])

    def value(self) -> Any:
        outline, *contents = self.buffers
        return pickle.loads(outline.data, buffers=map(_as_kernels_take_it, contents))

    @property
    def nbytes(self) -> int:
        return sum(buffer.nbytes for buffer in self.buffers)

    def __sizeof__(self) -> int:
        """Dask goes by this when it moves and spills data."""
        return self.nbytes


class _Pickler(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        # Arrow would pickle all of the array that a slice was cut from.
        if (
            isinstance(value, pa.Array)
            and value.get_total_buffer_size() > value.nbytes + _PADDING_BYTES
        ):
            return pa.concat_arrays([value]).__reduce__()
        return NotImplemented


def _as_kernels_take_it(buffer: Buffer) -> Buffer:
    """What came over a network may be read-only, or start at an odd address."""
    is_fit = buffer.flags.writeable and buffer.ctypes.data % _ALIGNMENT == 0
    return buffer if is_fit else buffer.copy()
