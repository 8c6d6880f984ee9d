"""Markdown for the results, printed and optionally put into docs/performance.md."""

import argparse
import os
import platform
import re
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

from benchmarks.measurement import Cost, Run
from benchmarks.processes import ROOT

PAGE = ROOT / "docs" / "performance.md"
MB = 10**6
_COST_HEADINGS = ["time (s)", "traffic (MB)", "rounds", "peak memory (MB)"]


def new_parser(command: str, description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(f"python -m benchmarks.{command}", description=description)
    parser.add_argument(
        "--write", action="store_true", help="also replace this section of docs/performance.md"
    )
    return parser


def announced(run: Run) -> Run:
    print(f"{run.name}: {run.wall_seconds:.1f} s", file=sys.stderr)
    return run


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def totals_table(runs: Iterable[Run]) -> str:
    rows = [[run.name, f"{run.wall_seconds:.2f}", *_cells(run.cost)] for run in runs]
    return table(["run", "whole process (s)", *_COST_HEADINGS], rows)


def steps_table(runs: Iterable[Run]) -> str:
    rows = [
        ["" if number else run.name, step, *_cells(cost)]
        for run in runs
        for number, (step, cost) in enumerate(run.steps.items())
    ]
    return table(["run", "step", *_COST_HEADINGS], rows)


def _cells(cost: Cost) -> list[str]:
    rounds = "–" if cost.rounds is None else f"{cost.rounds:,}"
    return [f"{cost.seconds:.2f}", f"{cost.traffic / MB:,.1f}", rounds, f"{cost.memory / MB:,.0f}"]


def hardware() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return (
        f"Measured on {model[1] if model else platform.machine()}, with "
        f"{len(os.sched_getaffinity(0))} logical cores and {memory / 2**30:.0f} GiB for all "
        f"parties together, under {platform.system()} and Python {platform.python_version()}."
    )


def publish(section: str, blocks: Sequence[str], write: bool) -> None:
    text = "\n\n".join([*blocks, hardware()])
    print(text)
    if write:
        PAGE.write_text(with_section(PAGE.read_text("utf-8"), section, text), "utf-8")


def with_section(page: str, section: str, text: str) -> str:
    begin, end = f"<!-- begin {section} -->", f"<!-- end {section} -->"
    before, _, rest = page.partition(begin)
    _, found, after = rest.partition(end)
    if not found:
        raise ValueError(f"the page lacks the marks {begin} and {end}")
    return f"{before}{begin}\n\n{text}\n\n{end}{after}"
