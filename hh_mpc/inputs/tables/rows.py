"""Checks the rows of one table, and turns its cells into keys and amounts."""

from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from operator import add

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hh_mpc.inputs.messages import Loss, Notes
from hh_mpc.inputs.options import MAX_KEY_BYTES, ReadOptions
from hh_mpc.inputs.tables.amounts import Amounts
from hh_mpc.inputs.tables.cells import CellError, as_text, decoded, mask, matching, refuse, sizes
from hh_mpc.inputs.tables.currencies import rows_by_currency
from hh_mpc.inputs.tables.keys import normalise, plain_times, read_keys, respelled
from hh_mpc.inputs.tables.numerals import NumberReader, Numbers
from hh_mpc.inputs.tables.suspects import SUBTOTALS, has_subtotals
from hh_mpc.inputs.tables.table import Batch, Table
from hh_mpc.inputs.tables.time_grid import Stretch

_EMPTY_PART = (
    "kept {rows} with an empty part in the key; check that it is no subtotal, "
    "and does not stand for the label above"
)
_NOT_A_NUMBER = (
    "is not a number; check --key, --value and --delimiter, or give --skip-rows or --skip-bad-rows"
)
_HAS_UNIT = "is not a number, as its unit is unknown; export the column as plain numbers"
_TOO_LONG = f"is a key over {MAX_KEY_BYTES} bytes; check --key, or give --skip-bad-rows"
_LOST_DIGITS = (
    "is a key that has lost digits, as a spreadsheet or a float rounds a long number; "
    "export the column again as text, or give --skip-bad-rows"
)


