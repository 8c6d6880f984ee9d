"""From a column of dates, however they are spelled, to microseconds since 1970."""

import contextlib
import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hh_mpc.inputs.tables.cells import SPACES, as_text, matching, sizes

EPOCH = datetime(1970, 1, 1)
TICK = timedelta(microseconds=1)
DAY = 86_400_000_000
# The names of columns that spell a date between them, and what goes before each.
DATE_PARTS = {"year": "", "month": "-", "day": "-", "quarter": "-Q", "week": "-W"}
UNREADABLE = np.iinfo(np.int64).min

_CLOCK = r"\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?" "(?:[ \u202f]?[AaPp][Mm])?"
_ZONE = r"Z|UTC|GMT|[+-]\d\d(?::?\d\d)?"
# A name such as EST has no one offset, so the time stays local.
_PARTS = (
    rf"^(?P<date>.*?)(?:(?:T|,? +(?:@ )?|:)(?P<clock>{_CLOCK}) ?"
    rf"(?:(?P<zone>{_ZONE})|[A-Z]{{2,3}}T)?)?$"
)
_END_OF_RANGE = r" (-|–|to) \d.{7,}|/\d{4}-\d\d-\d\d.*"
_MAY_BE_DATE = re.compile(
    r"^(\w{3,9},? )?\d{1,4}[-/. 年MQ]|^Q\d"
    r"|\b(jan|feb|ma[ry]|apr|ju[nl]|aug|sep|oct|nov|dec)\w*\W+\d\d?",
    re.IGNORECASE,
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ", re.IGNORECASE)
# Every separator is a space by the time these apply.
_FORMATS = ["%Y %m %d", "%Y %m", "%m %Y", "%Y %b", "%Y %B", "%Y %b %d", "%G W%V"] + [
    spelling.replace("M", month).replace("Y", year)
    for spelling in ("%d M Y", "M %d Y", "M Y")
    for month in ("%m", "%b", "%B")
    for year in ("%Y", "%y")
    if (spelling, month) != ("M Y", "%m")
]
_COMPACT = {4: "%Y", 6: "%Y%m", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_UNIX_TICKS = {9: 10**6, 10: 10**6, 12: 10**3, 13: 10**3, 16: 1}  # by the number of digits


@dataclass(frozen=True)
class Times:
    """One reading of a column. Without a time zone there are no offsets from UTC."""

    local: np.ndarray
    offsets: np.ndarray | None = None


def is_clock(text: str) -> bool:
    return bool(re.fullmatch(_CLOCK, text))


def is_date(text: str) -> bool:
    if len(text) >= 60 or not _MAY_BE_DATE.search(text):
        return False
    parts = re.match(_PARTS, re.sub(_END_OF_RANGE, "", text))
    return bool(parts and _formats(parts["date"]))


def readings(cells: pa.Array) -> list[Times]:
    """The readings that fit the most cells: two if the day and the month may be either way."""
    if pa.types.is_timestamp(cells.type) and cells.type.tz:
        local, utc = _ticks(pc.local_timestamp(cells)), _ticks(cells)
        return [Times(local, local - utc)]
    if pa.types.is_timestamp(cells.type) or pa.types.is_date(cells.type):
        return [Times(_ticks(cells))]
    with contextlib.suppress(pa.ArrowInvalid):
        return [Times(_ticks(as_text(cells)))]  # ISO 8601
    texts = pc.utf8_trim(as_text(cells), SPACES)
    if matching(texts, r"\d+(\.\d{1,9})?").all() and not matching(texts, r"\d\d\.20\d\d").all():
        return _numeric_readings(texts)
    if re.search(_END_OF_RANGE, texts[0].as_py()):
        texts = pc.replace_substring_regex(texts, _END_OF_RANGE, "")
    date, clock, zone = map(as_text, pc.extract_regex(texts, _PARTS).flatten())
    offsets = _each(zone, _offset) if sizes(zone).any() else None
    first = date[:50].to_pylist()
    formats = dict.fromkeys(spelling for text in first for spelling in _formats(text))
    days = [_each(date, partial(_day, spelling)) for spelling in formats]
    fewest = min((int((each == UNREADABLE).sum()) for each in days), default=0)
    best = {each.tobytes(): each for each in days if (each == UNREADABLE).sum() == fewest}
    clocks = _each(clock, _clock)
    return [Times(later_by(each, clocks), offsets) for each in best.values()]


def runs_backwards(texts: list[str]) -> bool:
    """Of times that cannot be read: whether their numbers and months mostly fall."""
    parts = [_numbers_in(text) for text in texts]
    changes = [
        [b - a for a, b in zip(earlier, later, strict=False) if a != b]
        for earlier, later in pairwise(parts)
    ]
    falls = sum(bool(change) and max(change) < 0 for change in changes)
    return falls > 1 and 4 * falls >= 3 * sum(map(bool, changes))


def _numbers_in(text: str) -> list[float]:
    months = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
    with contextlib.suppress(ValueError):
        return [float(text)]
    words = re.findall(rf"[0-9]{{1,18}}|{'|'.join(months)}", text.lower())
    return [months.index(word) if word in months else int(word) for word in words]


def times_of_day(cells: pa.Array) -> np.ndarray:
    """From a column of times such as 14:30, or of hours."""
    return _each(pc.utf8_trim(as_text(cells), SPACES), _clock)


def later_by(days: np.ndarray, clocks: np.ndarray) -> np.ndarray:
    return np.where((days == UNREADABLE) | (clocks == UNREADABLE), UNREADABLE, days + clocks)


def _numeric_readings(texts: pa.Array) -> list[Times]:
    digits = len(texts[0].as_py().partition(".")[0])
    if digits in _COMPACT and matching(texts, rf"(1[89]|2[01])\d{{{digits - 2}}}").all():
        days = _each(texts, partial(_day, _COMPACT[digits]))
        if (days != UNREADABLE).all():
            return [Times(days)]
    numbers = texts.cast(pa.float64()).to_numpy() * _UNIX_TICKS.get(digits, 0)
    if numbers.min() > 0 and numbers.max() < 2**32 * 10**6:
        return [Times(np.rint(numbers).astype(np.int64), np.zeros(len(texts), np.int64))]
    return []


def _ticks(cells: pa.Array) -> np.ndarray:
    stamps = cells.cast(pa.timestamp("us", getattr(cells.type, "tz", None)), safe=False)
    return stamps.cast(pa.int64()).fill_null(UNREADABLE).to_numpy()


def _each(texts: pa.Array, parse: Callable[[str], int]) -> np.ndarray:
    """Days and times of day repeat, so Python sees few of them."""
    encoded = texts.dictionary_encode()
    parsed = np.array([parse(text) for text in encoded.dictionary.to_pylist()], np.int64)
    return parsed[encoded.indices.to_numpy()]


def _formats(text: str) -> list[str]:
    return [spelling for spelling in _FORMATS if _day(spelling, text) != UNREADABLE]


def _day(spelling: str, text: str) -> int:
    text = re.sub(r"^(\d\d?)([A-Za-z]{3})(?=\d)", r"\1 \2 ", _WEEKDAY.sub("", text))
    text = " ".join(re.split(r"[-/.,年月日 ]+|(?<=\d)M(?=\d)", text)).strip()
    if quarter := re.fullmatch(r"(\d{4})? ?Q([1-4]) ?(\d{4})?", text):
        text = f"{quarter[1] or quarter[3]} {3 * int(quarter[2]) - 2}"
    if "%V" in spelling:
        text, spelling = text + " 1", spelling + " %u"
    try:
        return (datetime.strptime(text.replace("Sept ", "Sep "), spelling) - EPOCH) // TICK
    except ValueError:
        return UNREADABLE


def _clock(text: str) -> int:
    parts = re.fullmatch(r"(\d\d?)?(?::(\d\d)(?::(\d\d[.,]?\d*))?)?\s?([ap]m)?", text.lower())
    if not parts or int(parts[1] or 0) > 24 or int(parts[2] or 0) > 59:
        return UNREADABLE
    hours, seconds = int(parts[1] or 0), float((parts[3] or "0").replace(",", "."))
    if parts[4]:
        hours = hours % 12 + 12 * (parts[4] == "pm")
    return round((3600 * hours + 60 * int(parts[2] or 0) + seconds) * 10**6)


def _offset(zone: str) -> int:
    digits = re.sub(r"\D", "", zone).ljust(4, "0")
    return (-1 if "-" in zone else 1) * (60 * int(digits[:2]) + int(digits[2:])) * 60 * 10**6
