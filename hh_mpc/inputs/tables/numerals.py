"""From a column of cells to exact amounts.

A column has one decimal mark and one currency. A number such as 1,234 is read only when the
options, another cell or the delimiter say which mark that is.
"""

import contextlib
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hh_mpc.inputs.options import USUAL_DECIMALS, ReadOptions
from hh_mpc.inputs.tables.amounts import Amounts, from_floats, from_numerals
from hh_mpc.inputs.tables.cells import (
    SPACES,
    CellError,
    all_bytes,
    as_text,
    is_text,
    mask,
    matching,
    refuse,
    sizes,
)
from hh_mpc.inputs.tables.spellings import (
    EITHER_MARK,
    GRAMMARS,
    GROUPING,
    NO_CENTS,
    PARTS,
    either_mark,
    is_missing,
    sign_and_currency,
)

_ROUNDED = r"-?\d[.,]\d{2,5}E\+1\d"
_PLAIN = r"(-?\d{1,30}(\.\d+)?([eE][+-]?\d\d?)?)?"


@dataclass(frozen=True)
class Numbers:
    """A parsed column, with masks of the cells that are empty or hold text. Those count 0."""

    amounts: Amounts
    empty: np.ndarray
    text: np.ndarray


class NumberReader:
    """Parses one column batch by batch, and remembers its decimal mark and its currency."""

    def __init__(self, options: ReadOptions, mark: str | None, delimiter: str) -> None:
        self.real, self.decimals = options.real, options.decimals or 0
        self.mark, self.delimiter = options.decimal or mark, delimiter
        self.currency: str | None = None
        self.doubt: str | None = None  # a warning that is yet to be given
        self._noise = 1e-10 if self.decimals <= USUAL_DECIMALS[-1] else 1e-14

    def read(self, cells: pa.Array) -> Numbers:
        if is_text(cells.type):
            return self._read_text(as_text(cells))
        if pa.types.is_duration(cells.type):
            raise CellError(0, "a duration has no unit of its own; convert the column to seconds")
        if pa.types.is_integer(cells.type) or pa.types.is_boolean(cells.type):
            with contextlib.suppress(pa.ArrowInvalid):  # the slow path names the cell
                return self._read_integers(cells)
        elif pa.types.is_floating(cells.type):
            if cells.type != pa.float64() and not self.real:  # a float32's 19.99 is 19.9899997
                cells = cells.cast(pa.float32()).cast(pa.string())
            floats = cells.cast(pa.float64()).to_numpy(zero_copy_only=False)
            empty = np.isnan(floats)
            floats = np.where(empty, 0.0, floats)
            if np.abs(floats).max(initial=0) < 2**63:
                amounts = Amounts(floats) if self.real else from_floats(floats, self._noise)
                return Numbers(amounts, empty, np.zeros(len(cells), bool))
        mark, self.mark = self.mark, "."
        numbers = self._read_text(as_text(cells))
        self.mark = mark
        return numbers

    def _read_integers(self, cells: pa.Array) -> Numbers:
        integers, empty = cells.cast(pa.int64()), mask(cells.is_null())
        values = (integers.fill_null(0) if integers.null_count else integers).to_numpy()
        amounts = Amounts(values.astype(np.float64) if self.real else values)
        return Numbers(amounts, empty, np.zeros(len(cells), bool))

    def _read_text(self, cells: pa.Array) -> Numbers:
        if not all_bytes(cells).translate(None, b"-0123456789"):  # Arrow would also take 0x10
            empty = sizes(cells) == 0
            with contextlib.suppress(pa.ArrowInvalid):
                return self._read_integers(pc.if_else(empty, None, cells) if empty.any() else cells)
        cells = pc.utf8_trim(cells, SPACES)
        if b"E+" in all_bytes(cells) and matching(cells, _ROUNDED).any():
            self.doubt = "a spreadsheet may have rounded values such as 1.23457E+11"
        if self.mark != "," and matching(cells, _PLAIN).all():
            if self.mark is None:
                self._settle_mark(cells, mask(pc.match_substring(cells, ".")), None)
            empty = sizes(cells) == 0
            return Numbers(self._amounts(cells, empty, cells), empty, np.zeros(len(cells), bool))
        encoded = cells.dictionary_encode()
        rows = encoded.indices.to_numpy()
        try:
            numbers = self._read_spellings(encoded.dictionary)
        except CellError as fault:
            raise CellError(int(np.argmax(rows == fault.row)), str(fault)) from None
        return Numbers(numbers.amounts[rows], numbers.empty[rows], numbers.text[rows])

    def _read_spellings(self, cells: pa.Array) -> Numbers:
        lead, digits, tail = map(as_text, pc.extract_regex(cells, f"^{PARTS}$").flatten())
        fits = {mark: matching(digits, grammar) for mark, grammar in GRAMMARS.items()}
        zero = pa.scalar("0", cells.type)
        frames = pc.binary_join_element_wise(lead, tail, zero).dictionary_encode()
        meanings = [sign_and_currency(frame) for frame in frames.dictionary.to_pylist()]
        frame_of = frames.indices.to_numpy()
        signs = np.array([sign for sign, _ in meanings])[frame_of] * (fits["."] | fits[","])
        numeric = signs != 0
        for index in np.unique(frame_of[numeric]):
            self._note_currency(meanings[index][1], numeric & (frame_of == index), cells)

        if self.mark is None:
            marked = numeric & mask(pc.match_substring_regex(digits, "[.,]"))
            self._settle_mark(digits, marked, fits["."])
        mark = self.mark or "."
        misfit = f"does not fit the column's decimal mark {mark!r}; check --decimal"
        refuse(numeric & ~fits[mark], cells, misfit)
        for separator in GROUPING + ".,".replace(mark, ""):
            if separator.encode() in all_bytes(digits):
                digits = pc.replace_substring(digits, separator, "")
        digits = pc.replace_substring_regex(digits, f"{NO_CENTS}$", "")
        prefixes = pa.array(["", "", "-"], cells.type).take(signs % 3)
        plain = pc.binary_join_element_wise(
            prefixes, pc.replace_substring(digits, ",", "."), pa.scalar("", cells.type)
        )
        empty = np.zeros(len(cells), bool)
        empty[~numeric] = [is_missing(text) for text in cells.filter(~numeric).to_pylist()]
        return Numbers(self._amounts(plain, ~numeric, cells), empty, ~numeric & ~empty)

    def _amounts(self, plain: pa.Array, absent: np.ndarray, cells: pa.Array) -> Amounts:
        if absent.any():
            plain = pc.if_else(absent, "0", plain)
        if self.real:
            amounts = Amounts(plain.cast(pa.float64()).to_numpy())
            too_large = np.abs(amounts.whole) >= 2**63
        else:
            amounts, too_large = from_numerals(plain, self._noise)
        refuse(too_large, cells, "is too large: one cell holds less than 2^63")
        return amounts

    def _note_currency(self, currency: str | None, rows: np.ndarray, cells: pa.Array) -> None:
        self.currency = self.currency or currency
        if currency not in (None, self.currency):
            cause = f"is in another currency than {self.currency} above it; convert them to one"
            refuse(rows, cells, cause)

    def _settle_mark(self, digits: pa.Array, marked: np.ndarray, point: np.ndarray | None) -> None:
        """By the first of the `marked` cells that only one mark fits; `point` says if "." does."""
        if not marked.any():
            return
        certain = marked & ~matching(digits, EITHER_MARK)
        if certain.any():
            self.mark = "." if point is None or point[certain.argmax()] else ","
            return
        row = int(marked.argmax())
        text = digits[row].as_py()
        if not self._implies_point(text):
            raise CellError(row, either_mark(text))
        if "." in text and self.delimiter != "," and matching(digits, r"[1-9]\d\d").any():
            self.doubt = f"{text!r} is read as a fraction; if it is not, give --decimal ','"
        self.mark = "."

    def _implies_point(self, text: str) -> bool:
        """Where the comma is the decimal mark, people do not also put it between cells."""
        if "," in text:
            return self.delimiter == "," or self.currency in ("$", "£", "¥")
        return (self.real or self.decimals >= 3) and self.delimiter != ";"
