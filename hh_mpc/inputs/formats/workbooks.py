"""Excel and OpenDocument workbooks, read by calamine. A sheet is held in memory."""

import json
import os
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from hh_mpc.errors import InputError
from hh_mpc.inputs.formats.archives import allowance
from hh_mpc.inputs.formats.sheets import check_single, named_sheet, read_grid, too_large
from hh_mpc.inputs.messages import Notes, quote
from hh_mpc.inputs.options import ReadOptions
from hh_mpc.inputs.shortage import pass_on_shortage
from hh_mpc.inputs.tables.spellings import either_mark, sign_and_currency
from hh_mpc.inputs.tables.table import Table
from hh_mpc.text import printable

_SCRIPT = Path(__file__).with_name("workbook_process.py")
_LONGEST_FORMAT = 255  # as in Excel
_KILLED = -9  # as the system ends a process when memory runs out
_PYTHON_BYTES = 2**26


def read_workbook(stream: BinaryIO, name: str, options: ReadOptions, notes: Notes) -> Table:
    stream.seek(0)
    content, mark, wanted = stream.read(), options.decimal or ".", "filled"
    if options.sheet is not None:
        names = json.loads(_ask(content, "names", mark, name)[0])["sheets"]
        wanted = str(named_sheet(names, name, options))
    lines = _ask(content, wanted, mark, name)
    found = json.loads(lines.pop(0))
    check_single(found["sheets"], name)
    if not found["sheets"]:
        return Table(name)
    if found["lacks_results"]:
        cause = "some formulas have no stored value and count as empty; save it from a spreadsheet"
        notes.add(cause, name)
    place = f"{name}, sheet {quote(found['sheets'][0])}"
    table = read_grid(lambda: map(json.loads, lines), found["merged"], place, options, notes)
    values = set(table.columns.values)
    currencies = tuple(
        (currency, f"{table.place(row + 1)} (by its format; see --ignore-currency)")
        for column, code, row in found["formats"]
        if column in values and row >= options.skip_rows and not options.ignore_currency
        if (currency := _currency_in_format(code[:_LONGEST_FORMAT]))
    )
    if not values & set(found["fractional_columns"]):
        return replace(table, currencies=currencies)
    # A stored number says nothing of the mark in a cell that was typed as text.
    for column, text in found["either_mark"]:
        if column in values and options.decimal is None:
            raise InputError(f"{place}: the text {either_mark(text.strip())}")
    return replace(table, currencies=currencies, decimal=mark)


def _currency_in_format(code: str) -> str | None:
    """From a number format such as `"$"#,##0` or `0.00 [$€-407]`. `_€` only leaves room."""
    shown = re.sub(r"\[\$([^\]-]*)[^\]]*\]|\[[^\]]*\]|[_*].", r"\1", code.split(";")[0])
    return sign_and_currency(re.sub(r'[#0?][#0?,.]*|["\\()+-]', "", shown) + " 0")[1]


def _may_take(size: int) -> bool:
    """Whether the limits that the other process inherits leave it so much."""
    if sys.platform == "win32":
        return True
    import resource

    limits = (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
    return not any(0 < limit < size + _PYTHON_BYTES for limit in limits)


def _ask(content: bytes, wanted: str, mark: str, name: str) -> list[bytes]:
    done = subprocess.run(
        [sys.executable, "-P", _SCRIPT, str(allowance(len(content))), wanted, mark],
        input=content,
        capture_output=True,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
    )
    if done.returncode:
        errors = done.stderr.decode(errors="replace").strip() or f"status {done.returncode}"
        if re.search("memory allocation|MemoryError", errors):
            raise too_large(name) if _may_take(allowance(len(content))) else MemoryError
        if done.returncode == _KILLED:
            raise MemoryError
        pass_on_shortage(RuntimeError(errors))
        raise InputError(  # calamine does not say which
            f"{name}: not a readable workbook ({printable(errors.splitlines()[-1])}); it is "
            "damaged or encrypted, or a sheet spans too many cells; save it as CSV"
        )
    return done.stdout.splitlines()
