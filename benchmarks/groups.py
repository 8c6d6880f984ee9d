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


@dataclass(frozen=True)
class Sizes:
    name: str

    def __call__(self, count: int) -> int:
        """The size at which to run a case that is meant for `count` entries."""
        return count if self == FULL else 64 + 16 * count.bit_length()

    def repeats(self, count: int) -> int:
        return count if self == FULL else 1


FULL, QUICK = Sizes("full"), Sizes("quick")


class Case(NamedTuple):
    job: str
    tool: str
    run: Callable[[], Run]


class Group(NamedTuple):
    cases: Callable[[Sizes], Iterator[Case]]
    table: Callable[[list[Row]], str] = report.costs
    draw: Callable[[list[Row]], None] | None = None


def ours(workload: Workload, method: str, top: int = workloads.TOP) -> Case:
    job = f"`{method}`, {workload.name}" + f", top {top}" * (top != workloads.TOP)
    return Case(job, OURS, partial(harness.beside_its_plan, workload, method, top))


def released(job: str, measure: Callable[..., Run], *arguments: Any) -> Case:
    def run() -> Run:
        harness.warm_up(python := environments.release())
        return measure(*arguments, python=python)

    return Case(job, RELEASE, run)


def steadied(repeats: int, case: Case) -> Case:
    """The run of median time, for a case so short that one run says more about the machine."""

    def median() -> Run:
        return sorted((case.run() for _ in range(repeats)), key=lambda x: x.seconds)[repeats // 2]

    return case._replace(run=median)


def the_demo(size: Sizes) -> Workload:
    return workloads.demo() if size == FULL else workloads.counted_keys(100, 100)


def keys(size: Sizes) -> Iterator[Case]:
    few, some, more, many, most = (size(1 << exponent) for exponent in (10, 12, 15, 20, 23))
    yield (case := ours(workload := workloads.signed_keys(some, some), "exact"))
    yield Case(case.job, SPU, partial(peers.spu_top, workload))
    yield ours(workloads.signed_keys(more, more), "exact")
    yield ours(workloads.signed_keys(few, many), "exact")
    case, repeats = ours(workload := workloads.signed_keys(many, many), "exact"), size.repeats(3)
    yield steadied(repeats, case)
    rr22 = "RR22, which reveals every shared key"
    yield Case(case.job, rr22, partial(peers.spu_intersection, workload))
    yield steadied(repeats, released(case.job, harness.heavy_hitters, workload, "exact"))
    yield ours(workloads.signed_keys(most, most), "sketch")


def demo(size: Sizes) -> Iterator[Case]:
    yield (case := ours(workload := the_demo(size), "sketch"))
    yield Case(case.job, f"{OURS}, compiling", partial(harness.first_run, workload, "sketch"))
    yield ours(workload, "sketch", top=100 if size == FULL else 12)


def counts(size: Sizes) -> Iterator[Case]:
    yield (case := ours(workload := workloads.counted_keys(size(10**6), size(10**6)), "counts"))
    yield Case(case.job, "pandas, with no privacy", partial(peers.pandas_top, workload))
    yield ours(workload, "counts", top=100)


def vectors(size: Sizes) -> Iterator[Case]:
    small, medium, large = (workloads.vectors(size(1 << exponent)) for exponent in (16, 20, 24))
    yield (case := ours(small, "exact"))
    yield Case(case.job, SPU, partial(peers.spu_top, small))
    yield ours(medium, "exact")
    yield ours(medium, "sketch")
    yield (case := ours(large, "sketch"))
    yield released(case.job, harness.heavy_hitters, large, "sketch")


def large(size: Sizes) -> Iterator[Case]:
    lengths, count = [size(1 << exponent) for exponent in (26, 28)], size(10**8)
    for workload, method, limit, flag in (
        (workloads.vectors(lengths[0]), "sketch", "2GB", f"--length={lengths[0]}"),
        (workloads.vectors(lengths[1]), "sketch", "6GB", f"--length={lengths[1]}"),
        (workloads.counted_keys(count, count), "counts", "6GB", f"--max-keys={_bound(count)}"),
    ):
        run = partial(harness.spilling, workload, method, limit, flag)
        yield Case(f"{ours(workload, method).job}, within {limit[:-2]} GB", OURS, run)


def _bound(keys: int) -> int:
    return 1 << (keys - 1).bit_length()


def cluster(size: Sizes) -> Iterator[Case]:
    for workload, method in (
        (workloads.vectors(size(1 << 24)), "sketch"),
        (workloads.counted_keys(size(10**7), size(10**7)), "counts"),
    ):
        yield ours(workload, method)._replace(run=partial(harness.on_a_cluster, workload, method))


def latency(size: Sizes) -> Iterator[Case]:
    for workload, method in (
        (workloads.signed_keys(size(1 << 15), size(1 << 15)), "exact"),
        (workloads.counted_keys(size(10**6), size(10**6)), "counts"),
        (the_demo(size), "sketch"),
        (workloads.vectors(size(1 << 20)), "sketch"),  # long enough for secret samples
    ):
        link = ROUND_TRIP_SECONDS, size.repeats(2)
        run = partial(harness.over_a_slow_link, workload, method, *link)
        yield ours(workload, method)._replace(run=run)


def runtime(size: Sizes) -> Iterator[Case]:
    job, count, repeats = "random OTs", size(1 << 26), size.repeats(5)
    yield steadied(repeats, Case(job, OURS, partial(harness.transfers, count)))
    yield steadied(repeats, released(job, harness.transfers, count))
    job = "40-bit comparisons"
    yield Case(job, OURS, partial(harness.comparisons, size(1 << 20)))
    yield Case(job, "stock MPyC", partial(peers.mpyc_comparisons, size(1 << 13)))


def reading(size: Sizes) -> Iterator[Case]:
    for distinct in (10**5, 10**7):
        workload = workloads.log(size(10**7), size(distinct))
        case = Case(workload.name, OURS, partial(harness.reading, workload))
        yield steadied(size.repeats(3), case)


def timing(size: Sizes) -> Iterator[Case]:
    few, bound = size(10**3), size(10**6)
    for method in ("counts", "exact", "sketch"):
        for count, again in ((few, ""), (few, " again"), (bound, "")):
            workload = workloads.counted_keys(count, few)
            run = partial(harness.heavy_hitters, workload, method, max_keys=(bound, None))
            yield Case(f"`{method}`", spelled(count) + again, run)


def distance(size: Sizes) -> Iterator[Case]:
    for options in (
        "--method sketch --length 2^24",
        "--method sketch --max-keys 2^23",
        "--method sketch --max-keys 2^23 --max-distance 2^-10",
        "--method sketch --max-keys 2^23 --max-distance 0",
        "--method sketch --max-keys 2^23 --top 100",
        "--method sketch --max-keys 2^26 --top 100",
        "--method sketch --length 2^24 --error",
        "--method sketch --length 2^24 --error --max-distance 0",
        "--method exact --length 2^24 --error",
    ):
        yield Case(f"`{options}`", OURS, partial(harness.planned, *options.split()))


def scaling(size: Sizes) -> Iterator[Case]:
    for exponent in range(18, 41, 2) if size == FULL else (18, 24, 40):
        for curve, (options, _) in plot.CURVES.items():
            plan = partial(harness.planned, *options.split(), f"--length=2^{exponent}")
            yield Case(str(exponent), curve, plan)


GROUPS = {
    "vectors": Group(vectors),
    "keys": Group(keys),
    "demo": Group(demo),
    "counts": Group(counts),
    "latency": Group(latency, report.latency),
    "scaling": Group(scaling, plot.caption, plot.draw),
    "distance": Group(distance, report.distances),
    "runtime": Group(runtime, report.rates),
    "timing": Group(timing, report.timing),
    "reading": Group(reading, report.reading),
    "large": Group(large),
    "cluster": Group(cluster, report.cluster),
}
