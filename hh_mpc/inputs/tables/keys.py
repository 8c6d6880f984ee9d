"""One spelling for each key, so that two parties' files agree however they were saved."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hh_mpc.inputs.composite import SEPARATOR
from hh_mpc.inputs.tables.cells import (
    ENCODING_ADVICE,
    SPACES,
    UNDECODED,
    CellError,
    all_bytes,
    as_text,
    mask,
    matching,
    sizes,
)

_NO_BREAK = "\xa0\u2007\u202f"
_PLAIN_SPACES = str.maketrans(_NO_BREAK, " " * len(_NO_BREAK))
# Plain Latin, Cyrillic and Chinese text is in NFC already, and need not pass through Python.
_MAY_CHANGE = r"[^\x{0}-\x{9f}\x{a1}-\x{2ff}\x{400}-\x{482}\x{4e00}-\x{9fff}]"
_ORDINARY_BYTES = bytes(range(0x21, 0x7F)).translate(None, b"+=")
_SCIENTIFIC = r"[1-9](\.\d+|,\d+)?[eE]\+[0-2]\d"
_TOOL_SPELLINGS = (
    r"(-?(?:0|[1-9]\d*))[.,]0+",  # a float for an integer
    r"'(\d+)",  # the apostrophe that makes Excel keep digits
    r"'([^']*)'",  # SQL's quotes
)
_GROUPED = r"0|[1-9]\d{0,2}(,\d{3})*"  # a number format, put on a column of identifiers
_LONG_FLOAT = r"([1-9]\d{2,})\.0"
_OR_ABSENT = "||(?i:nan|na|<na>|null|none)"


def normalise(text: str, fold_case: bool = False) -> str:
    text = text.strip(SPACES)
    if fold_case:
        text = unicodedata.normalize("NFD", text).casefold()
    return text if text.isascii() else unicodedata.normalize("NFC", text.translate(_PLAIN_SPACES))


def normalise_all(texts: pa.Array, fold_case: bool) -> pa.Array:
    """`normalise` for a column."""
    keys = pc.utf8_trim(texts, SPACES)
    if fold_case:
        keys = pc.ascii_lower(keys)
    pending = pc.invert(pc.string_is_ascii(keys))
    if pending.true_count and not fold_case:
        pending = pc.match_substring_regex(keys, _MAY_CHANGE)
    return _rewritten(keys, mask(pending), lambda key: normalise(key, fold_case))


def read_keys(columns: Sequence[pa.Array], fold_case: bool) -> tuple[pa.Array, np.ndarray]:
    """The keys, empty where every part is, and a mask of those that have lost digits."""
    parts, lost = zip(*(_read_part(cells, fold_case) for cells in columns), strict=True)
    if len(parts) == 1:
        return parts[0], lost[0]
    keys = _joined([pc.replace_substring(part, "|", "||") for part in parts])
    return pc.if_else(pc.equal(keys, SEPARATOR * (len(parts) - 1)), "", keys), np.any(lost, 0)


def respelled(keys: pa.Array, parts: int, signs: np.ndarray | None = None) -> pa.Array:
    """Undo what a tool has done to a whole column, such as 1001.0 for 1001.

    If these are only some of its keys, `signs` are those of them all.
    """
    if not may_be_respelled(keys):
        return keys
    columns = _split(keys, parts)
    rules = map(_rule, map(_signs, columns) if signs is None else signs)
    plain = [
        pc.replace_substring_regex(cells, *rule) if rule else cells
        for cells, rule in zip(columns, rules, strict=True)
    ]
    return _joined(plain) if parts > 1 else plain[0]


def may_be_respelled(keys: pa.Array) -> bool:
    text = all_bytes(keys)
    return b"," in text or b"'" in text or (b"." in text and b".0" in text)


def spelling_signs(keys: pa.Array, parts: int) -> np.ndarray:
    """A row of flags for each part. Those of a whole column are the `or` of its shards' flags."""
    return np.array([_signs(cells) for cells in _split(keys, parts)])


def _split(keys: pa.Array, parts: int) -> list[pa.Array]:
    if parts == 1:
        return [keys]
    split = pc.split_pattern(pc.if_else(sizes(keys) == 0, SEPARATOR * parts, keys), SEPARATOR)
    return [pc.list_element(split, at) for at in range(parts)]


def _signs(keys: pa.Array) -> list[bool]:
    def all_are(pattern: str) -> bool:
        return all(matching(cells, pattern + _OR_ABSENT).all() for cells in (keys[:8], keys))

    text = all_bytes(keys)
    floats = keys.filter(matching(keys, r"-?\d+\.\d+")) if b"." in text else keys[:0]
    return [
        b"," in text,
        bool(pc.ends_with(keys, ".0").true_count),
        not matching(floats, _LONG_FLOAT).all(),
        *(not all_are(pattern) for pattern in (_GROUPED, *_TOOL_SPELLINGS)),
    ]


