"""Run the sketch method once over a link with slow round trips."""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import harness, report, workloads


def main() -> None:
    parser = report.new_parser("latency", __doc__)
    parser.add_argument("--exponent", type=int, default=20, help="N is 2 to this power (20)")
    parser.add_argument("--round-trip", type=float, default=40, metavar="MS", help="(40)")
    parser.add_argument("--method", choices=["sketch", "exact"], default="sketch", help="(sketch)")
    args = parser.parse_args()

    with TemporaryDirectory() as folder:
        workload = workloads.signed_vectors(Path(folder), args.exponent)
        run = harness.heavy_hitters(workload, args.method, args.round_trip / 1000)
    run = replace(run, name=f"{run.name}, {args.round_trip:g} ms round trips")
    report.publish("latency", [report.totals_table([run]), report.steps_table([run])], args.write)


if __name__ == "__main__":
    main()
