import operator
import os
import shutil
import signal
import socket
import sys
import time
from contextlib import closing
from functools import partial

import numpy as np
import pytest

from hh_mpc.errors import InputError, PeerError
from hh_mpc.run.watcher import Watcher
from hh_mpc.workers import connection, workers_for
from protocols.shards import Job, Sharded
from tests.hh_mpc.workers import jobs
from tests.hh_mpc.workers.clusters import ROOT, Cluster, until


@pytest.fixture
def workers(cluster):
    with workers_for(cluster.address) as on_cluster:
        yield on_cluster


def naps(count=4):
    return [Job(partial(time.sleep, 0.3)) for _ in range(count)]


def once(action):
    """An `on_progress` that acts when a named step first reports."""
    actions = [action]
    return lambda step, *_: step and actions and actions.pop()()


def test_jobs_run_elsewhere_and_pieces_go_when_nothing_refers_to_them(cluster, workers):
    assert workers.total("where", [Job(jobs.process)], max) in {w.pid for w in cluster.workers}
    shards = Sharded.of([np.arange(6)] * 4, workers).each(partial(jobs.cut, 3))
    shards = shards.regrouped("regroup", 3, jobs.joined)
    until(lambda: cluster.held() == 3)
    del shards
    until(lambda: cluster.held() == 0)
    assert workers.seconds.keys() == {"", "where", "regroup"}


def test_kernels_are_loaded_only_on_request(cluster, workers):
    cluster.client.run(jobs.forget_kernels)
    assert not workers.total("", [Job(jobs.uses_kernels)], max)
    workers.use_kernels = True
    assert workers.total("", [Job(jobs.uses_kernels)], max)


def test_all_pieces_outlive_every_worker_that_held_them(cluster, workers):
    grid = np.arange(4 * 6).reshape(4, 6)
    shards = Sharded.of(list(grid), workers).each(partial(jobs.cut, 3))
    shards = shards.regrouped("regroup", 3, jobs.joined)
    kept = workers.keep("from the party")
    cluster.kill(*cluster.workers)
    cluster.add_worker()
    assert np.array_equal(shards.gathered("gather"), [p.ravel() for p in np.hsplit(grid, 3)])
    assert workers.fetch(kept) == "from the party"


def test_fetching_gives_up_once_the_last_worker_is_dead(cluster, workers, monkeypatch):
    monkeypatch.setattr(connection, "RESTART_SECONDS", 0.5)
    piece = workers.keep(1)
    cluster.kill(*cluster.workers)
    with pytest.raises(InputError, match="--scheduler .* has lost its last worker"):
        workers.fetch(piece)


def test_workers_that_stay_paused_count_as_lost(cluster, workers, monkeypatch):
    monkeypatch.setattr(connection, "RESTART_SECONDS", 0.5)
    cluster.client.run(jobs.set_status, "paused")
    try:
        with pytest.raises(InputError, match="has lost its last worker"):
            workers.run("nap", naps())
    finally:
        cluster.client.run(jobs.set_status, "running")


def test_a_task_that_kills_its_workers(tmp_path, monkeypatch):
    monkeypatch.setenv("DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES", "0")
    with (
        closing(Cluster(tmp_path)) as cluster,
        workers_for(cluster.scale(1).address) as workers,
        pytest.raises(InputError, match="died on a task; give them more memory"),
    ):
        workers.total("die", [Job(partial(os._exit, 1))], max)


def test_the_scheduler_freezes(tmp_path, monkeypatch):
    with closing(Cluster(tmp_path)) as cluster, workers_for(cluster.scale(1).address) as workers:
        monkeypatch.setattr(connection, "SILENCE_SECONDS", 1)
        workers.on_progress = once(partial(cluster.scheduler.send_signal, signal.SIGSTOP))
        for _ in range(2):
            with pytest.raises(InputError, match="the scheduler has been silent"):
                workers.total("nap", naps(), max)


def test_waiting_notices_cancellation_and_a_lost_peer(workers):
    for end, message in [(Watcher.cancel, "cancelled"), (Watcher.lose, "gone")]:
        watcher = Watcher()
        arguments = [PeerError("gone")] if end is Watcher.lose else []
        watcher.on_progress, workers.on_progress = (
            once(partial(end, watcher, *arguments)),
            watcher.advance,
        )
        with pytest.raises(PeerError, match=message):
            workers.run("nap", naps(100))


def test_a_worker_with_other_source_is_refused_early_or_late(cluster, workers, tmp_path):
    for package in ("hh_mpc", "protocols"):
        shutil.copytree(ROOT / package, tmp_path / package)
    with open(tmp_path / "protocols" / "shards.py", "a") as source:
        source.write("# changed\n")
    cluster.kill(*cluster.workers)
    stranger = cluster.add_worker(source=tmp_path)
    try:
        with pytest.raises(InputError, match="a worker of the cluster has another version"):
            workers.total("add", [Job(int)] * 2, operator.add)
        with pytest.raises(InputError, match="the worker tcp.* has another version"):
            workers_for(cluster.address).__enter__()
        (tmp_path / "hh_mpc" / "workers" / "tasks.py").unlink()
        cluster.kill(stranger)
        stranger = cluster.add_worker(source=tmp_path)
        with pytest.raises(InputError, match="if hh-mpc is missing or older there, install"):
            workers_for(cluster.scale(1).address).__enter__()
    finally:
        cluster.kill(stranger)


def test_an_absent_scheduler(monkeypatch):
    monkeypatch.setattr(connection, "CONNECT_SECONDS", 0.2)
    with socket.socket() as reserved, pytest.raises(InputError, match="that the cluster is up"):
        reserved.bind(("127.0.0.1", 0))
        workers_for(f"tcp://127.0.0.1:{reserved.getsockname()[1]}").__enter__()


def test_without_dask(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"hh-mpc\[dask\]"):
        workers_for("tcp://127.0.0.1:1").__enter__()
