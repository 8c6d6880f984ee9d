"""A real Dask scheduler and workers on loopback, each a process that a test may kill."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).parents[3]
SMALL_SHARDS = 512
_PATCH = f"from protocols import shards; shards.SHARD_ENTRIES = {SMALL_SHARDS}"
_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def until(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return found


class Cluster:
    """No nanny restarts its workers."""

    def __init__(self, folder):
        from distributed import Client

        self._folder, self._processes = folder, []
        self._file = folder / "scheduler.json"
        self.scheduler = self._start("scheduler", ["--port", "0"], ROOT)
        until(lambda: self._file.exists() and self._file.read_text().rstrip().endswith("}"))
        self.address = json.loads(self._file.read_text())["address"]
        self.client = Client(self.address, set_as_default=False)
        self.workers = []

    def scale(self, count):
        """Start workers until that many are alive."""
        self.workers = [worker for worker in self.workers if worker.poll() is None]
        while len(self.workers) < count:
            self.add_worker()
        until(lambda: self._names() == {worker.name for worker in self.workers})
        return self

    def add_worker(self, source=ROOT):
        name = f"worker{len(self._processes)}"
        flags = ["--no-nanny", "--nthreads", "1", "--memory-limit", "0", "--name", name]
        flags += ["--local-directory", self._folder, "--preload", _PATCH]
        worker = self._start("worker", flags, source)
        worker.name = name
        self.workers.append(worker)
        return worker

    def kill(self, *processes):
        for process in processes:
            process.kill()
            process.wait()

    def fullest_worker(self):
        address, _ = max(self.client.has_what().items(), key=lambda held: len(held[1]))
        name = self.client.scheduler_info()["workers"][address]["name"]
        return next(worker for worker in self.workers if worker.name == name)

    def held(self):
        return sum(map(len, self.client.has_what().values()))

    def close(self):
        self.client.close()
        self.kill(*self._processes)

    def _names(self):
        return {worker["name"] for worker in self.client.scheduler_info()["workers"].values()}

    def _start(self, kind, flags, source):
        command = [sys.executable, "-m", f"distributed.cli.dask_{kind}", *_LOOPBACK, *flags]
        with open(self._folder / "log", "ab") as log:
            process = subprocess.Popen(
                [*command, "--scheduler-file", self._file],
                cwd=self._folder,
                env=os.environ | {"PYTHONPATH": str(source)},
                stdout=log,
                stderr=log,
            )
        self._processes.append(process)
        return process
