"""Running workers side by side, each in a process of its own."""

import json
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any

from benchmarks.places import ROOT


def free_ports(count: int) -> list[int]:
    with ExitStack() as stack:
        probes = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [probe.getsockname()[1] for probe in probes]


def run_workers(
    worker: str,
    jobs: Sequence[dict[str, Any]],
    python: str | None = None,
    variables: dict[str, str] | None = None,
) -> tuple[list[dict[str, Any]], float]:
    """The workers' reports, and the seconds from the first one's launch to the last one's exit."""
    with ExitStack() as stack:
        folder = ROOT
        if python:  # it must find the workers, but not the code beside them
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            (folder / "benchmarks").symlink_to(ROOT / "benchmarks")
        environment = os.environ | {"PYTHONPATH": ""} | (variables or {})
        waiters = stack.enter_context(ThreadPoolExecutor(len(jobs)))
        start = time.monotonic()
        pending = []
        for job in jobs:
            errors = stack.enter_context(tempfile.TemporaryFile("w+", errors="replace"))
            command = [python or sys.executable, "-m", f"benchmarks.workers.{worker}"]
            process = subprocess.Popen(
                [*command, json.dumps(job)],
                cwd=folder,
                env=environment,
                stdout=subprocess.PIPE,
                stderr=errors,
            )
            stack.callback(process.kill)  # if one fails, the others would wait for it
            pending.append(waiters.submit(_report, worker, process, errors))
        for finished in as_completed(pending):
            finished.result()
        return [each.result() for each in pending], time.monotonic() - start


def _report(worker: str, process: subprocess.Popen[bytes], errors: IO[str]) -> dict[str, Any]:
    output, _ = process.communicate()
    if process.returncode:
        raise RuntimeError(f"{worker} ended with status {process.returncode}:\n{_all_of(errors)}")
    return json.loads([line for line in output.splitlines() if line.startswith(b"{")][-1])


def _all_of(file: IO[str]) -> str:
    file.seek(0)
    return file.read()
