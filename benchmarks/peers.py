"""Checked and measured runs of the other tools that this project is compared with."""

import pandas as pd

from benchmarks import environments
from benchmarks.harness import clear_comparisons
from benchmarks.measurement import Run, check, check_top
from benchmarks.processes import free_ports, run_workers
from benchmarks.workers.keys import digest_of, number_of
from benchmarks.workloads import TOP, Workload


def spu_top(workload: Workload) -> Run:
    reports, wall = _spu_pair("spu_top", workload, top=TOP)
    largest = workload.largest[:TOP]
    if isinstance(largest[0][0], str):
        check(reports, [[number_of(key), value] for key, value in largest])
    else:
        check(reports, sorted([position, abs(value)] for position, value in largest))
    return Run.of(reports, wall)


def spu_intersection(workload: Workload) -> Run:
    reports, wall = _spu_pair("spu_intersection", workload)
    first, second = (set(pd.read_csv(path)["key"].tolist()) for path in workload.paths)
    check(reports, digest_of(first & second))
    return Run.of(reports, wall)


def mpyc_comparisons(count: int) -> Run:
    ports = free_ports(3)
    jobs = [{"party": party, "ports": ports, "count": count} for party in range(3)]
    reports, wall = run_workers("mpyc_comparisons", jobs)
    check(reports, clear_comparisons(count))
    return Run.of(reports, wall, count=count)


def pandas_top(workload: Workload) -> Run:
    reports, wall = run_workers("pandas_top", [{"paths": workload.paths, "top": TOP}])
    check_top(reports[0]["answer"], workload.largest, workload.energy, TOP)
    return Run.of(reports, wall)


def _spu_pair(worker: str, workload: Workload, **options: int) -> tuple[list[dict], float]:
    ports = free_ports(2)
    jobs = [
        {"path": path, "party": party, "ports": ports} | options
        for party, path in enumerate(workload.paths)
    ]
    return run_workers(worker, jobs, environments.spu())
