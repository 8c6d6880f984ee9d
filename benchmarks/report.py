"""Markdown for the results, and its place in docs/performance.md."""

import math
import os
import platform
import re
from collections.abc import Callable, Sequence
from itertools import groupby
from pathlib import Path

from benchmarks.measurement import Run
from benchmarks.places import ROOT
from benchmarks.results import Row

PAGE = ROOT / "docs" / "performance.md"
MB = 10**6
OURS = "hh-mpc"

Column = Callable[[Run, Run], str]  # from a run, and the first run of the same job


def costs(rows: list[Row]) -> str:
    columns: dict[str, Column] = {
        "whole process (s)": lambda run, _: f"{run.wall_seconds:.1f}",
        "ratio": lambda run, first: _ratio(run.wall_seconds, first.wall_seconds, run is first),
        "protocol (s)": lambda run, _: f"{run.seconds:.1f}",
        "traffic (MB)": lambda run, _: f"{run.traffic / MB:,.1f}",
        "planned (MB)": _planned(lambda plan: f"{plan['traffic_bytes'] / MB:,.1f}"),
        "rounds": _rounds,
        "planned rounds": _planned(lambda plan: f"{plan['rounds']:,}"),
        "memory (MB)": _memory,
        "planned memory": _planned(lambda plan: f"{plan['memory_bytes'] / MB:,.0f}"),
    }
    if len({row.job for row in rows}) == len(rows):
        del columns["ratio"]
    return _table("job", "tool", columns, rows)


def latency(rows: list[Row]) -> str:
    columns: dict[str, Column] = {
        "protocol, no delay (s)": lambda run, _: f"{run.details['undelayed']:.2f}",
        "protocol, delayed (s)": lambda run, _: f"{run.seconds:.2f}",
        "waits added": lambda run, _: f"{run.details['waits']:,.0f}",
        "rounds reported": _rounds,
    }
    return _table("job", "tool", columns, rows)


def cluster(rows: list[Row]) -> str:
    columns: dict[str, Column] = {
        "whole process (s)": lambda run, _: f"{run.wall_seconds:.1f}",
        "waiting for the cluster (s)": lambda run, _: f"{run.details['for_the_cluster']:.1f}",
        "the rest (s)": lambda run, _: f"{run.wall_seconds - run.details['for_the_cluster']:.1f}",
        "the party's own memory (MB)": lambda run, _: f"{run.details['peak'] / MB:,.0f}",
    }
    return _table("job", "tool", columns, rows)


def rates(rows: list[Row]) -> str:
    def rate(run: Run) -> float:
        return run.details["count"] / run.seconds

    columns: dict[str, Column] = {
        "count": lambda run, _: f"{run.details['count']:,}",
        "a second": lambda run, _: f"{float(f'{rate(run):.3g}'):,.0f}",
        "ratio of times": lambda run, first: _ratio(rate(first), rate(run), run is first),
        "bytes each": lambda run, _: f"{run.traffic / run.details['count']:,.2f}",
    }
    return _table("operation", "tool", columns, rows)


def reading(rows: list[Row]) -> str:
    columns: dict[str, Column] = {
        "time (s)": lambda run, _: f"{run.seconds:.2f}",
        "memory (MB)": _memory,
    }
    return _table("file", "tool", columns, rows)


def timing(rows: list[Row]) -> str:
    def largest_change(run: Run, first: Run) -> str:
        now, before = run.details["steps"], first.details["steps"]
        changes = (now[step]["seconds"] - before[step]["seconds"] for step in now)
        return "" if run is first else f"{max(changes, key=abs):+.2f}"

    columns: dict[str, Column] = {
        "until connected (s)": lambda run, _: f"{run.details['until_connected']:.2f}",
        "protocol (s)": lambda run, _: f"{run.seconds:.2f}",
        "longest wait (s)": lambda run, _: f"{run.details['longest_wait']:.2f}",
        "largest change in a step (s)": largest_change,
    }
    return _table("method", "true keys", columns, rows)


def distances(rows: list[Row]) -> str:
    def whole_run(run: Run, _: Run) -> str:
        distance = run.details["distance"]["whole_run"]
        return f"2^{math.log2(distance):.2f}" if distance else "none"

    columns: dict[str, Column] = {
        "method": lambda run, _: f"`{run.details['method']}`",
        "added distance": whole_run,
        "traffic (MB)": lambda run, _: f"{run.traffic / MB:,.0f}",
        "rounds": _rounds,
    }
    return _table("`hh-mpc --plan`", "tool", columns, rows)


def not_measured(group: str) -> str:
    return f"This has not been measured for the present code: `python -m benchmarks run {group}`."


def progress_line(row: Row) -> str:
    steps = "".join(
        f"\n    {step}: {cost['seconds']:.1f} s, "
        f"{(cost['bytes_sent'] + cost['bytes_received']) / MB:.1f} MB, {cost['rounds']} rounds"
        for step, cost in row.run.details.get("steps", {}).items()
    )
    return f"{row.job}, {row.tool}: {row.run.wall_seconds:.1f} s{steps}"


def _table(job: str, tool: str, columns: dict[str, Column], rows: Sequence[Row]) -> str:
    lines = [[job, tool, *columns], ["---", "---", *["---:"] * len(columns)]]
    for _, same_job in groupby(rows, lambda row: row.job):
        first, *rest = same_job
        for row in (first, *rest):
            cells = [cell(row.run, first.run) for cell in columns.values()]
            lines.append([row.job if row is first else "", row.tool, *cells])
    if all(row.tool == OURS for row in rows):
        lines = [[line[0], *line[2:]] for line in lines]
    return markdown(lines)


def markdown(lines: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def _planned(cell: Callable[[dict[str, int]], str]) -> Column:
    return lambda run, _: cell(run.details["planned"]) if "planned" in run.details else ""


def _rounds(run: Run, _: Run) -> str:
    return "–" if run.rounds is None else f"{run.rounds:,}"


def _ratio(value: float, base: float, is_base: bool) -> str:
    return "" if is_base else f"{value / base:.{1 if value > 3 * base else 2}f}"


def _memory(run: Run, _: Run) -> str:
    return f"{run.memory / MB:,.0f}"


def machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return (
        f"Measured on {model[1] if model else platform.machine()}, with "
        f"{len(os.sched_getaffinity(0))} logical cores and {memory / 2**30:.0f} GiB for all "
        f"parties together, under {platform.system()} and Python {platform.python_version()}."
    )


def with_section(page: str, section: str, text: str) -> str:
    begin, end = f"<!-- begin {section} -->", f"<!-- end {section} -->"
    before, _, rest = page.partition(begin)
    _, found, after = rest.partition(end)
    if not found:
        raise ValueError(f"the page lacks the marks {begin} and {end}")
    return f"{before}{begin}\n\n{text}\n\n{end}{after}"
