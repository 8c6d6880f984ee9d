"""Rows whose currency stands in a column of its own. Each currency is summed apart at first."""

from collections.abc import Iterator, Mapping

import numpy as np
import pyarrow as pa

from hh_mpc.errors import InputError
from hh_mpc.inputs.messages import Notes, quote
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
    if any(map(names_unconverted_money, source.names_of(source.columns.values))):
        keys = {code: totals[code].keys() for code in codes}
        distinct, counts = pa.chunked_array(keys.values()).value_counts().flatten()
        if (shared := counts.to_numpy() > 1).any():
            key = distinct[int(shared.argmax())]
            one, other, *_ = (code for code in codes if keys[code].index(key).as_py() >= 0)
            raise InputError(
                f"{name}: key {quote(key)} has amounts in the currency {quote(one)} and in "
                f"{quote(other)}, which cannot be added; {remedy}"
            )
    cause = f"rows in {quote(codes[0])} and in {quote(codes[1])} count alike"
    notes.add(f"{cause}; if the values are money, {remedy}", name)
