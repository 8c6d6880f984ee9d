"""Runs that succeed, between real processes."""

import csv
import json
import os
import socket
import subprocess
from collections import Counter
from pathlib import Path
from tempfile import mkdtemp

import numpy as np
import pytest

from hh_mpc.inputs.options import DEMO_FILES
from protocols.twoparty.retrieval.transfer import pir_available
from tests.hh_mpc.processes import CHEAP_SKETCH, TOP, pairs, write_table

JSON = ("--format", "json")
WITHOUT_SEAL = "import sys; sys.modules['seal'] = None"
needs_seal = pytest.mark.skipif(not pir_available(), reason="seal-python is not installed")


def demo_top():
    births = Counter()
    for path in DEMO_FILES:
        for row in csv.DictReader(Path(path).read_text().splitlines()):
            births[row["name"]] += int(row["births"])
    return births.most_common(10)


def traffic(result):
    return result["cost"]["bytes_sent"] + result["cost"]["bytes_received"]


def test_the_demo_runs_the_sketch_method(start):
    command = start("-M2", "-K", 12, "--max-value", "2^17", "--top", 3, *JSON)
    result = command.result()
    assert result["method"] == "sketch"
    assert pairs(result) == demo_top()[: max(len(result["terms"]), 1)]
    assert "demo, names of 2000: 27,512 rows" in command.log
    assert "hh_mpc" not in command.log
    assert "--method counts" in command.log


def test_the_demo_runs_as_two_commands(party):
    commands = [party(index, "--method", "counts", *JSON) for index in (0, 1)]
    assert [pairs(command.result()) for command in commands] == [demo_top()] * 2


@pytest.mark.parametrize("first", [0, 1])
def test_either_party_starts_first_and_shows_only_the_output(party, folder, first):
    def start_party(index):
        return party(index, f"{'ab'[index]}.csv", "--top", 3, *JSON, "--output", f"{index}.json")

    commands = {first: start_party(first).wait_for("waiting for party")}
    commands[1 - first] = start_party(1 - first)
    results = [commands[index].result() for index in (0, 1)]
    assert [pairs(result) for result in results] == [TOP, TOP]
    assert results[0]["cost"]["bytes_sent"] == results[1]["cost"]["bytes_received"] > 0
    for index, command in commands.items():
        assert (folder / f"{index}.json").read_text() == command.output
        assert "secret" not in command.output + command.log
        assert f"{'ba'[index]}.csv" not in command.output + command.log
    assert {path.name for path in folder.iterdir()} == {"a.csv", "b.csv", "0.json", "1.json"}


def test_both_parties_read_pipes_and_print_one_table(start):
    first, second = (subprocess.Popen(["cat", f"{n}.csv"], stdout=subprocess.PIPE) for n in "ab")
    with first, second:
        descriptor = second.stdout.fileno()
        command = start(
            *("-M2", "-", f"/dev/fd/{descriptor}", "--top", 3),
            stdin=first.stdout,
            pass_fds=[descriptor],
        )
        table = command.printed()
    assert table.count("1  both        75\n") == 1
    assert "Nothing is private" not in table + command.log
    assert "waiting" not in command.log


def test_the_child_runs_the_parents_code_whatever_is_in_the_folder(start, folder):
    (folder / "hh_mpc.py").write_text("raise SystemExit('the wrong hh_mpc')")
    as_installed_script = "import sys; sys.path.remove('')"
    command = start("-M2", "a.csv", "b.csv", "--top", 3, *JSON, prelude=as_installed_script)
    assert pairs(command.result()) == TOP


@pytest.mark.parametrize("slow", [0, 1])
def test_a_slow_file_does_not_time_the_other_process_out(start, folder, slow):
    os.mkfifo("slow")
    files = ["a.csv", "b.csv"]
    held_back, files[slow] = files[slow], "slow"
    command = start("-M2", *files, "--timeout", 2, "--top", 3, *JSON).wait_for("distinct keys")
    with pytest.raises(subprocess.TimeoutExpired):
        command.process.wait(2.5)
    Path("slow").write_text((folder / held_back).read_text())
    assert pairs(command.result()) == TOP


