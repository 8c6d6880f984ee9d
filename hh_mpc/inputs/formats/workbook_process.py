"""The process in which calamine reads a workbook. It imports nothing of ours, to start quickly.

calamine makes room for the whole rectangle that a sheet spans, and aborts if it cannot. So a tiny
file with one far cell is safe to open only in a process of its own, with a limit on memory.

The workbook comes on standard input. A line of JSON describes it, and one follows for each row.
"""

import io
import json
import sys
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, time, timedelta
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

_EXCEL_DIGITS = 15


def _lines(book: CalamineWorkbook, wanted: str, mark: str) -> Iterator[Any]:
    """`wanted` is "names", a sheet's index, or "filled" for the visible sheets with data."""
    if wanted == "names":
        yield {"sheets": book.sheet_names}
        return
    if wanted == "filled":
        sheets = [
            sheet
            for each in book.sheets_metadata
            if each.visible == SheetVisibleEnum.Visible and each.typ == SheetTypeEnum.WorkSheet
            if (sheet := book.get_sheet_by_name(each.name)).height
        ]
    else:
        sheets = [book.get_sheet_by_index(int(wanted))]
    rows = _rows(sheets[0]) if len(sheets) == 1 else []
    fractional = {
        at for row in rows for at, cell in enumerate(row) if isinstance(cell, float) and cell % 1
    }
    yield {"sheets": [sheet.name for sheet in sheets], "fractional_columns": list(fractional)}
    for row in rows:
        yield [_spelled(cell, mark) for cell in row]


def _rows(sheet: Any) -> list[list[Any]]:
    rows = sheet.to_python(skip_empty_area=False)
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        for row in rows[top + 1 : bottom + 1]:  # a label that spans rows holds for each
            if left < len(row) and isinstance(rows[top][left], str):
                row[left] = rows[top][left]
    return rows


def _spelled(cell: object, mark: str) -> str:
    if isinstance(cell, float):
        if abs(cell) >= 10**_EXCEL_DIGITS:
            return f"{cell:.{_EXCEL_DIGITS - 1}E}".replace(".", mark)  # refused as a key
        return str(int(cell)) if cell.is_integer() else repr(cell).replace(".", mark)
    if isinstance(cell, datetime):  # stored as a float, so a hair off the second
        moment = (cell + timedelta(seconds=0.5)).replace(microsecond=0)
        cell = moment if abs(moment - cell) <= timedelta(milliseconds=1) else cell
        return str(cell.date() if cell.time() == time() else cell)
    return str(cell).upper() if isinstance(cell, bool) else str(cell)


def _main(most_bytes: str, wanted: str, mark: str) -> None:
    with suppress(ImportError, ValueError):  # Windows has no limits, or a lower one is set
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # a dump would hold private data
        resource.setrlimit(resource.RLIMIT_DATA, (int(most_bytes),) * 2)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
        sys.stdout.writelines(json.dumps(line) + "\n" for line in _lines(book, wanted, mark))
    except CalamineError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    _main(*sys.argv[1:])
