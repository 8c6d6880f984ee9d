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
        limit, source = room(), "without --max-memory the limit is what this process has left,"
    if limit is None or needed <= limit:
        return None
    return f"about {human_bytes(needed)} of memory, but {source} {human_bytes(limit)}"


def room() -> int | None:
    """What this process can still take of the machine's, its control group's or its own limits."""
    if sys.platform == "win32":
        return None
    import resource

    page = os.sysconf("SC_PAGE_SIZE")
    pages = _USAGE.read_text().split() if _USAGE.exists() else ["0"] * 7
    mapped, resident, data = (int(pages[field]) * page for field in (0, 1, 5))
    limits = [(most, resident) for most in (page * os.sysconf("SC_PHYS_PAGES"), *_cgroup_limits())]
    limits.append((resource.getrlimit(resource.RLIMIT_AS)[0], mapped))
    limits.append((resource.getrlimit(resource.RLIMIT_DATA)[0], data))
    return min((max(most - used, 0) for most, used in limits if most > 0), default=None)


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
