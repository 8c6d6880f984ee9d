"""From a tally to the party's local vector, with the line that says what was read."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pyarrow as pa

from hh_mpc.errors import InputError
from hh_mpc.inputs.data import Dense, Keyed, Loaded, Sparse, check_places
from hh_mpc.inputs.messages import Loss, quote
from hh_mpc.inputs.options import ReadOptions
from hh_mpc.inputs.tables.amounts import Amounts
from hh_mpc.inputs.tables.currencies import check_currencies
from hh_mpc.inputs.tables.series import arrange
from hh_mpc.inputs.tables.suspects import check_guessed_value, damaged_key_notes, grand_total_notes
from hh_mpc.inputs.tables.table import Table
from hh_mpc.inputs.tables.tally import Tally
from hh_mpc.text import counted

_EVENTS = "each row counts 1"


def finish(tally: Tally, name: str) -> Loaded:
    options = tally.options
    for cause in tally.unseen.values():
        raise InputError(cause)
    refuse_nothing(tally, name, Loss.UNREAD, Loss.ZEROED, Loss.EMPTY)
    source = tally.source or Table(name)
    columns = source.columns
    if tally.source:
        dense = not columns.keys
    else:
        dense = not options.key_columns and bool(options.columns or options.real)
    build = _vector if dense and (tally.rows or not options.length) else _keyed
    loaded = build(tally, source, name)
    data = replace(loaded.data, values=-loaded.data.values) if options.negate else loaded.data
    return replace(
        loaded,
        data=data,
        summary=loaded.summary + ("; counted as negative" if options.negate else ""),
        key_names=source.names_of(columns.keys) or tuple(map(str, options.key_columns)),
        value_names=source.names_of(columns.values) or tuple(map(str, options.value_columns)),
        unit=tally.currency[0] if tally.currency else None,
    )


def refuse_nothing(tally: Tally, name: str, *losses: Loss) -> None:
    """Refuse a source that gave no row, if it lost some in one of these ways."""
    if tally.rows <= tally.notes.rows_lost(Loss.ZEROED) and (faults := tally.notes.lines(*losses)):
        raise InputError(f"{name}: no row could be read; {faults[-1].removeprefix(name + ', ')}")


def _keyed(tally: Tally, source: Table, name: str) -> Loaded:
    options, columns = tally.options, source.columns
    if tally.totals:
        check_currencies(tally.totals, source, name, tally.notes)
        merged, *others = tally.totals.values()
        for other in others:
            merged.merge(other)
        keys, amounts = merged.result()
    else:
        kind = pa.int64() if options.length else pa.large_string()
        keys, amounts = pa.array([], kind), Amounts(np.zeros(0))
    noun = "key" if options.length is None else "position"
    totals = amounts.approximate()
    _check_totals(totals, options, lambda at: f"{name}: the total for {noun} {quote(keys[at])}")
    values, decimals = _in_units(amounts, tally, name)

    summary = f"{name}: {counted(tally.rows, 'row')}, {counted(len(keys), f'distinct {noun}')}"
    if zeros := int((values == 0).sum()):
        summary += f" ({zeros:,} with a total of 0)"
    if source.names is not None and columns.keys:
        counts = f"values in {source.label(columns.values)}" if columns.values else _EVENTS
        summary += f"; {noun}s in {source.label(columns.keys)}, {counts}"
    if options.skip_keys and not tally.notes.rows_lost(Loss.SKIPPED_KEY):
        form = "; the parts of a key are joined by ' | '" if len(columns.keys) > 1 else ""
        tally.notes.add(f"no row has a key that --skip-key names{form}", name)
    notes = tally.notes.lines()
    if options.length is None:
        notes += tuple(damaged_key_notes(keys, name))
    if options.length is None and columns.values:
        notes += grand_total_notes(keys, totals, name)
        if not options.columns:
            notes += check_guessed_value(source, keys_repeat=tally.rows > len(keys))

    if options.length is not None and options.real:
        entries = np.zeros(options.length)
        entries[keys.to_numpy()] = values
        return Loaded(name, Dense(entries), summary, notes)
    if zeros:
        keys, values = keys.filter(values != 0), values[values != 0]
    if options.length is None:
        return Loaded(name, Keyed(keys, values), summary, notes, decimals)
    sparse = Sparse(int(options.length), np.array(keys, np.int64), values)
    return Loaded(name, sparse, summary, notes, decimals)


def _vector(tally: Tally, source: Table, name: str) -> Loaded:
    options, columns = tally.options, source.columns
    amounts, timeline = Amounts(np.zeros(0)), None
    if tally.rows:
        amounts, timeline = arrange(tally.stretches, name, options, tally.notes)
    _check_totals(amounts.approximate(), options, lambda at: f"{name}: the entry at position {at}")
    values, decimals = _in_units(amounts, tally, name)
    if options.length not in (None, len(values)):
        raise InputError(
            f"{name}: the vector has length {len(values):,}, but --length is {options.length}; "
            "leave --length out, or name a column of positions with --key"
        )
    notes = tally.notes.lines()
    sums_up = len(values) > 3 and 0 != values[-1] == values[:-1].sum(dtype=np.float64)
    if sums_up and not timeline:
        notes += (f"{name}: the last entry looks like a grand total; if it is, delete that row",)
    summary = f"{name}: a vector of length {len(values):,}"
    if timeline:
        summary += f", from {timeline.start_text} in steps of {timeline.step_text}"
    if source.names is not None and columns.values:
        summary += f"; values in {source.label(columns.values)}"
    return Loaded(name, Dense(values), summary, notes, decimals, timeline=timeline)


def _in_units(amounts: Amounts, tally: Tally, name: str) -> tuple[np.ndarray, int]:
    options = tally.options
    if options.real:
        return amounts.approximate(), 0
    decimals = int(amounts.usual_decimals() if options.decimals is None else options.decimals)
    if decimals:
        check_places(np.abs(amounts.approximate()).max(initial=0), decimals, name)
    units, rounded = amounts.in_units(decimals)
    if rounded:
        cause = f"rounded {counted(rounded, 'total')} to {counted(decimals, 'decimal place')}"
        tally.notes.add(f"{cause}; --decimals sets how many are kept", name)
    return units, decimals


def _check_totals(totals: np.ndarray, options: ReadOptions, subject: Callable[[int], str]) -> None:
    if np.abs(totals).max(initial=0) > options.max_value:
        worst = int(np.abs(totals).argmax())
        bits = (int(np.ceil(abs(totals[worst]))) - 1).bit_length()
        remedy = (
            f"both parties must give --max-value {2**bits}"
            if bits <= 40
            else "it goes up to 2^40, so both parties must use a larger unit"
        )
        raise InputError(
            f"{subject(worst)} is {totals[worst]:,.16g}, "
            f"beyond --max-value {options.max_value}; {remedy}"
        )
