"""How a line splits into cells, and which delimiter a file uses."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from hh_mpc.errors import InputError
from hh_mpc.inputs.options import NO_DELIMITER, ReadOptions
from hh_mpc.inputs.tables.columns import matches
from hh_mpc.inputs.tables.keys import SPACES
from hh_mpc.inputs.tables.numerals import is_number

if TYPE_CHECKING:
    from _csv import Reader

_DELIMITERS = "\t;|,"  # a tie goes to the one that is rarer inside a cell
_PADDED_QUOTES = r'("[^"]*(?:""[^"]*)*")(?: +(?={delimiter}|$))?'


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    quotes: bool

    def rows(self, lines: Iterable[str], strict: bool = False) -> "Reader":
        """Rows of cells. A row takes several lines if a quoted cell does."""
        padded = re.compile(_PADDED_QUOTES.format(delimiter=re.escape(self.delimiter)))
        unpad = self.quotes and self.delimiter != " "
        return csv.reader(
            (
                (padded.sub(r"\1", line) if unpad and '" ' in line else line) + "\n"
                for line in lines
            ),
            delimiter=self.delimiter,
            quoting=csv.QUOTE_MINIMAL if self.quotes else csv.QUOTE_NONE,
            skipinitialspace=True,
            strict=strict,
        )

    def sample(self, lines: Sequence[str]) -> dict[int, list[str]]:
        """Rows by the index of their first line, as far as they parse."""
        reader, rows, start = self.rows(lines), {}, 0
        try:
            for row in reader:
                rows[start], start = row, reader.line_num
        except csv.Error:
            pass  # reported with its line when the rows are read in earnest
        return rows

    def span(self, lines: Sequence[str], place: str) -> int:
        """How many lines the first row takes. An open quote must not swallow the rest."""
        reader = self.rows(lines, strict=True)
        try:
            next(reader)
        except csv.Error:
            raise quoting_error(place) from None
        return reader.line_num

    def is_blank(self, text: str) -> bool:
        return not text.strip(SPACES + self.delimiter + '"' * self.quotes)


def quoting_error(place: str) -> InputError:
    return InputError(
        f"{place}: a quoted cell does not end properly, or is very long; "
        "give --no-quotes if quotes are ordinary text here"
    )


def detect_delimiter(lines: Sequence[str], name: str, options: ReadOptions) -> str:
    """The delimiter that gives the most rows of one width, or NO_DELIMITER for a plain list."""
    lines = [line for line in lines if line.strip()]
    if _is_one_column_of_numbers(lines, name, options):
        return NO_DELIMITER
    splits = {
        delimiter: list(Dialect(delimiter, options.quotes).sample(lines).values())
        for delimiter in _DELIMITERS
    }
    names = [str(each) for each in (options.key, options.value) if each and not str(each).isdigit()]
    if names:
        if len(names) == 1 and matches(names[0], [line.strip('"') for line in lines[:1]]):
            return NO_DELIMITER
        splits = {
            delimiter: rows
            for delimiter, rows in splits.items()
            if any(len(row) > 1 and all(matches(each, row) for each in names) for row in rows[:50])
        } or splits

    def regular_rows(delimiter: str) -> int:
        widths = Counter(len(row) for row in splits[delimiter] if len(row) > 1)
        return max(widths.values(), default=0)

    best = max(splits, key=regular_rows)
    split = [row for row in splits[best] if len(row) > 1]
    if 2 * len(split) > len(splits[best]):
        return best
    # Mostly single cells: a list in which some keys hold a comma, or a small table among notes.
    if not any(is_number(row[-1]) and not is_number(row[0]) for row in split):
        if len(splits) == 1:
            return best
        if options.key is None and _has_spaced_columns(lines):
            raise _ambiguous(name, "each line holds a word and a number", "space")
        return NO_DELIMITER
    run = "".join("x" if len(row) > 1 else " " for row in splits[best])
    if "xx" in run and 5 * len(split) > len(run):
        return best
    shown = "tab" if best == "\t" else repr(best)
    raise _ambiguous(name, f"only some lines hold {shown}", shown)


def _ambiguous(name: str, cause: str, delimiter: str) -> InputError:
    return InputError(
        f"{name}: {cause}; give --delimiter {delimiter} if that separates columns, "
        "or --delimiter none if each line is one cell"
    )


def _has_spaced_columns(lines: Sequence[str]) -> bool:
    """Whether the lines look like a frequency list, or like the output of `uniq -c`."""
    rows = [line.split() for line in lines[1:]]
    return bool(rows) and all(len(row) == 2 and any(map(is_number, row)) for row in rows)


def _is_one_column_of_numbers(lines: Sequence[str], name: str, options: ReadOptions) -> bool:
    """Whether the commas in lines such as 1,5 or 1,234 belong to the numbers."""
    if not lines or not all(is_number(line) for line in lines[1:]):
        return False
    if not is_number(lines[0]):
        return not set(lines[0]) & set(_DELIMITERS)
    if options.decimal == "," or any("," not in line for line in lines):
        return True
    if options.key is None and str(options.value) == "1":
        raise _ambiguous(name, "the commas may be part of the numbers", "','")
    return False