def test_tls_from_keygen_outlasts_strays_and_a_wrong_certificate(start, run_here, port):
    for name in ("acme", "bolt", "other"):
        assert run_here("keygen", name)[0] == run_here("fingerprint", f"{name}.crt")[0]
    assert Path("acme.key").stat().st_mode & 0o777 == 0o600

    def start_party(index, own, peer):
        return start(
            *("-P", "localhost:1", "-P", f"localhost:{port}", f"-I{index}", f"{'ab'[index]}.csv"),
            *("--cert", f"{own}.crt", "--private-key", f"{own}.key", "--peer-cert", f"{peer}.crt"),
            *("--top", 3, *JSON),
        )

    listener = start_party(1, "bolt", "acme").wait_for(f"waiting for party 0 on 127.0.0.1:{port}")
    socket.create_connection(("127.0.0.1", port)).close()
    with (
        socket.create_connection(("127.0.0.1", port)),
        socket.create_connection(("127.0.0.1", port)) as browser,
    ):
        browser.sendall(b"GET / HTTP/1.1\r\nHost: localhost\r\n\r\n")
        assert "refused this party's certificate" in start_party(0, "other", "bolt").error(3)
        assert pairs(start_party(0, "acme", "bolt").result()) == pairs(listener.result()) == TOP
    assert "still waiting" in listener.log


@pytest.mark.parametrize(
    "options",
    [
        ("--method", "exact", "--top", 3, "--max-keys", 1024),
        ("--method", "counts", "--top", 3, "--max-keys", 1024),
        CHEAP_SKETCH,
    ],
    ids=["exact", "counts", "sketch"],
)
def test_the_plan_predicts_the_run(start, run_here, options):
    arguments = ("-M2", "a.csv", "b.csv", *options, *JSON)
    plan = json.loads(run_here(*arguments, "--plan")[0])
    result = start(*arguments).result()
    assert pairs(result) == TOP[: plan["parameters"]["top"]]
    assert plan["predicted"]["traffic_bytes"] == pytest.approx(traffic(result), rel=0.15)
    assert all(plan[fact] == result[fact] for fact in ("method", "guarantee", "reveals"))


def test_a_basis_runs_between_processes_beside_an_empty_side(start):
    np.save("wave.npy", 2.5 * np.cos(2 * np.pi * np.arange(48) / 12))
    Path("empty.csv").touch()
    options = ("--basis", "fourier", "--length", 48, "--error", *JSON)
    result = start("-M2", "wave.npy", "empty.csv", *options).result()
    assert result["error"] == 0
    [term] = result["terms"]
    assert term["label"] == "cosine, period 12.0 samples"
    assert term["value"] == pytest.approx(2.5 * 24**0.5, abs=1e-3)


@needs_seal
def test_pir_is_forced_on_and_off(start):
    arguments = ("-M2", "a.csv", "b.csv", "--method", "counts", "--top", 3, *JSON)
    on, off = (start(*arguments, flag).result() for flag in ("--pir", "--no-pir"))
    assert pairs(on) == pairs(off) == TOP
    assert traffic(on) > traffic(off)  # tables this small are cheaper whole


@needs_seal
def test_tables_travel_whole_if_one_party_lacks_seal(party, run_here):
    options = ("--method", "counts", "--top", 3, "--max-keys", 2**21, *JSON)
    by_pir, whole = (
        json.loads(run_here("--plan", *options, *flags)[0]) for flags in ((), ("--no-pir",))
    )
    assert by_pir["sizes"]["tables_by_pir"] == 2
    commands = party(0, "a.csv", *options), party(1, "b.csv", *options, prelude=WITHOUT_SEAL)
    for result in (command.result() for command in commands):
        assert pairs(result) == TOP
        assert traffic(result) == pytest.approx(whole["predicted"]["traffic_bytes"], rel=0.15)


def test_forcing_pir_without_seal_is_refused(party):
    assert "seal-python" in party(0, "a.csv", "--pir", prelude=WITHOUT_SEAL).error(2)


@needs_seal
def test_a_broken_seal_is_named_on_its_own_side(party):
    Path("seal.py").write_text("raise ImportError('no such library')")
    options = ("--method", "counts", "--pir")
    broken, peer = party(0, "a.csv", *options), party(1, "../b.csv", *options, cwd=mkdtemp(dir="."))
    assert "seal-python does not work here" in broken.error(2)
    assert "withdrawn" in peer.error(3)


def test_the_peers_keys_stay_text(party):
    write_table("b.csv", {"\x1b[2Jwiped": 900, "=1+1": 800})
    options = ("--top", 2, "--format", "csv")
    reader, _ = party(0, "a.csv", *options), party(1, "b.csv", *options)
    assert reader.printed() == "key,value\n\\x1b[2Jwiped,900\n'=1+1,800\n"
