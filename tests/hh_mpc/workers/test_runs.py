"""Whole runs on small shards, with party 0 on a cluster and party 1 spilling all that it holds."""

import os
import pickle
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import hh_mpc
from hh_mpc.run import working
from hh_mpc.run.watcher import Watcher
from hh_mpc.workers import SpillingWorkers, connection
from protocols.twoparty.errors import WITHDRAWN
from tests.hh_mpc.processes import TOP, A, B, pairs, write_table
from tests.hh_mpc.workers.clusters import SMALL_SHARDS, Cluster, until
from tests.hh_mpc.workers.test_spilling import files_of_at_most, open_files

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")

LENGTH = 2000
HEAVY = [(1999, 900_000), (512, 800_000), (511, 700_000)]
SMALL = {"top": 3, "epsilon": 3, "security": 16, "max_value": 2**20}
NAMED = [(f"key {index}", total) for index, total in HEAVY]


class SpillingTwice(SpillingWorkers):
    """Holds nothing in memory, and runs every job again from its pickle, as a cluster may."""

    def keep(self, value):
        self._budget_bytes = 0
        return super().keep(value)

    def _result(self, job):
        work = pickle.loads(pickle.dumps(job.work))
        result, again = super()._result(job), work(*map(self.fetch, job.inputs))
        assert pickle.dumps(result) == pickle.dumps(again)
        return result


@pytest.fixture(autouse=True)
def small_shards(monkeypatch):
    monkeypatch.setattr("protocols.shards.SHARD_ENTRIES", SMALL_SHARDS)
    monkeypatch.setattr("hh_mpc.workers.SpillingWorkers", SpillingTwice)


@pytest.fixture
def spills(folder):
    (folder / "spills").mkdir()
    yield folder / "spills"
    assert open_files(folder / "spills") == os.listdir(folder / "spills") == []


def vector(party):
    values = np.random.default_rng(party).integers(1, 50, LENGTH)
    for index, total in HEAVY:
        values[index] = total // 4 * (1 + 2 * party)
    return values


def source(party, form):
    if form == "vector":
        np.save(path := f"{party}.npy", vector(party))
        return path
    rows = {f"key {index}": int(value) for index, value in enumerate(vector(party))}
    if form == "mapping":
        return rows
    write_table(path := f"{party}.csv", rows)
    return path


@pytest.fixture
def run(between, spills):
    def run_parties(scheduler, form="keys", method="counts", **options):
        own = {"scheduler": scheduler}, {"temp_dir": spills}
        return between(source(0, form), source(1, form), own, method=method, **SMALL | options)

    return run_parties


@pytest.fixture
def amid(monkeypatch):
    """Has something happen once, when that party's workers report on that step."""

    def arrange(party, step, action):
        actions, advance = [action], Watcher.advance

        def advancing(watcher, name, *counts):
            if name == step and watcher.channel and watcher.channel.party == party and actions:
                actions.pop()()
            advance(watcher, name, *counts)

        monkeypatch.setattr(Watcher, "advance", advancing)
        return actions

    return arrange


@pytest.mark.parametrize(
    "form, method", [("vector", "sketch"), ("keys", "sketch"), ("mapping", "counts")]
)
def test_both_get_the_terms_and_the_cluster_is_left_empty(cluster, run, amid, form, method):
    held = []
    amid(0, "sealing", lambda: held.append(cluster.held()))
    results = run(cluster.address, form, method)
    assert list(map(pairs, results)) == [HEAVY if form == "vector" else NAMED] * 2
    assert held[0] >= LENGTH // SMALL_SHARDS
    until(lambda: cluster.held() == 0)


def test_a_worker_dies_in_mid_run(cluster, run, amid):
    left = amid(0, "sealing", lambda: cluster.kill(cluster.fullest_worker()))
    assert list(map(pairs, run(cluster.address))) == [NAMED] * 2 and not left


