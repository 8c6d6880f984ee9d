"""Checks the rows of any table, and gathers them into totals by key or into a vector."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hh_mpc.errors import InputError
from hh_mpc.inputs.messages import Notes, quote
from hh_mpc.inputs.options import MAX_KEY_BYTES, MAX_LENGTH, ReadOptions
from hh_mpc.inputs.tables.keys import normalise, normalise_all
from hh_mpc.inputs.tables.numerals import CellError, NumberReader, Numbers
from hh_mpc.inputs.tables.table import Batch, Table
from hh_mpc.inputs.tables.totals import Totals


class Tally:
    """All that has been read so far. Tallies of different files merge, here or on a cluster."""

    def __init__(self, options: ReadOptions) -> None:
        self.options = options
        self.notes = Notes()
        self.source: Table | None = None  # the first with columns, without its rows
        self.rows = 0
        self.totals = Totals()
        self.entries: list[np.ndarray] = []  # of a dense vector

    def add(self, table: Table) -> None:
        self._adopt(Table(table.name, table.key, table.value))
        mark = self.options.decimal or table.decimal
        value_reader = NumberReader(self.options.real, mark, table.delimiter)
        position_reader = NumberReader(False, mark, table.delimiter)
        for batch in table.batches:
            try:
                if batch.keys is None:
                    self._add_entries(table, batch, value_reader)
                else:
                    self._add_totals(table, batch, value_reader, position_reader)
            except CellError as fault:
                raise InputError(f"{table.place(batch, fault.row)}: {fault}") from None

    def merge(self, other: "Tally") -> None:
        if other.source is not None:
            self._adopt(other.source)
        self.notes.merge(other.notes)
        self.totals.merge(other.totals)
        self.entries += other.entries
        self.rows += other.rows
        if self.entries:
            check_length(self.rows, "the files together")

    def _adopt(self, source: Table) -> None:
        if source.key is None and source.value is None:
            return
        first = self.source = self.source or source
        if _kind(source) != _kind(first):
            raise InputError(
                f"{source.name} holds {_kind(source)}, but {first.name} holds {_kind(first)}; "
                "list only files of one kind, or give --key and --value"
            )
        if (source.key, source.value) != (first.key, first.value):
            self.notes.add(f"its columns are not named as in {first.name}", source.name)

    def _add_totals(
        self, table: Table, batch: Batch, value_reader: NumberReader, position_reader: NumberReader
    ) -> None:
        keep = np.ones(len(batch.lines), bool)

        def skip(rows: np.ndarray, cause: str) -> None:
            self._note(table, batch, rows & keep, f"skipped {{rows}} {cause}")
            keep[rows] = False

        if self.options.length is None:
            keys = normalise_all(batch.keys, self.options.fold_case)
            sizes = pc.binary_length(keys).to_numpy()
            skip(sizes == 0, "with an empty key")
            if self.options.skip_bad_rows:
                skip(sizes > MAX_KEY_BYTES, f"with a key over {MAX_KEY_BYTES} bytes")
            too_long = f"is a key over {MAX_KEY_BYTES} bytes; check --key, or give --skip-bad-rows"
            _refuse(keep & (sizes > MAX_KEY_BYTES), keys, too_long)
        else:
            positions = self._positions(batch.keys, position_reader)
            skip(positions.empty, "with an empty position")
            skip(positions.text, "whose position is not a number")
            keys = pa.array(positions.values)
        if self.options.skip_keys:
            unwanted = [normalise(key, self.options.fold_case) for key in self.options.skip_keys]
            found = pc.is_in(keys.cast(pa.large_string()), pa.array(unwanted, pa.large_string()))
            skip(found.to_numpy(zero_copy_only=False), "named by --skip-key")
        if batch.values is None:
            values = np.ones(len(keys), value_reader.dtype)
        else:
            cells = batch.values
            if not keep.all():  # a skipped row may hold anything
                cells = pc.if_else(keep, cells, pa.scalar(None, cells.type))
            numbers = self._numbers(cells, value_reader)
            skip(numbers.empty, "with an empty value")
            skip(numbers.text, "whose value is not a number")
            values = numbers.values
        if not keep.all():
            keys, values = keys.filter(keep), values[keep]
        if len(keys):
            self.rows += len(keys)
            self.totals.add(keys, values)

    def _numbers(self, cells: pa.Array, reader: NumberReader) -> Numbers:
        numbers = reader.read(cells)
        if not self.options.skip_bad_rows:
            remedies = (
                "check --key, --value and --delimiter, or give --skip-rows or --skip-bad-rows"
            )
            _refuse(numbers.text, cells, f"is not a number; {remedies}")
        return numbers

    def _positions(self, cells: pa.Array, reader: NumberReader) -> Numbers:
        positions, length = self._numbers(cells, reader), self.options.length or 0
        outside = (positions.values < 0) | (positions.values >= length)
        _refuse(outside, cells, f"is not a position from 0 to {length - 1}; check --length")
        return positions

    def _add_entries(self, table: Table, batch: Batch, reader: NumberReader) -> None:
        check_length(self.rows + len(batch.lines), table.name)
        numbers, limit = self._numbers(batch.values, reader), self.options.max_value
        values, gaps = numbers.values, numbers.empty | numbers.text
        too_large = f"is beyond --max-value {limit}; both parties must raise it, up to 2^40"
        _refuse((values > limit) | (values < -limit), batch.values, too_large)
        if self.options.gaps == "zero":
            self._note(table, batch, gaps, "read {rows} with no value as 0")
        else:
            if self.options.gaps is None and gaps.any():
                raise CellError(
                    int(gaps.argmax()),
                    "the vector has no value here; give --gaps zero to keep the position, "
                    "or --gaps skip to close it up",
                )
            self._note(table, batch, gaps, "skipped {rows} with no value")
            values = values[~gaps]
        self.rows += len(values)
        self.entries.append(values)

    def _note(self, table: Table, batch: Batch, rows: np.ndarray, cause: str) -> None:
        if rows.any():
            self.notes.add(cause, table.place(batch, int(rows.argmax())), int(rows.sum()))


def check_length(length: int, name: str) -> None:
    if length > MAX_LENGTH:
        raise InputError(
            f"{name}: a vector has at most {MAX_LENGTH:,} entries; "
            "give a longer one as positions and values, with --length"
        )


def _refuse(rows: np.ndarray, cells: pa.Array, cause: str) -> None:
    if rows.any():
        row = int(rows.argmax())
        raise CellError(row, f"{quote(cells[row].as_py())} {cause}")


def _kind(table: Table) -> str:
    if table.key is None:
        return "a vector"
    return "events" if table.value is None else "keys and values"
