"""What a run cost, and the check that its answer is right."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any


class WrongAnswer(Exception):
    pass


@dataclass(frozen=True)
class Run:
    """The slowest party's time, the bytes that all parties sent, and the largest party's peak.

    `details` holds what only some tables show.
    """

    wall_seconds: float
    seconds: float
    traffic: int
    rounds: int | None
    memory: int
    details: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, parties: Sequence[dict[str, Any]], wall_seconds: float, **details: Any) -> "Run":
        return cls(
            wall_seconds,
            seconds=max(party["seconds"] for party in parties),
            traffic=sum(party.get("bytes_sent", 0) for party in parties),
            rounds=parties[0].get("rounds"),
            memory=max(party["peak"] for party in parties),
            details=details,
        )


def check(reports: Sequence[dict[str, Any]], expected: Any) -> None:
    for party, report in enumerate(reports):
        if report["answer"] != expected:
            raise WrongAnswer(f"party {party} has {report['answer']!s:.500}, not {expected!s:.500}")


def check_top(
    terms: list[list[Any]], largest: list[list[Any]], energy: float, top: int, theta: float = 0
) -> None:
    """The terms must be the first of `largest`, ties aside, and at least the θ-heavy ones.

    `energy` is the sum of the squares of all entries.
    """
    due = 0
    while due < min(top, len(largest)) and largest[due][1] ** 2 >= theta * energy:
        energy -= largest[due][1] ** 2
        due += 1
    if not (
        due <= len(terms) == len(dict(map(tuple, terms))) <= top
        and all(term in largest for term in terms)
        and [abs(value) for _, value in terms] == [abs(v) for _, v in largest[: len(terms)]]
    ):
        raise WrongAnswer(f"got {terms!s:.500}, not the first {due} of {largest!s:.500}")
