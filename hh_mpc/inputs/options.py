"""How to read a party's data, and the limits on it. Imports nothing heavy, for a quick --help."""

import io
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from numbers import Integral
from pathlib import Path
from typing import Any

from hh_mpc.errors import InputError

MAX_KEY_BYTES = 1024  # in UTF-8, after normalisation
MAX_KEYS = 2**30  # and entries of a dense vector
MAX_HELD = 2**27  # where all are held at once: for `exact`, a basis, or a series with dates
MAX_PLANNED_LENGTH = 2**40  # dense vectors, for --plan alone
MAX_SPARSE_LENGTH = 2**62
MAX_VALUE = 2**40
DEFAULT_MAX_VALUE = 2**32
MAX_DECIMALS = 12
USUAL_DECIMALS = (0, 2, 4, 6)  # few, since the peer learns which one a party needs

_DEMO = Path(__file__).parents[1] / "demo"
DEMO_FILES = {
    str(_DEMO / "a.csv"): "demo, names of 1980",
    str(_DEMO / "b.csv"): "demo, names of 2000",
}

NO_DELIMITER = "\x1f"  # the ASCII unit separator, which text does not hold
_NAMED_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "none": NO_DELIMITER}

Column = str | int  # a name, or a number from 1


@dataclass(frozen=True)
class ReadOptions:
    """The input flags of the command line. What is None is worked out from the data."""

    key: Column | Sequence[Column] | None = None
    value: Column | Sequence[Column] | None = None
    length: int | None = None
    real: bool = False  # a basis is given, so the data is a vector and may hold fractions
    fold_case: bool = False
    max_value: int = DEFAULT_MAX_VALUE
    scheduler: str | None = None
    delimiter: str | None = None
    encoding: str | None = None
    header: bool | None = None
    decimal: str | None = None
    quotes: bool = True
    gaps: str | None = None
    skip_rows: int = 0
    skip_bad_rows: bool = False
    skip_keys: Sequence[str] = ()
    decimals: int | None = None  # of the totals; without effect where `real` is set
    negate: bool = False
    ignore_currency: bool = False
    sheet: str | int | None = None
    time: Column | None = None
    sql: str | None = None
    database: str | None = field(default=None, repr=False)  # it may hold a password

    @property
    def key_columns(self) -> tuple[Column, ...]:
        return _columns("--key", self.key)

    @property
    def value_columns(self) -> tuple[Column, ...]:
        return _columns("--value", self.value)

    @property
    def time_columns(self) -> tuple[Column, ...]:
        return () if self.time == "none" else _columns("--time", self.time)

    @property
    def columns(self) -> tuple[Column, ...]:
        return self.key_columns + self.value_columns + self.time_columns

    @property
    def column_names(self) -> list[str]:
        """The columns that are surely given by name."""
        return [str(each) for each in self.columns if not str(each).isdigit()]

    def __post_init__(self) -> None:
        if len(self.key_columns) > 1 and self.length is not None:
            raise InputError("--length reads one column of positions, so give --key once")
        if self.time_columns and self.key_columns:
            raise InputError("--time orders a series, which has no --key; give one or the other")
        if len(self.time_columns) > 1:
            raise InputError("--time takes one column")
        if self.decimals is not None and not (
            isinstance(self.decimals, Integral) and abs(self.decimals) <= MAX_DECIMALS
        ):
            raise InputError(
                f"--decimals is a whole number from -{MAX_DECIMALS} to {MAX_DECIMALS}, "
                f"not {self.decimals!r}"
            )
        if self.negate not in (True, False):
            raise InputError(f"--negate is True or False, not {self.negate!r}")
        if self.sql is not None and not (isinstance(self.sql, str) and self.sql.strip()):
            raise InputError("--sql needs a query, such as 'SELECT url, hits FROM pages'")
        if self.database is not None and self.sql is None:
            raise InputError("--database needs a query to run; give it with --sql")
        _check_range("--max-value", self.max_value, 1, MAX_VALUE)
        _check_range("--skip-rows", self.skip_rows, 0, 2**32)
        if self.length is not None:
            limit = MAX_HELD if self.real else MAX_SPARSE_LENGTH
            _check_range(
                "--length with --basis" if self.real else "--length", self.length, 1, limit
            )
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal is '.' or ',', not {self.decimal!r}")
        if self.gaps not in (None, "zero", "skip"):
            raise InputError(f"--gaps is zero or skip, not {self.gaps!r}")
        if self.scheduler == "":
            raise InputError("--scheduler needs an address, such as tcp://HOST:8786")
        if self.encoding is not None:
            _check_encoding(self.encoding)
        if self.delimiter is not None:
            object.__setattr__(self, "delimiter", _delimiter(self.delimiter))
        keys = [self.skip_keys] if isinstance(self.skip_keys, str) else self.skip_keys
        object.__setattr__(self, "skip_keys", tuple(map(str, keys)))


def power_in(text: str) -> int | None:
    """The value of a text such as 2^20."""
    power = re.fullmatch(r"(\d{1,2})(?:\^|\*\*)(\d{1,2})", text)
    return int(power[1]) ** int(power[2]) if power else None


def _columns(flag: str, given: object) -> tuple[Column, ...]:
    listed: Any = given if isinstance(given, list | tuple) else () if given is None else [given]
    if not all(isinstance(column, str | Integral) for column in listed):
        raise InputError(f"{flag} takes the names or numbers of columns, not {given!r}")
    return tuple(listed)


def _check_range(flag: str, number: int, lowest: int, limit: int) -> None:
    if not (isinstance(number, Integral) and lowest <= number <= limit):
        raise InputError(
            f"{flag} is a whole number from {lowest} to 2^{limit.bit_length() - 1}, not {number!r}"
        )


def _check_encoding(name: str) -> None:
    try:
        io.TextIOWrapper(io.BytesIO(), name)
    except (LookupError, ValueError):
        raise InputError(f"--encoding {name!r} is unknown; try utf-8, cp1252 or gbk") from None


def _delimiter(text: str) -> str:
    character = _NAMED_DELIMITERS.get(text, text)
    if len(character) != 1 or not character.isascii() or character in '"\r\n\0':
        raise InputError(f"--delimiter is one ASCII character, tab, space or none, not {text!r}")
    return character
