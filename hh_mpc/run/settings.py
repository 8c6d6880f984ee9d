"""The protocol's options as a user gives them, checked. Importing it is quick."""

from dataclasses import dataclass
from fractions import Fraction
from numbers import Integral

from hh_mpc.errors import InputError
from hh_mpc.inputs.options import DEFAULT_MAX_VALUE, MAX_KEYS, MAX_VALUE
from protocols.planning.parameters import (
    MAX_EPSILON,
    MAX_INVERSE_THETA,
    MAX_SECURITY,
    MAX_TOP,
    METHODS,
    MIN_EPSILON,
    default_epsilon,
    is_affordable,
)

MAX_DECIMALS = 12
_EPSILON_DENOMINATOR = 10**6


@dataclass(frozen=True)
class Settings:
    """Both parties must give the same settings, except for `max_keys`."""

    top: int = 10
    epsilon: float | Fraction | None = None
    security: int = 30
    method: str = "auto"
    max_value: int = DEFAULT_MAX_VALUE
    max_keys: int | None = None
    basis: str | None = None
    decimals: int = 3
    error: bool = False
    pir: bool | None = None

    def __post_init__(self) -> None:
        self._check_whole("top", "--top", 1, MAX_TOP)
        self._check_whole("security", "-K", 1, MAX_SECURITY)
        self._check_whole("max_value", "--max-value", 1, MAX_VALUE)
        self._check_whole("decimals", "--decimals", -MAX_DECIMALS, MAX_DECIMALS)
        if self.max_keys is not None:
            self._check_whole("max_keys", "--max-keys", 1, MAX_KEYS)
        if self.method not in METHODS:
            raise InputError(f"--method is one of {', '.join(METHODS)}, not {self.method!r}")
        if self.error not in (True, False) or self.pir not in (True, False, None):
            raise InputError("error is True or False, and pir is True, False or None")
        if self.basis is not None:
            from hh_mpc.bases import get_basis

            get_basis(str(self.basis), 1)  # an unknown name is refused before any file is read
        if self.method == "counts" and self.basis:
            raise InputError("--method counts cannot take --basis, whose coefficients are signed")
        if not is_affordable(self.method, self.top, self.exact_epsilon):
            raise InputError(
                f"--method {self.method} needs B(1 + 1/ε) of at most "
                f"{MAX_INVERSE_THETA[self.method]:,}: lower --top, raise --epsilon, "
                "or use --method exact"
            )

    @property
    def exact_epsilon(self) -> Fraction:
        """ε as the fraction that its decimal digits spell, or the method's default."""
        if self.epsilon is None:
            return default_epsilon(self.method, self.top)
        try:
            epsilon = Fraction(str(self.epsilon)).limit_denominator(_EPSILON_DENOMINATOR)
        except (ValueError, ZeroDivisionError):
            epsilon = Fraction(0)
        if not MIN_EPSILON <= epsilon <= MAX_EPSILON:
            raise InputError(
                f"--epsilon is a number from {float(MIN_EPSILON)} to {MAX_EPSILON}, "
                f"not {self.epsilon!r}"
            )
        return epsilon

    def _check_whole(self, name: str, flag: str, least: int, most: int) -> None:
        value = getattr(self, name)
        if (
            isinstance(value, bool)
            or not isinstance(value, Integral)
            or not least <= int(value) <= most
        ):
            raise InputError(f"{flag} is a whole number from {least} to {most:,}, not {value!r}")
        object.__setattr__(self, name, int(value))
