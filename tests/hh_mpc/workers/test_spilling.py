import os
import stat
import subprocess
import sys
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import numpy as np
import pytest

from hh_mpc.errors import InputError
from hh_mpc.workers import SpillingWorkers, spill_files, workers_for
from tests.hh_mpc.processes import ROOT
from tests.hh_mpc.workers import jobs

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")

MB = 2**20


def open_files(folder, pid="self"):
    found = []
    for link in Path(f"/proc/{pid}/fd").iterdir():
        with suppress(FileNotFoundError):
            if os.readlink(link).startswith(f"{folder}/"):
                found.append(link.stat())
    return found


def megabytes_on_disk(folder):
    return round(sum(file.st_blocks for file in open_files(folder)) * 512 / MB)


@contextmanager
def files_of_at_most(size):
    import resource

    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.fixture
def workers(tmp_path):
    with closing(SpillingWorkers(tmp_path, budget_bytes=0)) as spilling:
        yield spilling


def megabyte(fill):
    return np.full(MB, fill, np.uint8)


def test_the_budget_starts_at_a_quarter_and_holds_when_it_is_lowered(tmp_path):
    with workers_for(temp_dir=tmp_path, memory_limit=18 * MB) as workers:
        pieces = [workers.keep(megabyte(fill)) for fill in range(10)]
        assert (workers.held_bytes // MB, megabytes_on_disk(tmp_path)) == (4, 6)
        del pieces[0]
        assert workers.held_bytes // MB == 3
        workers.budget_bytes = 3 * MB // 2
        assert (workers.held_bytes // MB, megabytes_on_disk(tmp_path)) == (1, 8)
        for fill, piece in enumerate(pieces, 1):
            assert np.array_equal(workers.fetch(piece), megabyte(fill))
        del pieces, piece
        assert (workers.held_bytes, open_files(tmp_path)) == (0, [])


@pytest.mark.parametrize("budget", [0, MB])
def test_a_slice_takes_only_its_own_room(workers, budget):
    workers.budget_bytes = budget
    whole = jobs.rows(20_000)
    back = workers.fetch(workers.keep(whole[100:110]))
    assert workers.files.bytes_written <= 4096
    assert not np.shares_memory(back.values, whole.values)
    assert back.keys.get_total_buffer_size() < 200


def test_spills_are_private_nameless_and_closed_at_the_end(tmp_path):
    with workers_for(temp_dir=tmp_path, memory_limit=1) as workers:
        piece = workers.keep(megabyte(1))
        [file] = open_files(tmp_path)
        assert (stat.S_IMODE(file.st_mode), file.st_nlink) == (0o600, 0)
    assert piece and open_files(tmp_path) == os.listdir(tmp_path) == []


def test_disk_space_comes_back_piece_by_piece_and_spares_the_neighbours(workers, tmp_path):
    arrays = [np.full(MB + 13 * fill, fill, np.uint8) for fill in range(1, 9)]
    pieces = [workers.keep(array) for array in arrays]
    del pieces[::2], arrays[::2]
    assert megabytes_on_disk(tmp_path) == 4
    assert all(map(np.array_equal, map(workers.fetch, pieces), arrays))


def test_thousands_of_pieces_need_few_files(workers, tmp_path, monkeypatch):
    monkeypatch.setattr(spill_files, "FILE_BYTES", 4096)
    pieces = [workers.keep(np.arange(at, at + 5)) for at in range(4096)]
    assert 10 < len(open_files(tmp_path)) < 70
    assert [workers.fetch(piece)[0] for piece in pieces] == list(range(4096))


def test_a_full_disk_is_named(workers, tmp_path):
    with files_of_at_most(3 * MB // 2), pytest.raises(InputError) as refusal:
        [workers.keep(megabyte(fill)) for fill in range(2)]
    assert f"cannot write to --temp-dir {tmp_path}" in str(refusal.value)
    assert "make room" in str(refusal.value)


def test_a_file_that_was_cut_short_gives_no_value(workers):
    piece = workers.keep(megabyte(1))
    piece.content.file.stream.truncate(MB // 2)
    with pytest.raises(InputError, match="cannot read back from --temp-dir .* cut short"):
        workers.fetch(piece)


def test_spilled_memory_goes_back_to_the_system(tmp_path):
    program = """
import sys, numpy as np
from hh_mpc.workers import SpillingWorkers
resident = lambda: int(open("/proc/self/statm").read().split()[1]) * 4096
workers, pieces, pins = SpillingWorkers(sys.argv[1], 2**30), [], []
for _ in range(2000):  # small pieces between blocks that stay, so the heap cannot just shrink
    pieces.append(workers.keep(np.ones(50_000, np.uint8)))
    pins.append(bytes(600))
before = resident()
workers.budget_bytes = 0
print(before - resident())
"""
    freed = subprocess.check_output([sys.executable, "-c", program, tmp_path], cwd=ROOT)
    assert int(freed) > 70e6
