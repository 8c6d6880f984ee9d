"""Finds the start and the step of a series, and each row's place on them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hh_mpc.errors import InputError
from hh_mpc.inputs.messages import Notes, quote
from hh_mpc.inputs.options import ReadOptions
from hh_mpc.inputs.tables.cells import SPACES, as_text, matching
from hh_mpc.inputs.tables.dates import (
    DATE_PARTS,
    DAY,
    EPOCH,
    TICK,
    UNREADABLE,
    Times,
    later_by,
    readings,
    runs_backwards,
    times_of_day,
)
from hh_mpc.inputs.tables.table import SAMPLE_ROWS, Table
from hh_mpc.inputs.timeline import Timeline

FILE_ORDER = "--time none to keep the order of the rows"


@dataclass(frozen=True)
class Stretch:
    """Where consecutive entries of a vector stand, and the cells of their dates, if any."""

    source: Table
    lines: np.ndarray | range
    times: Sequence[pa.Array]


@dataclass(frozen=True)
class Grid:
    """Each row's number of steps from the first. There is no timeline for a plain counter."""

    positions: np.ndarray
    timeline: Timeline | None
    even: bool = True

    @property
    def length(self) -> int:
        return int(self.positions.max()) + 1

    def label(self, position: int) -> str:
        return self.timeline.label(position) if self.timeline else f"step {position:,}"


def find_grid(
    stretches: Sequence[Stretch], name: str, options: ReadOptions, notes: Notes
) -> Grid | None:
    if len({len(stretch.times) for stretch in stretches}) > 1:
        raise InputError(f"{name}: only some of the files have dates; give {FILE_ORDER}")
    columns = [_column(parts) for parts in zip(*(each.times for each in stretches), strict=True)]
    if not columns:
        return None
    source = stretches[0].source
    names = [each.lower() for each in source.names_of(source.columns.times)]
    if len(parts := [each for each in names if each in DATE_PARTS]) > 1:
        marks = (pa.scalar(DATE_PARTS[part], pa.large_string()) for part in parts)
        pieces = chain.from_iterable(zip(marks, map(as_text, columns), strict=False))
        spelled = pc.binary_join_element_wise(*pieces, pa.scalar("", pa.large_string()))
        columns[: len(parts)] = [pc.replace_substring_regex(spelled, "([QW])[QW]", r"\1")]
    found = readings(columns[0])
    if "week" in parts and found and (found[0].local == UNREADABLE).any():
        found = []  # not ISO's weeks
    if not found:
        texts = pc.utf8_trim(as_text(columns[0]), SPACES)
        serials = bool(matching(texts, r"\d{5}").all())  # a spreadsheet's count of days
        asked = bool(options.time_columns) or (names[0] == "date" and serials)
        return _counter(stretches, texts, asked, notes)
    if len(columns) > 1 and not (found[0].local % DAY).any():
        clocks = times_of_day(columns[1])
        if (clocks != UNREADABLE).all():
            found = [Times(later_by(times.local, clocks)) for times in found]
    if (unreadable := found[0].local == UNREADABLE).any():
        raise InputError(
            f"{time_cell(stretches, int(unreadable.argmax()))} is not a date like the others; "
            f"correct or delete that row, or give {FILE_ORDER}"
        )
    if not np.ptp(found[0].local) and not options.time_columns:
        return None  # the date of a snapshot
    grids = [_grid(times) for times in found]
    if len(grids) > 1:  # the wrong way round leaps about
        grids = [grid for grid in grids if grid.even and grid.length < 2 * len(grid.positions)]
    if len(grids) > 1 and np.array_equal(grids[0].positions, grids[1].positions):
        return _days_or_months(grids, name, notes)
    if len(grids) != 1:
        raise InputError(
            f"{time_cell(stretches, 1)} may have the day or the month first; "
            f"write the dates as 2026-03-02, or give {FILE_ORDER}"
        )
    return grids[0]


