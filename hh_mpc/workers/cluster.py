"""Workers on a party's own Dask cluster. A piece is a future, and its value stays there.

Every piece is the result of a task, so Dask can compute any of them again if a worker dies.
"""

import functools
import operator
import time
import uuid
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from hh_mpc.workers import tasks
from hh_mpc.workers.connection import Connection
from hh_mpc.workers.packing import Packed
from protocols.shards import Job, Piece, Workers

T = TypeVar("T")

_FAN_IN = 4
_SPLIT = "split-shuffle"  # Dask leaves tasks of this name on the worker that has their input


class ClusterWorkers(Workers):
    """`seconds` has the time that the party spent waiting for the cluster, by step.

    While it waits it keeps calling `on_progress`, which may raise to end the run.
    """

    def __init__(
        self, scheduler: str, on_progress: Callable[[str, int, int], object] = lambda *_: None
    ) -> None:
        super().__init__(on_progress)
        self.use_kernels = False
        self.seconds: dict[str, float] = defaultdict(float)
        self._connection = Connection(scheduler, lambda: self.on_progress("", 0, 1))

    def keep(self, value: Any) -> Piece:
        """The value travels inside a task, which the scheduler stores. Scattered data is lost
        with its worker."""
        return self.run("", [Job(Packed.of(value).value)])[0]

    def fetch(self, piece: Piece) -> Any:
        with self._timing(""):
            return self._connection.value_of(piece).value()

    def run(self, step: str, jobs: list[Job]) -> list[Piece]:
        with self._timing(step):
            pieces = self._submit(step, tasks.whole, jobs)
            self._wait(step, list(pieces))
        return pieces

    def scatter(self, step: str, jobs: list[Job], count: int) -> list[list[Piece]]:
        with self._timing(step):
            wholes = self._submit(step, tasks.in_parts, jobs)
            sources = [whole for whole in wholes for _ in range(count)]
            places = [*range(count)] * len(wholes)
            parts = self._map(_SPLIT, operator.getitem, sources, places, urgent=True)
            rows = [parts[row * count : (row + 1) * count] for row in range(len(wholes))]
            del sources
            self._wait(step, wholes)
        return rows

    def total(self, step: str, jobs: list[Job], combine: Callable[[T, T], T]) -> T:
        with self._timing(step):
            leaves = self._submit(step, tasks.whole, jobs)
            root = self._root(leaves, functools.partial(tasks.combined, combine))
            self._wait(step, leaves)
            return self._connection.value_of(root).value()

    def close(self) -> None:
        self._connection.close()

    def _root(self, level: list[Piece], work: Callable[..., Any]) -> Piece:
        while len(level) > 1:
            starts = range(0, len(level), _FAN_IN)
            jobs = [Job(work, tuple(level[start : start + _FAN_IN])) for start in starts]
            level = self._submit("combine", tasks.whole, jobs, urgent=True)
        return level[0]

    def _submit(
        self, step: str, perform: Callable[..., Any], jobs: list[Job], urgent: bool = False
    ) -> list[Piece]:
        works = [tasks.Task(job.work, tasks.build(), self.use_kernels) for job in jobs]
        inputs = [list(job.inputs) for job in jobs]
        jobs.clear()
        return self._map(step.replace(" ", "_") or "shard", perform, works, inputs, urgent=urgent)

    def _map(
        self, name: str, function: Callable[..., Any], *columns: Sequence[Any], urgent: bool
    ) -> list[Piece]:
        """Urgent tasks free memory. Keys are new each time, since a file may have changed."""
        group = f"{name}-{uuid.uuid4().hex}"
        keys = [(group, number) for number in range(len(columns[0]))]
        return self._connection.map(function, columns, keys, priority=int(urgent)) if keys else []

    def _wait(self, step: str, futures: list[Piece]) -> None:
        """Empties the list as they finish. Of several errors it raises the first job's."""
        count = len(futures)
        for _ in self._connection.polling():
            futures[:] = [future for future in futures if future.status != "finished"]
            self.on_progress(step, count - len(futures), count)
            if not futures:
                return
            self._connection.raise_if_failed(futures[0])

    @contextmanager
    def _timing(self, step: str) -> Iterator[None]:
        start = time.monotonic()
        try:
            yield
        finally:
            self.seconds[step] += time.monotonic() - start
