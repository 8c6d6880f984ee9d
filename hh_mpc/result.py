"""What a run returns."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Term:
    """One entry of the sum: a text key or a position, and its value.

    In a basis the value is the orthonormal coefficient, and the label describes it in words.
    """

    key: str | int
    value: int | float
    label: str | None = None


@dataclass(frozen=True)
class Cost:
    """Time and traffic, as this party measured them."""

    seconds: float = 0.0
    bytes_sent: int = 0
    bytes_received: int = 0
    rounds: int = 0


@dataclass(frozen=True)
class Result:
    """The terms, largest magnitude first, and what it took to find them.

    `parameters` holds top, epsilon, security and max_value; for a vector also length; and in a
    basis also basis and decimals. `error` estimates the Euclidean norm of what the terms leave
    out, if that was asked for. `steps` splits the cost by protocol step.
    """

    terms: tuple[Term, ...]
    method: str
    parameters: dict[str, Any]
    guarantee: str
    reveals: str
    error: float | None = None
    notes: tuple[str, ...] = ()
    cost: Cost = Cost()
    steps: dict[str, Cost] = field(default_factory=dict)
