"""How a line splits into cells, and which delimiter a file uses."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from hh_mpc.errors import InputError
from hh_mpc.inputs.columns import matches
from hh_mpc.inputs.numerals import is_number
from hh_mpc.inputs.options import NO_DELIMITER, ReadOptions

_DELIMITERS = "\t;|,"  # a tie goes to the one that is rarer inside a cell
_PADDED_QUOTES = r'("[^"]*(?:""[^"]*)*")(?: +(?={delimiter}|$))?'


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    quotes: bool

    def rows(self, lines: Iterable[str], strict: bool = False) -> Iterator[list[str]]:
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
                rows[start], start = row, reader.line_num  # type: ignore[attr-defined]
        except csv.Error:
            pass  # reported with its line when the rows are read in earnest
        return rows


def detect_dialect(lines: Sequence[str], name: str, options: ReadOptions) -> Dialect:
    return Dialect(options.delimiter or _delimiter(lines, name, options), options.quotes)


def _delimiter(lines: Sequence[str], name: str, options: ReadOptions) -> str:
    lines = [line for line in lines if line.strip()]
    if lines and (declared := re.fullmatch(r'"?sep=([\t -~])"?', lines[0])):  # as Excel reads it
        return declared[1]
    if _is_one_column_of_numbers(lines, options):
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
        return best if len(splits) == 1 else NO_DELIMITER
    run = "".join("x" if len(row) > 1 else " " for row in splits[best])
    if "xx" in run and 5 * len(split) > len(run):
        return best
    shown = "tab" if best == "\t" else repr(best)
    raise InputError(
        f"{name}: only some lines hold {shown}; give --delimiter {shown} if it separates columns, "
        "or --delimiter none if each line is one key"
    )


def _is_one_column_of_numbers(lines: Sequence[str], options: ReadOptions) -> bool:
    """Whether the commas in lines such as 1,5 or 1,234 belong to the numbers."""
    if not lines or not all(is_number(line) for line in lines[1:]):
        return False
    if is_number(lines[0]):
        return options.decimal == "," or any("," not in line for line in lines)
    return not set(lines[0]) & set(_DELIMITERS)
