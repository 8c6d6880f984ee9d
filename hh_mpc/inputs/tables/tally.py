"""Gathers the rows of any number of tables into totals by key, or into a vector."""

from collections import defaultdict
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from hh_mpc.errors import InputError
from hh_mpc.inputs.messages import Notes, quote
from hh_mpc.inputs.options import ReadOptions
from hh_mpc.inputs.tables.cells import CellError
from hh_mpc.inputs.tables.keys import respelled
from hh_mpc.inputs.tables.rows import RowReader
from hh_mpc.inputs.tables.suspects import outline_of
from hh_mpc.inputs.tables.table import Table, check_length
from hh_mpc.inputs.tables.time_grid import Stretch
from hh_mpc.inputs.tables.totals import Totals


class Tally:
    """All that has been read so far. Tallies of different files merge, here or on a cluster."""

    def __init__(self, options: ReadOptions) -> None:
        self.options = options
        self.notes = Notes()
        self.source: Table | None = None  # the first with columns, without its rows
        self.unseen: dict[str, str] = {}  # as in Table, for the fields that no table has
        self.rows = 0
        self.currency: tuple[str, str] | None = None  # and where it was seen
        self.totals: dict[str, Totals] = defaultdict(Totals)  # by a column's currency, or ""
        self.stretches: list[Stretch] = []  # of a dense vector
        self._outlines: dict[bytes, str] = {}  # of each keyed table, with its name

    def add(self, table: Table) -> None:
        if not table.columns.used:
            return
        reader = RowReader(table, self.options, self.notes)
        totals: dict[str, Totals] = defaultdict(Totals)
        rows_before, outline = self.rows, None
        for batch in table.batches:
            try:
                if table.columns.keys:
                    for code, keys, columns in reader.keyed(batch):
                        for amounts in columns:
                            totals[code].add(keys, amounts)
                        self.rows += len(keys)
                        outline = outline or outline_of(keys, columns[0])
                else:
                    check_length(self.rows + len(batch.lines), table.name)
                    self.stretches.append(reader.entries(batch))
                    self.rows += len(self.stretches[-1].lines)
            except CellError as fault:
                raise InputError(f"{table.place(batch.lines[fault.row])}: {fault}") from None
        if outline:
            self._adopt_outline(outline + str(self.rows - rows_before).encode(), table.name)
        if totals and self.options.length is None:
            self._respell(list(totals.values()), table)
        for code, sums in totals.items():
            self.totals[code].merge(sums)
        self._adopt(replace(table, batches=()), table.unseen)
        for marked in table.currencies:
            self._adopt_currency(marked)
        for index, values in zip(table.columns.values, reader.values, strict=True):
            if values.currency:
                self._adopt_currency((values.currency, f"{table.name}, {table.label([index])}"))

    def merge(self, other: "Tally") -> None:
        if other.source is not None:
            self._adopt(other.source, other.unseen)
        if other.currency:
            self._adopt_currency(other.currency)
        self.notes.merge(other.notes)
        for outline, name in other._outlines.items():
            self._adopt_outline(outline, name)
        for code, sums in other.totals.items():
            self.totals[code].merge(sums)
        self.stretches += other.stretches
        self.rows += other.rows
        if self.stretches:
            check_length(self.rows, "the files together")

    def compacted(self) -> "Tally":
        for sums in self.totals.values():
            sums.compact()
        return self

    def _respell(self, totals: list[Totals], table: Table) -> None:
        parts = [sums.keys() for sums in totals]
        keys = pa.concat_arrays(parts) if len(parts) > 1 else parts[0]
        plain = respelled(keys, len(table.columns.keys))
        if plain is keys or (at := pc.equal(keys, plain).index(False).as_py()) < 0:
            return
        self.notes.add(f"keys such as {quote(keys[at])} are read as {quote(plain[at])}", table.name)
        for sums, part in zip(totals, parts, strict=True):
            sums.rename(plain[: len(part)])
            plain = plain[len(part) :]

    def _adopt(self, source: Table, unseen: dict[str, str]) -> None:
        if self.source is None:
            self.source, self.unseen = source, unseen
        first = self.source
        self.unseen = {field: cause for field, cause in self.unseen.items() if field in unseen}
        if _kind(source) != _kind(first):
            raise InputError(
                f"{source.name} holds {_kind(source)}, but {first.name} holds {_kind(first)}; "
                "list only files of one kind, or give --key and --value"
            )
        if source.label(source.columns.used) != first.label(first.columns.used):
            self.notes.add(f"its columns are not named as in {first.name}", source.name)

    def _adopt_outline(self, outline: bytes, name: str) -> None:
        if (first := self._outlines.setdefault(outline, name)) != name:
            self.notes.add(f"seems to be a copy of {first}, and both are counted", name)

    def _adopt_currency(self, found: tuple[str, str]) -> None:
        first = self.currency = self.currency or found
        if found[0] != first[0]:
            raise InputError(
                f"{found[1]} is in the currency {found[0]}, but {first[1]} is in {first[0]}; "
                "convert them to one"
            )


def _kind(table: Table) -> str:
    parts = len(table.columns.keys)
    if not parts:
        return "a vector"
    kind = "keys and values" if table.columns.values else "events"
    return kind if parts == 1 else f"{kind} with {parts} key columns"
