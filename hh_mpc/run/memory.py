"""How much memory a run may take, and refusing a plan that needs more."""

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from hh_mpc.text import human_bytes
from protocols.cost import memory
from protocols.planning.plan import Plan

_USAGE = Path("/proc/self/statm")
_MEMBERSHIPS = Path("/proc/self/cgroup")
_CGROUPS = Path("/sys/fs/cgroup")


def shortage(plan: Plan, party: int, max_memory: int | None) -> str | None:
    """If the plan needs too much at that party, the end of a sentence that says so."""
    needed, limit, source = memory(plan, party), max_memory, "--max-memory allows"
    if limit is None:
        limit, source = room(), "the default --max-memory, from this machine's limits, is"
    if limit is None or needed <= limit:
        return None
    return f"about {human_bytes(needed)} of memory, but {source} {human_bytes(limit)}"


def room() -> int | None:
    """The machine's memory, or less if a control group or a resource limit says so."""
    if sys.platform == "win32":
        return None
    import resource

    page = os.sysconf("SC_PAGE_SIZE")
    pages = _USAGE.read_text().split() if _USAGE.exists() else ["0"] * 7
    mapped, resident, data = (int(pages[field]) * page for field in (0, 1, 5))
    limits = [page * os.sysconf("SC_PHYS_PAGES"), *_cgroup_limits()]
    for kind, counted in ((resource.RLIMIT_AS, mapped), (resource.RLIMIT_DATA, data)):
        if (most := resource.getrlimit(kind)[0]) > 0:
            limits.append(most - max(counted - resident, 0))  # these count untouched pages too
    return min(limits)


def _cgroup_limits() -> Iterator[int]:
    """Those of this process's group and the groups above it, in version 2 or version 1."""
    memberships = _MEMBERSHIPS.read_text().splitlines() if _MEMBERSHIPS.exists() else []
    for _, controllers, path in (line.split(":", 2) for line in memberships):
        if controllers in ("", "memory"):
            name = "memory.limit_in_bytes" if controllers else "memory.max"
            group = Path(path.lstrip("/"))
            for folder in (group, *group.parents):
                with suppress(OSError, ValueError):  # not mounted here, or "max"
                    yield int((_CGROUPS / controllers / folder / name).read_text())
