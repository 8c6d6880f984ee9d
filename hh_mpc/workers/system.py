"""Handing memory and disk space back to the operating system, where it offers a way."""

import ctypes
import sys

import pyarrow as pa

_LIBC = ctypes.CDLL(None) if sys.platform == "linux" else None
_KEEP_SIZE, _PUNCH_HOLE = 1, 2


def release_memory() -> None:
    """The allocators of Arrow and glibc otherwise hold on to much of what was freed."""
    pa.default_memory_pool().release_unused()
    if trim := getattr(_LIBC, "malloc_trim", None):
        trim(ctypes.c_size_t(0))


def release_disk(descriptor: int, start: int, size: int) -> None:
    """Where the file system cannot do this, the space comes back when the file is closed."""
    if fallocate := getattr(_LIBC, "fallocate64", None):
        fallocate(descriptor, _KEEP_SIZE | _PUNCH_HOLE, ctypes.c_int64(start), ctypes.c_int64(size))
