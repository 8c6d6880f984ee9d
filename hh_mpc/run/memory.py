"""How much memory a run may take, and refusing a plan that needs more."""

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from hh_mpc.inputs.options import ReadOptions
from hh_mpc.run.settings import Settings
from hh_mpc.text import human_bytes
from hh_mpc.workers import SHARE_IN_MEMORY, SpillingWorkers
from protocols.memory import USUAL_KEY_BYTES, Memory, memory
from protocols.planning.plan import Plan
from protocols.shards import Workers

_USAGE = Path("/proc/self/statm")
_MEMBERSHIPS = Path("/proc/self/cgroup")
_CGROUPS = Path("/sys/fs/cgroup")


@dataclass(frozen=True)
class Allowance:
    """What one party may take, and where its shards are. Its keys have that mean length."""

    given: int | None
    spills: bool
    has_cluster: bool
    key_bytes: float = USUAL_KEY_BYTES

    @classmethod
    def of(cls, settings: Settings, reading: ReadOptions) -> Self:
        return cls(settings.max_memory, settings.temp_dir is not None, bool(reading.scheduler))

    def forecast(self, plan: Plan, party: int) -> int:
        """The most bytes that the party's own process takes."""
        needs = memory(plan, party, self.key_bytes)
        return needs.own if self.has_cluster else needs.with_jobs + self._held(needs)

    def shortage(self, plan: Plan, party: int) -> str | None:
        """If the plan needs too much at that party, the end of a sentence that says so."""
        needed, limit = self.forecast(plan, party), self.given or room()
        if limit is None or needed <= limit:
            return None
        default = "the default --max-memory, from this machine's limits, is"
        source = "--max-memory allows" if self.given else default
        lack = f"about {human_bytes(needed)} of memory, but {source} {human_bytes(limit)}"
        if not self.has_cluster and memory(plan, party, self.key_bytes).with_jobs <= limit:
            return f"{lack}; with --temp-dir it would keep within that by using the disk"
        return lack

    def settle(self, plan: Plan, party: int, workers: Workers) -> None:
        """Have workers that spill hold no more than the plan leaves room for."""
        if isinstance(workers, SpillingWorkers):
            workers.budget_bytes = self._held(memory(plan, party, self.key_bytes))

    def _held(self, needs: Memory) -> int:
        limit = self.given or room()
        if not self.spills or limit is None:
            return needs.pieces
        return max(min(needs.pieces, limit // SHARE_IN_MEMORY, limit - needs.with_jobs), 0)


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
