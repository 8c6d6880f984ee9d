"""Text that is safe to show. A key may come from the peer, so nothing may interpret it."""

import re
import unicodedata
from decimal import ROUND_UP, Context

# Controls, format characters (bidi among them), surrogates, and line and paragraph separators.
_UNSAFE_CATEGORIES = {"Cc", "Cf", "Cs", "Zl", "Zp"}
_JOINERS = "\u200c\u200d"  # ordinary spelling in Persian, Indic scripts and emoji


def printable(text: object) -> str:
    """The text on one line, with each control character spelled as in a Python string."""
    return "".join(spelled_out(char) if _is_unsafe(char) else char for char in str(text))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def rounded_up(chance: float) -> str:
    """To two significant digits, so that a bound stays one."""
    return f"{float(Context(2, ROUND_UP).create_decimal(str(chance))):.2g}"


def human_bytes(count: float) -> str:
    """A size in decimal units, such as 12.3 MB."""
    if count < 1000:
        return f"{count:.0f} B"
    for unit in ("kB", "MB", "GB", "TB"):
        count /= 1000
        if round(count, 1) < 1000 or unit == "TB":
            break
    return f"{count:,.1f} {unit}"


def spelled_out(char: str) -> str:
    """The character's Python escape."""
    return char.encode("unicode_escape").decode("ascii")


def display_width(text: str) -> int:
    """The number of terminal columns that printable text takes."""
    return sum(map(_columns, text))


def shorten(text: str, width: int) -> str:
    """Printable text, cut to at most `width` columns."""
    if display_width(text) <= width:
        return text
    kept = ""
    for char in text:
        if display_width(kept + char) > width - 3:
            break
        kept += char
    return kept + "..."[:width]


def csv_cell(text: str) -> str:
    """A CSV field that a spreadsheet does not run as a formula."""
    text = printable(text)
    # NFKC, because some spreadsheets also accept the full-width signs.
    if unicodedata.normalize("NFKC", text).lstrip().startswith(("=", "+", "-", "@")):
        text = "'" + text
    # A semicolon starts a new cell in many locales.
    return '"' + text.replace('"', '""') + '"' if re.search('[",;]', text) else text


def _is_unsafe(char: str) -> bool:
    return unicodedata.category(char) in _UNSAFE_CATEGORIES and char not in _JOINERS


def _columns(char: str) -> int:
    if unicodedata.category(char) in ("Mn", "Me", "Cf"):
        return 0
    return 2 if unicodedata.east_asian_width(char) in ("W", "F") else 1