class RowReader:
    """Each method takes one batch, notes the rows that it leaves out, and may raise CellError."""

    def __init__(self, table: Table, options: ReadOptions, notes: Notes) -> None:
        self.table, self.options, self.notes = table, options, notes
        self.values = [
            NumberReader(options, table.decimal, table.delimiter) for _ in table.columns.values
        ]
        self._is_first = not (table.part and table.part.start)
        unwanted = [normalise(key, options.fold_case) for key in options.skip_keys]
        self._unwanted = plain_times(pa.array(unwanted, pa.large_string()))
        whole = replace(options, real=False, decimals=None)
        self._positions = NumberReader(whole, table.decimal, table.delimiter)

    def keyed(self, batch: Batch) -> Iterator[tuple[str, pa.Array, list[Amounts]]]:
        """For each currency, the keys or positions, and the amounts of each value column."""
        self._batch, self._keep = batch, np.ones(len(batch.lines), bool)
        cells = self._cells(self.table.columns.keys)
        keys = self._text_keys(cells) if self.options.length is None else self._places(cells[0])
        if self.options.skip_keys:
            for texts in (as_text(keys), respelled(as_text(keys), len(cells))):
                named = mask(pc.is_in(texts, self._unwanted))
                self._skip(named, "named by --skip-key", Loss.SKIPPED_KEY)
        if len(cells) > 1:
            blank = np.any([sizes(as_text(part)) == 0 for part in cells], 0)
            self._note(blank & self._keep, _EMPTY_PART)
        if self.values:
            columns = self._numbers()
            self._skip(
                np.all([each.empty for each in columns], 0), "with an empty value", Loss.EMPTY
            )
            self._skip(np.any([each.text for each in columns], 0), "whose value is not a number")
            amounts = [each.amounts for each in columns]
        else:
            amounts = [Amounts(np.ones(len(keys), np.float64 if self.options.real else np.int64))]
        codes = self._cells(self.table.columns.currency)
        if not self._keep.all():
            keys, amounts = keys.filter(self._keep), [each[self._keep] for each in amounts]
        if self.values and self._is_first and has_subtotals(keys, amounts[0]):
            self.notes.add(SUBTOTALS, self.table.name)
        self._is_first = False
        if codes:
            for code, rows in rows_by_currency(codes[0].filter(self._keep)):
                yield code, keys.take(rows), [each[rows] for each in amounts]
        elif len(keys):
            yield "", keys, amounts

    def entries(self, batch: Batch) -> tuple[Amounts, Stretch]:
        self._batch, self._keep = batch, np.ones(len(batch.lines), bool)
        columns, limit = self._numbers(), self.options.max_value
        too_large = f"is beyond --max-value {limit}; both parties must raise it, up to 2^40"
        for numbers, index in zip(columns, self.table.columns.values, strict=True):
            refuse(np.abs(numbers.amounts.approximate()) > limit, batch.cells[index], too_large)
        gaps = np.all([each.empty for each in columns], 0) | np.any([c.text for c in columns], 0)
        amounts = reduce(add, [each.amounts for each in columns])
        times = self._cells(self.table.columns.times)
        source = replace(self.table, batches=())
        if not gaps.any():
            return amounts, Stretch(source, batch.lines, times)
        if self.options.gaps is None:
            raise CellError(
                int(gaps.argmax()),
                "the vector has no value here; give --gaps zero to keep the position, "
                "or --gaps skip to close it up",
            )
        if self.options.gaps == "zero":
            self._note(gaps, "read {rows} with no value as 0", Loss.ZEROED)
            fraction = None if amounts.fraction is None else amounts.fraction * ~gaps
            return Amounts(amounts.whole * ~gaps, fraction), Stretch(source, batch.lines, times)
        self._skip(gaps, "with no value")
        lines = batch.line_numbers[~gaps]
        return amounts[~gaps], Stretch(source, lines, [each.filter(~gaps) for each in times])

    def _cells(self, indices: tuple[int, ...]) -> list[pa.Array]:
        columns = [decoded(self._batch.cells[index]) for index in indices]
        for null in self.table.nulls:
            absent = [pc.equal(cells, null) for cells in columns]
            columns = [
                pc.if_else(rows, "", cells) if rows.true_count else cells
                for rows, cells in zip(absent, columns, strict=True)
            ]
        return columns

    def _text_keys(self, cells: list[pa.Array]) -> pa.Array:
        keys, lost = read_keys(cells, self.options.fold_case)
        lengths = sizes(keys)
        self._skip(lengths == 0, "with an empty key", Loss.EMPTY)
        if self.options.skip_bad_rows:
            self._skip(lengths > MAX_KEY_BYTES, f"with a key over {MAX_KEY_BYTES} bytes")
            self._skip(lost, "with a key that has lost digits")
        refuse(self._keep & (lengths > MAX_KEY_BYTES), keys, _TOO_LONG)
        refuse(self._keep & lost, keys, _LOST_DIGITS)
        return keys

    def _places(self, cells: pa.Array) -> pa.Array:
        numbers, length = self._read(cells, self._positions), self.options.length or 0
        whole = numbers.amounts.whole
        outside = (whole < 0) | (whole >= length) | (numbers.amounts.fractions != 0)
        refuse(outside, cells, f"is not a position from 0 to {length - 1}; check --length")
        self._skip(numbers.empty, "with an empty position", Loss.EMPTY)
        self._skip(numbers.text, "whose position is not a number")
        return pa.array(whole)

    def _numbers(self) -> list[Numbers]:
        columns = self._cells(self.table.columns.values)
        if not self._keep.all():  # a skipped row may hold anything
            rows = pa.array(np.arange(len(self._keep)), mask=~self._keep)
            columns = [cells.take(rows) for cells in columns]
        return [self._read(*each) for each in zip(columns, self.values, strict=True)]

    def _read(self, cells: pa.Array, reader: NumberReader) -> Numbers:
        numbers = reader.read(cells)
        if reader.doubt:
            self.notes.add(reader.doubt, self.table.name)
            reader.doubt = None
        if not self.options.skip_bad_rows and numbers.text.any():
            unit = matching(as_text(cells), r"[-+ ]*[\d.,]+ ?(%|[A-Za-z]{1,3}) *")
            has_unit = unit[numbers.text.argmax()]
            refuse(numbers.text, cells, _HAS_UNIT if has_unit else _NOT_A_NUMBER)
        return numbers

    def _skip(self, rows: np.ndarray, cause: str, loss: Loss = Loss.UNREAD) -> None:
        if rows.any():
            self._note(rows & self._keep, f"skipped {{rows}} {cause}", loss)
            self._keep[rows] = False

    def _note(self, rows: np.ndarray, cause: str, loss: Loss | None = None) -> None:
        if rows.any():
            place = self.table.place(self._batch.lines[int(rows.argmax())])
            self.notes.add(cause, place, int(rows.sum()), loss)
