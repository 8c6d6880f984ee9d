"""The picture of predicted traffic against a vector's length, and where the two methods cross."""

import math
from itertools import pairwise

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from benchmarks.report import MB, PAGE
from benchmarks.results import Row

Curve = dict[int, float]  # megabytes, by the exponent of the length

IMAGE = "images/scaling.png"
_COLOURS = {"exact": "#d55e00", "sketch": "#0072b2"}


def crossover(exact: Curve, sketch: Curve) -> float | None:
    """The exponent from which the sketch is cheaper, interpolated on logarithmic axes."""
    shared = sorted(exact.keys() & sketch.keys())
    gaps = [(exponent, math.log(exact[exponent] / sketch[exponent])) for exponent in shared]
    for (left, before), (right, after) in reversed(list(pairwise(gaps))):
        if before < 0 <= after:
            return left + (right - left) * before / (before - after)
    return None


def caption(rows: list[Row]) -> str:
    exponent = crossover(**_curves(rows))
    return f"![Traffic against the vector's length, for exact and sketch]({IMAGE})\n\n" + (
        "The curves do not cross at these lengths."
        if exponent is None
        else f"`sketch` sends less than `exact` from a length of about 2^{exponent:.0f}."
    )


def draw(rows: list[Row]) -> None:
    figure, curves = Figure(figsize=(6, 4), layout="constrained"), _curves(rows)
    axes = figure.subplots()
    for method, curve in curves.items():
        axes.plot(list(curve), list(curve.values()), "o-", color=_COLOURS[method], label=method)
    axes.set(title="Predicted traffic, both directions (MB)", xlabel="length", yscale="log")
    axes.set_xticks(list(curves["sketch"]), [f"$2^{{{power}}}$" for power in curves["sketch"]])
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.3)
    axes.legend(frameon=False)
    figure.savefig(PAGE.parent / IMAGE, dpi=120)


def _curves(rows: list[Row]) -> dict[str, Curve]:
    return {
        method: {int(row.job): row.run.traffic / MB for row in rows if row.tool == method}
        for method in _COLOURS
    }