def test_the_last_worker_dies_in_mid_run(cluster, run, amid, monkeypatch):
    monkeypatch.setattr(connection, "RESTART_SECONDS", 0.5)
    amid(0, "sealing", lambda: cluster.kill(*cluster.workers))
    own, peers = run(cluster.address)
    assert isinstance(own, hh_mpc.InputError) and "lost its last worker" in str(own)
    assert isinstance(peers, hh_mpc.PeerError) and str(peers) == WITHDRAWN


def test_the_scheduler_dies_under_the_command(folder, party):
    prelude = """
import os, signal
from hh_mpc.run.watcher import Watcher
advance = Watcher.advance
def advancing(watcher, step, *counts):
    if step == "sealing":
        os.kill(%d, signal.SIGKILL)
    advance(watcher, step, *counts)
Watcher.advance = advancing
"""
    with closing(Cluster(folder)) as cluster:
        flags = "--method", "counts", "--quiet"
        on_cluster = "--scheduler", cluster.scale(1).address
        own = party(0, "a.csv", *flags, *on_cluster, prelude=prelude % cluster.scheduler.pid)
        assert party(1, "b.csv", *flags).error(3) == WITHDRAWN
        assert own.error(2).endswith("the connection to the scheduler is lost")
        assert "distributed" not in own.log


def test_the_disk_fills_up_in_mid_run(run, amid, spills):
    limit = files_of_at_most(1)
    amid(1, "sealing", limit.__enter__)
    try:
        peers, own = run(None)
    finally:
        limit.__exit__(None, None, None)
    assert isinstance(own, hh_mpc.InputError) and f"write to --temp-dir {spills}" in str(own)
    assert isinstance(peers, hh_mpc.PeerError) and str(peers) == WITHDRAWN


def test_memory_runs_out_in_mid_run(between, amid):
    amid(0, "sealing", lambda: bytearray(2**62))
    heard = []
    with pytest.MonkeyPatch.context() as patch, pytest.raises(MemoryError):
        patch.setattr(
            "protocols.twoparty.channel.Channel.stop", lambda _, *notice: heard.extend(notice)
        )
        between(A, B, method="counts")
    assert [notice.name for notice in heard] == ["WITHDRAWN"]


def test_a_long_run_says_how_long_it_waited_for_its_cluster(cluster, monkeypatch):
    lines = []
    monkeypatch.setattr(working, "LONG_RUN_SECONDS", 0)
    result = hh_mpc.simulate(A, B, top=3, scheduler=cluster.address, progress=lines.append)
    assert pairs(result) == TOP and lines[-1].endswith("s for its cluster")


def test_the_rows_of_a_query_go_to_the_cluster(cluster):
    pytest.importorskip("duckdb")
    query = "select 'key ' || i % 1000 as name, i as amount from range(3000) as rows(i)"
    options = {"sql": query, "scheduler": cluster.address, "method": "counts"}
    result = hh_mpc.simulate(None, {"key 7": 10**6}, top=1, **options)
    assert pairs(result) == [("key 7", 10**6 + 7 + 1007 + 2007)]


@pytest.mark.parametrize("where", ["absent", "a.csv"])
def test_a_bad_folder_is_refused_before_reading_and_a_waiting_peer_is_told(folder, between, where):
    own, peers = between("no such file.csv", B, ({"temp_dir": where}, {}))
    assert str(own).startswith(f"cannot write to --temp-dir {where}: ")
    assert str(peers) == WITHDRAWN


@pytest.mark.parametrize("given", ["", 3, True, b"spills", "a\0b"])
def test_the_folder_is_a_path(given):
    with pytest.raises(hh_mpc.InputError, match="--temp-dir is the path of a folder"):
        hh_mpc.simulate(A, B, temp_dir=given)


def test_the_folder_is_each_partys_own(run_here, refused, spills):
    assert "leaves out --temp-dir," in run_here("job", "job.toml", "--temp-dir", spills)[1]
    assert "both" in run_here("-M2", "a.csv", "b.csv", "--job", "job.toml", "--temp-dir", spills)[0]
    Path("job.toml").write_text('temp_dir = "spills"')
    assert "may not set temp_dir" in refused("a.csv", "b.csv", "--job", "job.toml")
