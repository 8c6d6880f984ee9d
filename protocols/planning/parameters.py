"""The public parameters of a run, with their defaults and limits."""

import math
from dataclasses import dataclass
from fractions import Fraction

METHODS = ("auto", "sketch", "counts", "exact")

MAX_TOP = 10_000
MAX_SECURITY = 60
MIN_EPSILON, MAX_EPSILON = Fraction(1, 1000), Fraction(100)
# Cost grows with 1/θ = B(1 + 1/ε). At these limits a run needs gigabytes of memory and traffic.
MAX_INVERSE_THETA = {"sketch": 3_000, "counts": 50_000}


class ParameterError(ValueError):
    """No run is possible with these public parameters."""


@dataclass(frozen=True)
class Parameters:
    """Everything that both parties know before a run.

    `entries` is each party's bound on how many entries it holds, and `length` is a vector's length,
    or None for text keys. Each party's values lie within ±`max_value`, and its Euclidean norm
    within `max_norm` if that is given. Values end in `guard_bits` bits that are rounded away in
    shares. `pir` forces private information retrieval on or off.

    Only the party `result_to` learns the result, or both if it is None. `keys_only` opens no value,
    and no term below `min_value` is opened. With one receiver, text keys are padded to each party's
    `key_bytes`.

    `max_distance` bounds the statistical distance that the plan may take for the norm. With None
    the plan takes one only to save much traffic, and only if both parties learn everything.
    """

    entries: tuple[int, int]
    length: int | None = None
    method: str = "sketch"
    top: int = 10
    epsilon: Fraction = Fraction(1, 2)
    security: int = 30
    max_value: int = 2**32
    max_norm: int | None = None
    guard_bits: int = 0
    error: bool = False
    pir: bool | None = None
    result_to: int | None = None
    keys_only: bool = False
    min_value: int = 0
    key_bytes: tuple[int, int] = (1024, 1024)
    max_distance: float | None = None

    @property
    def theta(self) -> Fraction:
        return self.epsilon / (self.top * (1 + self.epsilon))

    @property
    def norm(self) -> int:
        """A bound on ‖a + b‖₂."""
        return sum(
            self.max_norm or self.max_value * (math.isqrt(bound - 1) + 1) for bound in self.entries
        )

    @property
    def opens_all(self) -> bool:
        """Whether both parties learn the terms with their values."""
        return self.result_to is None and not self.keys_only


def default_epsilon(method: str, top: int) -> Fraction:
    """As small as is cheap. Below ten terms, the sketch keeps θ at 1/30."""
    if method == "counts":
        return Fraction(1, 20)
    return Fraction(top, 30 - top) if top < 10 else Fraction(1, 2)


def is_affordable(method: str, top: int, epsilon: Fraction) -> bool:
    limit = MAX_INVERSE_THETA.get(method)
    return limit is None or top * (1 + 1 / epsilon) <= limit
