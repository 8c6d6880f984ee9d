"""A picture of a result: bars for keys or positions, and the rebuilt signal for a basis."""

from __future__ import annotations

import io
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hh_mpc.errors import InputError
from hh_mpc.output.files import FilePath, check_writable, write_atomically
from hh_mpc.output.report import format_value, key_heading, value_heading
from hh_mpc.result import Result, Term
from hh_mpc.text import counted, printable, shorten, spelled_out

if TYPE_CHECKING:
    import numpy as np
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from hh_mpc.bases import Vector

SUFFIXES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
_POSITIVE, _NEGATIVE = "#2b6cb0", "#c05621"
_MOST_NAMED_BARS = 40
_WIDEST_NAME = 32
_MOST_POINTS = 2000  # more than the picture has pixels across
_CLOSE_UP_SAMPLES = 256
_AS_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}


def check_plot(path: FilePath) -> None:
    """Raise InputError unless `save_plot` can write here."""
    if Path(path).suffix.lower() not in SUFFIXES:
        raise InputError(f"cannot plot to {str(path)!r}: end the name in {', '.join(SUFFIXES)}")
    if find_spec("matplotlib") is None:
        raise InputError("a plot needs matplotlib: pip install 'hh-mpc[plot]'")
    check_writable(path)


def save_plot(result: Result, path: FilePath) -> None:
    """Write the picture atomically, in the format that the suffix names."""
    check_plot(path)
    picture = io.BytesIO()
    draw(result).savefig(picture, format=Path(path).suffix[1:].lower(), dpi=150)
    write_atomically(path, picture.getvalue())


def draw(result: Result) -> Figure:
    """The picture, as a figure that pyplot knows nothing about."""
    from matplotlib.figure import Figure

    if result.terms is None:
        raise InputError("this party has no result to draw")
    figure = Figure(figsize=(8, 4), layout="constrained")
    if not result.terms:
        figure.set_figheight(1.5)
        figure.text(0.5, 0.5, "No term is large enough to report.", ha="center", va="center")
    elif result.parameters.get("keys_only"):
        _draw_ranks(figure, result.terms, result)
    elif result.parameters.get("basis"):
        _draw_signal(figure, len(result.terms), result)
    else:
        _draw_bars(figure, result.terms, result)
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    return figure


def _draw_ranks(figure: Figure, terms: tuple[Term, ...], result: Result) -> None:
    """With no values there is nothing to measure, so the picture is a list."""
    named = terms[:_MOST_NAMED_BARS]
    figure.set_size_inches(5, 0.7 + 0.26 * len(named))
    axes = figure.subplots()
    names, fonts = _drawable([_name(term) for term in named], 2 * _WIDEST_NAME)
    for rank, name in enumerate(names):
        axes.text(0.06, rank, str(rank + 1), ha="right", va="center", color="0.4")
        axes.text(0.1, rank, name, va="center", fontfamily=fonts, **_AS_TEXT)
    axes.set_ylim(len(named) - 0.4, -0.6)
    axes.set_axis_off()
    shown = f"The first {len(named)} of {len(terms):,}" if len(named) < len(terms) else "Largest"
    figure.suptitle(
        **_text(f"{shown} entries of the {_whole(result)}, by {value_heading(result)}", "t")
    )


def _draw_bars(figure: Figure, terms: tuple[Term, ...], result: Result) -> None:
    named, everything = terms[:_MOST_NAMED_BARS], [float(term.value or 0) for term in terms]
    height = 1.3 + 0.26 * len(named)
    if len(terms) > len(named):
        figure.set_figheight(height + 2.5)
        axes, overview = figure.subplots(2, height_ratios=[height, 2.2])
        _draw_by_rank(overview, everything)
    else:
        figure.set_figheight(height)
        axes = figure.subplots()

    values = everything[: len(named)]
    colours = [_NEGATIVE if value < 0 else _POSITIVE for value in values]
    axes.barh(range(len(named)), values, color=colours)
    # In a column of their own, the values cannot run into the names.
    column = axes.secondary_yaxis("right")
    column.set_yticks(range(len(named)), [format_value(term.value, result) for term in named])
    column.tick_params(right=False)
    column.spines[:].set_visible(False)
    names, fonts = _drawable([_name(term) for term in named], _WIDEST_NAME)
    axes.set_yticks(range(len(named)), names, fontfamily=fonts, **_AS_TEXT)
    axes.set_ylim(len(named) - 0.4, -0.6)
    axes.margins(x=0.01)
    axes.set_xticks([])
    axes.set_axisbelow(True)
    axes.grid(axis="y", color="0.9")
    axes.tick_params(left=False)
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.axvline(0, color="black", linewidth=0.8)
    by_position = isinstance(named[0].key, int) and not named[0].label
    axes.set_ylabel(**_text(key_heading(result) or ("position" if by_position else ""), "ylabel"))
    axes.set_xlabel(**_text(value_heading(result), "xlabel"))
    figure.suptitle(f"Largest entries of the {_whole(result)}")


