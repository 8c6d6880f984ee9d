"""Where a party's local steps run and its shards are held: in memory, on disk, or on a cluster."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager

from hh_mpc.workers.cluster import ClusterWorkers
from hh_mpc.workers.spill_files import check_folder
from hh_mpc.workers.spilling import SpillingWorkers
from protocols.shards import Workers

__all__ = ["ClusterWorkers", "SpillingWorkers", "workers_for"]

SHARE_IN_MEMORY = 4  # workers that spill keep at most one such part of the limit in memory


@contextmanager
def workers_for(
    scheduler: str | None = None,
    temp_dir: str | os.PathLike[str] | None = None,
    memory_limit: int | None = None,
    on_progress: Callable[[str, int, int], object] = lambda *_: None,
) -> Iterator[Workers]:
    """Their pieces last until the block ends. With a cluster, this process has nothing to spill."""
    if temp_dir is not None:
        check_folder(temp_dir)
    if scheduler is not None:
        with closing(ClusterWorkers(scheduler, on_progress)) as cluster:
            yield cluster
    elif temp_dir is not None:
        budget = (memory_limit or sys.maxsize) // SHARE_IN_MEMORY
        with closing(SpillingWorkers(temp_dir, budget, on_progress)) as spilling:
            yield spilling
    else:
        yield Workers(on_progress)
