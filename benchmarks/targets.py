"""Measure this project beside its peers, and say which targets are met."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import harness, peers, report, workloads
from benchmarks.measurement import Run
from benchmarks.report import MB
from benchmarks.spu_environment import spu_python
from hh_mpc.cli import arguments


@dataclass(frozen=True)
class Sizes:
    """Exponents: of 10 for keys, and of 2 for the rest."""

    comparisons: int = 20
    mpyc_comparisons: int = 13
    exact: int = 16
    sketch: tuple[int, int] = (20, 24)
    keys: tuple[int, int] = (6, 7)


SMALL = Sizes(comparisons=12, mpyc_comparisons=8, exact=10, sketch=(10, 12), keys=(3, 4))


@dataclass(frozen=True)
class Target:
    what: str
    measured: float
    bound: float
    unit: str = "×"
    at_least: bool = False

    def cells(self) -> list[str]:
        met = self.measured >= self.bound if self.at_least else self.measured <= self.bound
        measured = f"{self.measured:,.2f}" if self.unit == "×" else f"{self.measured:,.0f}"
        return [
            self.what,
            f"{'≥' if self.at_least else '≤'} {self.bound:,g}{self.unit}",
            measured + self.unit,
            "met" if met else "**missed**",
        ]


@dataclass
class Bench:
    """The runs of one invocation."""

    folder: Path
    sizes: Sizes
    spu_interpreter: str | None
    runs: list[Run] = field(default_factory=list)

    def keep(self, run: Run) -> Run:
        self.runs.append(report.announced(run))
        return run

    def on_vectors(self, method: str, exponent: int) -> Run:
        workload = workloads.signed_vectors(self.folder, exponent)
        return self.keep(harness.heavy_hitters(workload, method))

    @cached_property
    def spu(self) -> Run:
        workload = workloads.signed_vectors(self.folder, self.sizes.exact)
        return self.keep(peers.spu_top_k(workload, self.spu_interpreter or spu_python()))


def comparisons(bench: Bench) -> Iterator[Target]:
    count, stock_count = 1 << bench.sizes.comparisons, 1 << bench.sizes.mpyc_comparisons
    rate = count / bench.keep(harness.comparisons(count)).cost.seconds
    stock_rate = stock_count / bench.keep(peers.mpyc_comparisons(stock_count)).cost.seconds
    yield Target("40-bit comparisons: rate over stock MPyC's", rate / stock_rate, 40, at_least=True)


def exact(bench: Bench) -> Iterator[Target]:
    spu, run = bench.spu.cost, bench.on_vectors("exact", bench.sizes.exact)
    time, traffic = spu.seconds / run.cost.seconds, spu.traffic / run.cost.traffic
    yield Target(f"{run.name}: SPU's time over ours", time, 3, at_least=True)
    yield Target(f"{run.name}: SPU's traffic over ours", traffic, 10, at_least=True)


def sketch(bench: Bench) -> Iterator[Target]:
    spu = bench.spu.cost
    first, last = (bench.on_vectors("sketch", exponent) for exponent in bench.sizes.sketch)
    small, large, name = first.cost, last.cost, last.name
    assert small.rounds and large.rounds
    earlier = f"at 2^{bench.sizes.sketch[0]}"
    yield Target(f"{name}: traffic over that {earlier}", large.traffic / small.traffic, 1.5)
    yield Target(f"{name}: rounds over those {earlier}", large.rounds / small.rounds, 1.2)
    yield Target(f"{name}: traffic", large.traffic / MB, 350, " MB")
    yield Target(f"{name}: rounds", large.rounds, 3500, "")
    yield Target(f"{name}: memory of a party", large.memory / MB, 3000, " MB")
    yield Target(f"{name}: time over SPU's", large.seconds / spu.seconds, 4)


def counts(bench: Bench) -> Iterator[Target]:
    fewer, more = bench.sizes.keys
    workload = workloads.text_counts(bench.folder, fewer)
    clear = bench.keep(peers.pandas_top(workload))
    small = bench.keep(harness.heavy_hitters(workload, "counts"))
    large = bench.keep(harness.heavy_hitters(workloads.text_counts(bench.folder, more), "counts"))
    time, memory = large.wall_seconds / small.wall_seconds, large.cost.memory / small.cost.memory
    slowdown = small.wall_seconds / clear.wall_seconds
    yield Target(f"{small.name}: whole process over pandas's", slowdown, 5)
    yield Target(f"{large.name}: traffic", large.cost.traffic / MB, 50, " MB")
    yield Target(f"{large.name}: whole process over that at 10^{fewer}", time, 12)
    yield Target(f"{large.name}: memory over that at 10^{fewer}", memory, 12)


def demo(bench: Bench) -> Iterator[Target]:
    spu, options = bench.spu.cost, arguments.parse(["-M2"])
    run = bench.keep(harness.heavy_hitters(workloads.demo_names(options.files), options.method))
    yield Target("the demo: whole process over SPU's time", run.wall_seconds / spu.seconds, 1)


GROUPS: dict[str, Callable[[Bench], Iterator[Target]]] = {
    group.__name__: group for group in (comparisons, exact, sketch, counts, demo)
}


def main() -> None:
    parser = report.new_parser("targets", __doc__)
    parser.add_argument("--only", nargs="+", choices=GROUPS, help="run just these groups")
    parser.add_argument("--small", action="store_true", help="tiny inputs, to try the benchmark")
    parser.add_argument("--spu-python", metavar="PATH", help="an interpreter that has SPU")
    args = parser.parse_args()
    if args.write and (args.only or args.small):
        parser.error("--write needs every target at full size")

    with TemporaryDirectory() as folder:
        bench = Bench(Path(folder), SMALL if args.small else Sizes(), args.spu_python)
        rows = [target.cells() for name in args.only or GROUPS for target in GROUPS[name](bench)]
    blocks = [
        report.table(["what", "target", "measured", "verdict"], rows),
        report.totals_table(bench.runs),
    ]
    if any(run.steps for run in bench.runs):
        blocks.append(report.steps_table(bench.runs))
    report.publish("targets", blocks, args.write)


if __name__ == "__main__":
    main()
