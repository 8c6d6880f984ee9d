"""Checked and measured runs of this project, as two processes over TCP."""

from contextlib import nullcontext
from typing import Any

from benchmarks.measurement import Cost, Run, check
from benchmarks.processes import free_ports, run_workers
from benchmarks.relay import delaying_relay
from benchmarks.workers.comparing import operands
from benchmarks.workers.party import BEFORE_CONNECTING
from benchmarks.workloads import Workload


def heavy_hitters(workload: Workload, method: str, round_trip_seconds: float = 0) -> Run:
    [port] = free_ports(1)
    link = delaying_relay(port, round_trip_seconds) if round_trip_seconds else nullcontext(port)
    with link as dialled:
        jobs = [
            {"path": path, "party": party, "port": port if party else dialled, "method": method}
            for party, path in enumerate(workload.paths)
        ]
        reports, wall = run_workers("party", jobs)

    name = f"{reports[0]['method']}, {workload.name}"
    answers = [[[term["key"], term["value"]] for term in each["terms"]] for each in reports]
    check(name, answers, workload.largest)
    total = Cost.of([each["cost"] | {"peak": max(each["peaks"].values())} for each in reports])
    outside = {"seconds": wall - total.seconds, "rounds": 0}
    steps = {BEFORE_CONNECTING: _step_cost(reports, BEFORE_CONNECTING, outside)}
    steps |= {step: _step_cost(reports, step, {}) for step in reports[0]["steps"]}
    return Run(name, wall, total, steps)


def _step_cost(reports: list[dict[str, Any]], step: str, default: dict[str, Any]) -> Cost:
    return Cost.of(
        [each["steps"].get(step, default) | {"peak": each["peaks"][step]} for each in reports]
    )


def comparisons(count: int) -> Run:
    [port] = free_ports(1)
    jobs = [{"party": party, "port": port, "count": count} for party in (0, 1)]
    reports, wall = run_workers("two_party_comparisons", jobs)
    name = f"{count:,} comparisons"
    check(name, [each["answer"] for each in reports], clear_comparisons(count))
    return Run(name, wall, Cost.of(reports))


def clear_comparisons(count: int) -> list[bool]:
    return (operands(0, count) < operands(1, count)).tolist()
