"""What a run cost, and the check that its answer is right."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any


class WrongAnswer(Exception):
    pass


@dataclass(frozen=True)
class Cost:
    """The slowest party's time, the bytes that all parties sent, and the largest party's peak."""

    seconds: float
    traffic: int
    rounds: int | None
    memory: int

    @classmethod
    def of(cls, parties: Sequence[dict[str, Any]]) -> "Cost":
        return cls(
            seconds=max(party["seconds"] for party in parties),
            traffic=sum(party.get("bytes_sent", 0) for party in parties),
            rounds=parties[0].get("rounds"),
            memory=max(party["peak"] for party in parties),
        )


@dataclass(frozen=True)
class Run:
    name: str
    wall_seconds: float
    cost: Cost
    steps: dict[str, Cost] = field(default_factory=dict)


def check(name: str, answers: Sequence[list[Any]], expected: list[Any]) -> None:
    for party, answer in enumerate(answers):
        if answer != expected:
            raise WrongAnswer(f"{name}: party {party} has {answer!s:.500}, not {expected!s:.500}")
