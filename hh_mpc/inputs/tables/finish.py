"""From a tally to the party's local vector, with the line that says what was read."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from hh_mpc.errors import InputError
from hh_mpc.inputs.data import Loaded, Piled, check_places
from hh_mpc.inputs.messages import Loss, quote
from hh_mpc.inputs.options import ReadOptions
from hh_mpc.inputs.pile import Pile, Shard, picked
from hh_mpc.inputs.tables.amounts import Amounts
from hh_mpc.inputs.tables.currencies import check_currencies
from hh_mpc.inputs.tables.series import arrange
from hh_mpc.inputs.tables.suspects import (
    INSPECTED_KEYS,
    check_guessed_value,
    damaged_key_notes,
    grand_total_notes,
)
from hh_mpc.inputs.tables.table import Table
from hh_mpc.inputs.tables.tally import Tally
from hh_mpc.inputs.tables.totals import amounts_of
from hh_mpc.text import counted
from protocols.shards import Sharded

_EVENTS = "each row counts 1"
_BILLION = 10**9


class _Facts(NamedTuple):
    """Of a shard that was put in units. Whole numbers add up alike however the shards are cut."""

    rounded: int
    billionths: int  # the sum of its totals
    head: int | float  # the sum of its values but the last, before any change of sign
    last: int | float


def finish(tally: Tally, name: str) -> Loaded[Piled]:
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
    return replace(
        loaded,
        length=loaded.data.length,
        is_blank=not (loaded.data.length or loaded.data.pile.rows),
        summary=loaded.summary + ("; counted as negative" if options.negate else ""),
        key_names=source.names_of(columns.keys) or tuple(map(str, options.key_columns)),
        value_names=source.names_of(columns.values) or tuple(map(str, options.value_columns)),
        unit=tally.currency[0] if tally.currency else None,
    )


def refuse_nothing(tally: Tally, name: str, *losses: Loss) -> None:
    """Refuse a source that gave no row, if it lost some in one of these ways."""
    if tally.rows <= tally.notes.rows_lost(Loss.ZEROED) and (faults := tally.notes.lines(*losses)):
        raise InputError(f"{name}: no row could be read; {faults[-1].removeprefix(name + ', ')}")


def _keyed(tally: Tally, source: Table, name: str) -> Loaded[Piled]:
    options, columns = tally.options, source.columns
    if tally.totals:
        check_currencies(tally.totals, source, name, tally.notes)
        merged, *others = tally.totals.values()
        for other in others:
            merged.merge(other)
        pile = merged.compact()
    else:
        kind = pa.int64() if options.length else pa.large_string()
        pile = Pile(tally.store, Shard([np.zeros(0)], pa.array([], kind)))
    noun, distinct = "key" if options.length is None else "position", pile.rows
    telling = picked(pile.shards(), "checking", _telling)
    keys: pa.Array = telling.keys
    amounts = _amounts(telling)
    totals = amounts.approximate()
    _check_totals(totals, options, lambda at: f"{name}: the total for {noun} {quote(keys[at])}")
    decimals, facts = _to_units(pile, Pile.shards, amounts, tally, name)

    summary = f"{name}: {counted(tally.rows, 'row')}, {counted(distinct, f'distinct {noun}')}"
    if zeros := distinct - pile.rows:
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
        rest = (sum(each.billionths for each in facts) - _billionths(amounts)) / _BILLION
        notes += grand_total_notes(keys, totals, rest, name)
        if not options.columns:
            notes += check_guessed_value(source, keys_repeat=tally.rows > distinct)

    length = None if options.length is None else int(options.length)
    if length and options.real:
        entries, listed = np.zeros(length), pile.whole()
        entries[np.asarray(listed.keys)] = listed.columns[0]
        pile = Pile(tally.store, Shard([entries]))
    return Loaded(
        name, Piled(pile, length, bool(length and options.real)), summary, notes, decimals
    )


def _vector(tally: Tally, source: Table, name: str) -> Loaded[Piled]:
    options, columns = tally.options, source.columns
    if tally.rows:
        pile, timeline = arrange(tally.vector, tally.stretches, name, options, tally.notes)
    else:
        pile, timeline = Pile(tally.store, Shard([np.zeros(0)])), None
    telling, length = picked(pile.cut(), "checking", _telling), pile.rows
    amounts, positions = _amounts(telling), telling.every_rank
    _check_totals(
        amounts.approximate(), options, lambda at: f"{name}: the entry at position {positions[at]}"
    )
    decimals, facts = _to_units(pile, Pile.cut, amounts, tally, name)
    if options.length not in (None, length):
        raise InputError(
            f"{name}: the vector has length {length:,}, but --length is {options.length}; "
            "leave --length out, or name a column of positions with --key"
        )
    notes = tally.notes.lines()
    others = sum(each.head + each.last for each in facts[:-1]) + facts[-1].head
    if length > 3 and 0 != facts[-1].last == others and not timeline:
        notes += (f"{name}: the last entry looks like a grand total; if it is, delete that row",)
    summary = f"{name}: a vector of length {length:,}"
    if timeline:
        summary += f", from {timeline.start_text} in steps of {timeline.step_text}"
    if source.names is not None and columns.values:
        summary += f"; values in {source.label(columns.values)}"
    return Loaded(name, Piled(pile, length, True), summary, notes, decimals, timeline=timeline)


def _amounts(shard: Shard) -> Amounts:
    return Amounts(*shard.columns) if shard.keys is None else amounts_of(shard)


def _telling(shard: Shard) -> np.ndarray:
    """The rows that decide every check: the largest, one with the most places, and the ends."""
    amounts = _amounts(shard)
    rows = [np.abs(amounts.approximate()).argmax(), amounts.finest(), len(shard) - 1]
    return np.append(rows, np.arange(1 if shard.keys is None else min(INSPECTED_KEYS, len(shard))))


def _to_units(
    pile: Pile, view: Callable[[Pile], Sharded[Shard]], telling: Amounts, tally: Tally, name: str
) -> tuple[int, list[_Facts]]:
    """Leave the values in the pile, without keys whose total is 0. The result has their places."""
    options = tally.options
    decimals = int(telling.usual_decimals() if options.decimals is None else options.decimals)
    if options.real:
        decimals = 0
    if decimals:
        check_places(np.abs(telling.approximate()).max(initial=0), decimals, name)
    facts = pile.refill("rounding", pile.spend(view, partial(_in_units, options, decimals)))
    if rounded := sum(each.rounded for each in facts):
        cause = f"rounded {counted(rounded, 'total')} to {counted(decimals, 'decimal place')}"
        tally.notes.add(f"{cause}; --decimals sets how many are kept", name)
    return decimals, facts


def _in_units(options: ReadOptions, decimals: int, shard: Shard) -> tuple[Shard, _Facts]:
    amounts = _amounts(shard)
    values, rounded = (amounts.approximate(), 0) if options.real else amounts.in_units(decimals)
    billionths = 0 if shard.keys is None else _billionths(amounts)
    facts = _Facts(rounded, billionths, values[:-1].sum().item(), values[-1:].sum().item())
    shard = replace(shard, columns=[-values if options.negate else values])
    return (shard if shard.keys is None or values.all() else shard[np.flatnonzero(values)]), facts


def _billionths(amounts: Amounts) -> int:
    whole = int(amounts.whole.astype(np.int64, copy=False).sum())
    return whole * _BILLION + int((amounts.fractions // _BILLION).sum())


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
