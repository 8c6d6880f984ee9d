"""A party's data in shards, so that no local step needs all of it at once.

A local step is a pure function of each shard, and then a sum or a regrouping. `Workers` run those
functions and hold their results. The ones here do it in this process and in memory. Others spill
to disk or use a cluster, where a job may run twice: so it must draw no randomness of its own.
"""

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeAlias, TypeVar

SHARD_ENTRIES = 1 << 22

T = TypeVar("T")
U = TypeVar("U")

Piece: TypeAlias = Any  # stands for a value that workers hold, until nothing refers to it


@dataclass(frozen=True)
class Job:
    """A pure function that can be pickled, and the pieces whose values it takes."""

    work: Callable[..., Any]
    inputs: tuple[Piece, ...] = ()


class Workers:
    """Each call that takes jobs empties their list as it goes, so that inputs can be freed.

    `on_progress` hears a step's name, how many of its jobs are done, and how many there are.
    """

    def __init__(self, on_progress: Callable[[str, int, int], object] = lambda *_: None) -> None:
        self.on_progress = on_progress

    def keep(self, value: Any) -> Piece:
        return value

    def fetch(self, piece: Piece) -> Any:
        return piece

    def run(self, step: str, jobs: list[Job]) -> list[Piece]:
        return [self.keep(result) for result in self._results(step, jobs)]

    def scatter(self, step: str, jobs: list[Job], count: int) -> list[list[Piece]]:
        """Each job gives `count` parts, and each part becomes a piece of its own."""
        return [[self.keep(part) for part in parts] for parts in self._results(step, jobs)]

    def total(self, step: str, jobs: list[Job], combine: Callable[[T, T], T]) -> T:
        """The results, combined in their order. `combine` is associative, and changes neither."""
        return functools.reduce(combine, self._results(step, jobs))

    def _results(self, step: str, jobs: list[Job]) -> Iterator[Any]:
        count = len(jobs)
        jobs.reverse()
        for done in range(count):
            self.on_progress(step, done, count)
            yield self._result(jobs.pop())
        self.on_progress(step, count, count)

    def _result(self, job: Job) -> Any:
        return job.work(*map(self.fetch, job.inputs))


@dataclass(frozen=True)
class Sharded(Generic[T]):
    """Shards in order, each as the job that gives it. Nothing runs until a step is named."""

    workers: Workers
    jobs: tuple[Job, ...]

    @classmethod
    def of(cls, values: Sequence[T], workers: Workers | None = None) -> "Sharded[T]":
        workers = workers or Workers()
        return cls.held(workers, [workers.keep(value) for value in values])

    @classmethod
    def held(cls, workers: Workers, pieces: Sequence[Piece]) -> "Sharded[Any]":
        return cls(workers, tuple(Job(_itself, (piece,)) for piece in pieces))

    def __len__(self) -> int:
        return len(self.jobs)

    def __iter__(self) -> Iterator[T]:
        """Bring each shard to this process in turn."""
        return (self.workers.total("", [job], lambda only, _: only) for job in self.jobs)

    def plus(self, *makers: Callable[[], T]) -> "Sharded[T]":
        """With further shards, which need no data."""
        return Sharded(self.workers, (*self.jobs, *map(Job, makers)))

    def each(self, work: Callable[[T], U]) -> "Sharded[U]":
        """The function of each shard, computed anew whenever it is needed."""
        return self._with(_joined(work, [job]) for job in self.jobs)

    def numbered(self, work: Callable[[int, T], U]) -> "Sharded[U]":
        """As `each`, with the shard's number in front."""
        jobs = enumerate(self.jobs)
        return self._with(_joined(functools.partial(work, at), [job]) for at, job in jobs)

    def paired(self, other: "Sharded[Any]", work: Callable[[T, Any], U]) -> "Sharded[U]":
        return self._with(_joined(work, pair) for pair in zip(self.jobs, other.jobs, strict=True))

    def recut(self, sizes: Sequence[int], size: int, join: Callable[[list[T]], T]) -> "Sharded[T]":
        """Shards of these `sizes`, which can be sliced, as ones of `size` and a shorter last."""
        spans = list(itertools.pairwise(itertools.accumulate(sizes, initial=0)))

        def job(start: int) -> Job:
            cuts = [slice(max(start - low, 0), min(start + size, end) - low) for low, end in spans]
            used = [at for at, cut in enumerate(cuts) if cut.start < cut.stop] or [0]
            work = functools.partial(_sliced, join, [cuts[at] for at in used])
            return _joined(work, [self.jobs[at] for at in used])

        return self._with(map(job, range(0, sum(sizes) or 1, size)))

    def kept(self, step: str) -> "Sharded[T]":
        """The same shards, computed now and held by the workers."""
        return Sharded.held(self.workers, self.workers.run(step, list(self.jobs)))

    def total(self, step: str, combine: Callable[[T, T], T]) -> T:
        return self.workers.total(step, list(self.jobs), combine)

    def first(self, work: Callable[[T], U]) -> U:
        """The function of the first shard alone."""
        return next(iter(self.each(work)))

    def gathered(self, step: str) -> list[T]:
        """Every shard at once, in this process."""
        return self.each(_alone).total(step, list.__add__)

    def regrouped(
        self, step: str, count: int, build: Callable[[int, Sequence[Any]], U]
    ) -> "Sharded[U]":
        """Each shard is `count` parts. New shard j is built from j and every shard's part j."""
        rows = self.workers.scatter(step, list(self.jobs), count)
        jobs = [
            Job(functools.partial(_built, build, number), parts)
            for number, parts in enumerate(zip(*rows, strict=True))
        ]
        del rows
        return Sharded.held(self.workers, self.workers.run(step, jobs))

    def _with(self, jobs: Iterator[Job]) -> "Sharded[Any]":
        return Sharded(self.workers, tuple(jobs))


def _joined(work: Callable[..., Any], jobs: Sequence[Job]) -> Job:
    """One job that does these, and then the work on their results."""
    firsts = [(job.work, len(job.inputs)) for job in jobs]
    inputs = tuple(piece for job in jobs for piece in job.inputs)
    return Job(functools.partial(_after, work, firsts), inputs)


def _after(work: Callable[..., T], firsts: list[tuple[Callable[..., Any], int]], *values: Any) -> T:
    left = iter(values)
    return work(*(first(*itertools.islice(left, count)) for first, count in firsts))


def _sliced(join: Callable[[list[T]], T], cuts: list[slice], *shards: Any) -> T:
    return join([shard[cut] for shard, cut in zip(shards, cuts, strict=True)])


def _built(build: Callable[[int, Sequence[Any]], T], number: int, *parts: Any) -> T:
    return build(number, parts)


def _itself(value: T) -> T:
    return value


def _alone(value: T) -> list[T]:
    return [value]