def _rule(signs: Sequence[bool]) -> tuple[str, str] | None:
    """A pattern and what replaces it."""
    has_comma, has_whole_float, has_other_float, has_ungrouped, *misfits = signs
    if has_comma and not has_ungrouped:
        return ",", ""
    for pattern, has_misfit in zip(_TOOL_SPELLINGS, misfits, strict=True):
        if not has_misfit:
            return f"^{pattern}$", r"\1"
    # Among other keys, such as `All`, a short 2.0 is more likely a version.
    return (f"^{_LONG_FLOAT}$", r"\1") if has_whole_float and not has_other_float else None


def _read_part(cells: pa.Array, fold_case: bool) -> tuple[pa.Array, np.ndarray]:
    lost = np.zeros(len(cells), bool)
    if pa.types.is_floating(cells.type):
        return _float_keys(cells)
    keys = as_text(cells)
    if pa.types.is_decimal(cells.type):
        tiny = mask(pc.match_substring(keys, "E"))
        return _rewritten(keys, tiny, lambda key: f"{Decimal(key):f}"), lost
    if pa.types.is_temporal(cells.type):  # or the spelling would depend on the stored unit
        keys = pc.replace_substring_regex(keys, r"\.0+(Z?)\b", r"\1")
    unusual = all_bytes(keys).translate(None, _ORDINARY_BYTES)
    if not unusual:
        return pc.ascii_lower(keys) if fold_case else keys, lost
    if UNDECODED.encode() in unusual:
        raise CellError(int(mask(pc.match_substring(keys, UNDECODED)).argmax()), ENCODING_ADVICE)
    keys = pc.utf8_trim(keys, SPACES)
    if b" " in unusual and b":" in all_bytes(keys):
        keys = plain_times(keys)
    if b"+" in unusual:
        keys = _rewritten(keys, matching(keys, _SCIENTIFIC), _in_full)
        lost = matching(keys, _SCIENTIFIC)
    if b"=" in unusual:  # how an export makes Excel keep leading zeros
        keys = pc.replace_substring_regex(keys, '^="([^"]*)"$', r"\1")
    return normalise_all(keys, fold_case), lost


def plain_times(keys: pa.Array) -> pa.Array:
    """A date may be stored as midnight. Each key is judged alone, since the peer has others."""
    for ending, pattern, plain in (
        (" 00:00:00", r"^(\d{4}-\d\d-\d\d) 00:00:00$", r"\1"),
        ("Z", r"^([\d-]{10} [\d:.]{8,})Z$", r"\1+00:00"),
    ):
        if pc.ends_with(keys, ending).true_count:
            keys = pc.replace_substring_regex(keys, pattern, plain)
    short_zone = matching(keys, r"[\d-]{10} [\d:.]{8,}[+-]\d{4}")
    return _rewritten(keys, short_zone, lambda key: f"{key[:-2]}:{key[-2:]}")


def _float_keys(cells: pa.Array) -> tuple[pa.Array, np.ndarray]:
    floats = cells.to_numpy(zero_copy_only=False)
    lost = np.abs(floats) >= 2.0 ** (np.finfo(floats.dtype).nmant + 1)
    whole = (floats == np.floor(floats)) & ~lost
    keys = as_text(pa.array(np.where(whole, floats, 0).astype(np.int64), mask=np.isnan(floats)))
    others = ~whole & ~np.isnan(floats)
    return pc.if_else(others, as_text(cells), keys) if others.any() else keys, lost


def _in_full(key: str) -> str:
    """A scientific numeral in plain digits, if it still has them all. R writes 100000 as 1e+05."""
    digits, exponent = re.split(r"[eE]\+", key)
    complete = len(digits[2:]) >= int(exponent) or ("e" in key and len(digits) == 1)
    return f"{Decimal(key.replace(',', '.')):f}" if complete and int(exponent) < 15 else key


def _joined(parts: Sequence[pa.Array]) -> pa.Array:
    return pc.binary_join_element_wise(*parts, pa.scalar(SEPARATOR, pa.large_string()))


def _rewritten(keys: pa.Array, rows: np.ndarray, spell: Callable[[str], str]) -> pa.Array:
    if not rows.any():
        return keys
    encoded = keys.filter(rows).dictionary_encode()
    spellings = pa.array(map(spell, encoded.dictionary.to_pylist()), keys.type)
    return pc.replace_with_mask(keys, pa.array(rows), spellings.take(encoded.indices))
