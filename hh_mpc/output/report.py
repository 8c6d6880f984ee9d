"""A result, or the facts of a plan, as a table, JSON or CSV. Every report ends with a newline."""

import json
import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import Any

from hh_mpc.errors import InputError
from hh_mpc.result import Cost, Result
from hh_mpc.text import (
    counted,
    csv_cell,
    display_width,
    human_bytes,
    printable,
    rounded_up,
    shorten,
)

FORMATS = ("table", "json", "csv")
_PAGE_WIDTH = 80
_WIDEST_COLUMN = 60  # a longer key overflows its own row rather than stretching all of them


def render(result: Result, format: str) -> str:
    """The result in one of FORMATS. Only JSON holds the notes, and CSV holds only the terms."""
    _check_format(format)
    if format == "json":
        return _with_exact_digits(_json(result.to_dict()), result)
    if format == "csv":
        columns = ["key", "value", "label"] if result.parameters.get("basis") else ["key", "value"]
        return _csv(
            [columns, *([getattr(term, c) for c in columns] for term in result.terms or ())]
        )
    return _terms_table(result) + "\n" + _listing(_summary(result))


def render_facts(facts: dict[str, Any], format: str) -> str:
    """Scalars and sentences under snake_case keys, nested at most once, in one of FORMATS."""
    _check_format(format)
    if format == "json":
        return _json(facts)
    if format == "csv":
        return _csv([("fact", "value"), *_flattened(facts)])
    return _listing(list(_readable_facts(facts)))


def key_heading(result: Result) -> str:
    """This party's own name for its keys or positions, unescaped, or nothing."""
    names = result.columns.get("key", ())
    return " | ".join(names) if all(names) else ""


def value_heading(result: Result) -> str:
    """This party's own name for its values, and their unit, unescaped."""
    names, unit = result.columns.get("value", ()), result.columns.get("unit")
    counts_rows = not names and any(result.columns.get("key", ()))
    name = " + ".join(filter(None, names)) or ("count" if counts_rows else "value")
    return f"{name} ({unit})" if unit and unit not in name else name


def format_value(value: float | Decimal | None, result: Result) -> str:
    """A term's value for a person to read, at the precision of the run."""
    if value is None:
        return ""
    if isinstance(value, Decimal):
        return f"{value:,f}"
    if isinstance(value, int):
        return f"{value:,}"
    return f"{value:z,.{max(result.parameters.get('decimals', 3), 0)}f}"


def _check_format(format: str) -> None:
    if format not in FORMATS:
        raise InputError(f"unknown format {format!r}: choose {', '.join(FORMATS)}")


def _json(data: dict[str, Any]) -> str:
    # ASCII only, so that keys arrive unchanged and yet no control character reaches a terminal.
    return json.dumps(data, indent=2, ensure_ascii=True) + "\n"


def _with_exact_digits(text: str, result: Result) -> str:
    """Write 19.90 and 0.000001, where `json` has 19.9 and 1e-06. The terms come first in it."""
    exact = [f"{term.value:f}" for term in result.terms or () if isinstance(term.value, Decimal)]
    if not exact:
        return text
    digits = iter(exact)
    return re.sub(
        r'(?m)^( +"value": )[^,\n]+', lambda m: m[1] + next(digits), text, count=len(exact)
    )


def _csv(rows: Iterable[Sequence[Any]]) -> str:
    def field(value: Any) -> str:
        if value is None:
            return ""
        if isinstance(value, Decimal):
            return f"{value:f}"
        return json.dumps(value) if isinstance(value, int | float) else csv_cell(str(value))

    return "".join(",".join(map(field, row)) + "\n" for row in rows)


def _terms_table(result: Result) -> str:
    terms = result.terms
    if terms is None:
        return f"Only party {result.parameters['result_to']} has the result.\n"
    if not terms:
        return "No term is large enough to report.\n"
    in_basis = bool(result.parameters.get("basis"))
    columns = [_column("#", [str(rank + 1) for rank in range(len(terms))], right=True)]
    keys = [printable(str(term.key)) for term in terms]
    if isinstance(terms[0].key, str):
        columns.append(_column(key_heading(result) or "key", keys))
    else:
        columns.append(_column("position", keys, right=True))
    if not result.parameters.get("keys_only"):
        values = [format_value(term.value, result) for term in terms]
        heading = "coefficient" if in_basis else value_heading(result)
        columns.append(_column(heading, values, right=True))
        if amplitudes := _amplitudes(result):
            columns.append(_column("amplitude", amplitudes, right=True))
    if terms[0].label is not None:
        labels = [printable(term.label or "") for term in terms]
        columns.append(_column("label" if in_basis else "time", labels))
    return "".join("  ".join(row).rstrip() + "\n" for row in zip(*columns, strict=True))


