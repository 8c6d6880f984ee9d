"""The process in which calamine reads a workbook. It imports nothing of ours, to start quickly.

calamine makes room for the whole rectangle that a sheet spans, and aborts if it cannot. So a tiny
file with one far cell is safe to open only in a process of its own, with a limit on memory.

The workbook comes on standard input. A line of JSON describes it, and one follows for each row.
"""

import io
import json
import re
import sys
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, time, timedelta
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

_EXCEL_DIGITS = 15
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_BARE_FORMULA = re.compile(rb'(?<!t="str")><f>[^<]*</f>(<v ?/>|<v></v>)?</c>')


def _lines(file: io.BytesIO, wanted: str, mark: str) -> Iterator[Any]:
    """`wanted` is "names", a sheet's index, or "filled" for the visible sheets with data."""
    book = CalamineWorkbook.from_filelike(file)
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
    if len(sheets) != 1:
        yield {"sheets": [sheet.name for sheet in sheets]}
        return
    sheet = sheets[0]
    rows = sheet.to_python(skip_empty_area=False)
    merged = [(left, top, bottom) for (top, left), (bottom, _) in sheet.merged_cell_ranges or ()]
    archive = zipfile.ZipFile(file) if zipfile.is_zipfile(file) else None
    if archive and "content.xml" in archive.namelist():
        merged = list(_merged_in_ods(archive, sheet.name))
    fractional = {
        at for row in rows for at, cell in enumerate(row) if isinstance(cell, float) and cell % 1
    }
    yield {
        "sheets": [sheet.name],
        "fractional_columns": list(fractional),
        "merged": [span for span in merged if span[1] < span[2]],
        "lacks_results": bool(archive and _lacks_results(archive)),
    }
    for row in rows:
        yield [_spelled(cell, mark) for cell in row]


def _merged_in_ods(archive: zipfile.ZipFile, sheet: str) -> Iterator[tuple[int, int, int]]:
    """calamine reports the merged cells of Excel's formats only."""
    inside, row, column = False, 0, 0
    for event, node in ElementTree.iterparse(archive.open("content.xml"), ("start", "end")):
        tag = node.tag.removeprefix(_ODS)
        if event == "start" and tag == "table":
            inside, row = node.get(_ODS + "name") == sheet, 0
        elif event == "end" and tag in ("table-cell", "covered-table-cell"):
            if inside and (down := int(node.get(_ODS + "number-rows-spanned", 1))) > 1:
                yield column, row, row + down - 1
            column += int(node.get(_ODS + "number-columns-repeated", 1))
        elif event == "end" and tag == "table-row":
            row, column = row + int(node.get(_ODS + "number-rows-repeated", 1)), 0
            node.clear()


def _lacks_results(archive: zipfile.ZipFile) -> bool:
    """A library that writes formulas does not work them out. The start of each sheet shows it."""
    parts = (part for part in archive.namelist() if part.startswith("xl/worksheets/"))
    return any(_BARE_FORMULA.search(archive.open(part).read(2**22)) for part in parts)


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
        file = io.BytesIO(sys.stdin.buffer.read())
        sys.stdout.writelines(json.dumps(line) + "\n" for line in _lines(file, wanted, mark))
    except CalamineError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    _main(*sys.argv[1:])
