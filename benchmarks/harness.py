"""Checked and measured runs of hh-mpc: today's code, or with another `python` the release."""

import json
import subprocess
import sys
from contextlib import nullcontext
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from benchmarks import workloads
from benchmarks.measurement import Run, WrongAnswer, check, check_top
from benchmarks.places import ROOT
from benchmarks.processes import free_ports, run_workers
from benchmarks.relay import delaying_relay
from benchmarks.workers.comparing import operands
from benchmarks.workloads import Workload


def heavy_hitters(
    workload: Workload,
    method: str,
    *,
    top: int = workloads.TOP,
    max_keys: tuple[int | None, int | None] = (None, None),
    round_trip_seconds: float = 0,
    python: str | None = None,
    variables: dict[str, str] | None = None,
) -> Run:
    """Two processes over TCP. The details are as party 1 saw them."""
    [port] = free_ports(1)
    link = delaying_relay(port, round_trip_seconds) if round_trip_seconds else nullcontext(port)
    with link as dialled:
        jobs = [
            {"path": path, "party": party, "port": port if party else dialled}
            | {"method": method, "top": top, "max_keys": max_keys[party]}
            for party, path in enumerate(workload.paths)
        ]
        reports, wall = run_workers("party", jobs, python, variables)
    for each in reports:
        theta = 0 if method == "exact" else each["epsilon"] / (top * (1 + each["epsilon"]))
        check_top(each["answer"], workload.largest, workload.energy, top, theta)
    seen = {name: reports[1][name] for name in ("steps", "until_connected", "longest_wait")}
    return Run.of(reports, wall, terms=len(reports[1]["answer"]), **seen)


def first_run(workload: Workload, method: str) -> Run:
    with TemporaryDirectory() as empty:
        return heavy_hitters(workload, method, variables={"NUMBA_CACHE_DIR": empty})


def warm_up() -> None:
    """Compile the kernels, so that no measured run does."""
    for method in ("exact", "counts", "sketch"):
        heavy_hitters(workloads.counted_keys(1000, 1000), method)
    heavy_hitters(workloads.vectors(1 << 10), "sketch")


def reading(workload: Workload, python: str | None = None) -> Run:
    reports, wall = run_workers("reader", [{"path": workload.paths[0]}], python)
    check(reports, [workload.largest[0][1], workload.energy])
    return Run.of(reports, wall)


def transfers(count: int, python: str | None = None) -> Run:
    """`count` random OTs in all, half in each direction."""
    [port] = free_ports(1)
    jobs = [{"party": party, "port": port, "count": count // 2} for party in (0, 1)]
    reports, wall = run_workers("transfers", jobs, python)
    for sender, receiver in (reports, reports[::-1]):
        zero, one, choice, chosen = map(
            np.array, (sender["zero"], sender["one"], receiver["choice"], receiver["chosen"])
        )
        if (chosen != np.where(choice[:, None], one, zero)).any() or (zero == one).all():
            raise WrongAnswer("a receiver's pad is not the one that it chose")
    return Run.of(reports, wall, count=count)


def comparisons(count: int) -> Run:
    [port] = free_ports(1)
    jobs = [{"party": party, "port": port, "count": count} for party in (0, 1)]
    reports, wall = run_workers("two_party_comparisons", jobs)
    check(reports, clear_comparisons(count))
    return Run.of(reports, wall, count=count)


def clear_comparisons(count: int) -> list[bool]:
    return (operands(0, count) < operands(1, count)).tolist()


def planned(*options: str) -> Run:
    """What `--plan` predicts. Nothing runs, so there is no time or memory."""
    command = [sys.executable, "-m", "hh_mpc", "--plan", "--format=json", *options]
    plan: dict[str, Any] = json.loads(subprocess.check_output(command, cwd=ROOT))
    traffic, rounds = plan["predicted"]["traffic_bytes"], plan["predicted"]["rounds"]
    return Run(0, 0, traffic, rounds, 0, plan)
