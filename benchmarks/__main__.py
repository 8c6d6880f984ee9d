"""Measure hh-mpc beside its peers. docs/performance.md describes the groups and the method."""

import argparse
import sys
import traceback

from benchmarks import environments, harness, report, results
from benchmarks.groups import FULL, GROUPS, QUICK, Sizes


def measure(name: str, sizes: Sizes, resume: bool) -> bool:
    """Save each run as it ends. One that fails does not stop the rest. Say if none failed."""
    cases = list(GROUPS[name].cases(sizes))
    done = {(row.job, row.tool): row for row in results.load(name, sizes.name) if resume}
    rows, succeeded = [], True
    for case in cases:
        try:
            row = done.get((case.job, case.tool))
            rows.append(row or results.Row(case.job, case.tool, case.run(), report.machine()))
        except Exception:
            succeeded = False
            print(f"FAILED {case.job}, {case.tool}\n{traceback.format_exc()}", file=sys.stderr)
            continue
        print(report.progress_line(rows[-1]), file=sys.stderr)
        done[case.job, case.tool] = rows[-1]
        order = [(each.job, each.tool) for each in cases]
        results.save(name, sizes.name, [done[key] for key in order if key in done])
    return succeeded


def publish(sizes: Sizes, names: list[str], write: bool) -> None:
    """A named group without results for the present code loses its table."""
    page, machines = report.PAGE.read_text("utf-8"), set()
    for name, group in GROUPS.items():
        rows = results.load(name, sizes.name)
        machines |= {row.machine for row in rows}
        if name in names:
            text = group.table(rows) if rows else report.not_measured(name)
            page = report.with_section(page, name, text)
            print(f"## {name}\n\n{text}\n")
            if write and rows and group.draw:
                group.draw(rows)
    if write:
        if not machines:
            sys.exit("nothing has been measured with the present code, so the page is unchanged")
        page = report.with_section(page, "machine", " ".join(sorted(machines)))
        report.PAGE.write_text(page, "utf-8")


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    add = parser.add_argument
    add("action", choices=["prepare", "run", "show", "write"])
    add("groups", nargs="*", metavar="GROUP", help=f"of {', '.join(GROUPS)} (all, in this order)")
    add("--quick", action="store_true", help="tiny inputs, to try the benchmarks")
    add("--resume", action="store_true", help="keep the runs that are already saved")
    args = parser.parse_intermixed_args()
    if unknown := set(args.groups) - set(GROUPS):
        parser.error(f"no group is named {min(unknown)}")
    if args.action == "write" and args.quick:
        parser.error("the figures of --quick mean nothing, so they are not written")
    names, sizes = args.groups or list(GROUPS), QUICK if args.quick else FULL

    if args.action == "prepare":
        harness.warm_up(environments.release())
        environments.spu()
        for name in names:
            list(GROUPS[name].cases(sizes))  # which writes their input files
    if args.action in ("prepare", "run"):
        harness.warm_up()
    outcomes = [measure(name, sizes, args.resume) for name in names if args.action == "run"]
    if args.action != "prepare":
        publish(sizes, names, write=args.action == "write")
    return 0 if all(outcomes) else 1


if __name__ == "__main__":
    sys.exit(main())
