"""Gathers the rows of any number of tables into totals by key, or into a vector."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial, reduce
from operator import attrgetter, or_
from typing import Any

import pyarrow as pa

from hh_mpc.errors import InputError
from hh_mpc.inputs.messages import Notes, quote
from hh_mpc.inputs.options import MAX_HELD, ReadOptions
from hh_mpc.inputs.pile import Pile, Shard, Store
from hh_mpc.inputs.tables.cells import CellError
from hh_mpc.inputs.tables.keys import may_be_respelled, spelling_signs
from hh_mpc.inputs.tables.rows import RowReader
from hh_mpc.inputs.tables.suspects import outline_of
from hh_mpc.inputs.tables.table import Table
from hh_mpc.inputs.tables.time_grid import Stretch
from hh_mpc.inputs.tables.totals import Totals
from protocols import shards

_DATED = "the limit of a series with dates; --time none keeps the order of the rows"


class Tally:
    """All that has been read so far. Tallies of different files merge, here or on a cluster."""

    def __init__(self, options: ReadOptions, store: Store) -> None:
        self.options, self.store = options, store
        self.notes = Notes()
        self.source: Table | None = None  # the first with columns, without its rows
        self.unseen: dict[str, str] = {}  # as in Table, for the fields that no table has
        self.rows = 0
        self.currency: tuple[str, str] | None = None  # and where it was seen
        self.totals: dict[str, Totals] = {}  # by a column's currency, or ""
        self.vector = Pile(store)  # the amounts of a dense one
        self.stretches: list[Stretch] = []  # and where they stand
        self._outlines: dict[bytes, str] = {}  # of each keyed table, with its name
        self._open_outline: bytes | None = None  # of a table that is read in parts

    def add(self, table: Table, on_batch: Callable[[], object] = lambda: None) -> None:
        if not table.columns.used:
            return
        self.check_length(table, self.rows + table.length)
        is_final = not (table.columns.keys or table.columns.times or self.options.gaps == "skip")
        if self.store.foresee and is_final and table.length > shards.SHARD_ENTRIES:
            self.store.foresee(table.name, table.length)
        reader = RowReader(table, self.options, self.notes)
        totals: dict[str, Totals] = {}
        rows_before, outline = self.rows, None
        for batch in table.batches:
            try:
                if table.columns.keys:
                    for code, keys, columns in reader.keyed(batch):
                        for amounts in columns:
                            totals.setdefault(code, Totals(self.store)).add(keys, amounts)
                        self.rows += len(keys)
                        outline = outline or outline_of(keys, columns[0])
                else:
                    self.check_length(table, self.rows + len(batch.lines))
                    amounts, stretch = reader.entries(batch)
                    self.vector.add(Shard(amounts.columns))
                    self.rows += len(stretch.lines)
                    # Only a fault in a date is reported later, with its line.
                    self.stretches.append(
                        stretch if stretch.times else replace(stretch, lines=range(0))
                    )
            except CellError as fault:
                raise InputError(f"{table.place(batch.lines[fault.row])}: {fault}") from None
            on_batch()
        if table.part is None:
            self._close(table, totals, outline, self.rows - rows_before)
        self._open_outline = outline
        self._adopt_totals(totals)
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
        self._open_outline = self._open_outline or other._open_outline
        self._adopt_totals(other.totals)
        self.vector.extend(other.vector)
        self.stretches += other.stretches
        self.rows += other.rows
        if self.stretches:
            self.check_length(
                replace(self.stretches[-1].source, name="the files together"), self.rows
            )

    def close_parts(self) -> None:
        """Once this has merged the parts of one table, and nothing else."""
        if self.source:
            self._close(self.source, self.totals, self._open_outline, self.rows)

    def check_length(self, table: Table, length: int) -> None:
        if not table.columns.keys:
            store = self.store.within(MAX_HELD, _DATED) if table.columns.times else self.store
            store.check_length(length, table.name)

    def piles(self) -> list[Pile]:
        return [self.vector, *(sums.pile for sums in self.totals.values())]

    def _close(
        self, table: Table, totals: dict[str, Totals], outline: bytes | None, rows: int
    ) -> None:
        """What only all the rows of a table show."""
        if outline:
            self._adopt_outline(outline + str(rows).encode(), table.name)
        if self.options.length is not None:
            return
        for sums in totals.values():
            if sums.pile.rows <= shards.SHARD_ENTRIES:  # there are then fewer keys to look at
                sums.compact()

        def any_shard(flags_of: Callable[[pa.Array], Any]) -> Any:
            keys = (sums.pile.shards().each(attrgetter("keys")) for sums in totals.values())
            return reduce(or_, (each.each(flags_of).total("", or_) for each in keys), False)

        if any_shard(may_be_respelled):
            parts = len(table.columns.keys)
            signs = any_shard(partial(spelling_signs, parts=parts))
            if changes := [*filter(None, (sums.respell(parts, signs) for sums in totals.values()))]:
                self.notes.add(
                    "keys such as {} are read as {}".format(*map(quote, changes[0])), table.name
                )

    def _adopt_totals(self, totals: dict[str, Totals]) -> None:
        for code, sums in totals.items():
            self.totals.setdefault(code, Totals(self.store)).merge(sums)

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
