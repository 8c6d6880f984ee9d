"""When the entries of a series were taken. Imports nothing heavy."""

import calendar
from dataclasses import dataclass
from datetime import datetime, time, timedelta

_SECONDS = {"day": 86400, "hour": 3600, "minute": 60, "second": 1, "millisecond": 0.001}


@dataclass(frozen=True)
class Timeline:
    """A start and a step, which is a duration or else a number of calendar months.

    Two series line up exactly if `start_text` and `step_text` are equal. A start with a time zone
    is in UTC. A series of months starts on the first, whichever day its source names. Where gaps
    were `closed_up`, only the first entry's time is known.
    """

    start: datetime
    step: timedelta = timedelta(0)
    months: int = 0
    closed_up: bool = False

    @property
    def start_text(self) -> str:
        return self.label(0)

    @property
    def step_text(self) -> str:
        return self.span(1, digits=15) + " with its gaps closed up" * self.closed_up

    def at(self, position: int) -> datetime:
        years, month = divmod(self.start.month - 1 + position * self.months, 12)
        year = self.start.year + years
        day = min(self.start.day, calendar.monthrange(year, month + 1)[1])
        return self.start.replace(year, month + 1, day) + position * self.step

    def label(self, position: int) -> str:
        """The time of an entry, as precisely as needed: 2026-03-02 or 2026-03-02 14:00."""
        moment, zone = self.at(position).replace(tzinfo=None), " UTC" if self.start.tzinfo else ""
        if self.months:
            return moment.date().isoformat()[:7]
        if self.start.time() == time() and not self.step % timedelta(days=1):
            return moment.date().isoformat() + zone
        if self.start.second or self.start.microsecond or self.step % timedelta(minutes=1):
            return moment.isoformat(" ") + zone
        return moment.isoformat(" ", "minutes") + zone

    def span(self, steps: float, digits: int = 4) -> str:
        """That many steps in words, such as `24 hours`, `7 days` or `12 months`."""
        if self.months:
            amount, unit = steps * self.months, "month"
            if self.months % 12 == 0:
                amount, unit = amount / 12, "year"
        else:
            step = self.step.total_seconds()
            seconds = steps * step
            # A larger unit than the step's own takes over from three of it, so a day is 24 hours.
            fitting = (
                name
                for name, size in _SECONDS.items()
                if seconds >= 3 * size or (step >= size and step % size == 0)
            )
            unit = next(fitting, "millisecond")
            amount = seconds / _SECONDS[unit]
        number = f"{float(f'{amount:.{digits}g}'):,.15g}"
        return f"{number} {unit}{'' if number == '1' else 's'}"
