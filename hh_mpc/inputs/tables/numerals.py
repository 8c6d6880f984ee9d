"""Numbers as people write them: 1,234 and 1 234 and 12.0 and 1e3.

Whole numbers never pass through a float. A column has one decimal mark, and a number such as
1,234 is read only when the options, another cell or the delimiter say which mark that is.
"""

import contextlib
import re
from dataclasses import dataclass
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hh_mpc.inputs.messages import quote
from hh_mpc.inputs.tables.keys import SPACES

_MISSING = {"", "-", "–", "—", ".", "..", "...", "…", "na", "n/a", "#n/a", "nan", "null", "none"}
_PLAIN_SIGNS = str.maketrans("\u2212\u2013\xa0\u202f\u2009\u2019", "--   '")
_PLAIN_WHOLE = r"^-?\d{1,18}$"
_PLAIN_REAL = r"^-?\d{1,30}(\.\d+)?([eE][+-]?\d\d?)?$"
_EITHER_MARK = r"^-?[1-9]\d{0,2}\.\d{3}$"


def _grammar(mark: str, separator: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{separator} ']\d{{3}})+"
    indian = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if separator == "," else ""
    digits = rf"(?:\d+|{grouped}{indian})(?:[{mark}]\d*)?|[{mark}]\d+"
    return re.compile(rf"[+-]?(?:{digits})(?:[eE][+-]?\d{{1,3}})?", re.ASCII)


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_TO_PLAIN = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


def readings(text: str) -> dict[str, Decimal]:
    """The number that `text` spells under each decimal mark that fits it."""
    text = text.strip(SPACES).translate(_PLAIN_SIGNS)
    return {
        mark: Decimal(text.translate(_TO_PLAIN[mark]))
        for mark, grammar in _GRAMMARS.items()
        if grammar.fullmatch(text)
    }


def is_number(text: str) -> bool:
    return bool(readings(text))


def is_missing(text: str) -> bool:
    return text.strip(SPACES).lower() in _MISSING


class CellError(Exception):
    """A fault in one row of a batch. Whoever knows the file and the line reports it."""

    def __init__(self, row: int, cause: str) -> None:
        super().__init__(cause)
        self.row = row


@dataclass(frozen=True)
class Numbers:
    """A parsed column, with masks of the cells that are empty or hold text. Those count 0."""

    values: np.ndarray
    empty: np.ndarray
    text: np.ndarray


class NumberReader:
    """Parses one column batch by batch, and remembers its decimal mark."""

    def __init__(self, real: bool, mark: str | None, delimiter: str) -> None:
        self.real, self.mark, self.delimiter = real, mark, delimiter
        self.dtype = np.float64 if real else np.int64

    def read(self, cells: pa.Array) -> Numbers:
        if pa.types.is_boolean(cells.type):
            cells = cells.cast(pa.int64())
        if pa.types.is_integer(cells.type) or pa.types.is_floating(cells.type):
            with contextlib.suppress(pa.ArrowInvalid):  # the slow path names the cell
                return self._read_typed(cells)
        if not pa.types.is_string(cells.type) and not pa.types.is_large_string(cells.type):
            typed = NumberReader(self.real, ".", self.delimiter)
            return typed.read(cells.cast(pa.large_string()))
        cells = pc.utf8_trim(cells, SPACES)
        if (blank := pc.equal(cells, "")).true_count:
            cells = pc.if_else(blank, pa.scalar(None, cells.type), cells)
        with contextlib.suppress(pa.ArrowInvalid):
            if self._is_plain(cells):
                return self._read_typed(cells)
        return self._read_spellings(cells)

    def _is_plain(self, cells: pa.Array) -> bool:
        """Whether a cast is safe. Arrow alone would also take 0x10, inf and a German 1.234."""
        if pc.all(pc.ascii_is_decimal(pc.ascii_ltrim(cells, "-"))).as_py():
            return True
        if not self.real or self.mark == ",":
            return False
        if pc.match_substring_regex(cells, _PLAIN_REAL).false_count:
            return False
        if self.mark is None:
            fractions = cells.filter(pc.match_substring(cells, "."))
            certain = pc.match_substring_regex(fractions, _EITHER_MARK).false_count
            if certain or (len(fractions) and self._implies_point(".")):
                self.mark = "."
        return self.mark == "."

    def _read_typed(self, cells: pa.Array) -> Numbers:
        empty = cells.is_null(nan_is_null=True)
        if empty.true_count:
            cells = pc.if_else(empty, pa.scalar(None, cells.type), cells)
        values = cells.cast(pa.from_numpy_dtype(self.dtype)).fill_null(0).to_numpy()
        if self.real and not np.isfinite(values).all():
            raise pa.ArrowInvalid
        return Numbers(values, empty.to_numpy(zero_copy_only=False), np.zeros(len(cells), bool))

    def _read_spellings(self, cells: pa.Array) -> Numbers:
        encoded = cells.fill_null("").dictionary_encode()
        spellings, rows = encoded.dictionary, encoded.indices.to_numpy()
        plain = pc.match_substring_regex(spellings, _PLAIN_WHOLE).to_numpy(zero_copy_only=False)
        values = np.zeros(len(spellings), self.dtype)
        values[plain] = spellings.filter(plain).cast(pa.int64()).to_numpy()
        texts = spellings.filter(~plain).to_pylist()
        meanings = [readings(text) for text in texts]
        if self.mark is None:
            self.mark = next((next(iter(each)) for each in meanings if len(each) == 1), None)
        empty, unreadable = np.zeros((2, len(spellings)), bool)
        for index, text, meaning in zip(np.flatnonzero(~plain), texts, meanings, strict=True):
            if not meaning:
                (empty if is_missing(text) else unreadable)[index] = True
                continue
            try:
                values[index] = self._choose(text, meaning)
            except ValueError as cause:
                raise CellError(int(np.argmax(rows == index)), f"{quote(text)} {cause}") from None
        return Numbers(values[rows], empty[rows], unreadable[rows])

    def _choose(self, text: str, meaning: dict[str, Decimal]) -> int | float:
        mark = self.mark or "."
        if mark not in meaning:
            raise ValueError(f"does not fit the column's decimal mark {mark!r}; check --decimal")
        number = meaning[mark]
        if self.mark is None and number != meaning[","]:
            if not self._implies_point(text):
                low, high = sorted(meaning.values(), key=abs)
                raise ValueError(f"may mean {low} or {high}; give --decimal '.' or --decimal ','")
            self.mark = "."
        if abs(number) >= 2**63:
            raise ValueError("is too large: one cell holds less than 2^63")
        if self.real:
            return float(number)
        if number != int(number):
            hint = "" if len(meaning) == 1 else ", or give --decimal if the mark groups thousands"
            raise ValueError(
                f"is not a whole number; scale the column to whole units such as cents{hint}"
            )
        return int(number)

    def _implies_point(self, text: str) -> bool:
        """Where the comma is the decimal mark, people do not also put it between cells."""
        if "," in text:
            return self.delimiter == ","
        return self.real and self.delimiter != ";"
