"""Compression and archives, read as streams. Nothing is unpacked to disk."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

import pyarrow as pa

from hh_mpc.errors import InputError
from hh_mpc.inputs.formats.streams import Member, check_held, chunks_of, peeked, reader_of
from hh_mpc.inputs.messages import Notes
from hh_mpc.text import printable

FREE_BYTES = 2**28  # a file may expand to this size whatever the ratio
MAX_RATIO = 500
MAX_DEPTH = 4

_COMPRESSED: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
    rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18": lambda file: pa.CompressedInputStream(
        file, "zstd"
    ),
    rb"\x04\x22\x4d\x18": lambda file: pa.CompressedInputStream(file, "lz4"),
}
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_NOT_DATA = re.compile(
    r"(readme|licen[cs]e|copying)(\.(txt|md|rst|html?|pdf))?|_.*\.(csv|tsv|txt|xlsx?)",
    re.IGNORECASE,
)
_LITTER = re.compile(r"[._].*|thumbs\.db|desktop\.ini|~\$.*", re.IGNORECASE | re.DOTALL)


def members(file: Any, name: str, notes: Notes) -> Iterator[Member]:
    """The file itself, or what is packed in it. Each is to be read before the next is asked for."""
    return _Unpacker(name, notes).members(peeked(file, name), 0)


def allowance(size: int) -> int:
    """The bytes that a file of this size may expand to."""
    return max(FREE_BYTES, MAX_RATIO * size)


def is_data(entry: str, place: str, notes: Notes) -> bool:
    """By its name in a folder or an archive. What may be meant as data gets a note."""
    if _NOT_DATA.fullmatch(entry):
        notes.add("left out, as its name says that it is not data", place)
        return False
    return not _LITTER.fullmatch(entry)


def natural_order(name: str) -> str:
    """Part 2 comes before part 10."""
    return re.sub(r"\d+", lambda number: number[0].zfill(20), name)


class _Unpacker:
    def __init__(self, name: str, notes: Notes) -> None:
        self.name, self.notes = name, notes
        self.packed = self.expanded = 0  # bytes read from the file, and from all layers within it

    def members(self, member: Member, depth: int) -> Iterator[Member]:
        if depth > MAX_DEPTH:
            raise InputError(f"{member.name}: packed more than {MAX_DEPTH} times over; unpack it")
        unpack = next(
            (f for magic, f in _COMPRESSED.items() if re.match(magic, member.start)), None
        )
        source = member.stream if depth else reader_of(self._counted(member.stream))
        if unpack:
            inner = iter([(member.name, self._guarded(unpack(source)))])
        elif member.start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            member = Member(member.name, member.start, member.whole())
            archive = zipfile.ZipFile(member.stream)
            self._check_declared(archive, member, depth)
            if _WORKBOOK_PARTS & set(archive.namelist()):
                check_held(sum(each.file_size for each in archive.infolist()), member.name)
                yield member
                return
            inner = self._data_files(member, self._in_zip(archive, member.name))
        elif member.start[257:262] == b"ustar" and b"\0" in member.start:
            inner = self._data_files(member, self._in_tar(source, member.name))
        else:
            yield member
            return
        for name, chunks in inner:
            yield from self.members(peeked(reader_of(chunks), name), depth + 1)

    def _in_zip(self, archive: zipfile.ZipFile, name: str) -> Iterator[tuple[str, Iterator[bytes]]]:
        for entry in sorted(archive.infolist(), key=lambda each: natural_order(each.filename)):
            if entry.flag_bits & 1:
                raise InputError(f"{name}: the archive is encrypted; unpack it first")
            if not entry.is_dir():
                with archive.open(entry) as file:
                    yield entry.filename, chunks_of(file)

    def _in_tar(self, stream: Any, name: str) -> Iterator[tuple[str, Iterator[bytes]]]:
        with tarfile.open(fileobj=stream, mode="r|", ignore_zeros=True, tarinfo=_Header) as archive:
            for entry in archive:
                if entry.isfile():
                    file = archive.extractfile(entry)
                    yield entry.name, self._guarded(file) if entry.issparse() else chunks_of(file)
                elif not entry.isdir():
                    cause = "left out, as it is a link and not a file"
                    self.notes.add(cause, f"{name}/{printable(entry.name)}")

    def _data_files(
        self, archive: Member, entries: Iterator[tuple[str, Iterator[bytes]]]
    ) -> Iterator[tuple[str, Iterator[bytes]]]:
        found = False
        for path, chunks in entries:
            parts = [part for part in path.split("/") if part not in (".", "..")]
            name = f"{archive.name}/{printable('/'.join(parts))}"
            if all(is_data(part, name, self.notes) for part in parts):
                found = True
                yield name, chunks
        if not found:
            raise InputError(f"{archive.name}: the archive holds no files of data")

    def _check_declared(self, archive: zipfile.ZipFile, member: Member, depth: int) -> None:
        """zipfile stops at the size that an entry declares."""
        self.packed += 0 if depth else member.stream.seek(0, io.SEEK_END)
        self.expanded += sum(entry.file_size for entry in archive.infolist())
        self._check()

    def _counted(self, stream: Any) -> Iterator[bytes]:
        while chunk := stream.read(2**14):
            self.packed += len(chunk)
            yield chunk

    def _guarded(self, stream: Any) -> Iterator[bytes]:
        """While the ratio is past the limit, read ahead, since that is far quicker than parsing."""
        waiting: deque[bytes] = deque()
        for chunk in chunks_of(stream):
            self.expanded += len(chunk)
            waiting.append(chunk)
            self._check()
            while waiting and self.expanded <= MAX_RATIO * self.packed:
                yield waiting.popleft()
        yield from waiting

    def _check(self) -> None:
        if self.expanded > allowance(self.packed):
            raise InputError(
                f"{self.name}: it expands past the limit of {FREE_BYTES >> 20} MiB or {MAX_RATIO} "
                "times its size, whichever is more; if you trust it, unpack it first"
            )


class _Header(tarfile.TarInfo):
    """tarfile would take a damaged or missing header for the end of the archive."""

    @classmethod
    def fromtarfile(cls, archive: Any) -> Any:
        try:
            header = super().fromtarfile(archive)
        except tarfile.HeaderError as error:
            kind = type(error).__name__
            if kind == "EOFHeaderError":
                archive.closed_by_zeros = True
            elif kind == "InvalidHeaderError" or not getattr(archive, "closed_by_zeros", False):
                raise tarfile.ReadError(str(error)) from None
            raise
        archive.closed_by_zeros = False
        return header
