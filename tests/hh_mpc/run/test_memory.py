"""A plan that needs too much memory is refused before anything is allocated."""

import json
import sys

import pytest

from hh_mpc import InputError, PeerError
from hh_mpc.run import memory
from hh_mpc.run.settings import Settings
from tests.hh_mpc.processes import TOP, A, B, pairs

HUGE = {"max_keys": 2**27, "max_memory": "100TB"}
CAPPED = "import resource; resource.setrlimit(resource.RLIMIT_{}, (4 << 30, 4 << 30))"
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")


@pytest.mark.parametrize(
    ("given", "size"),
    [("4GB", 4e9), ("1.5 g", 1.5e9), ("512MiB", 2**29), ("2^30", 2**30), (2e9, 2e9), (77, 77)],
)
def test_sizes(given, size):
    assert Settings(max_memory=given).max_memory == size


def test_the_peers_bound_is_named_and_the_peer_is_told(between):
    own, peer = between(A, B, ({"max_memory": "1GB"}, HUGE), method="exact")
    assert isinstance(own, PeerError) and isinstance(peer, PeerError)
    assert str(own).startswith("with the peer's bound of 134,217,728 keys, this run needs about")
    assert "too little memory" in str(peer)


def test_a_partys_own_bound_is_refused_before_connecting(between):
    for error in between(A, B, max_keys=2**27, max_memory="1GB", method="exact"):
        assert isinstance(error, InputError) and "this party's bound of 134,217,728" in str(error)


def test_the_limit_is_the_figure_in_the_plan(between, run_here):
    plan = json.loads(run_here("--plan", "a.csv", "b.csv", "--top", 3, "--format", "json")[0])
    needed = plan["predicted"]["memory_bytes"]
    assert pairs(between(A, B, top=3, max_memory=needed)[0]) == TOP
    assert all(isinstance(r, Exception) for r in between(A, B, top=3, max_memory=needed - 1))


@on_linux
@pytest.mark.parametrize("limit", ["AS", "DATA"])
def test_a_resource_limit_is_the_default(party, run_here, port, limit):
    capped = party(1, "b.csv", "--method", "exact", prelude=CAPPED.format(limit))
    huge = ("--max-keys", 2**27, "--max-memory", "100TB", "--method", "exact")
    _, log = run_here("-M2", "-I0", "-B", port - 1, "a.csv", *huge, status=3)
    assert "too little memory" in log
    assert "the peer's bound of 134,217,728 keys" in capped.error(3)


@on_linux
@pytest.mark.parametrize(
    ("membership", "file"),
    [("0::/work/job", "work/memory.max"), ("4:memory:/job", "memory/memory.limit_in_bytes")],
)
def test_a_control_group_above_this_one_is_the_default(tmp_path, monkeypatch, membership, file):
    files = {
        "cgroup": f"3:cpu:/\n{membership}\n",
        "work/job/memory.max": "max\n",
        file: "9000000\n",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(memory, "_MEMBERSHIPS", tmp_path / "cgroup")
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    assert memory.room() == 9_000_000
