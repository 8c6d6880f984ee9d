"""What a run returns."""

from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hh_mpc.bases import Vector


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

    def signal(self) -> "Vector":
        """The approximate vector that the terms describe, as samples even if found in a basis."""
        import numpy as np

        from hh_mpc.bases import get_basis

        length, name = self.parameters.get("length"), self.parameters.get("basis")
        if length is None:
            raise ValueError("only a vector has a signal; this result has text keys, in `terms`")
        basis = get_basis(name, length) if name else None
        values = np.zeros(basis.size if basis else length)
        for term in self.terms:
            values[int(term.key)] = term.value
        return basis.inverse(values) if basis else values

    def to_dict(self) -> dict[str, Any]:
        """The result as plain data, as `--format json` prints it."""
        plain = asdict(self)
        for term in plain["terms"]:
            if term["label"] is None:
                del term["label"]
        return plain | {"terms": list(plain["terms"]), "notes": list(self.notes)}
