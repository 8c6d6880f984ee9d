"""What a column's name says about its cells."""

import re
from collections.abc import Sequence

from hh_mpc.inputs.options import Column
from hh_mpc.inputs.tables.keys import normalise
from hh_mpc.inputs.tables.spellings import has_currency

_KEY = re.compile(
    r"k|key|id|uid|uuid|no|nr|code|name|label|index|idx|i|pos|position|\w*port|ip|asn|status|zip"
    r"|\w*code|plz|fips|sku|ean|upc|gtin|isbn|year|month|week|day|hour|date|age|user|username"
    r"|customer|client|account|store|shop|item|product|article|category|region|country|state|city"
    r"|dest|destination|source|src|dst|host|domain|url|path|page|word|term|query|email|address"
    r"|addr|type|group|bucket|bin|konto|artikel|kunde|jahr"
)
_VALUE = re.compile(
    r"v|val|value|n|num|cnt|count|freq|frequency|qty|quantity|total|sum|amount|amt|size|weight"
    r"|score|volume|revenue|price|cost|spend|balance|profit|population|traffic|duration|sold"
    r"|anzahl|menge|betrag|summe|umsatz|wert"
)
_MONEY = re.compile(
    r"(v|val|value|amount|amt|total|subtotal|sum|price|cost|revenue|sale|turnover|spend|spent|paid"
    r"|payment|payout|fee|charge|tax|vat|net|gross|balance|debit|credit|profit|income|expense"
    r"|salary|budget|refund|money|cash|\w*betrag|\w*preis|summe|umsatz|wert|netto|brutto|montant"
    r"|prix|importe?|importo|monto|valor|bedrag)s?"
)
_NOT_IN_OWN_CURRENCY = re.compile(
    r"base|home|converted|reporting|n|num|number|cnt|count|qty|quantity|units|items|orders|id"
    r"|weight|kg|rate|pct|percent"
)
_PLURAL = re.compile(r"[a-z]{2,}[^sui]s")
_TIME = re.compile(r"date|datetime|time|timestamp|ts|epoch|day|month|year|period|datum|jahr")
_CODE = "(src|dst|s|d)?port|status|(zip|post)?code|zip|plz|asn"
_HOUR = re.compile(r"hour|hr|stunde")


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name[:200]).lower())


def leaning(name: str) -> int:
    """Above 0 for a name such as `total` or `clicks`, and below 0 for one such as `store_id`."""
    words = _words(name)
    if not words:
        return int(name == "0")  # as pandas names a column of counts
    if words[-1] in ("id", "key", "code") or words[1:][-1:] in (["num"], ["number"], ["no"]):
        return -2
    if any(map(_VALUE.fullmatch, words)):
        return 2
    if _KEY.fullmatch(words[-1]):
        return -1
    return int(any(map(_PLURAL.fullmatch, words)))


def _ends_in(pattern: str, name: str) -> bool:
    """And is no amount, as `count(port)` is."""
    words = _words(name)
    return bool(words and re.fullmatch(pattern, words[-1])) and not any(
        map(_VALUE.fullmatch, words)
    )


def is_usual_name(cell: str) -> bool:
    """Whether a cell is more likely the name of a column than a key in it."""
    words = _words(cell)
    plain = re.fullmatch(r"[^\W\d]+( \w+)?", cell) and 0 < len(words) < 4
    return bool(plain and _KEY.fullmatch(words[-1]))


def names_a_thing(name: str) -> bool:
    """Whether numbers under this name identify something, rather than count steps or time."""
    counts = name.lower() in ("i", "k", "index", "idx", "pos", "position", "bin", "week", "age")
    return leaning(name) < 0 and not (counts or names_a_time(name) or names_an_hour(name))


def names_a_code(name: str) -> bool:
    return _ends_in(_CODE, name)


def names_an_id(name: str) -> bool:
    return _ends_in("id", name)


def names_a_time(name: str) -> bool:
    return any(map(_TIME.fullmatch, _words(name)[-1:]))


def may_name_a_time(name: str) -> bool:
    return _words(name)[-1:] == ["at"] or name.lower() in ("t", "hour", "week", "quarter")


def names_a_currency(name: str) -> bool:
    words = [word for word in _words(name) if word not in ("code", "iso", "transaction")]
    return words in (["currency"], ["ccy"], ["curr"], ["währung"], ["waehrung"], ["devise"])


def names_unconverted_money(name: str) -> bool:
    """True of `amount` and `net_price`, but not of `amount_usd`, `total_qty` or `clicks`."""
    words = _words(name)
    other = any(map(_NOT_IN_OWN_CURRENCY.fullmatch, words)) or has_currency(
        " ".join([name, *words])
    )
    return any(map(_MONEY.fullmatch, words)) and not other


def names_an_hour(name: str) -> bool:
    return any(map(_HOUR.fullmatch, _words(name)[:1]))


def matches(column: Column, names: Sequence[str]) -> list[int]:
    """The columns of that name. Case counts only where it tells columns apart."""
    for fold_case in (False, True):
        wanted = normalise(str(column), fold_case)
        if found := [i for i, name in enumerate(names) if normalise(name, fold_case) == wanted]:
            return found
    # NumPy writes its header as a comment.
    return [0] if names and names[0].lstrip("# ") == str(column) != "" else []
