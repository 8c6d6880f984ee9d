"""Tables in HTML or in Excel's XML of 2003, which web applications save under the name .xls."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from html.parser import HTMLParser
from itertools import chain

from hh_mpc.errors import InputError
from hh_mpc.inputs.formats.archives import allowance
from hh_mpc.inputs.formats.sheets import Span, check_single, named_sheet, read_grid, too_large
from hh_mpc.inputs.formats.text import MAX_COLUMNS, Block
from hh_mpc.inputs.messages import Notes
from hh_mpc.inputs.options import ReadOptions
from hh_mpc.inputs.tables.table import Table

_START = re.compile(
    r"\s*(<(\?xml|!doctype|!--)|<(html|head|body|table|tr|meta|style|div|workbook)(\s[^>]*)?>(?![,;\t])"
    r"|<\w+>\s*<(\w+)[^\n]*</\w+>)",
    re.IGNORECASE,
)
_MOST_SPANNED = 1000  # HTML's own limit
_CELL_BYTES = 32  # as in a workbook


def is_markup(text: str) -> bool:
    return bool(_START.match(text))


def read_markup(blocks: Iterator[Block], name: str, options: ReadOptions, notes: Notes) -> Table:
    parser, first = _Parser(name), next(blocks)
    bare = first.text.lstrip()[:3].lower() == "<tr"  # sqlite3 prints only the rows
    for text in chain(["<table>" * bare, first.text], (block.text for block in blocks)):
        parser.size += len(text)
        parser.feed(text)
    parser.feed("</table>" * bare)
    parser.close()
    grids = [grid for grid in parser.grids if any(map(any, grid.rows))]
    if not grids:
        raise InputError(f"{name}: this HTML or XML holds no table; export the data as CSV")
    if parser.open:
        raise InputError(f"{name}: the table does not end, so the file may be cut short")
    names = [grid.name or str(number) for number, grid in enumerate(grids, 1)]
    index = named_sheet(names, name, options)
    if index is None:
        filled = [at for at, grid in enumerate(grids) if len(grid.rows) > 1] or [0]
        check_single([names[at] for at in filled], name)
        index = filled[0]
    rows = grids[index].rows
    width = max(map(len, rows))
    return read_grid(
        lambda: (row + [""] * (width - len(row)) for row in rows),
        grids[index].merged,
        name,
        options,
        notes,
    )


@dataclass
class _Grid:
    name: str
    rows: list[list[str]] = field(default_factory=list)
    merged: list[Span] = field(default_factory=list)
    covered: dict[int, int] = field(default_factory=dict)  # each column, to this many rows
    cell: list[str] | None = None
    span: tuple[int, int] = (1, 1)

    def start_row(self) -> None:
        self.end_cell()
        self.rows.append([])
        self._fill_spanned()

    def end_cell(self) -> None:
        if self.cell is None or not self.rows:
            return
        text, (down, across) = " ".join("".join(self.cell).split()), self.span
        if down > 1:
            column, row = len(self.rows[-1]), len(self.rows) - 1
            self.merged.append((column, row, row + down - 1))
            self.covered |= dict.fromkeys(range(column, column + across), row + down)
        self.rows[-1] += [text] + [""] * (across - 1)
        self.cell = None
        self._fill_spanned()

    def _fill_spanned(self) -> None:
        row = self.rows[-1]
        while self.covered.get(len(row), 0) >= len(self.rows):
            row.append("")


class _Parser(HTMLParser):
    def __init__(self, name: str) -> None:
        super().__init__()
        self.name, self.size, self._rows, self._width = name, 0, 0, 0
        self.grids: list[_Grid] = []
        self.open: list[_Grid] = []
        self._sheet_name, self._hidden = "", ""

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        tag, given = tag.removeprefix("ss:"), {k.removeprefix("ss:"): v or "" for k, v in attrs}

        def number(attribute: str, most: int = _MOST_SPANNED) -> int:
            text = given.get(attribute, "")
            return min(int(text), most) if re.fullmatch("[0-9]{1,9}", text) else 0

        if tag == "worksheet":
            self._sheet_name = given.get("name", "")
        elif tag in ("script", "style", "comment") or (
            tag == "span" and re.search(r"display: *none", given.get("style", ""))
        ):
            self._hidden = self._hidden or tag
        elif tag == "sup":  # or a footnote's mark would join a number
            self.handle_data("^")
        elif tag == "table":
            self.grids.append(_Grid(self._sheet_name))
            self.open.append(self.grids[-1])
        elif self.open and tag in ("tr", "row"):
            self.open[-1].start_row()
            self._rows += 1
        elif self.open and self.open[-1].rows and tag in ("td", "th", "cell"):
            grid = self.open[-1]
            grid.end_cell()
            grid.rows[-1] += [""] * (number("index", MAX_COLUMNS) - 1 - len(grid.rows[-1]))
            down = max(number("rowspan", 2**30), number("mergedown", 2**30) + 1)
            grid.cell, grid.span = [], (down, max(number("colspan"), number("mergeacross") + 1))
        elif tag in ("br", "p", "div"):
            self.handle_data(" ")
        if self.open and (rows := self.open[-1].rows):
            self._width = max(self._width, *map(len, rows[-2:]))
            if self._rows * self._width * _CELL_BYTES > allowance(self.size):
                raise too_large(self.name)

    def handle_endtag(self, tag: str) -> None:
        tag = tag.removeprefix("ss:")
        if tag == self._hidden:
            self._hidden = ""
        elif self.open and tag in ("td", "th", "cell", "tr", "row", "table"):
            self.open[-1].end_cell()
            if tag == "table":
                self.open.pop()

    def handle_data(self, data: str) -> None:
        if self.open and self.open[-1].cell is not None and not self._hidden:
            self.open[-1].cell.append(data)

    def unknown_decl(self, data: str) -> None:
        if data.startswith("CDATA["):
            self.handle_data(data.removeprefix("CDATA["))