def _days_or_months(grids: list[Grid], name: str, notes: Notes) -> Grid:
    """The order is sure, and only the start and the step are in doubt. Months start on the 1st."""
    by_day = [grid.timeline for grid in grids if grid.timeline and not grid.timeline.months]
    timeline = by_day[0] if len(by_day) == 1 and by_day[0].start.month != 1 else None
    reading = f"read as from {timeline.start_text}" if timeline else "there is no start and step"
    notes.add(f"the dates may have the day or the month first; {reading}", name)
    return replace(grids[0], timeline=timeline)


def _counter(
    stretches: Sequence[Stretch], texts: pa.Array, asked: bool, notes: Notes
) -> Grid | None:
    """Numbers that are not dates order a series only on request."""
    numeric = matching(texts, r"-?\d{1,12}(\.\d+)?")
    if not asked:
        if runs_backwards(texts[:SAMPLE_ROWS].to_pylist()):
            raise InputError(
                f"{time_cell(stretches, 0)} is not read as a date, and the rows seem to run "
                "backwards; write dates as 2026-03-02, name numbers with --time, "
                f"or give {FILE_ORDER}"
            )
        steps = np.diff(texts.cast(pa.float64()).to_numpy()) if numeric.all() else np.zeros(0)
        if not numeric[0] or ((steps > 0).all() and not np.allclose(steps, steps[:1], rtol=0.1)):
            cause = "is not read as a date, so the rows keep their order and gaps go unseen"
            notes.add(f"{quote(texts[0])} {cause}", stretches[0].source.name)
        return None
    if not numeric.all():
        place = time_cell(stretches, int(numeric.argmin()))
        raise InputError(f"{place} is neither a date nor a number; check --time")
    millionths = np.rint(texts.cast(pa.float64()).to_numpy() * 10**6).astype(np.int64)
    positions, _, even = _steps(millionths)
    return Grid(positions, None, even)


def _grid(times: Times) -> Grid:
    ticks, zone = times.local, None
    daily = not np.ptp(ticks % DAY)  # local days count as even, though the clocks change
    if times.offsets is not None and not daily:
        ticks, zone = ticks - times.offsets, UTC
    start = (EPOCH + int(ticks.min()) * TICK).replace(tzinfo=zone)
    if daily and _is_monthly(days := (ticks // DAY).astype("datetime64[D]")):
        positions, months, even = _steps(days.astype("datetime64[M]").astype(np.int64))
        if months:
            return Grid(positions, Timeline(start.replace(day=1), months=months), even)
    positions, step, even = _steps(ticks)
    return Grid(positions, Timeline(start, step * TICK) if step else None, even)


def _is_monthly(days: np.ndarray) -> bool:
    """Whether all fall on one day of the month, or on the last."""
    next_days = days + np.timedelta64(1, "D")
    offsets = ((each - each.astype("datetime64[M]")).astype(int) for each in (days, next_days))
    return any(not np.ptp(each) for each in offsets)


def _steps(numbers: np.ndarray) -> tuple[np.ndarray, int, bool]:
    """Positions on the coarsest grid, its step, and whether two neighbours are one step apart."""
    gaps = np.diff(np.sort(numbers, kind="stable"))
    step = int(np.gcd.reduce(gaps))
    return (numbers - numbers.min()) // max(step, 1), step, bool((gaps == step).any())


def _column(parts: Sequence[pa.Array]) -> pa.Array:
    alike = len({part.type for part in parts}) == 1
    return pa.concat_arrays([part if alike else as_text(part) for part in parts])


def time_cell(stretches: Sequence[Stretch], row: int) -> str:
    for stretch in stretches:
        if row < len(stretch.lines):
            break
        row -= len(stretch.lines)
    return f"{stretch.source.place(stretch.lines[row])}: {quote(as_text(stretch.times[0])[row])}"
