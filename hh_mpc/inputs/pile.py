"""What has been read, in shards that workers hold. A small input is a pile of one shard."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa

from hh_mpc.errors import InputError
from hh_mpc.inputs.options import MAX_KEYS
from protocols import shards
from protocols.shards import Job, Sharded, Workers

Fact = TypeVar("Fact")


@dataclass(frozen=True)
class Store:
    """Who holds the shards, and how many entries or keys there may be. `why` ends a refusal.

    `foresee` hears the name and the length of a long vector before it is read, and may refuse it.
    """

    workers: Workers = field(default_factory=Workers)
    most: int = MAX_KEYS
    why: str = ""
    foresee: Callable[[str, int], None] | None = None

    def within(self, most: int, why: str) -> "Store":
        return replace(self, most=most, why=f", which is {why}") if most < self.most else self

    def check_length(self, length: int, name: str) -> None:
        if length > self.most:
            why = self.why or "; give a longer one as positions and values, with --length"
            raise InputError(f"{name}: a vector has at most {self.most:,} entries{why}")

    def check_keys(self, count: int) -> None:
        if count > self.most:
            why = self.why or "; check --key, or drop rare keys"
            raise InputError(f"more than {self.most:,} distinct keys{why}")


@dataclass(frozen=True)
class Shard:
    """Columns of numbers, with text keys or positions unless they are a stretch of a vector.

    `ranks` give each row's place in the order of reading, so that no verdict depends on which
    shard a row is in. A single number stands for consecutive ranks from there.
    """

    columns: Sequence[np.ndarray]
    keys: pa.Array | None = None
    ranks: np.ndarray | int = 0

    def __len__(self) -> int:
        return len(self.columns[0])

    def __getitem__(self, rows: Any) -> "Shard":
        """By a slice, or by an array of row numbers."""
        is_slice, keys = isinstance(rows, slice), self.keys
        if isinstance(self.ranks, int):
            ranks = self.ranks + (rows.start or 0 if is_slice else rows)
        else:
            ranks = self.ranks[rows]
        if keys is not None:
            keys = keys[rows] if is_slice else keys.take(rows)
        return Shard([column[rows] for column in self.columns], keys, ranks)

    @property
    def every_rank(self) -> np.ndarray:
        ranks = self.ranks
        return np.arange(ranks, ranks + len(self)) if isinstance(ranks, int) else ranks

    def in_order(self) -> "Shard":
        ranks = self.ranks
        if isinstance(ranks, int) or (ranks[:-1] < ranks[1:]).all():
            return self
        return self[np.argsort(ranks, kind="stable")]

    @staticmethod
    def joined(parts: Sequence["Shard"]) -> "Shard":
        """A column that a part lacks counts 0. Parts with single ranks are consecutive."""
        columns, widest = [], max(parts, key=lambda part: len(part.columns))
        for at, like in enumerate(widest.columns):
            cells = [
                part.columns[at] if part.columns[at:] else np.zeros(len(part), like.dtype)
                for part in parts
            ]
            columns.append(np.concatenate(cells))
        keys = None if parts[0].keys is None else pa.concat_arrays([part.keys for part in parts])
        if all(isinstance(part.ranks, int) for part in parts):
            return Shard(columns, keys, parts[0].ranks)
        return Shard(columns, keys, np.concatenate([part.every_rank for part in parts]))


class Pile:
    """Shards in order, each as the job that gives it. Only their sizes are known here."""

    def __init__(self, store: Store, *first: Shard) -> None:
        self.store = store
        self.jobs: list[Job] = []
        self.sizes: list[int] = []
        self.rows = 0
        self._shifts: list[int] = []  # to be added to each shard's ranks
        self._ranks = 0  # how many have been given out
        for shard in first:
            self.add(shard)

    def add(self, shard: Shard) -> None:
        size = shards.SHARD_ENTRIES
        parts = [shard[at : at + size] for at in range(0, len(shard) or 1, size)]
        self.jobs += Sharded.of(parts, self.store.workers).jobs
        self.sizes += map(len, parts)
        self._shifts += [self._ranks] * len(parts)
        self.rows += len(shard)
        self._ranks += len(shard)

    def extend(self, other: "Pile") -> None:
        """Move its shards behind these."""
        self.jobs += other.jobs
        self.sizes += other.sizes
        self._shifts += [self._ranks + shift for shift in other._shifts]
        self.rows += other.rows
        self._ranks += other._ranks
        other.jobs = []

    def shards(self) -> Sharded[Shard]:
        shifts = tuple(Job(partial(int, shift)) for shift in self._shifts)
        held = Sharded[Shard](self.store.workers, tuple(self.jobs))
        return held.paired(Sharded(held.workers, shifts), _shifted)

    def cut(self) -> Sharded[Shard]:
        """In shards of the full size, but for the last."""
        size = shards.SHARD_ENTRIES
        if self.sizes == [min(size, self.rows - at) for at in range(0, self.rows or 1, size)]:
            return self.shards()
        return self.shards().recut(self.sizes, size, Shard.joined)

    def spend(self, view: Callable[["Pile"], Sharded[Any]], work: Callable[..., Any]) -> list[Job]:
        """Jobs on `shards` or on `cut` that alone hold the shards, so each is freed once used."""
        jobs, self.jobs = list(view(self).each(work).jobs), []
        return jobs

    def refill(self, step: str, jobs: list[Job]) -> list[Any]:
        """Each job gives a shard for this pile, and a small fact, which is returned."""
        workers = self.store.workers
        jobs[:] = Sharded[Any](workers, tuple(jobs)).each(_measured).jobs
        made, told = zip(*workers.scatter(step, jobs, 2), strict=True)
        sizes, facts = zip(*Sharded.held(workers, told).gathered(""), strict=True)
        self.jobs, self.sizes = list(Sharded.held(workers, made).jobs), list(sizes)
        self.rows, self._shifts = sum(sizes), [0] * len(sizes)
        return list(facts)

    def whole(self) -> Shard:
        """Every row in this process, in the order of reading."""
        parts = self.shards().gathered("")
        self.jobs = []
        return (Shard.joined(parts) if parts[1:] else parts[0]).in_order()


def picked(shards: Sharded[Shard], step: str, pick: Callable[[Shard], np.ndarray]) -> Shard:
    """The rows that `pick` would name in the whole input, such as the first or the largest."""
    return shards.each(partial(_picked, pick)).total(step, partial(_picked, pick))


def _picked(pick: Callable[[Shard], np.ndarray], *parts: Shard) -> Shard:
    shard = (Shard.joined(parts) if parts[1:] else parts[0]).in_order()
    chosen = np.zeros(len(shard), bool)
    if len(shard):
        chosen[pick(shard)] = True
    return shard[np.flatnonzero(chosen)]


def _shifted(shard: Shard, shift: int) -> Shard:
    return replace(shard, ranks=shard.ranks + shift) if shift else shard


def _measured(made: tuple[Shard, Fact]) -> tuple[Shard, tuple[int, Fact]]:
    return made[0], (len(made[0]), made[1])
