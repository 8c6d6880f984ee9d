import errno
import os
import subprocess
import sys

import pytest

from hh_mpc.errors import InputError
from hh_mpc.output.files import check_writable, format_for, write_atomically


@pytest.fixture
def old(tmp_path):
    path = tmp_path / "old.csv"
    path.write_bytes(b"old")
    return path


def test_check_changes_nothing(tmp_path, old):
    before = old.stat()
    check_writable(old)
    check_writable(tmp_path / "new.csv")
    assert old.stat() == before and list(tmp_path.iterdir()) == [old]


@pytest.mark.parametrize("name", [".", "new/", "absent/x", "old.csv/x", "x" * 300, "loop"])
def test_bad_paths_are_refused(tmp_path, old, name):
    (tmp_path / "loop").symlink_to("loop")
    with pytest.raises(InputError, match="cannot write"):
        check_writable(f"{tmp_path}/{name}")


def test_read_only_file_is_refused(old, monkeypatch):
    monkeypatch.setattr(os, "access", lambda *_: False)  # modes do not stop root
    with pytest.raises(InputError, match="read-only"):
        check_writable(old)


@pytest.mark.parametrize("mode", [0o600, 0o666])
def test_replaces_through_a_link_and_keeps_the_mode(tmp_path, old, mode):
    old.chmod(mode)
    link = tmp_path / "link"
    link.symlink_to(old.name)
    write_atomically(link, b"new")
    assert link.is_symlink() and old.read_bytes() == b"new"
    assert old.stat().st_mode & 0o777 == mode


def test_new_file_gets_the_usual_mode(tmp_path, old):
    new = tmp_path / ("n" * 250)
    write_atomically(new, b"new")
    assert new.read_bytes() == b"new" and new.stat().st_mode == old.stat().st_mode


def test_failed_write_keeps_the_old_file(tmp_path, old, monkeypatch):
    def fill_disk(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fill_disk)
    with pytest.raises(InputError, match="No space"):
        write_atomically(old, b"new")
    assert old.read_bytes() == b"old" and list(tmp_path.iterdir()) == [old]


def test_pipe_is_written_not_replaced(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    check_writable(pipe)  # would block if it opened the pipe
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write_atomically(pipe, b"new")
        assert reader.read() == b"new" and pipe.is_fifo()


def test_open_descriptor_is_appended_to(old):
    with old.open("ab") as file:
        write_atomically(f"/dev/fd/{file.fileno()}", b"new")
    assert old.read_bytes() == b"oldnew"


def test_redirected_standard_output_keeps_its_order(old):
    code = (
        "from hh_mpc.output.files import write_atomically;"
        "print(1); write_atomically('/dev/stdout', b'2'); print(3)"
    )
    with old.open("wb") as file:
        subprocess.run([sys.executable, "-c", code], stdout=file, check=True)
    assert old.read_text() == "1\n23\n"


def test_format_follows_the_suffix():
    names = ["a.JSON", "a.b.csv", "a.txt", "a.out", "/dev/stdout"]
    assert [format_for(name, "x") for name in names] == ["json", "csv", "table", "x", "x"]
