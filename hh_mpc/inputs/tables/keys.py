"""One spelling for each key, so that two parties' files agree however they were saved."""

import unicodedata

import pyarrow as pa
import pyarrow.compute as pc

# Unicode's white space, with the zero-width space and the byte-order mark of a pasted cell.
SPACES = " \t\n\v\f\r\x85\xa0\u1680\u2028\u2029\u202f\u205f\u3000\ufeff" + "".join(
    map(chr, range(0x2000, 0x200C))
)
# Plain Latin, Cyrillic and Chinese text is in NFC already, and need not pass through Python.
_MAY_COMPOSE = r"[^\x{0}-\x{2ff}\x{400}-\x{482}\x{4e00}-\x{9fff}]"


def normalise(text: str, fold_case: bool = False) -> str:
    text = text.strip(SPACES)
    if fold_case:
        text = unicodedata.normalize("NFD", text).casefold()
    return unicodedata.normalize("NFC", text)


def normalise_all(cells: pa.Array, fold_case: bool) -> pa.Array:
    """`normalise` for a column of any type that has a text form. A null becomes empty."""
    keys = pc.utf8_trim(cells.cast(pa.large_string()).fill_null(""), SPACES)
    if pa.types.is_timestamp(cells.type):  # or the spelling would depend on the stored unit
        keys = pc.replace_substring_regex(keys, r"\.0+\b", "")
    if fold_case:
        keys = pc.ascii_lower(keys)
    pending = pc.invert(pc.string_is_ascii(keys))
    if pending.true_count and not fold_case:
        pending = pc.match_substring_regex(keys, _MAY_COMPOSE)
    if not pending.true_count:
        return keys
    encoded = keys.filter(pending).dictionary_encode()
    spellings = [normalise(key, fold_case) for key in encoded.dictionary.to_pylist()]
    replacements = pa.array(spellings, pa.large_string()).take(encoded.indices)
    return pc.replace_with_mask(keys, pending, replacements)
