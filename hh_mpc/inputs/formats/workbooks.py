"""Excel and OpenDocument workbooks, read by calamine. A sheet is held in memory."""

import re
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, time, timedelta
from typing import Any, BinaryIO

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from hh_mpc.errors import InputError
from hh_mpc.inputs.formats.sheets import check_single, named_sheet, read_grid
from hh_mpc.inputs.messages import Notes, quote
from hh_mpc.inputs.options import ReadOptions
from hh_mpc.inputs.tables.table import Table
from hh_mpc.text import printable

MAX_CELLS = 2**27
_EXCEL_DIGITS = 15


def read_workbook(stream: BinaryIO, name: str, options: ReadOptions, notes: Notes) -> Table:
    _check_extent(stream, name)
    try:
        sheet = _choose(CalamineWorkbook.from_filelike(stream), name, options)
        if sheet is None:
            return Table(name)
        rows = sheet.to_python(skip_empty_area=False)
    except BaseException as error:  # Rust's panic is not an Exception
        if not isinstance(error, CalamineError) and type(error).__name__ != "PanicException":
            raise
        raise InputError(f"{name}: not a readable workbook ({printable(error)})") from None
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        for row in rows[top + 1 : bottom + 1]:  # a label that spans rows holds for each
            if left < len(row) and isinstance(rows[top][left], str):
                row[left] = rows[top][left]
    mark = options.decimal or "."
    texts = ([_spelled(cell, mark) for cell in row] for row in rows)
    table = read_grid(texts, f"{name}, sheet {quote(sheet.name)}", options, notes)
    stored = (row[index] for row in rows for index in table.columns.values)
    if any(isinstance(cell, float) and not cell.is_integer() for cell in stored):
        return replace(table, decimal=mark)
    return table


def _choose(book: CalamineWorkbook, name: str, options: ReadOptions) -> Any:
    if (index := named_sheet(book.sheet_names, name, options)) is not None:
        return book.get_sheet_by_index(index)
    filled = [
        sheet
        for each in book.sheets_metadata
        if each.visible == SheetVisibleEnum.Visible and each.typ == SheetTypeEnum.WorkSheet
        if (sheet := book.get_sheet_by_name(each.name)).height
    ]
    check_single([sheet.name for sheet in filled], name)
    return filled[0] if filled else None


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


def _check_extent(stream: BinaryIO, name: str) -> None:
    """calamine makes room for a sheet's whole rectangle, and aborts the process if it cannot."""
    if zipfile.is_zipfile(stream):
        with zipfile.ZipFile(stream) as archive:
            for part in archive.namelist():
                if re.fullmatch(r"xl/worksheets/.*\.xml", part):
                    with archive.open(part) as xml:
                        cells = _rectangle(iter(lambda: xml.read(2**24), b""))  # noqa: B023
                    if cells > MAX_CELLS:
                        raise InputError(
                            f"{name}: a sheet spans {cells:,} cells, and the limit is "
                            f"{MAX_CELLS:,}; delete stray cells far from the table, or save as CSV"
                        )
    stream.seek(0)


def _rectangle(pieces: Iterator[bytes]) -> int:
    width, height, tail = 26, 1, b""
    for piece in pieces:
        text, tail = tail + piece, piece[-200:]
        for letters in set(re.findall(rb' r="([A-Z]{2,3})\d+"[^>/]*>', text)):
            width = max(width, sum((c - 64) * 26**i for i, c in enumerate(letters[::-1])))
        height = max([height, *map(int, re.findall(rb' r="[A-Z]+(\d{4,9})"[^>/]*>', text))])
    return width * height
