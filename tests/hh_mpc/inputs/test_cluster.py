"""A real Dask cluster on this machine, with its workers in their own processes."""

import socket
import sys
from pathlib import Path

import pytest

from hh_mpc.workers import connection

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def scheduler():
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as local:
        yield local.scheduler_address


def test_the_cluster_gives_the_local_result(read, scheduler, tmp_path):
    for part in range(20):
        rows = "".join(f"é{row * part % 37},{row - 40}\n" for row in range(100))
        (tmp_path / f"part{part}.csv").write_text(f"k,v\n,1\n{rows}", encoding="utf-8")
    local, remote = read(Path(".")), read(Path("."), scheduler=scheduler)
    assert remote.data.keys.equals(local.data.keys)
    assert remote.data.values.tolist() == local.data.values.tolist()
    assert (remote.summary, remote.notes) == (local.summary, local.notes)


def test_a_changed_file_is_read_again(totals, scheduler):
    assert totals("a,1\n", scheduler=scheduler) == {"a": 1}
    assert totals("a,2\n", scheduler=scheduler) == {"a": 2}


def test_a_fault_on_a_worker_reads_as_it_does_locally(refusal, scheduler):
    assert refusal("a,1\nb,x\n", scheduler=scheduler) == refusal("a,1\nb,x\n")


def test_standard_input_is_refused(refusal, scheduler):
    assert "cannot read standard input" in refusal(Path("-"), scheduler=scheduler)


def test_without_dask(refusal, scheduler, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "hh-mpc[dask]" in refusal("a,1\n", scheduler=scheduler)


def test_an_absent_scheduler(refusal, monkeypatch):
    monkeypatch.setattr(connection, "CONNECT_SECONDS", 0.2)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        assert "check that the cluster is up" in refusal("a,1\n", scheduler=address)
