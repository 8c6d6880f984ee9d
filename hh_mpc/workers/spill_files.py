"""Buffers in files that have no name, so that nothing is left however the process ends."""

import errno
import os
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import closing, contextmanager

import numpy as np

from hh_mpc.errors import InputError
from hh_mpc.workers.packing import Packed
from hh_mpc.workers.system import release_disk

Folder = str | os.PathLike[str]

# A file takes this much, or an eighth of all before it. So a terabyte needs fewer than 70 files.
FILE_BYTES = 1 << 28
_BLOCK_BYTES = 4096  # only whole blocks can be given back
_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def check_folder(folder: Folder) -> None:
    with closing(SpillFiles(folder)) as files:
        files.write(Packed.of(None))


class _File:
    """It is closed once the last of its extents has gone."""

    def __init__(self, folder: Folder) -> None:
        self.stream = tempfile.TemporaryFile(buffering=0, prefix="hh-mpc-", dir=folder)  # noqa: SIM115
        self.close = weakref.finalize(self, self.stream.close)
        self.size = 0


class Extent:
    """Room at the end of a file for buffers of these sizes, until nothing refers to it."""

    def __init__(self, file: _File, sizes: list[int]) -> None:
        self.file, self.start, self.sizes = file, file.size, sizes
        self.size = -(-sum(sizes) // _BLOCK_BYTES) * _BLOCK_BYTES
        file.size += self.size

    def __del__(self) -> None:
        if not self.file.stream.closed:
            release_disk(self.file.stream.fileno(), self.start, self.size)


class SpillFiles:
    def __init__(self, folder: Folder) -> None:
        self.bytes_written = 0
        self._folder = folder
        self._files: list[weakref.ref[_File]] = []

    def write(self, packed: Packed) -> Extent:
        with self._plainly("write to"):
            extent = Extent(self._file_with_room(), [buffer.nbytes for buffer in packed.buffers])
            extent.file.stream.seek(extent.start)
            for rest in packed.buffers:
                while len(rest):
                    rest = rest[extent.file.stream.write(rest.data) :]
        self.bytes_written += extent.size
        return extent

    def read(self, extent: Extent) -> Packed:
        """Straight into the arrays' own memory. A mapped file would count as resident too."""
        buffers = [np.empty(size, np.uint8) for size in extent.sizes]
        with self._plainly("read back from"):
            extent.file.stream.seek(extent.start)
            for rest in buffers:
                while len(rest):
                    if not (count := extent.file.stream.readinto(rest.data)):
                        raise OSError(errno.EIO, "a spill file was cut short")
                    rest = rest[count:]
        return Packed(buffers)

    def close(self) -> None:
        for reference in self._files:
            if file := reference():
                file.close()

    def _file_with_room(self) -> _File:
        file = self._files[-1]() if self._files else None
        if file is None or file.size >= max(FILE_BYTES, self.bytes_written // 8):
            file = _File(self._folder)
            self._files = [each for each in self._files if each()] + [weakref.ref(file)]
        return file

    @contextmanager
    def _plainly(self, verb: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            problem = f"cannot {verb} --temp-dir {os.fsdecode(self._folder)}: {error.strerror}"
            advice = "; make room there, or name a folder on a larger disk"
            raise InputError(problem + advice * (error.errno in _FULL)) from None
