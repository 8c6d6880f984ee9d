"""Cuts the lines of a printed table into cells: between bars, or in columns of fixed width."""

import re
from dataclasses import dataclass
from itertools import pairwise

from hh_mpc.errors import InputError
from hh_mpc.inputs.tables.spellings import is_number
from hh_mpc.text import display_width

BARS = "│┃║┆"


_JOINT = re.compile(r"[+|┬┼╪╇╋╬┳╦╤]")


Line = tuple[int, str]


@dataclass(frozen=True)
class Printed:
    rule: str  # the first
    header: str | None
    first_line: int  # of the data, from 0
    separator: str | None  # None for columns of fixed width
    boxed: bool = False


def split_cells(lines: list[Line], printed: Printed, name: str) -> list[list[str]]:
    if printed.separator:
        return [_between_bars(line, text, printed, name) for line, text in lines]
    texts = [text for _, text in lines]
    runs = [run.span() for run in re.finditer(r"\S+", printed.rule)]
    if len(runs) > 1 and not any("  " in text for text in texts[1:]):  # as sqlcmd -W prints
        rows = [text.split() for text in texts]
        if all(len(row) == len(runs) for row in rows):
            return rows
        if len(runs) == 2 and all(len(row) > 1 and is_number(row[-1]) for row in rows[1:]):
            return [[" ".join(row[:-1]), row[-1]] for row in rows]
    for laid_out in (texts, [_widened(text) for text in texts]):
        if cuts := _blank_columns(laid_out, runs):
            return [_cut(text, cuts) for text in laid_out]
    raise InputError(f"{name}: the columns do not line up under their header; export it as CSV")


def _between_bars(line: int, text: str, printed: Printed, name: str) -> list[str]:
    mark, rule = printed.separator or "", printed.rule.rstrip()
    framed = printed.boxed or rule.lstrip()[0] == "|"
    inner = slice(1, -1) if framed else slice(None)
    indent = (len(rule) - len(rule.lstrip()) + 1) * framed
    joints = [at.start() for at in _JOINT.finditer(rule, indent, len(rule) - framed)]
    width = 1 + (rule.count(mark) if mark in ",;\t" else len(joints))
    pattern = f"[{BARS}]" if mark in BARS else rf"(?<!\\){re.escape(mark)}"
    cells = re.split(pattern, text.strip())[inner] if framed else re.split(pattern, text)
    if len(cells) == width:
        return [cell.strip().replace("\\|", "|") for cell in cells]
    if mark in ",;\t":
        joints = [at for at, char in enumerate(rule) if char == mark]
    for laid_out in (text.rstrip(), _widened(text.rstrip())):  # a cell holds the separator
        if all(laid_out[at : at + 1] == mark for at in joints):
            bounds = [indent - 1, *joints, len(laid_out) - framed]
            return [laid_out[a + 1 : b].replace("\0", "").strip() for a, b in pairwise(bounds)]
    raise InputError(
        f"{name}, line {line}: {len(cells)} cells where the table has {width}; export it as CSV"
    )


def _blank_columns(texts: list[str], runs: list[tuple[int, int]]) -> list[int] | None:
    """Where to cut: in the widest strip between two runs of dashes that is blank on every line."""
    cuts = [0]
    for (_, start), (end, _) in pairwise(runs):
        blank = "".join(
            " " if all(text[at : at + 1] in " " for text in texts) else "x"
            for at in range(start, end)
        )
        strips = [(len(strip[0]), start + strip.start()) for strip in re.finditer(" +", blank)]
        if not strips:
            return None
        cuts.append(max(strips)[1])
    return cuts


def _cut(text: str, cuts: list[int]) -> list[str]:
    return [text[a:b].replace("\0", "").strip() for a, b in pairwise([*cuts, len(text)])]


def _widened(text: str) -> str:
    """With a filler after each wide character, so that an index is a place on the screen."""
    return text if text.isascii() else "".join(c + "\0" * (display_width(c) - 1) for c in text)
