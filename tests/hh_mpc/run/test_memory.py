"""A plan that needs too much memory is refused before anything is allocated."""

import json
import sys

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pytest
from pyarrow import parquet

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


SAYS_PEAK = """import atexit, sys
atexit.register(lambda: sys.stderr.write(open("/proc/self/status").read()))"""


def write_input(form, count):
    values = np.r_[10**6, np.arange(count - 1) % 9 + 1]
    if form == "vector":
        np.save("input.npy", values)
        return "input.npy"
    keys = pc.utf8_lpad(pa.array(np.arange(count)).cast(pa.string()), form, "k")
    parquet.write_table(pa.table({"key": keys, "value": values}), "input.parquet")
    return "input.parquet"


@on_linux
@pytest.mark.parametrize(
    "form, count, flags",
    [
        (9, 2**12, "--method exact"),
        (12, 2**15, "--method sketch"),
        (12, 2**20, "--method counts"),
        (300, 2**19, "--method counts"),
        ("vector", 2**23, "--method counts --temp-dir . --max-memory 700MB"),
    ],
)
def test_the_forecast_is_above_the_peak_by_at_most_a_half(party, run_here, form, count, flags):
    arguments = write_input(form, count), *flags.split(), "--format", "json"
    forecast = json.loads(run_here("--plan", *arguments)[0])["predicted"]["memory_bytes"]
    for each in [party(index, *arguments, prelude=SAYS_PEAK) for index in (0, 1)]:
        assert each.result()["terms"][0]["value"] == 2 * 10**6
        peak = 1024 * int(each.log.split("VmHWM:")[1].split()[0])
        assert peak <= forecast <= 1.5 * peak


def test_spilling_lowers_the_forecast_to_the_limit_and_the_refusal_says_so(run_here, refused):
    def forecast(*flags):
        plan = run_here("--plan", "--length", "2^28", "--format", "json", *flags)[0]
        return json.loads(plan)["predicted"]["memory_bytes"]

    assert forecast("--temp-dir", ".", "--max-memory", "1GB") <= 10**9 < 6e9 < forecast()
    assert forecast("--scheduler", "tcp://127.0.0.1:1") < 10**9  # a plan connects to no one
    large = "a.csv", "b.csv", "--method", "counts", "--max-keys", "2^26", "--max-memory", "2GB"
    assert "with --temp-dir it would keep within that" in refused(*large)


def test_whether_a_party_goes_on_does_not_follow_the_length_of_its_keys(between, monkeypatch):
    verdicts, shortage = [], memory.Allowance.shortage

    def spy(allowance, plan, party):
        verdicts.append((plan.parameters.entries, allowance.key_bytes > 500))
        return shortage(allowance, plan, party)

    monkeypatch.setattr(memory.Allowance, "shortage", spy)
    between({"k" * 1000: 1}, {"a": 1, "b": 2})
    assert set(verdicts) == {((1, 1), True), ((2, 2), False), ((1, 2), False)}
