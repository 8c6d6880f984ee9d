"""How much memory a run may take, and refusing a plan that needs more."""

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np

from hh_mpc.inputs.options import ReadOptions
from hh_mpc.run.settings import Settings
from hh_mpc.text import human_bytes
from hh_mpc.workers import SHARE_IN_MEMORY, SpillingWorkers
from protocols import shards
from protocols.memory import RUNTIME_BYTES, USUAL_KEY_BYTES, Memory, memory
from protocols.planning.plan import Plan
from protocols.run import Entries
from protocols.shards import Sharded, Workers

_TOTAL_BYTES, _KEY_COPIES, _SLOT_BYTES = 40, 2.5, 20
_USAGE = Path("/proc/self/statm")
_MEMBERSHIPS = Path("/proc/self/cgroup")
_CGROUPS = Path("/sys/fs/cgroup")


@dataclass(frozen=True)
class Allowance:
    """What one party may take, and where its shards are. It has `entries`, if known.

    Its text keys have a mean length of `key_bytes`.
    """

    limit: int | None
    is_given: bool
    spills: bool
    has_cluster: bool
    entries: int | None = None
    key_bytes: float = USUAL_KEY_BYTES

    @classmethod
    def of(cls, settings: Settings, reading: ReadOptions) -> Self:
        """Make it before reading, which would otherwise have a say in the machine's room."""
        given, spills = settings.max_memory, settings.temp_dir is not None
        return cls(given or room(), bool(given), spills, bool(reading.scheduler))

    def with_keys(self, *inputs: Sharded[Entries]) -> Self:
        """With the sizes of the real input."""
        sizes = [each.each(_key_sizes).total("", np.add).tolist() for each in inputs]
        key_bytes = max(self.key_bytes, *(text / max(count, 1) for text, count in sizes))
        return replace(self, entries=max(count for _, count in sizes), key_bytes=key_bytes)

    def in_public(self) -> Self:
        """Once the input is read, for a verdict that the peer sees: no data may have a say."""
        return replace(self, entries=0, key_bytes=USUAL_KEY_BYTES)

    def forecast(self, plan: Plan, party: int) -> int:
        """The most bytes that the party's own process takes."""
        needs = self._needs(plan, party)
        return needs.own if self.has_cluster else needs.with_jobs + self._held(needs)

    def shortage(self, plan: Plan, party: int) -> str | None:
        """If the plan needs too much at that party, the end of a sentence that says so."""
        needed, limit = self.forecast(plan, party), self.limit
        if limit is None or needed <= limit:
            return None
        default = "the default --max-memory, from this machine's limits, is"
        source = "--max-memory allows" if self.is_given else default
        lack = f"about {human_bytes(needed)} of memory, but {source} {human_bytes(limit)}"
        if not self.has_cluster and self._needs(plan, party).with_jobs <= limit:
            return f"{lack}; with --temp-dir it would keep within that by using the disk"
        return lack

    def settle(self, plan: Plan, party: int, workers: Workers) -> None:
        """Have workers that spill hold no more than the plan leaves room for."""
        if isinstance(workers, SpillingWorkers):
            workers.budget_bytes = self._held(self._needs(plan, party))

    def _needs(self, plan: Plan, party: int) -> Memory:
        """Summing the rows by key is a job too, and often the largest."""
        needs, bound = memory(plan, party, self.key_bytes), plan.parameters.entries[party]
        if bound == plan.parameters.length:
            return needs
        keys = bound - 1 if self.entries is None else self.entries
        keys = keys if keys <= shards.SHARD_ENTRIES else shards.SHARD_ENTRIES - 1
        # Arrow's hash table grows fourfold when it is half full.
        slots = 2 << ((keys.bit_length() + 1) & ~1)
        summing = keys * (_TOTAL_BYTES + _KEY_COPIES * self.key_bytes) + _SLOT_BYTES * slots
        return replace(needs, with_jobs=max(needs.with_jobs, RUNTIME_BYTES + round(summing)))

    def _held(self, needs: Memory) -> int:
        limit = self.limit
        if not self.spills or limit is None:
            return needs.pieces
        return max(min(needs.pieces, limit // SHARE_IN_MEMORY, limit - needs.with_jobs), 0)


def _key_sizes(entries: Entries) -> np.ndarray:
    count = len(entries)
    return np.array([0 if entries.keys is None else entries.keys.nbytes - 8 * count, count])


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
