"""Lines that split in more than one way. Each is refused, with the option that settles it."""

import re
from collections.abc import Sequence

from hh_mpc.errors import InputError
from hh_mpc.inputs.tables.spellings import is_number

_UNUSUAL_GAP = "[=^~:¦│，；]+"
_LONGEST_LINE = 2**11
_ADDRESS = re.compile(r".*[.:].*|\d+")  # before a colon: a host, IPv6 or the hour


def ambiguous(name: str, cause: str, delimiter: str) -> InputError:
    return InputError(
        f"{name}: {cause}; give --delimiter {delimiter} if that separates columns, "
        "or --delimiter none if each line is one cell"
    )


def check_plain_list(lines: Sequence[str], name: str) -> None:
    """A table whose delimiter is not a usual one would pass for a list, with 1 for each line."""
    if _has_spaced_columns(lines):
        raise ambiguous(name, "each line holds a word and a number", "space")
    gap = _gap_before_numbers(lines, _UNUSUAL_GAP) or _gap_before_numbers(lines, r"\s+")
    if gap and len(gap) == 1 and gap.isascii() and gap != " ":
        raise ambiguous(name, f"each line ends in {gap!r} and a number", repr(gap))
    if gap or 2 * sum("│" in line for line in lines) >= len(lines) > 0:
        raise InputError(
            f"{name}: the lines seem to hold keys and numbers; put a tab or a comma between "
            "those, or give --delimiter none if each line is one cell"
        )


def check_commas(lines: Sequence[str], name: str) -> None:
    """`tea 12,50` is either the key `tea 12`, or an amount with a decimal comma."""
    separates = any(re.search(r"\D,|,\D|\s(19|20)\d\d,", line) for line in lines)
    if not separates and _gap_before_numbers(lines, r"\s+"):
        raise InputError(
            f"{name}: the commas may be part of the numbers; give --delimiter space if they are, "
            "or --delimiter ',' if they separate columns"
        )


def _has_spaced_columns(lines: Sequence[str]) -> bool:
    """Whether the lines look like a frequency list, with the count at either end."""
    rows = [line.split() for line in lines[1:] if not line.startswith("(")]
    pairs = all(len(row) == 2 and any(map(is_number, row)) for row in rows)
    phrases = len(rows) > 1 and all(len(row) > 1 for row in rows)
    return bool(rows) and (
        pairs or (phrases and any(all(row[end].isdigit() for row in rows) for end in (0, -1)))
    )


def _gap_before_numbers(lines: Sequence[str], gap: str) -> str | None:
    """What stands between a key and a last number, if each line has a key of its own.

    Events such as `page=1` and `page=2`, or keys such as `Store 1` and `Store 2`, share theirs.
    """
    if lines and not lines[0].rstrip()[-1].isdigit():
        lines = lines[1:]  # a header
    if len(lines) < 2 or max(map(len, lines)) > _LONGEST_LINE:
        return None
    keys, gaps = set(), set()
    for line in lines:
        *before, number = re.split(f"({gap})", line.strip())
        if not before or not is_number(number.strip()):
            return None
        key, mark = "".join(before[:-1]).strip(), before[-1].strip() or " "
        if "?" in key or (":" in mark and _ADDRESS.fullmatch(key)):
            return None
        keys.add(key)
        gaps.add(mark)
    return gaps.pop() if len(gaps) == 1 and len(keys) == len(lines) else None
