"""Measure traffic and time against N for the exact and sketch methods."""

import json
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import harness, report, workloads
from benchmarks.curves import Curve, crossover
from benchmarks.measurement import Run
from benchmarks.plot import save_plot
from benchmarks.processes import ROOT
from benchmarks.report import MB

IMAGE = report.PAGE.parent / "images" / "scaling.png"


def measure(exponents: list[int], exact_up_to: int) -> dict[str, dict[int, Run]]:
    runs: dict[str, dict[int, Run]] = {"exact": {}, "sketch": {}}
    with TemporaryDirectory() as folder:
        for exponent in exponents:
            workload = workloads.signed_vectors(Path(folder), exponent)
            for method in runs if exponent <= exact_up_to else ["sketch"]:
                runs[method][exponent] = report.announced(harness.heavy_hitters(workload, method))
    return runs


def predicted_exact_megabytes(exponent: int) -> float:
    options = ["--plan", "--method=exact", f"--length={1 << exponent}", "--format=json"]
    plan = subprocess.check_output([sys.executable, "-m", "hh_mpc", *options], cwd=ROOT)
    return json.loads(plan)["predicted"]["traffic_bytes"] / MB


def summary(megabytes: dict[str, Curve], seconds: dict[str, Curve], predicted: Curve) -> str:
    rows = [
        [
            f"2^{n}",
            f"{predicted[n]:,.1f} (predicted)" if n in predicted else f"{traffic:,.1f}",
            f"{megabytes['sketch'][n]:,.1f}",
            "–" if n in predicted else f"{seconds['exact'][n]:.2f}",
            f"{seconds['sketch'][n]:.2f}",
        ]
        for n, traffic in (megabytes["exact"] | predicted).items()
    ]
    return report.table(["N", "exact (MB)", "sketch (MB)", "exact (s)", "sketch (s)"], rows)


def describe_crossover(what: str, exact: Curve, sketch: Curve) -> str:
    if (exponent := crossover(exact, sketch)) is None:
        return f"The curves of {what} do not cross at these sizes."
    return f"The sketch takes less {what} from about N = 2^{exponent:.1f}."


def main() -> None:
    parser = report.new_parser("scaling", __doc__)
    parser.add_argument(
        "--exponents", type=int, nargs="+", default=range(14, 25, 2), help="of N (14 16 ... 24)"
    )
    parser.add_argument(
        "--exact-up-to", type=int, default=22, metavar="EXPONENT", help="predict beyond this (22)"
    )
    parser.add_argument("--plot", type=Path, metavar="FILE", help="save the picture here")
    args = parser.parse_args()

    exponents = sorted(args.exponents)
    predicted = {n: predicted_exact_megabytes(n) for n in exponents if n > args.exact_up_to}
    runs = measure(exponents, args.exact_up_to)
    megabytes = {m: {n: run.cost.traffic / MB for n, run in runs[m].items()} for m in runs}
    seconds = {m: {n: run.cost.seconds for n, run in runs[m].items()} for m in runs}
    crossovers = [
        describe_crossover("traffic", megabytes["exact"] | predicted, megabytes["sketch"]),
        describe_crossover("time", seconds["exact"], seconds["sketch"]),
    ]
    totals = report.totals_table(run for method in runs.values() for run in method.values())
    blocks = [summary(megabytes, seconds, predicted), " ".join(crossovers), totals]
    report.publish("scaling", blocks, args.write)
    for path in filter(None, [args.plot, args.write and IMAGE]):
        save_plot(path, megabytes, seconds, predicted)


if __name__ == "__main__":
    main()
