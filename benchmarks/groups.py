"""What is measured: a group for each table of docs/performance.md, the most telling first."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from benchmarks import environments, harness, peers, plot, report, workloads
from benchmarks.measurement import Run
from benchmarks.report import OURS
from benchmarks.results import Row
from benchmarks.workloads import Workload, spelled

RELEASE = f"release {environments.RELEASE}"
SPU = f"SPU {environments.SPU}"
ROUND_TRIP_SECONDS = 0.04
REPEATS = 7


@dataclass(frozen=True)
class Sizes:
    name: str

    def __call__(self, count: int) -> int:
        """The size at which to run a case that is meant for `count` entries."""
        return count if self == FULL else 64 + 16 * count.bit_length()


FULL, QUICK = Sizes("full"), Sizes("quick")


class Case(NamedTuple):
    job: str
    tool: str
    run: Callable[[], Run]


class Group(NamedTuple):
    cases: Callable[[Sizes], Iterator[Case]]
    table: Callable[[list[Row]], str] = report.costs
    draw: Callable[[list[Row]], None] | None = None


def ours(workload: Workload, method: str, **options: Any) -> Case:
    job = f"`{method}`, {workload.name}" + (f", top {options['top']}" if "top" in options else "")
    return Case(job, OURS, partial(harness.heavy_hitters, workload, method, **options))


def released(case: Case) -> Case:
    run: Callable[..., Run] = case.run
    return Case(case.job, RELEASE, lambda: run(python=environments.release()))


def with_release(case: Case) -> tuple[Case, Case]:
    return case, released(case)


def steadied(size: Sizes, *cases: Case) -> Iterator[Case]:
    """The run of median time, for cases so short that one run says more about the machine."""

    def median(run: Callable[[], Run]) -> Run:
        runs = sorted(
            (run() for _ in range(REPEATS if size == FULL else 1)), key=lambda x: x.seconds
        )
        return runs[len(runs) // 2]

    return (case._replace(run=partial(median, case.run)) for case in cases)


def keys(size: Sizes) -> Iterator[Case]:
    few, some, more, many = (size(1 << exponent) for exponent in (10, 12, 15, 20))
    yield (case := ours(workload := workloads.signed_keys(some, some), "exact"))
    yield Case(case.job, SPU, partial(peers.spu_top, workload))
    yield from with_release(ours(workloads.signed_keys(more, more), "exact"))
    yield ours(workloads.signed_keys(few, many), "exact")
    yield ours(workloads.signed_keys(many, few), "exact")
    yield (case := ours(workload := workloads.signed_keys(many, many), "exact"))
    rr22 = "RR22, which reveals every shared key"
    yield Case(case.job, rr22, partial(peers.spu_intersection, workload))
    yield released(case)


def demo(size: Sizes) -> Iterator[Case]:
    workload = workloads.demo() if size == FULL else workloads.counted_keys(100, 100)
    yield (case := ours(workload, "sketch"))
    yield Case(case.job, f"{OURS}, compiling", partial(harness.first_run, workload, "sketch"))
    yield released(case)
    yield ours(workload, "sketch", top=100 if size == FULL else 12)


def counts(size: Sizes) -> Iterator[Case]:
    workload = workloads.counted_keys(size(10**6), size(10**6))
    yield from with_release(case := ours(workload, "counts"))
    yield Case(case.job, "pandas, with no privacy", partial(peers.pandas_top, workload))
    yield ours(workload, "counts", top=100)


def vectors(size: Sizes) -> Iterator[Case]:
    small, medium, large = (workloads.vectors(size(1 << exponent)) for exponent in (16, 20, 24))
    yield (case := ours(small, "exact"))
    yield Case(case.job, SPU, partial(peers.spu_top, small))
    yield from with_release(ours(medium, "exact"))
    yield ours(medium, "sketch")
    yield from with_release(ours(large, "sketch"))


def latency(size: Sizes) -> Iterator[Case]:
    slow = partial(ours, round_trip_seconds=ROUND_TRIP_SECONDS if size == FULL else 0.001)
    yield slow(workloads.signed_keys(size(1 << 15), size(1 << 15)), "exact")
    yield slow(workloads.counted_keys(size(10**6), size(10**6)), "counts")
    yield slow(workloads.demo() if size == FULL else workloads.counted_keys(100, 100), "sketch")


def runtime(size: Sizes) -> Iterator[Case]:
    case = Case("random OTs", OURS, partial(harness.transfers, size(1 << 26)))
    yield from steadied(size, *with_release(case))
    job = "40-bit comparisons"
    yield Case(job, OURS, partial(harness.comparisons, size(1 << 20)))
    yield Case(job, "stock MPyC", partial(peers.mpyc_comparisons, size(1 << 13)))


def reading(size: Sizes) -> Iterator[Case]:
    for distinct in (10**5, 10**7):
        workload = workloads.log(size(10**7), size(distinct))
        case = Case(workload.name, OURS, partial(harness.reading, workload))
        yield from steadied(size, *with_release(case))


def timing(size: Sizes) -> Iterator[Case]:
    few, bound = size(10**3), size(10**6)
    for method in ("counts", "exact", "sketch"):
        for count, again in ((few, ""), (few, " again"), (size(10**5), ""), (bound, "")):
            case = ours(workloads.counted_keys(count, few), method, max_keys=(bound, None))
            yield Case(f"`{method}`", spelled(count) + again, case.run)


def distance(size: Sizes) -> Iterator[Case]:
    for options in (
        "--method sketch --length 2^24",
        "--method sketch --length 2^24 --top 100",
        "--method sketch --max-keys 2^17",
        "--method sketch --max-keys 2^23",
        "--method auto --max-keys 2^20",
        "--error --length 2^20",
        "--error --max-keys 2^17",
    ):
        yield Case(f"`{options}`", OURS, partial(harness.planned, *options.split()))


def scaling(size: Sizes) -> Iterator[Case]:
    for exponent in range(14, 27, 2) if size == FULL else (14, 24):
        for method in ("exact", "sketch"):
            options = f"--method={method}", f"--length=2^{exponent}"
            yield Case(str(exponent), method, partial(harness.planned, *options))


def growth(size: Sizes) -> Iterator[Case]:
    for count in (size(10**6), size(10**7)):
        yield ours(workloads.signed_keys(count, count), "exact", max_keys=(count, count))


GROUPS = {
    "keys": Group(keys),
    "demo": Group(demo),
    "counts": Group(counts),
    "runtime": Group(runtime, report.rates),
    "latency": Group(latency),
    "vectors": Group(vectors),
    "timing": Group(timing, report.timing),
    "reading": Group(reading, report.reading),
    "distance": Group(distance, report.distances),
    "scaling": Group(scaling, plot.caption, plot.draw),
    "growth": Group(growth),
}
