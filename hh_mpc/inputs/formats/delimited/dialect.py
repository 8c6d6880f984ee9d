"""How a line splits into cells, and which delimiter a file uses."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pyarrow.compute as pc

from hh_mpc.errors import InputError
from hh_mpc.inputs.formats.delimited.doubts import ambiguous, check_commas, check_plain_list
from hh_mpc.inputs.options import NO_DELIMITER, ReadOptions
from hh_mpc.inputs.tables.cells import SPACES
from hh_mpc.inputs.tables.names import matches
from hh_mpc.inputs.tables.spellings import is_number

if TYPE_CHECKING:
    from _csv import Reader

_DELIMITERS = "\x01\t;|,"  # Hive's comes first: a tie goes to the one that is rarer inside a cell
_PADDED_QUOTES = r'("[^"]*(?:""[^"]*)*")(?: +(?={delimiter}|$))?'
_QUOTED_WORDS = re.compile(r'"[^"]*"( "[^"]*")+')  # the header of R's write.table
_ESCAPES = re.compile(r'\\(["\\])')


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

    def has_plain_quotes(self, text: str, inside: str = r'[^"\n]|""') -> bool:
        """Whether each quoted cell fills its place and closes on its line."""
        if '"' not in text or not self.quotes:
            return True
        mark = rf"\x{ord(self.delimiter):02x}"
        cell = rf'("({inside})*"| *([^" \n{mark}][^\n{mark}]*)?)'
        return bool(pc.match_substring_regex(text, rf"\A({cell}[\n{mark}])*\z").as_py())

    def escapes_quotes(self, text: str) -> bool:
        """Whether the text makes sense only with \\" for a quote, as MySQL, Spark and R write."""
        return (
            "\\" in text  # a search for one character is far quicker
            and '\\"' in text
            and not self.has_plain_quotes(text, r'[^"]|""')
            and self.has_plain_quotes(text, r'[^"\\]|\\(?s:.)')
        )

    def is_blank(self, text: str) -> bool:
        return not text.strip(SPACES + self.delimiter + '"' * self.quotes)


def unescaped(text: str) -> str:
    return _ESCAPES.sub(lambda found: '""' if found[1] == '"' else found[1], text)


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
    if lines and options.quotes and _QUOTED_WORDS.fullmatch(lines[0]):
        return " "
    splits = {
        delimiter: list(Dialect(delimiter, options.quotes).sample(lines).values())
        for delimiter in _DELIMITERS
    }
    if names := options.column_names:
        if len(names) == 1 and matches(names[0], [line.strip('"') for line in lines[:1]]):
            return NO_DELIMITER
        fitting = {
            delimiter: rows
            for delimiter, rows in splits.items()
            if any(len(row) > 1 and all(matches(each, row) for each in names) for row in rows[:50])
        }
        if not fitting and lines and all(matches(each, lines[0].split()) for each in names):
            return " "
        splits = fitting or splits

    def regular_rows(delimiter: str) -> int:
        widths = Counter(len(row) for row in splits[delimiter] if len(row) > 1)
        return max(widths.values(), default=0)

    best = max(splits, key=regular_rows)
    split = [row for row in splits[best] if len(row) > 1]
    if 2 * len(split) > len(splits[best]):
        if best == "," and not options.columns:
            check_commas(lines, name)
        return best
    # Mostly single cells: a list in which some keys hold a comma, or a small table among notes.
    if not any(is_number(row[-1]) and not is_number(row[0]) for row in split):
        if len(splits) == 1:
            return best
        if not options.key_columns:
            check_plain_list(lines, name)
        return NO_DELIMITER
    run = "".join("x" if len(row) > 1 else " " for row in splits[best])
    if "xx" in run and 5 * len(split) > len(run):
        return best
    shown = "tab" if best == "\t" else repr(best)
    raise ambiguous(name, f"only some lines hold {shown}", shown)


def _is_one_column_of_numbers(lines: Sequence[str], name: str, options: ReadOptions) -> bool:
    """Whether the commas in lines such as 1,5 or 1,234 belong to the numbers."""
    if not lines or not all(is_number(line) for line in lines[1:]):
        return False
    if not is_number(lines[0]):
        return not set(lines[0]) & set(_DELIMITERS)
    if not options.columns and not options.real and all(len(line.split()) == 2 for line in lines):
        raise ambiguous(name, "each line may hold one number or two", "space")
    if options.decimal == "," or any("," not in line for line in lines):
        return True
    if not options.key_columns and [*map(str, options.value_columns)] == ["1"]:
        raise ambiguous(name, "the commas may be part of the numbers", "','")
    return False
