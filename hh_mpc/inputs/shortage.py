"""Telling a machine that is out of memory from a file that is at fault."""

import errno
import mmap
import re
from collections.abc import Iterator
from contextlib import contextmanager

from hh_mpc.errors import InputError

_RESERVE_BYTES = 2**25  # set aside untouched, since telling the peer takes memory too
# How Python, the loader, Arrow, DuckDB and the decompressors word it. A thread needs a stack.
_NO_MEMORY = re.compile(
    r"out of memory|not enough memory|cannot allocate memory|bad_alloc|ERROR_allocation_failed"
    r"|can't start new thread|failed to launch worker thread|failed to map segment"
    r"|^Error -4 while |^Resource temporarily unavailable",
    re.IGNORECASE,
)


class OutOfMemory(InputError, MemoryError):
    """A caller may catch it as either."""


def pass_on_shortage(error: BaseException) -> None:
    """Whoever is about to blame the input for an error calls this first."""
    if isinstance(error, InputError):
        return
    if isinstance(error, MemoryError):
        raise error
    if isinstance(error, OSError) and error.errno:
        is_shortage = error.errno in (errno.ENOMEM, errno.EAGAIN)
    else:  # a quoted cell may say anything
        is_shortage = bool(_NO_MEMORY.search(re.sub(r"""\s(['"]).*\1""", "", str(error))))
    if is_shortage:
        raise MemoryError from None


@contextmanager
def naming_shortage() -> Iterator[None]:
    try:
        try:
            with mmap.mmap(-1, _RESERVE_BYTES, access=mmap.ACCESS_COPY):
                yield
        except Exception as error:
            pass_on_shortage(error)
            raise
    except MemoryError:
        raise OutOfMemory(
            "out of memory while reading; give --temp-dir DIR and a lower --max-memory to spill "
            "to disk, or run with more memory"
        ) from None
