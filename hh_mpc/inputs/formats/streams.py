"""Streams of bytes whose start can be seen before they are read."""

import io
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Any

from hh_mpc.errors import InputError

MAX_HELD_BYTES = 2**31  # of a workbook, or of a stream whose format has its index at the end

_START_BYTES = 512
_CHUNK_BYTES = 2**20


@dataclass(frozen=True)
class Member:
    """A file that is not packed, with a stream at its first bytes, which `start` shows."""

    name: str
    start: bytes
    stream: Any

    def whole(self) -> Any:
        """A stream that can seek, for which a pipe or a packed file is held in memory."""
        if self.stream.seekable():
            return self.stream
        held = io.BytesIO()
        while chunk := self.stream.read(_CHUNK_BYTES):
            held.write(chunk)
            check_held(held.tell(), self.name)
        held.seek(0)
        return held


def check_held(size: int, name: str) -> None:
    if size > MAX_HELD_BYTES:
        raise InputError(
            f"{name}: it has to be held in memory, and expands past the limit of "
            f"{MAX_HELD_BYTES >> 30} GiB; unpack it to a file, or save a workbook as CSV"
        )


def peeked(file: Any, name: str) -> Member:
    start = file.read(_START_BYTES)
    if file.seekable():
        file.seek(-len(start), io.SEEK_CUR)
        return Member(name, start, file)
    return Member(name, start, reader_of(chain([start], chunks_of(file))))


def chunks_of(file: Any) -> Iterator[bytes]:
    return iter(lambda: file.read(_CHUNK_BYTES), b"")


def reader_of(chunks: Iterator[bytes]) -> io.BufferedReader:
    return io.BufferedReader(_Chunks(chunks))


class _Chunks(io.RawIOBase):
    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks, self._current = chunks, io.BytesIO()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if count := self._current.readinto(buffer):
            return count
        self._current = io.BytesIO(next(self._chunks, b""))
        return self._current.readinto(buffer)
