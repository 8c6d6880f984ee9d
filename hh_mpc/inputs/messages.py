"""Wording shared by errors and notes."""

from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from hh_mpc.text import counted


def quote(text: object) -> str:
    """A cell or a name in quotes, shortened if it is long."""
    whole = str(text)
    return repr(whole if len(whole) <= 60 else whole[:57] + "...")


class Loss(Enum):
    """Why rows gave no data."""

    UNREAD = auto()
    EMPTY = auto()
    ZEROED = auto()  # a gap in a vector, kept as 0
    SKIPPED_KEY = auto()


class _Note(NamedTuple):
    place: str
    times: int
    loss: Loss | None


@dataclass
class Notes:
    """Warnings gathered by cause, so that a million skipped rows make one line."""

    causes: dict[str, _Note] = field(default_factory=dict)

    def add(self, cause: str, place: str, count: int = 1, loss: Loss | None = None) -> None:
        """`{rows}` in the cause stands for the count. Only the first place is kept."""
        earlier = self.causes.get(cause, _Note(place, 0, loss))
        self.causes[cause] = earlier._replace(times=earlier.times + count)

    def skipped(self, which: str, place: str, count: int = 1) -> None:
        self.add(f"skipped {{rows}} {which}", place, count, Loss.UNREAD)

    def merge(self, other: "Notes") -> None:
        for cause, note in other.causes.items():
            self.add(cause, *note)

    def rows_lost(self, loss: Loss) -> int:
        return sum(note.times for note in self.causes.values() if note.loss is loss)

    def lines(self, *losses: Loss) -> tuple[str, ...]:
        """All the notes, or only those of these losses."""
        return tuple(
            f"{place}{' and elsewhere' if count > 1 else ''}: "
            + cause.replace("{rows}", counted(count, "row"))
            for cause, (place, count, loss) in self.causes.items()
            if not losses or loss in losses
        )
