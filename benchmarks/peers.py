"""Checked and measured runs of the tools that this project is compared with."""

from benchmarks.harness import clear_comparisons
from benchmarks.measurement import Cost, Run, check
from benchmarks.processes import free_ports, run_workers
from benchmarks.workloads import TOP, Workload


def spu_top_k(workload: Workload, python: str) -> Run:
    ports = free_ports(2)
    jobs = [
        {"path": path, "party": party, "ports": ports, "top": TOP}
        for party, path in enumerate(workload.paths)
    ]
    reports, wall = run_workers("spu_top_k", jobs, python)
    name = f"SPU {reports[0]['version']}, {workload.name}"
    magnitudes = [[position, abs(value)] for position, value in workload.largest]
    # SPU returns its top k in no particular order.
    check(name, [sorted(each["answer"]) for each in reports], sorted(magnitudes))
    return Run(name, wall, Cost.of(reports))


def mpyc_comparisons(count: int) -> Run:
    ports = free_ports(3)
    jobs = [{"party": party, "ports": ports, "count": count} for party in range(3)]
    reports, wall = run_workers("mpyc_comparisons", jobs)
    name = f"stock MPyC, {count:,} comparisons"
    check(name, [each["answer"] for each in reports], clear_comparisons(count))
    return Run(name, wall, Cost.of(reports))


def pandas_top(workload: Workload) -> Run:
    reports, wall = run_workers("pandas_top", [{"paths": workload.paths, "top": TOP}])
    name = f"pandas, {workload.name}"
    check(name, [reports[0]["answer"]], workload.largest)
    return Run(name, wall, Cost.of(reports))
