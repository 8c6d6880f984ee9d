"""Planned traffic and rounds against a vector's length: a picture, a table and the crossover."""

import math
from collections.abc import Callable
from itertools import pairwise

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from benchmarks.measurement import Run
from benchmarks.report import MB, PAGE, markdown
from benchmarks.results import Row

Curve = dict[int, float]  # by the exponent of the length

IMAGE = "images/scaling.png"
CURVES = {  # the options of `--plan`, and a colour
    "sketch, top 10": ("--method=sketch", "#0072b2"),
    "sketch, top 100": ("--method=sketch --top=100", "#009e73"),
    "exact, top 10": ("--method=exact", "#d55e00"),
}
_MEASURES: dict[str, Callable[[Run], float]] = {
    "MB": lambda run: run.traffic / MB,
    "rounds": lambda run: run.rounds or 0,
}
_HEADROOM = 10  # the linear curve leaves the picture at this many times the others' highest point


def crossover(exact: Curve, sketch: Curve) -> float | None:
    """The exponent from which the sketch is cheaper, interpolated on logarithmic axes."""
    shared = sorted(exact.keys() & sketch.keys())
    gaps = [(exponent, math.log(exact[exponent] / sketch[exponent])) for exponent in shared]
    for (left, before), (right, after) in reversed(list(pairwise(gaps))):
        if before < 0 <= after:
            return left + (right - left) * before / (before - after)
    return None


def caption(rows: list[Row]) -> str:
    traffic = _curves(rows, "MB")
    exponent = crossover(traffic["exact, top 10"], traffic["sketch, top 10"])
    crossing = "The curves for the top 10 do not cross at these lengths."
    if exponent is not None:
        crossing = f"For the top 10, `sketch` sends less than `exact` from about 2^{exponent:.0f}."
    picture = f"![Planned traffic and rounds against the vector's length]({IMAGE})"
    return "\n\n".join([picture, crossing, _table(rows)])


def draw(rows: list[Row]) -> None:
    figure = Figure(figsize=(9, 4), layout="constrained")
    titles = "Planned traffic, both directions (MB)", "Planned rounds"
    for axes, measure, title in zip(figure.subplots(1, 2), _MEASURES, titles, strict=True):
        curves = _curves(rows, measure)
        for name, curve in curves.items():
            axes.plot(list(curve), list(curve.values()), "o-", color=CURVES[name][1], label=name)
        lowest = min(point for curve in curves.values() for point in curve.values())
        highest = max(curves["sketch, top 100"].values())
        axes.set(title=title, xlabel="length", yscale="log", ylim=(lowest / 2, _HEADROOM * highest))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda power, _: f"$2^{{{power:.0f}}}$"))
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.3, which="both")
    axes.legend(frameon=False)
    figure.savefig(PAGE.parent / IMAGE, dpi=120)


def _table(rows: list[Row]) -> str:
    columns = {f"{name}: {x}": _curves(rows, x)[name] for name in CURVES for x in _MEASURES}
    lines = [["length", *columns], ["---", *["---:"] * len(columns)]]
    for exponent in sorted({int(row.job) for row in rows}):
        cells = [f"{x[exponent]:,.0f}" if exponent in x else "" for x in columns.values()]
        lines.append([f"2^{exponent}", *cells])
    return markdown(lines)


def _curves(rows: list[Row], measure: str) -> dict[str, Curve]:
    return {
        name: {int(row.job): _MEASURES[measure](row.run) for row in rows if row.tool == name}
        for name in CURVES
    }
