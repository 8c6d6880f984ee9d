"""Data that reads well but may not be meant: totals among the rows, and identifiers as values."""

import hashlib
import re
from collections.abc import Iterator
from itertools import groupby

import numpy as np
import pyarrow as pa

from hh_mpc.errors import InputError
from hh_mpc.inputs.messages import quote
from hh_mpc.inputs.tables.amounts import Amounts
from hh_mpc.inputs.tables.cells import matching
from hh_mpc.inputs.tables.names import names_a_code, names_an_id
from hh_mpc.inputs.tables.table import SAMPLE_ROWS, Table

SUBTOTALS = (
    "each key has a row that looks like a subtotal of its others; if it is, delete those rows"
)
_TOTAL_NAME = re.compile(
    r"((grand|sub) ?)?tot(al|als|ale|aal|alt)\b.*|.*\btotal|sum|summe|(ins)?gesamt|all|overall"
    r"|world|wld|global|whole country|итого|всего|合计|合計|总计",
    re.IGNORECASE,
)
_MONTH = "(Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)"
_MADE_A_DATE = rf"\d\d?-{_MONTH}|{_MONTH}-\d\d"
_MISREAD_UTF8 = "Ã[\x80-\xbf]|â€"
INSPECTED_KEYS = 2**18


def damaged_key_notes(keys: pa.Array, name: str) -> Iterator[str]:
    """Warn of keys that a tool seems to have changed for good, so that they miss the peer's."""
    keys = keys[:INSPECTED_KEYS]
    dates = matching(keys, _MADE_A_DATE)
    if 0 < 2 * dates.sum() < len(keys):
        yield (
            f"{name}: key {quote(keys[int(dates.argmax())])} may be a code that a spreadsheet "
            "turned into a date; if it is, export the column again as text"
        )
    if (garbled := matching(keys, f".*({_MISREAD_UTF8}).*")).any():
        yield (
            f"{name}: key {quote(keys[int(garbled.argmax())])} looks like UTF-8 that was once "
            "read as cp1252; if it is, export the data again"
        )


def check_guessed_value(source: Table, keys_repeat: bool) -> tuple[str, ...]:
    """pandas names a count after the column that it counted, so `user_id` may be an amount."""
    for name in source.names_of(source.columns.values):
        key = quote(source.names_of(source.columns.keys)[0] or source.columns.keys[0] + 1)
        doubt = (
            f"{source.name}: {quote(name)} may be an identifier and not an amount; "
            f"give --key {key} to count rows, or --key {key} --value {quote(name)} to sum it"
        )
        if names_a_code(name) or (names_an_id(name) and keys_repeat):
            raise InputError(doubt)
        if names_an_id(name):
            return (doubt,)
    return ()


def outline_of(keys: pa.Array, amounts: Amounts) -> bytes | None:
    """A digest of a table's first rows, the same in any format. One row proves nothing."""
    first = amounts[np.arange(min(len(keys), SAMPLE_ROWS))].approximate()
    rows = keys[:SAMPLE_ROWS].to_pylist(), first.tolist()
    return hashlib.sha256(repr(rows).encode()).digest() if len(keys) > 1 else None


def has_subtotals(keys: pa.Array, amounts: Amounts) -> bool:
    """Whether each run of one key, near the start, begins or ends with the sum of the rest."""
    rows = zip(keys[:SAMPLE_ROWS].to_pylist(), amounts.approximate(), strict=False)
    runs = [[value for _, value in run] for _, run in groupby(rows, key=lambda row: row[0])]
    runs = [run for run in (runs[:-1] if len(keys) > SAMPLE_ROWS else runs) if len(run) > 1]
    if len(runs) < 2 or not any(len(run) > 2 and sum(run) for run in runs):
        return False
    sums = [sum(run) for run in runs]
    return any(np.allclose(sums, [2 * run[end] for run in runs], 1e-9) for end in (0, -1))


def grand_total_notes(
    keys: pa.Array, totals: np.ndarray, rest: float, name: str
) -> tuple[str, ...]:
    """Warn of a key whose name, size or place suggests that it sums the others.

    These are the first keys, the largest and the last. The totals of all others add up to `rest`.
    """
    if len(totals) < 3:
        return ()
    ends = (0, len(totals) - 1)
    for index in (int(np.abs(totals).argmax()), *ends):
        key, total = keys[index].as_py(), totals[index]
        if total == 0:
            continue
        # A table with regions as well as districts holds the total several times over.
        layers = (totals.sum() + rest - total) / total
        largest = abs(total) == np.abs(totals).max()
        if _TOTAL_NAME.fullmatch(key):
            suspect = largest or abs(layers - 1) < 1e-9
        else:
            adds_up = round(layers) in (1, 2, 3) and abs(layers - round(layers)) < 0.01
            enough = len(totals) > (3 if key == "NULL" else 5)  # as SQL's ROLLUP leaves it
            suspect = adds_up and largest and index in ends and enough
        if suspect:
            more = ", which seem to hold subtotals too" if layers in (2, 3) else ""
            return (
                f"{name}: key {quote(key)} looks like a grand total of the other rows{more}; "
                "it is kept unless you name it with --skip-key",
            )
    return ()
