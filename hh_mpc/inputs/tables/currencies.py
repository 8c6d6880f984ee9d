"""Rows whose currency stands in a column of its own. Each currency is summed apart at first."""

from collections.abc import Iterator, Mapping
from copy import copy
from dataclasses import replace
from functools import partial
from operator import or_
from typing import Any

import numpy as np
import pyarrow as pa

from hh_mpc.errors import InputError
from hh_mpc.inputs.messages import Notes, quote
from hh_mpc.inputs.pile import Pile, Shard, picked
from hh_mpc.inputs.tables.cells import as_text
from hh_mpc.inputs.tables.names import names_unconverted_money
from hh_mpc.inputs.tables.spellings import currency_named
from hh_mpc.inputs.tables.table import Table
from hh_mpc.inputs.tables.totals import Totals


def rows_by_currency(codes: pa.Array) -> Iterator[tuple[str, np.ndarray]]:
    encoded = as_text(codes).dictionary_encode()
    indices = encoded.indices.to_numpy()
    groups = np.split(np.argsort(indices, kind="stable"), np.bincount(indices).cumsum())
    return zip(map(currency_named, encoded.dictionary.to_pylist()), groups, strict=False)


def check_currencies(totals: Mapping[str, Totals], source: Table, name: str, notes: Notes) -> None:
    """Refuse to add money in two currencies under one key, and warn of any other mixture."""
    codes = [code for code in totals if code]
    if len(codes) < 2:
        return
    remedy = (
        "add the column of currencies to --key, or give --ignore-currency if they are converted"
    )
    is_money = any(map(names_unconverted_money, source.names_of(source.columns.values)))
    if is_money and (key := _first_shared_key([totals[code] for code in codes])) is not None:
        has_key = partial(_has, key)
        holders = (
            code for code in codes if totals[code].pile.shards().each(has_key).total("", or_)
        )
        raise InputError(
            f"{name}: key {quote(key)} has amounts in the currency {quote(next(holders))} and in "
            f"{quote(next(holders))}, which cannot be added; {remedy}"
        )
    cause = f"rows in {quote(codes[0])} and in {quote(codes[1])} count alike"
    notes.add(f"{cause}; if the values are money, {remedy}", name)


def _first_shared_key(totals: list[Totals]) -> str | int | None:
    counts = Totals(totals[0].pile.store)
    for each in totals:
        once = copy(each.compact())
        once.refill("", once.spend(Pile.shards, _once))
        counts.pile.extend(once)
    found: Any = picked(counts.compact().shards(), "", _first_repeated)
    return found.keys[0].as_py() if len(found) else None


def _once(shard: Shard) -> tuple[Shard, None]:
    return replace(shard, columns=[np.ones(len(shard), np.int64)]), None


def _first_repeated(shard: Shard) -> np.ndarray:
    return np.flatnonzero(shard.columns[0] > 1)[:1]


def _has(key: str | int, shard: Any) -> bool:
    return shard.keys.index(key).as_py() >= 0
