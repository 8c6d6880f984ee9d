"""The workers that a party's options ask for, from reading its input until the result is made."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from hh_mpc.inputs.options import ReadOptions
from hh_mpc.run.memory import room
from hh_mpc.run.settings import Settings
from hh_mpc.run.watcher import Watcher
from hh_mpc.workers import ClusterWorkers, workers_for
from protocols.shards import Workers

LONG_RUN_SECONDS = 10.0


@contextmanager
def own_workers(settings: Settings, reading: ReadOptions, watcher: Watcher) -> Iterator[Workers]:
    """After a long run on a cluster, a note says how the time divided."""
    limit, start = settings.max_memory or room(), time.monotonic()
    with workers_for(reading.scheduler, settings.temp_dir, limit, watcher.advance) as workers:
        yield workers
    seconds = time.monotonic() - start
    if isinstance(workers, ClusterWorkers) and seconds >= LONG_RUN_SECONDS:
        waited = sum(workers.seconds.values())
        watcher.on_note(f"of {seconds:.1f} s, this party waited {waited:.1f} s for its cluster")
