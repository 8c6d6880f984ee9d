"""A picture of a result: bars for keys or positions, and the rebuilt signal for a basis."""

from __future__ import annotations

import io
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from hh_mpc.errors import InputError
from hh_mpc.output.files import StrPath, check_writable, write_atomically
from hh_mpc.output.report import format_value
from hh_mpc.result import Result
from hh_mpc.text import counted, printable, shorten, spelled_out

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from hh_mpc.bases import Vector

SUFFIXES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
_POSITIVE, _NEGATIVE = "#2b6cb0", "#c05621"
_MOST_NAMED_BARS = 40
_WIDEST_NAME = 32
_MOST_POINTS = 2000  # more than the picture has pixels across
_CLOSE_UP_SAMPLES = 256


def check_plot(path: StrPath) -> None:
    """Raise InputError unless `save_plot` can write here."""
    if Path(path).suffix.lower() not in SUFFIXES:
        raise InputError(f"cannot plot to {str(path)!r}: end the name in {', '.join(SUFFIXES)}")
    if find_spec("matplotlib") is None:
        raise InputError("a plot needs matplotlib: pip install 'hh-mpc[plot]'")
    check_writable(path)


def save_plot(result: Result, path: StrPath) -> None:
    """Write the picture atomically, in the format that the suffix names."""
    check_plot(path)
    picture = io.BytesIO()
    draw(result).savefig(picture, format=Path(path).suffix[1:].lower(), dpi=150)
    write_atomically(path, picture.getvalue())


def draw(result: Result) -> Figure:
    """The picture, as a figure that pyplot knows nothing about."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 4), layout="constrained")
    if not result.terms:
        figure.set_figheight(1.5)
        figure.text(0.5, 0.5, "No term is large enough to report.", ha="center", va="center")
    elif result.parameters.get("basis"):
        _draw_signal(figure, result)
    else:
        _draw_bars(figure, result)
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    return figure


def _draw_bars(figure: Figure, result: Result) -> None:
    count, named = len(result.terms), result.terms[:_MOST_NAMED_BARS]
    height = 1.1 + 0.26 * len(named)
    if count > len(named):
        figure.set_figheight(height + 2.5)
        axes, overview = figure.subplots(2, height_ratios=[height, 2.2])
        _draw_by_rank(overview, [term.value for term in result.terms])
    else:
        figure.set_figheight(height)
        axes = figure.subplots()

    values = [term.value for term in named]
    colours = [_NEGATIVE if value < 0 else _POSITIVE for value in values]
    axes.barh(range(len(named)), values, color=colours)
    # In a column of their own, the values cannot run into the names.
    column = axes.secondary_yaxis("right")
    column.set_yticks(range(len(named)), [format_value(value, result) for value in values])
    column.tick_params(right=False)
    column.spines[:].set_visible(False)
    names, fonts = _drawable([printable(str(term.key)) for term in named])
    axes.set_yticks(range(len(named)), names, fontfamily=fonts, parse_math=False, usetex=False)
    axes.set_ylim(len(named) - 0.4, -0.6)
    axes.margins(x=0.01)
    axes.set_xticks([])
    axes.set_axisbelow(True)
    axes.grid(axis="y", color="0.9")
    axes.tick_params(left=False)
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.axvline(0, color="black", linewidth=0.8)
    axes.set_ylabel("" if isinstance(named[0].key, str) else "position")
    figure.suptitle("Largest entries of the sum")


def _draw_by_rank(axes: Axes, values: list[float]) -> None:
    edges = [rank + 0.5 for rank in range(len(values) + 1)]
    axes.stairs([max(value, 0) for value in values], edges, fill=True, color=_POSITIVE)
    axes.stairs([min(value, 0) for value in values], edges, fill=True, color=_NEGATIVE)
    axes.set(xlabel="rank", ylabel="value", xlim=(edges[0], edges[-1]))
    axes.set_title(f"All {len(values):,} terms", loc="left")


def _drawable(names: list[str]) -> tuple[list[str], list[str]]:
    """Short names and the installed fonts that draw them. What no font has is spelled out."""
    from matplotlib import font_manager
    from matplotlib.font_manager import FontProperties

    names = [shorten(name, _WIDEST_NAME) for name in names]
    missing = set("".join(names))
    regular = (
        f for f in font_manager.fontManager.ttflist if (f.style, f.weight) == ("normal", 400)
    )
    # Matplotlib's Last Resort font claims every character and draws boxes.
    others = sorted({font.name for font in regular if not font.name.startswith("Last Resort")})
    fonts = ["sans-serif"]
    for family in ["sans-serif", *others]:
        if not missing:
            break
        font = font_manager.get_font(font_manager.findfont(FontProperties(family=[family])))
        if found := {char for char in missing if font.get_char_index(ord(char))}:
            fonts.append(family)
            missing -= found
    spelled = {ord(char): spelled_out(char) for char in missing}
    return [shorten(name.translate(spelled), _WIDEST_NAME) for name in names], fonts


def _draw_signal(figure: Figure, result: Result) -> None:
    signal = result.signal()
    if len(signal) > 4 * _CLOSE_UP_SAMPLES:
        figure.set_figheight(6)
        axes, close_up = figure.subplots(2)
        peak = int(abs(signal - signal.mean()).argmax())
        start = max(0, min(peak - _CLOSE_UP_SAMPLES // 2, len(signal) - _CLOSE_UP_SAMPLES))
        _draw_samples(close_up, signal[start : start + _CLOSE_UP_SAMPLES], start)
        close_up.set_title("Close-up where it is farthest from its mean", loc="left")
    else:
        axes = figure.subplots()
    _draw_samples(axes, signal, 0)
    terms, basis = counted(len(result.terms), "term"), result.parameters["basis"]
    axes.set_title(f"The sum, rebuilt from {terms} in the {basis} basis", loc="left")


def _draw_samples(axes: Axes, samples: Vector, start: int) -> None:
    import numpy as np

    if len(samples) <= _MOST_POINTS:
        marker = "." if len(samples) <= 64 else ""
        axes.plot(start + np.arange(len(samples)), samples, marker=marker, color=_POSITIVE)
    else:
        # The range of each stretch, since thinning the samples would lose spikes.
        edges = np.linspace(0, len(samples), _MOST_POINTS // 4, endpoint=False).astype(int)
        low, high = np.minimum.reduceat(samples, edges), np.maximum.reduceat(samples, edges)
        axes.fill_between(start + edges, low, high, color=_POSITIVE)
    axes.set(xlabel="sample", ylabel="value")
    axes.locator_params(axis="x", integer=True, nbins=6)
    axes.xaxis.set_major_formatter("{x:,.0f}")
