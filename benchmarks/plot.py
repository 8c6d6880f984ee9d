"""The picture of traffic and time against N."""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from benchmarks.curves import Curve, crossover

_COLOURS = {"exact": "#d55e00", "sketch": "#0072b2"}


def save_plot(
    path: Path, megabytes: dict[str, Curve], seconds: dict[str, Curve], predicted: Curve
) -> None:
    """`predicted` continues the exact method's traffic beyond its last run."""
    figure = Figure(figsize=(10, 4), layout="constrained")
    left, right = figure.subplots(1, 2, sharex=True)
    _draw(left, "Traffic, both directions (MB)", megabytes, predicted)
    _draw(right, "Time (s)", seconds, {})
    figure.savefig(path, dpi=120)


def _draw(axes: Axes, title: str, curves: dict[str, Curve], predicted: Curve) -> None:
    for method, curve in curves.items():
        axes.plot(list(curve), list(curve.values()), "o-", color=_COLOURS[method], label=method)
    if predicted:
        onward = dict(list(curves["exact"].items())[-1:]) | predicted
        label, colour = "exact, predicted", _COLOURS["exact"]
        axes.plot(list(onward), list(onward.values()), "--", color=colour, label=label)
    if crossing := crossover(curves["exact"] | predicted, curves["sketch"]):
        axes.axvline(crossing, color="grey", ls=":", label=f"crossover, $2^{{{crossing:.1f}}}$")
    axes.set(title=title, xlabel="N", yscale="log")
    axes.set_xticks(list(curves["sketch"]), [f"$2^{{{power}}}$" for power in curves["sketch"]])
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.3)
    axes.legend(frameon=False)
