"""From a tally to the party's local vector, with the line that says what was read."""

import re

import numpy as np
import pyarrow as pa

from hh_mpc.errors import InputError
from hh_mpc.inputs.data import Dense, Keyed, Loaded, Sparse
from hh_mpc.inputs.messages import quote
from hh_mpc.inputs.tables.table import Table
from hh_mpc.inputs.tables.tally import Tally
from hh_mpc.text import counted

_TOTAL_NAME = re.compile(
    r"((grand|sub) ?)?tot(al|als|ale|aal|alt)\b.*|.*\btotal|sum|summe|(ins)?gesamt|all|overall"
    r"|world|wld|global|whole country|итого|всего|合计|合計|总计",
    re.IGNORECASE,
)


def finish(tally: Tally, name: str) -> Loaded:
    options = tally.options
    source = tally.source or Table(name, value="" if options.value and not options.key else None)
    dense = source.key is None and (source.value is not None or options.real)
    if dense and (tally.rows or options.length is None):
        return _vector(tally, name, source)
    if tally.totals:
        keys, totals = tally.totals.result()
    else:
        keys, totals = (
            pa.array([], pa.int64() if options.length else pa.large_string()),
            np.zeros(0),
        )
    noun = "key" if options.length is None else "position"
    _check_totals(keys, totals, options.max_value, f"{name}: the total for {noun}")

    summary = f"{name}: {counted(tally.rows, 'row')}, {counted(len(keys), f'distinct {noun}')}"
    if zeros := int((totals == 0).sum()):
        summary += f" ({zeros:,} with a total of 0)"
    if source.key:
        values_from = f"values in {source.value}" if source.value else "each row counts 1"
        summary += f"; {noun}s in {source.key}, {values_from}"
    notes = tally.notes.lines()
    if options.length is None and source.value is not None:
        notes += _grand_total_notes(keys, totals, name)

    if options.length is not None and options.real:
        values = np.zeros(options.length)
        values[keys.to_numpy()] = totals
        return Loaded(name, Dense(values), summary, notes)
    keys, whole = keys.filter(totals != 0), totals[totals != 0].astype(np.int64)
    if options.length is None:
        return Loaded(name, Keyed(keys, whole), summary, notes)
    return Loaded(
        name, Sparse(int(options.length), np.array(keys, np.int64), whole), summary, notes
    )


def _vector(tally: Tally, name: str, source: Table) -> Loaded:
    options, notes = tally.options, tally.notes.lines()
    values = np.concatenate([np.zeros(0, np.float64 if options.real else np.int64), *tally.entries])
    if options.length not in (None, len(values)):
        raise InputError(
            f"{name}: the vector has length {len(values):,}, but --length is {options.length}; "
            "leave --length out, or name a column of positions with --key"
        )
    if len(values) > 4 and values[-1] != 0 and values[-1] == values[:-1].sum(dtype=np.float64):
        notes += (f"{name}: the last entry looks like a grand total; if it is, delete that row",)
    column = f"; values in {source.value}" if source.value else ""
    return Loaded(name, Dense(values), f"{name}: a vector of length {len(values):,}{column}", notes)


def _check_totals(keys: pa.Array, totals: np.ndarray, limit: int, subject: str) -> None:
    if len(totals) and np.abs(totals).max() > limit:
        worst = int(np.abs(totals).argmax())
        bits = (int(np.ceil(abs(totals[worst]))) - 1).bit_length()
        remedy = (
            f"both parties must give --max-value {2**bits}"
            if bits <= 40
            else "it goes up to 2^40, so both parties must use a larger unit"
        )
        raise InputError(
            f"{subject} {quote(keys[worst].as_py())} is {totals[worst]:,.16g}, "
            f"beyond --max-value {limit}; {remedy}"
        )


def _grand_total_notes(keys: pa.Array, totals: np.ndarray, name: str) -> tuple[str, ...]:
    """Warn of a key whose name, size or place suggests that it sums the others."""
    if len(totals) < 3:
        return ()
    ends = (0, len(totals) - 1)
    for index in (int(np.abs(totals).argmax()), *ends):
        key, total = keys[index].as_py(), totals[index]
        if total == 0:
            continue
        # A table with regions as well as districts holds the total several times over.
        layers = (totals.sum() - total) / total
        largest = abs(total) == np.abs(totals).max()
        if _TOTAL_NAME.fullmatch(key):
            suspect = largest or layers == 1
        else:
            adds_up = round(layers) in (1, 2, 3) and abs(layers - round(layers)) < 0.01
            suspect = adds_up and largest and index in ends and len(totals) > 5
        if suspect:
            return (
                f"{name}: key {quote(key)} looks like a grand total of the other rows; "
                "it is kept unless you name it with --skip-key",
            )
    return ()
