"""How people spell a number: 1,234.50 and 1.234,50 € and ($12) and 1e3.

The patterns mean the same to Python, for single cells, and to Arrow, for columns.
"""

import re

from hh_mpc.inputs.tables.cells import SPACES

_LONGEST = 400  # no float prints longer
_MISSING = {"", "-", "–", "—", ".", "..", "...", "…", "na", "n/a", "#n/a", "nan", "null", "none"}
_MISSING |= {"<na>", "<null>", "(null)", "\\n"}
_SIGNS = {"0": 1, "+0": 1, "-0": -1, "'-0": -1, "0-": -1, "(0)": -1}
_BARE = str.maketrans("\u2212\u2013", "--", SPACES)
_CURRENCY = re.compile(
    r"[A-Z]{0,3}\$|(?:CN|JP)?¥|[£€￥₠-₿฿円元]|zł|TL|lei|Kč|Ft|kr\.?|S?Fr\.|Rs\.?|Rp|RM|руб\.?"
    r"|AED|ARS|AUD|BRL|CAD|CHF|CLP|CNY|COP|CZK|DKK|EGP|EUR|GBP|HKD|HUF|IDR|ILS|INR|JPY|KES|KRW"
    r"|MXN|MYR|NGN|NOK|NZD|PHP|PLN|RON|RUB|SAR|SEK|SGD|THB|TRY|TWD|UAH|USD|VND|ZAR"
    # Codes that are also words, such as ALL and TOP, would make keys such as TOP10 pass for money.
    r"|BDT|BGN|BHD|DZD|ETB|GHS|HRK|IQD|ISK|JOD|KWD|KZT|LKR|NPR|OMR|PKR|QAR|RSD|TND|TZS|UGX|UYU"
    r"|XAF|XOF|(?<=0)(?:[Ee]uros?|eur|usd|gbp|chf)"
)
_SAME_CURRENCY = {"USD": "$", "US$": "$", "EUR": "€", "GBP": "£", "INR": "₹", "￥": "¥"}
_SAME_CURRENCY |= {"EURO": "€", "EUROS": "€", "CHF": "CHF"}

GROUPING = " '\xa0\u202f\u2009\u2019"  # besides the point or the comma
NO_CENTS = "[-–—]{1,2}"  # 120,- is 120,00 and not negative
PARTS = (
    r"(?P<lead>[^0-9]*(?:[^0-9.,A-Za-z]|[A-Za-z]\.?)|)"
    r"(?P<digits>[.,]?[0-9](?:.*[0-9])?"
    rf"(?:[.,](?:{NO_CENTS})?)?)(?P<tail>[^0-9]*)"
)
EITHER_MARK = r"-?[1-9][0-9]{0,2}[.,][0-9]{3}"


def _grammar(mark: str, separator: str) -> str:
    grouped = rf"[1-9]\d{{0,2}}(?:[{separator}{GROUPING}]\d{{3}})+"
    indian = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if separator == "," else ""
    whole = rf"(?:\d+|{grouped}{indian})"
    number = rf"(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d{{1,3}})?"
    return rf"{number}|{whole}[{mark}]{NO_CENTS}"


GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_PARTS = re.compile(PARTS)
_DIGITS = re.compile("|".join(GRAMMARS.values()), re.ASCII)


def sign_and_currency(frame: str) -> tuple[int, str | None]:
    """What stands around the digits, given with 0 in their place. A sign of 0 means no number."""
    frame = frame.translate(_BARE)
    found = _CURRENCY.findall(frame)
    named = {_SAME_CURRENCY.get(each.upper(), each) for each in found}
    if len(named) > 1 or len(found) > len(set(found)):  # but $5 USD will do
        return 0, None
    return _SIGNS.get(_CURRENCY.sub("", frame), 0), next(iter(named), None)


def either_mark(text: str) -> str:
    small, large = text.replace(",", "."), text.replace(",", "").replace(".", "")
    return f"{text!r} may mean {small} or {large}; give --decimal '.' or --decimal ','"


def currency_named(text: str) -> str:
    """One spelling for a cell such as `usd` or `$`, and none for an empty one."""
    code = "" if is_missing(text) else text.strip(SPACES).upper()
    return _SAME_CURRENCY.get(code, code)


def has_currency(words: str) -> bool:
    return any(map(_CURRENCY.fullmatch, re.findall(r"[A-Z]+|\W", words.upper())))


def is_number(text: str) -> bool:
    parts = len(text) <= _LONGEST and _PARTS.fullmatch(text)
    return bool(
        parts
        and _DIGITS.fullmatch(parts["digits"])
        and sign_and_currency(f"{parts['lead']}0{parts['tail']}")[0]
    )


def is_missing(text: str) -> bool:
    """The dash of an accountant's zero, `$ -`, is among these."""
    text = text.translate(_BARE)
    return text.lower() in _MISSING or _CURRENCY.sub("", text, 1) == "-"
