"""The process in which calamine reads a workbook. It imports nothing of ours, to start quickly.

calamine makes room for the whole rectangle that a sheet spans, and aborts if it cannot. So a tiny
file with one far cell is safe to open only in a process of its own, with a limit on memory.

The workbook comes on standard input. A line of JSON describes it, and one follows for each row.
"""

import io
import json
import posixpath
import re
import sys
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, time, timedelta
from functools import reduce
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

_EXCEL_DIGITS = 15
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_ODS_CURRENCY = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}currency"
_BARE_FORMULA = re.compile(rb'(?<!t="str")><f>[^<]*</f>(<v ?/>|<v></v>)?</c>')
_EITHER_MARK = re.compile(r" *-?[1-9]\d{0,2}[.,]\d{3} *")

Span = tuple[int, int, int]
Formats = dict[tuple[int, str], int]  # the last row with a number, by column and format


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
    formats: Formats = {}
    if archive and "content.xml" in archive.namelist():
        merged, formats = _marks_in_ods(archive, sheet.name)
    elif archive:
        with suppress(KeyError):  # it has no styles, or has them in binary
            formats = _formats_in_xlsx(archive, sheet.name)
    fractional, either_mark = set(), {}
    for row in rows:
        for column, cell in enumerate(row):
            if isinstance(cell, float) and cell % 1:
                fractional.add(column)
            elif isinstance(cell, str) and _EITHER_MARK.fullmatch(cell):
                either_mark[column] = cell
    yield {
        "sheets": [sheet.name],
        "fractional_columns": list(fractional),
        "either_mark": list(either_mark.items()),
        "formats": [(*key, row) for key, row in formats.items()],
        "merged": [span for span in merged if span[1] < span[2]],
        "lacks_results": bool(archive and _lacks_results(archive)),
    }
    for row in rows:
        yield [_spelled(cell, mark) for cell in row]


def _formats_in_xlsx(archive: zipfile.ZipFile, sheet: str) -> Formats:
    """calamine reports no number formats. Only those that hold text or a sign are looked for."""
    styles = ElementTree.parse(archive.open("xl/styles.xml"))
    codes = {
        each.get("numFmtId"): each.get("formatCode", "")
        for each in styles.iterfind("{*}numFmts/*")
        if re.search(r'["$]|[^ -~]', each.get("formatCode", ""))
    }
    by_style = {
        str(number): codes[each.get("numFmtId")]
        for number, each in enumerate(styles.iterfind("{*}cellXfs/*"))
        if each.get("numFmtId") in codes
    }
    formats: Formats = {}
    if not by_style:
        return formats
    for _, node in ElementTree.iterparse(archive.open(_part_of(archive, sheet))):
        if node.tag.endswith("}row"):
            for cell in node:
                code, is_number = by_style.get(cell.get("s", "0")), cell.get("t", "n") == "n"
                if code and is_number and cell.findtext("{*}v") and (place := cell.get("r")):
                    letters = place.rstrip("0123456789")
                    column = reduce(lambda at, letter: 26 * at + ord(letter) - 64, letters, 0)
                    formats[column - 1, code] = int(place[len(letters) :]) - 1
            node.clear()
    return formats


def _part_of(archive: zipfile.ZipFile, sheet: str) -> str:
    book = ElementTree.parse(archive.open("xl/workbook.xml"))
    links = {
        each.get("name"): link
        for each in book.iterfind("{*}sheets/*")
        for attribute, link in each.items()
        if attribute.endswith("}id")
    }
    relations = ElementTree.parse(archive.open("xl/_rels/workbook.xml.rels")).getroot()
    target = {each.get("Id"): each.attrib["Target"] for each in relations}[links[sheet]]
    return posixpath.join("/xl", target).lstrip("/")


def _marks_in_ods(archive: zipfile.ZipFile, sheet: str) -> tuple[list[Span], Formats]:
    """calamine reports the merged cells of Excel's formats only. A currency stands as a format."""
    merged: list[Span] = []
    formats: Formats = {}
    inside, row, column = False, 0, 0
    for event, node in ElementTree.iterparse(archive.open("content.xml"), ("start", "end")):
        tag = node.tag.removeprefix(_ODS)
        if event == "start" and tag == "table":
            inside, row = node.get(_ODS + "name") == sheet, 0
        elif event == "end" and tag in ("table-cell", "covered-table-cell"):
            if inside and (down := int(node.get(_ODS + "number-rows-spanned", 1))) > 1:
                merged.append((column, row, row + down - 1))
            end = column + int(node.get(_ODS + "number-columns-repeated", 1))
            if inside and (currency := node.get(_ODS_CURRENCY)):
                for each in range(column, end):
                    formats[each, f"[${currency}]"] = row
            column = end
        elif event == "end" and tag == "table-row":
            row, column = row + int(node.get(_ODS + "number-rows-repeated", 1)), 0
            node.clear()
    return merged, formats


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
