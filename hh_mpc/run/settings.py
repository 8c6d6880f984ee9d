"""The protocol's options as a user gives them, checked. Importing it is quick."""

import os
import re
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Real
from typing import Any

from hh_mpc.errors import InputError
from hh_mpc.inputs.options import (
    DEFAULT_MAX_VALUE,
    MAX_DECIMALS,
    MAX_HELD,
    MAX_KEY_BYTES,
    MAX_KEYS,
    MAX_VALUE,
    power_in,
)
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

BASIS_DECIMALS = 3
_EPSILON_DENOMINATOR = 10**6
# By default one party's padded key texts take this much, but no key gets less than the least.
_KEY_TEXT_BYTES, _LEAST_KEY_BYTES = 2**25, 64


@dataclass(frozen=True)
class Settings:
    """Both parties must give the same settings, except for the last four."""

    top: int = 10
    epsilon: float | Fraction | None = None
    security: int = 30
    method: str = "auto"
    max_value: int = DEFAULT_MAX_VALUE
    basis: str | None = None
    decimals: int | None = None
    error: bool = False
    pir: bool | None = None
    result_to: int | None = None
    keys_only: bool = False
    min_value: Decimal = Decimal(0)
    max_distance: float | None = None
    difference: bool = False  # a job has made party 1's values negative
    max_keys: int | None = None
    max_key_bytes: int | None = None
    max_memory: int | None = None
    temp_dir: str | os.PathLike[str] | None = None

    def __post_init__(self) -> None:
        self._check_whole("top", "--top", 1, MAX_TOP)
        self._check_whole("security", "-K", 1, MAX_SECURITY)
        self._check_whole("max_value", "--max-value", 1, MAX_VALUE)
        if self.decimals is not None:
            self._check_whole("decimals", "--decimals", -MAX_DECIMALS, MAX_DECIMALS)
        if self.max_key_bytes is not None:
            self._check_whole("max_key_bytes", "--max-key-bytes", 1, MAX_KEY_BYTES)
        if self.max_memory is not None:
            object.__setattr__(self, "max_memory", _size_in_bytes(self.max_memory))
        if self.temp_dir is not None and not _is_path(self.temp_dir):
            raise InputError(f"--temp-dir is the path of a folder, not {self.temp_dir!r}")
        object.__setattr__(self, "result_to", _receiver(self.result_to))
        object.__setattr__(self, "min_value", _threshold(self.min_value))
        if self.max_distance is not None:
            object.__setattr__(self, "max_distance", _distance(self.max_distance))
        if self.max_keys is not None:
            self._check_whole("max_keys", "--max-keys", 1, self.most_keys)
        if self.method not in METHODS:
            raise InputError(f"--method is one of {', '.join(METHODS)}, not {self.method!r}")
        for name in ("error", "keys_only"):
            if getattr(self, name) not in (True, False):
                raise InputError(f"{name} is True or False, not {getattr(self, name)!r}")
        if self.pir not in (True, False, None):
            raise InputError(f"pir is True, False or None, not {self.pir!r}")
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

    @property
    def places(self) -> int | None:
        """The run's decimal places, or None if they follow from the parties' totals."""
        return BASIS_DECIMALS if self.basis and self.decimals is None else self.decimals

    @property
    def most_keys(self) -> int:
        """How many keys or entries a party may have."""
        only_exact = self.method == "exact" or (
            self.method == "auto" and not is_affordable("sketch", self.top, self.exact_epsilon)
        )
        return MAX_HELD if only_exact or self.basis else MAX_KEYS

    @property
    def spelled_result_to(self) -> int | str:
        """As the flag, a job, the handshake and a result all have it: 0, 1 or "both"."""
        return "both" if self.result_to is None else self.result_to

    def size_of(self, length: int | None) -> int | None:
        """How many positions the protocol has for a vector, which a basis may pad."""
        if not (self.basis and length):
            return length
        from hh_mpc.bases import get_basis

        return get_basis(self.basis, length).size

    def key_bytes(self, party: int, bound: int) -> int:
        """The length to which a party without the result pads its keys. The data has no say."""
        if self.result_to in (None, party):
            return MAX_KEY_BYTES
        usual = min(max(_KEY_TEXT_BYTES // bound, _LEAST_KEY_BYTES), MAX_KEY_BYTES)
        return self.max_key_bytes or usual

    def _check_whole(self, name: str, flag: str, least: int, most: int) -> None:
        value = getattr(self, name)
        if (
            isinstance(value, bool)
            or not isinstance(value, Integral)
            or not least <= int(value) <= most
        ):
            raise InputError(f"{flag} is a whole number from {least} to {most:,}, not {value!r}")
        object.__setattr__(self, name, int(value))


def _is_path(given: object) -> bool:
    return isinstance(given, str | os.PathLike) and given != "" and "\0" not in os.fsdecode(given)


def _receiver(given: object) -> int | None:
    choices = {"0": 0, "1": 1, "both": None}
    if given is not None and str(given) not in choices:
        raise InputError(f"--result-to is 0, 1 or both, not {given!r}")
    return choices.get(str(given))


def _threshold(given: object) -> Decimal:
    text = "0" if given is None else str(given)
    if isinstance(given, Real) and not isinstance(given, Integral):
        text = f"{float(given):.15g}"  # without float noise
    text = str(power_in(text) or text)
    if not re.fullmatch(r"(\d{1,24}\.?|\d{0,24}\.\d{1,24})([eE][+-]?\d{1,2})?", text):
        raise InputError(f"--min-value is a magnitude, such as 100 or 0.5, not {given!r}")
    return Decimal(text)


def fraction_in(text: str) -> float | None:
    """The value of a text such as 2^-10."""
    power = re.fullmatch(r"([1-9]\d?)(?:\^|\*\*)(-\d{1,3})", text)
    return float(power[1]) ** int(power[2]) if power else None


def _distance(given: Any) -> float:
    with suppress(TypeError, ValueError, OverflowError):
        distance = fraction_in(str(given)) or float(given)
        if 0 <= distance <= 1 and not isinstance(given, bool):
            return abs(distance)  # so that -0 agrees with the peer's 0
    raise InputError(f"--max-distance is a number from 0 to 1, such as 2^-10, not {given!r}")


def _size_in_bytes(given: object) -> int:
    form = r"(\d{1,18}(?:\.\d{1,9})?(?:e\+?\d\d?)?|2\^\d\d) ?(?:([kmgt])(i?))?b?"
    if match := re.fullmatch(form, str(given).lower()):
        number, prefix, binary = match.groups()
        count = 2 ** int(number[2:]) if "^" in number else Fraction(number)
        if size := int(count * (1024 if binary else 1000) ** " kmgt".index(prefix or " ")):
            return size
    raise InputError(f"--max-memory is a size, such as 4GB or 512MiB, not {given!r}")
