"""What a run returns."""

from dataclasses import asdict, astuple, dataclass, field, fields
from datetime import datetime
from decimal import Decimal
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd

    from hh_mpc.bases import Vector


@dataclass(frozen=True)
class Term:
    """One entry of the sum: a text key or a position, and its value.

    The value is an int, a Decimal in a run with decimal places, or None with `keys_only`. In a
    basis it is the orthonormal coefficient, as a float, and the label describes it in words. In a
    series with dates the label is the time. A composite key has its `parts`.
    """

    key: str | int
    value: int | Decimal | float | None
    label: str | None = None
    parts: tuple[str, ...] | None = None


@dataclass(frozen=True)
class Cost:
    """Time and traffic, as this party measured them."""

    seconds: float = 0.0
    bytes_sent: int = 0
    bytes_received: int = 0
    rounds: int = 0

    def __add__(self, other: "Cost") -> "Cost":
        return Cost(*map(sum, zip(astuple(self), astuple(other), strict=True)))


@dataclass(frozen=True)
class Result:
    """The terms, largest magnitude first, and what it took to find them.

    `terms` is None if the result went to the other party alone. `parameters` holds what the
    parties agreed on. `error` estimates the Euclidean norm of what the terms leave out, if that
    was asked for. `steps` splits the cost by protocol step. `columns` has this party's own names
    for the `key` and `value` columns, and the values' `unit`. `distance` says how exactly
    `reveals` holds, and `choices` why the run took this way.
    """

    terms: tuple[Term, ...] | None
    method: str
    parameters: dict[str, Any]
    guarantee: str
    reveals: str
    error: float | None = None
    notes: tuple[str, ...] = ()
    cost: Cost = Cost()
    steps: dict[str, Cost] = field(default_factory=dict)
    columns: dict[str, Any] = field(default_factory=dict)
    distance: dict[str, float] = field(default_factory=dict)
    choices: str = ""

    def __setstate__(self, state: dict[str, Any]) -> None:
        """An earlier release's pickle lacks the later fields, which take their defaults."""
        given = {each.name: state[each.name] for each in fields(self) if each.name in state}
        vars(self).update(vars(Result(**given)) | state)

    def signal(self) -> "Vector":
        """The approximate vector that the terms describe, as samples even if found in a basis."""
        import numpy as np

        from hh_mpc.bases import get_basis

        length, name = self.parameters.get("length"), self.parameters.get("basis")
        if length is None:
            raise ValueError("only a vector has a signal; this result has text keys, in `terms`")
        if self.parameters.get("keys_only"):
            raise ValueError("a signal needs values, and this run opened only keys")
        basis = get_basis(name, length) if name else None
        values = np.zeros(basis.size if basis else length)
        for term in self._own_terms():
            values[int(term.key)] = term.value
        return basis.inverse(values) if basis else values

    def times(self) -> "np.ndarray":
        """The time of each sample of `signal`, as datetime64, in UTC if the series had a zone."""
        import numpy as np

        if "start" not in self.parameters:
            raise ValueError("only a series with dates has times")
        start = datetime.fromisoformat(self.parameters["start"]).replace(tzinfo=None)
        positions = np.arange(self.parameters["length"])
        if months := self.parameters.get("step_months"):
            return (np.datetime64(start, "M") + positions * months).astype("datetime64[us]")
        return np.datetime64(start, "us") + positions * round(self.parameters["step_seconds"] * 1e6)

    def to_dict(self) -> dict[str, Any]:
        """The result as plain data, as `--format json` prints it."""
        terms = None if self.terms is None else list(map(_plain, self.terms))
        return asdict(self) | {"terms": terms, "notes": list(self.notes)}

    def to_pandas(self) -> "pd.DataFrame":
        """The terms by rank: `key` and `value`, then any `label`, then the parts of the key."""
        import pandas as pd

        terms = self._own_terms()
        table: dict[str, list[Any]] = {
            "key": [term.key for term in terms],
            "value": [term.value for term in terms],
        }
        if "basis" in self.parameters or "start" in self.parameters:
            table["label"] = [term.label for term in terms]
        names = self.columns.get("key", [])
        count = max((len(term.parts or ()) for term in terms), default=len(names))
        for index in range(count if count > 1 else 0):
            name = names[index] if index < len(names) else ""
            name = name if name and name not in table else f"part {index + 1}"
            table[name] = [dict(enumerate(term.parts or ())).get(index) for term in terms]
        return pd.DataFrame(table)

    def _own_terms(self) -> tuple[Term, ...]:
        if self.terms is None:
            raise ValueError("this party has no terms, since the result went to the other alone")
        return self.terms


def _plain(term: Term) -> dict[str, Any]:
    # A value has at most 13 digits, so the nearest float still spells exactly those.
    value = float(term.value) if isinstance(term.value, Decimal) else term.value
    plain: dict[str, Any] = {"key": term.key, "value": value}
    if term.label is not None:
        plain["label"] = term.label
    if term.parts is not None:
        plain["parts"] = list(term.parts)
    return plain
