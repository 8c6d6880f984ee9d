"""Puts the entries of a vector in the order of their dates, and deals with gaps."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pyarrow as pa

from hh_mpc.errors import InputError
from hh_mpc.inputs.messages import Notes
from hh_mpc.inputs.options import MAX_HELD, ReadOptions
from hh_mpc.inputs.pile import Pile, Shard, Store
from hh_mpc.inputs.tables.amounts import Amounts
from hh_mpc.inputs.tables.time_grid import FILE_ORDER, Grid, Stretch, find_grid, time_cell
from hh_mpc.inputs.tables.totals import Totals, amounts_of
from hh_mpc.inputs.timeline import Timeline
from hh_mpc.text import counted

_WEEKDAYS = 5
_JITTER = 0.2  # by how much of a step the intervals of a logger may differ


def arrange(
    vector: Pile, stretches: Sequence[Stretch], name: str, options: ReadOptions, notes: Notes
) -> tuple[Pile, Timeline | None]:
    grid = find_grid(stretches, name, options, notes) if vector.rows > 1 else None
    if grid is None:
        if len({stretch.source.name for stretch in stretches}) > 1:
            notes.add("the files are joined end to end into one vector", name)
        return vector, None
    amounts = Amounts(*vector.whole().columns)
    amounts, timeline = _on_grid(amounts, grid, stretches, name, options, notes)
    return Pile(vector.store, Shard(amounts.columns)), timeline


def _on_grid(
    amounts: Amounts,
    grid: Grid,
    stretches: Sequence[Stretch],
    name: str,
    options: ReadOptions,
    notes: Notes,
) -> tuple[Amounts, Timeline | None]:
    if grid.even and np.array_equal(grid.positions, np.arange(len(grid.positions))):
        return amounts, grid.timeline
    positions, counts = np.unique(grid.positions, return_counts=True)
    if repeats := len(grid.positions) - len(positions):
        repeated = int(positions[counts.argmax()])
        row = int(np.flatnonzero(grid.positions == repeated)[1])
        if not options.time_columns:
            yearly = grid.timeline and grid.timeline.months == 12
            if yearly and (np.diff(grid.positions) >= 0).all():
                return amounts, None  # the years of a series with a finer step
            raise InputError(
                f"{time_cell(stretches, row)} comes more than once; if such rows make one entry, "
                "name the column with --time to add them; if they are steps of their own, as "
                f"when the clocks change, write the times in full, or give {FILE_ORDER}"
            )
        notes.add("added {rows} to an earlier one of the same time", name, repeats)
    if (np.diff(grid.positions) < 0).any():
        notes.add("the rows were put in order of time", name)
    order = np.argsort(grid.positions, kind="stable")
    amounts = amounts[order]
    if repeats:
        totals = Totals(Store())
        totals.add(pa.array(grid.positions[order]), amounts)
        amounts = amounts_of(totals.compact().whole())
    if grid.even and len(positions) == grid.length:
        return amounts, grid.timeline
    return _with_gaps(amounts, positions, grid, name, options, notes)


def _is_every_weekday(positions: np.ndarray, timeline: Timeline) -> bool:
    if timeline.step != timedelta(days=1) or len(positions) <= _WEEKDAYS:
        return False
    days = np.arange(positions[-1] + 1)
    return np.array_equal(positions, days[(days + timeline.start.weekday()) % 7 < _WEEKDAYS])


def _with_gaps(
    amounts: Amounts,
    positions: np.ndarray,
    grid: Grid,
    name: str,
    options: ReadOptions,
    notes: Notes,
) -> tuple[Amounts, Timeline | None]:
    closed_up = replace(grid.timeline, closed_up=True) if grid.timeline and grid.even else None
    if options.gaps == "skip":
        lacks = "only its start is compared" if closed_up else "the series has no start and step"
        notes.add(f"the gaps in time were closed up, so {lacks}", name)
        return amounts, closed_up
    if options.gaps is None and closed_up and _is_every_weekday(positions, closed_up):
        notes.add("the series has weekdays only; --gaps zero counts weekends as 0", name)
        return amounts, closed_up
    gaps = np.diff(positions)
    if len(gaps) > 1 and np.ptp(gaps) <= _JITTER * gaps.min():
        notes.add("the times are only nearly even, so the series has no start and step", name)
        return amounts, None
    if not grid.even or grid.length > MAX_HELD:
        raise InputError(
            f"{name}: the gaps between the times are uneven, so the series has no step; round the "
            f"times, or give --gaps skip to take the rows in order of time, or {FILE_ORDER}"
        )
    first = grid.label(int(np.argmax(positions != np.arange(len(positions)))))
    step = f" of {grid.timeline.step_text}" if grid.timeline else ""
    missing = f"{counted(grid.length - len(positions), 'step')}{step}"
    if options.gaps is None:
        raise InputError(
            f"{name}: the series has a gap at {first}, and lacks {missing} in all; "
            f"give --gaps zero to count them as 0, --gaps skip to close them up, or {FILE_ORDER}"
        )
    notes.add(f"filled gaps of {missing} with 0, the first at {first}", name)
    whole, fraction = np.zeros(grid.length, amounts.whole.dtype), np.zeros(grid.length, np.int64)
    whole[positions], fraction[positions] = amounts.whole, amounts.fractions
    return Amounts(whole, None if amounts.fraction is None else fraction), grid.timeline
