"""Sharing out local work whose loops release the interpreter lock."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

_Item = TypeVar("_Item")
_MOST_THREADS = 4  # beyond this they wait for the interpreter lock and for memory


def own_cores() -> int:
    """Half of those allowed, because the other party may be on this machine too."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(max((allowed or 1) // 2, 1), _MOST_THREADS)


def for_each(work: Callable[[_Item], object], items: Sequence[_Item]) -> None:
    """Do the independent pieces of work, on several threads if there are cores to spare."""
    threads = min(own_cores(), len(items))
    if threads < 2:
        for item in items:
            work(item)
        return
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(work, items))