def _draw_by_rank(axes: Axes, values: list[float]) -> None:
    edges = [rank + 0.5 for rank in range(len(values) + 1)]
    axes.stairs([max(value, 0) for value in values], edges, fill=True, color=_POSITIVE)
    axes.stairs([min(value, 0) for value in values], edges, fill=True, color=_NEGATIVE)
    axes.set(xlabel="rank", ylabel="value", xlim=(edges[0], edges[-1]))
    axes.set_title(f"All {len(values):,} terms", loc="left")


def _name(term: Term) -> str:
    return printable(term.label or term.key)


def _text(text: str, keyword: str) -> dict[str, Any]:
    """The arguments with which a label shows a user's text as it is."""
    [shown], fonts = _drawable([printable(text)], 2 * _WIDEST_NAME)
    return {keyword: shown, "fontfamily": fonts} | _AS_TEXT


def _drawable(names: list[str], width: int) -> tuple[list[str], list[str]]:
    """Short names and the installed fonts that draw them. What no font has is spelled out."""
    from matplotlib import font_manager
    from matplotlib.font_manager import FontProperties

    names = [shorten(name, width) for name in names]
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
    return [shorten(name.translate(spelled), width) for name in names], fonts


def _draw_signal(figure: Figure, count: int, result: Result) -> None:
    import numpy as np

    signal = result.signal()
    places = result.times() if "start" in result.parameters else np.arange(len(signal))
    if len(signal) > 4 * _CLOSE_UP_SAMPLES:
        figure.set_figheight(6)
        axes, close_up = figure.subplots(2)
        peak = int(abs(signal - signal.mean()).argmax())
        start = max(0, min(peak - _CLOSE_UP_SAMPLES // 2, len(signal) - _CLOSE_UP_SAMPLES))
        near = slice(start, start + _CLOSE_UP_SAMPLES)
        _draw_samples(close_up, places[near], signal[near], result)
        close_up.set_title("Close-up where it is farthest from its mean", loc="left")
    else:
        axes = figure.subplots()
    _draw_samples(axes, places, signal, result)
    terms, basis = counted(count, "term"), result.parameters["basis"]
    axes.set_title(f"The {_whole(result)}, rebuilt from {terms} in the {basis} basis", loc="left")


def _draw_samples(axes: Axes, places: np.ndarray, samples: Vector, result: Result) -> None:
    import numpy as np
    from matplotlib.dates import ConciseDateFormatter

    if len(samples) <= _MOST_POINTS:
        axes.plot(places, samples, marker="." if len(samples) <= 64 else "", color=_POSITIVE)
    else:
        # The range of each stretch, since thinning the samples would lose spikes.
        edges = np.linspace(0, len(samples), _MOST_POINTS // 4, endpoint=False).astype(int)
        low, high = np.minimum.reduceat(samples, edges), np.maximum.reduceat(samples, edges)
        axes.fill_between(places[edges], low, high, color=_POSITIVE)
    axes.set_ylabel(**_text(value_heading(result), "ylabel"))
    if start := result.parameters.get("start"):
        axes.set_xlabel("time (UTC)" if start.endswith("+00:00") else "time")
        axes.xaxis.set_major_formatter(ConciseDateFormatter(axes.xaxis.get_major_locator()))
    else:
        axes.set_xlabel("sample")
        axes.locator_params(axis="x", integer=True, nbins=6)
        axes.xaxis.set_major_formatter("{x:,.0f}")


def _whole(result: Result) -> str:
    return "difference" if result.columns.get("negated") else "sum"