def _amplitudes(result: Result) -> list[str]:
    """The height of each wave in the samples' own units. A wavelet has no single height."""
    if not (name := result.parameters.get("basis")):
        return []
    from hh_mpc.bases import get_basis  # late, since it loads NumPy

    basis = get_basis(name, result.parameters["length"])
    peaks = [(basis.peak(int(term.key)), float(term.value or 0)) for term in result.terms or ()]
    return [format_value(peak * value, result) for peak, value in peaks if peak is not None]


def _column(heading: str, cells: list[str], right: bool = False) -> list[str]:
    heading = shorten(printable(heading), _WIDEST_COLUMN)
    widths = map(display_width, [heading, *cells])
    width = max(width for width in widths if width <= _WIDEST_COLUMN)

    def aligned(cell: str) -> str:
        gap = " " * (width - display_width(cell))
        return gap + cell if right else cell + gap

    return [aligned(cell) for cell in (heading, "-" * width, *cells)]


def _summary(result: Result) -> list[tuple[str, str]]:
    rows = [("Method", result.method)]
    if negated := result.columns.get("negated"):
        order = (
            "the peer's values minus yours"
            if negated == "own"
            else "party 0's values minus party 1's"
        )
        rows.append(("Sum", f"a difference: {order}"))
    if basis := result.parameters.get("basis"):
        rows.append(("Basis", basis))
    if start := result.parameters.get("start"):
        step = result.parameters["step"]
        rows.append(("Series", f"from {start.replace('T', ' ')} in steps of {step}"))
    if result.error is not None:
        estimate = format_value(result.error, result) if basis else _readable(result.error, False)
        rows.append(("Error", f"about {estimate}, the Euclidean norm of what the terms leave out"))
    rows += [("Guarantee", result.guarantee), ("Revealed", result.reveals)]
    if "whole_run" in result.distance:
        rows.append(_distance(result.distance, result.parameters))
    if result.choices:
        rows.append(("Choices", result.choices))
    return [*rows, ("Cost", _cost(result.cost))]


def _distance(added: dict[str, float], parameters: dict[str, Any]) -> tuple[str, str]:
    """The fields hold what is added to 2^-k, which every run has."""
    bound, more = f"2^-{parameters.get('security', 'k')}", added["whole_run"]
    if more:
        bound = f"{rounded_up(more)} + {bound}" if more < 1 else "1, which is no bound"
    return "Distance", f"at most {bound} (statistical, for the whole run)"


def _cost(cost: Cost) -> str:
    if not (cost.bytes_sent or cost.bytes_received):
        return f"{cost.seconds:,.1f} s, no traffic"
    return (
        f"{cost.seconds:,.1f} s, {human_bytes(cost.bytes_sent)} sent, "
        f"{human_bytes(cost.bytes_received)} received, "
        f"{counted(cost.rounds, 'round')}"
    )


def _flattened(facts: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for key, value in facts.items():
        if isinstance(value, dict):
            yield from ((f"{key}.{inner_key}", inner) for inner_key, inner in value.items())
        else:
            yield key, value


def _readable_facts(facts: dict[str, Any]) -> Iterator[tuple[str, str]]:
    for key, value in facts.items():
        name = key.replace("_", " ").capitalize()
        if not isinstance(value, dict):
            yield name, _readable(value, is_size=key.endswith("bytes"))
            continue
        if key == "distance":
            yield _distance(value, facts["parameters"])
            parts = (part for part in value if value[part] and part != "whole_run")
            yield from (("  " + x.replace("_", " "), f"adds {rounded_up(value[x])}") for x in parts)
            continue
        yield name, "" if value else "none"
        for inner_key, inner in value.items():
            is_size = key.endswith("bytes") or inner_key.endswith("bytes")
            yield "  " + inner_key.replace("_", " "), _readable(inner, is_size)


def _readable(value: Any, is_size: bool) -> str:
    match value:
        case None:
            return "not set"
        case "":
            return "none"
        case bool():
            return "yes" if value else "no"
        case int() | float() if is_size:
            return human_bytes(value)
        case int():
            return f"{value:,}"
        case float():
            return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
        case list() | tuple():
            return ", ".join(_readable(item, is_size) for item in value)
    return str(value)


def _listing(rows: list[tuple[str, str]]) -> str:
    """Names on the left, and their text wrapped on the right."""
    indent = max((len(name) for name, _ in rows), default=0) + 2
    lines = []
    for name, text in rows:
        width = max(_PAGE_WIDTH - indent, _PAGE_WIDTH // 2)
        wrapped = textwrap.wrap(printable(text), width, break_on_hyphens=False)
        lines.append((printable(name).ljust(indent) + f"\n{'':{indent}}".join(wrapped)).rstrip())
    return "".join(line + "\n" for line in lines)
