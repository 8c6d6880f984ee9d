"""Output files: checked before the run, and never left half written."""

import errno
import os
import secrets
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from hh_mpc.errors import InputError

FilePath = str | os.PathLike[str]

_FORMAT_OF_SUFFIX = {".json": "json", ".csv": "csv", ".txt": "table"}


def format_for(path: FilePath, default: str) -> str:
    """The report format that the file's suffix names, or else the default."""
    return _FORMAT_OF_SUFFIX.get(Path(path).suffix.lower(), default)


def check_writable(path: FilePath) -> None:
    """Raise InputError unless `write_atomically` can write here. Changes nothing."""
    with _as_input_error(path):
        existing = _writable_status(path)
        if not (existing and _is_stream(path, existing)):
            with _temporary_beside(Path(path).resolve(), existing):
                pass


def write_atomically(path: FilePath, data: bytes) -> None:
    """Replace the file in one step, keeping its permissions and any symbolic link to it.

    A device, pipe or open descriptor cannot be replaced, so it is written directly.
    """
    with _as_input_error(path):
        existing = _writable_status(path)
        if existing and _is_stream(path, existing):
            with _open_stream(path, existing) as stream:
                stream.write(data)
            return
        target = Path(path).resolve()
        with _temporary_beside(target, existing) as (temporary, file):
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
            file.close()
            temporary.replace(target)


@contextmanager
def _as_input_error(path: FilePath) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = "its folder does not exist" if error.errno == errno.ENOENT else error.strerror
        raise InputError(f"cannot write {os.fspath(path)!r}: {cause}") from error


def _writable_status(path: FilePath) -> os.stat_result | None:
    """The status of the file at this path, or None if there is none yet."""
    if os.path.isdir(path) or not os.path.basename(path):
        raise OSError(errno.EISDIR, "it names a folder, not a file")
    try:
        status = os.stat(path)
    except FileNotFoundError:
        return None
    if _standard_descriptor(status) is None and not os.access(path, os.W_OK):
        raise OSError(errno.EACCES, "it is read-only")
    return status


def _standard_descriptor(status: os.stat_result) -> int | None:
    """1 or 2, if this file is where standard output or standard error goes."""
    for descriptor in (1, 2):
        with suppress(OSError):
            if os.path.samestat(status, os.fstat(descriptor)):
                return descriptor
    return None


def _is_stream(path: FilePath, status: os.stat_result) -> bool:
    return (
        not stat.S_ISREG(status.st_mode)
        or _standard_descriptor(status) is not None
        or Path(path).parent.resolve() == Path("/dev/fd").resolve()
    )


def _open_stream(path: FilePath, status: os.stat_result) -> BinaryIO:
    descriptor = _standard_descriptor(status)
    if descriptor is None:
        return open(path, "ab")
    # Opened afresh, a redirected stream would get a second offset and overwrite its own output.
    (sys.stdout if descriptor == 1 else sys.stderr).flush()
    return open(descriptor, "wb", closefd=False)


@contextmanager
def _temporary_beside(
    target: Path, existing: os.stat_result | None
) -> Iterator[tuple[Path, BinaryIO]]:
    temporary = target.with_name(f".hh-mpc-{secrets.token_hex(8)}.tmp")
    mode = existing.st_mode & 0o777 if existing else 0o666
    with open(temporary, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
        try:
            if existing:
                with suppress(OSError):  # not every file system has modes and groups
                    temporary.chmod(mode)
                    if hasattr(os, "chown"):
                        os.chown(temporary, -1, existing.st_gid)
            yield temporary, file
        finally:
            with suppress(OSError):  # a full disk fails again on closing
                file.close()
            temporary.unlink(missing_ok=True)
