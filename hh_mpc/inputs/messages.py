"""Wording shared by errors and notes."""

from dataclasses import dataclass, field

from hh_mpc.text import counted


def quote(text: object) -> str:
    """A cell or a name in quotes, shortened if it is long."""
    whole = str(text)
    return repr(whole if len(whole) <= 60 else whole[:57] + "...")


@dataclass
class Notes:
    """Warnings gathered by cause, so that a million skipped rows make one line."""

    causes: dict[str, tuple[int, str]] = field(default_factory=dict)

    def add(self, cause: str, place: str, count: int = 1) -> None:
        """`{rows}` in the cause stands for the count. Only the first place is kept."""
        earlier, first_place = self.causes.get(cause, (0, place))
        self.causes[cause] = (earlier + count, first_place)

    def merge(self, other: "Notes") -> None:
        for cause, (count, place) in other.causes.items():
            self.add(cause, place, count)

    def lines(self) -> tuple[str, ...]:
        return tuple(
            f"{place}{' and elsewhere' if count > 1 else ''}: "
            + cause.replace("{rows}", counted(count, "row"))
            for cause, (count, place) in self.causes.items()
        )
