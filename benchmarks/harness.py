"""Checked and measured runs of hh-mpc: today's code, or with another `python` the release."""

import functools
import json
import subprocess
import sys
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from benchmarks import workloads
from benchmarks.measurement import Run, WrongAnswer, check, check_top
from benchmarks.places import ROOT, cache
from benchmarks.processes import free_ports, run_workers
from benchmarks.relay import delaying_relay
from benchmarks.workers.comparing import operands
from benchmarks.workloads import Workload

_DETAILS = "steps", "until_connected", "longest_wait", "for_the_cluster", "peak"
_PATIENCE_SECONDS = 3600  # for the other party to read its input


def heavy_hitters(
    workload: Workload,
    method: str,
    *,
    top: int = workloads.TOP,
    max_keys: tuple[int | None, int | None] = (None, None),
    round_trip_seconds: float | None = None,
    python: str | None = None,
    variables: dict[str, str] | None = None,
    own: Sequence[dict[str, Any]] = ({}, {}),
) -> Run:
    """Two processes over TCP, through a relay if a round trip is given. Details are party 1's."""
    [port] = free_ports(1)
    is_direct = round_trip_seconds is None
    with (
        nullcontext(port) if is_direct else delaying_relay(port, round_trip_seconds or 0) as dialled
    ):
        jobs = [
            {"path": path, "party": party, "port": port if party else dialled}
            | {"method": method, "top": top, "max_keys": max_keys[party]}
            | own[party]
            for party, path in enumerate(workload.paths)
        ]
        reports, wall = run_workers("party", jobs, python, variables)
    for each in reports:
        theta = 0 if method == "exact" else each["epsilon"] / (top * (1 + each["epsilon"]))
        check_top(each["answer"], workload.largest, workload.energy, top, theta)
    seen = {name: reports[1][name] for name in _DETAILS}
    return Run.of(reports, wall, terms=len(reports[1]["answer"]), **seen)


def beside_its_plan(workload: Workload, method: str, top: int = workloads.TOP) -> Run:
    run = heavy_hitters(workload, method, top=top)
    return _with_plan(run, *workload.paths, f"--method={method}", f"--top={top}")


def _with_plan(run: Run, *options: str) -> Run:
    return replace(run, details=run.details | {"planned": planned(*options).details["predicted"]})


def spilling(workload: Workload, method: str, max_memory: str, *size: str) -> Run:
    """Both parties keep within that limit. The flags of `size` plan the run without its files."""
    own = {"temp_dir": str(cache("spills")), "max_memory": max_memory}
    run = heavy_hitters(workload, method, own=[own | {"timeout": _PATIENCE_SECONDS}] * 2)
    flags = (f"--{name.replace('_', '-')}={value}" for name, value in own.items())
    return _with_plan(run, *size, f"--method={method}", *flags)


def on_a_cluster(workload: Workload, method: str) -> Run:
    """Party 1 has a scheduler and two workers, each a process of its own on this machine."""
    from distributed import LocalCluster

    shape = {"n_workers": 2, "threads_per_worker": 1, "local_directory": str(cache("spills"))}
    with LocalCluster(host="127.0.0.1", dashboard_address=None, **shape) as cluster:
        patient = {"timeout": _PATIENCE_SECONDS}
        own = patient, patient | {"scheduler": cluster.scheduler_address}
        return heavy_hitters(workload, method, own=own)


def over_a_slow_link(workload: Workload, method: str, round_trip: float, repeats: int) -> Run:
    """With the `waits` that the delay added to the same run through a relay that has none.

    Other work on the machine only ever adds time, so each is the quickest of its repeats.
    """
    pairs = [
        [heavy_hitters(workload, method, round_trip_seconds=each) for each in (0, round_trip)]
        for _ in range(repeats)
    ]
    near, far = (min(runs, key=lambda run: run.seconds) for runs in zip(*pairs, strict=True))
    waits = (far.seconds - near.seconds) / (round_trip / 2)
    return replace(far, details=far.details | {"undelayed": near.seconds, "waits": waits})


def first_run(workload: Workload, method: str) -> Run:
    with TemporaryDirectory() as empty:
        return heavy_hitters(workload, method, variables={"NUMBA_CACHE_DIR": empty})


@functools.cache
def warm_up(python: str | None = None) -> None:
    """Compile the kernels and the Python modules, so that no measured run does."""
    transfers(1 << 10, python)
    heavy_hitters(workloads.counted_keys(1000, 1000), "counts", python=python)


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
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"--plan ended with status {done.returncode}:\n{done.stderr}")
    plan: dict[str, Any] = json.loads(done.stdout)
    traffic, rounds = plan["predicted"]["traffic_bytes"], plan["predicted"]["rounds"]
    return Run(0, 0, traffic, rounds, 0, plan)
