"""Workbooks, and web pages that pass for them."""

import io
import sys
import zipfile
from datetime import datetime
from decimal import Decimal

import openpyxl
import pandas as pd
import pytest
import xlwt
from odf.opendocument import OpenDocumentSpreadsheet
from odf.table import Table, TableCell, TableRow


def xlsx(change=None, **sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if change:
        change(book)
    book.save(file)
    return file.getvalue()


def test_titles_footnotes_and_stored_numbers(totals):
    rows = [["Sales, March"], [], [None, "item", "kg"], [None, 1001, 1.234], [None, "007", "2"]]
    assert totals(xlsx(s=[*rows, [], ["Source: tills"]])) == {"1001": Decimal("1.234"), "007": 2}


def test_sheets(totals, refusal):
    sheets = {"2026": [["a", 1]], "Old": [["b", 2]]}
    book = xlsx(**sheets)
    assert "choose with --sheet among '2026', 'Old'" in refusal(book)
    assert totals(book, sheet="old") == totals(book, sheet=3) == {"b": 2}
    assert totals(book, sheet=2026) == {"a": 1}
    assert "--sheet 'new' is not among the sheets 1 'Sheet'" in refusal(book, sheet="new")
    hidden = xlsx(lambda book: setattr(book["Old"], "sheet_state", "hidden"), **sheets)
    assert totals(hidden) == {"a": 1}


def test_a_merged_label_holds_for_each_row(totals):
    book = xlsx(lambda book: book["s"].merge_cells("A2:A3"), s=[["k", "v"], ["a", 1], [None, 2]])
    assert totals(book) == {"a": 3}


def test_dates(read):
    rows = [[datetime(2026, 3, 2, hour), hour] for hour in reversed(range(24))]
    loaded = read(xlsx(s=[["when", "v"], *rows]), value="v")
    assert loaded.data.values.tolist() == list(range(24))
    assert loaded.timeline.step_text == "1 hour"


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (xlsx(s=[["k", "v"], [1234567890123456789, 1]]), "lost digits"),
        (xlsx(s=[["k", "v"], ["a", "=1+1"]]), "no row could be read"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "not a readable workbook"),
        ("<html><body>Please sign in</body></html>", "holds no table"),
        ("<table><tr><td>a<td>1", "cut short"),
    ],
    ids=range(5),
)
def test_refusals(refusal, content, words):
    assert words in refusal(content)


@pytest.mark.parametrize(
    "content",
    [
        "<!DOCTYPE html><style>td{}</style><TABLE><TR><TH colspan=2>Report<TR><TH>k<TH>v"
        "<TR><TD rowspan=2><b>A</b>&nbsp;&amp;\n B<TD>$1,200.00<TR><TD>5</TABLE>",
        "<table><tr><td><table><tr><td>A &amp; B</td><td>1200</td></tr>"
        "<tr><td>A &amp;<br>B</td><td>5</td></tr></table></td></tr></table>",
        '<?xml version="1.0"?><Workbook><Worksheet ss:Name="s"><Table><Row><Cell ss:Index="2">'
        '<Data ss:Type="String">A &amp; B</Data></Cell><Cell><Data ss:Type="Number">1205</Data>'
        "</Cell></Row></Table></Worksheet></Workbook>",
    ],
)
def test_markup(totals, content):
    assert totals(content) == {"A & B": 1205}


def test_keys_may_look_like_tags(totals):
    assert totals("<table>,5\n<div>,2\n") == {"<table>": 5, "<div>": 2}


def xls(row, column):
    book, file = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("s")
    sheet.write(0, 0, "a")
    sheet.write(row, column, 1)
    book.save(file)
    return file.getvalue()


def ods(rows, columns):
    cell = f'<table:table-cell table:number-columns-repeated="{columns}" '
    cell += 'office:value-type="float" office:value="1"/>'
    row = f'<table:table-row table:number-rows-repeated="{rows}">{cell}</table:table-row>'
    spaces = 'xmlns:table="t" xmlns:office="o"'
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", f'<table:table {spaces} table:name="s">{row}</table:table>')
    return file.getvalue()


@pytest.mark.skipif(sys.platform != "linux", reason="the limit on memory is Linux's")
@pytest.mark.parametrize(
    "content",
    [
        xlsx(lambda book: book["s"].cell(2**20, 2**14, 1), s=[["a", 1]]),
        xlsx(lambda book: book["s"].cell(2**20, 100, 1), s=[]),
        xls(65535, 255),
        ods(2**20, 90),
        ods(2**20, 2**14),
        "<table><tr>" + "<td colspan=1000>a" * 20 + "<tr><td>b" * 1000 + "</table>",
    ],
    ids=range(6),
)
def test_a_tiny_file_may_not_span_a_huge_sheet(refusal, content):
    assert "a sheet spans too many cells" in refusal(content)


def test_the_same_files_are_read_when_they_span_little(totals):
    assert totals(xls(0, 1)) == {"a": 1}
    assert totals(ods(3, 2)) == {"1": 3}


@pytest.mark.parametrize("engine", ["openpyxl", "odf"])
def test_a_merged_number_labels_each_row(totals, engine):
    file = io.BytesIO()
    frame = pd.DataFrame({"store": [101, 101, 102], "item": ["a", "b", "a"], "qty": [3, 2, 5]})
    frame.set_index(["store", "item"]).to_excel(file, engine=engine)
    assert totals(file.getvalue(), key="store", value="qty") == {"101": 5, "102": 5}


def test_a_merged_amount_counts_once(totals):
    rows = [["k", "v"], ["a", "$30.00"], ["a", None]]
    assert totals(xlsx(lambda book: book["s"].merge_cells("B2:B3"), s=rows)) == {"a": 30}


def test_a_second_row_of_the_header_is_no_data(totals, refusal):
    book = xlsx(s=[[None, "qty", None], ["year", 2025, 2026], ["a", 1, 2]])
    assert "may be part of the header" in refusal(book, key=1, value=2)
    assert totals(book, key=1, value=2, skip_rows=1, header=True) == {"a": 1}
    assert totals("k,x,y\na,2025,2026\n", key=1, value=2) == {"a": 2025}


def test_a_formula_without_its_value_gets_a_note(read):
    book = xlsx(s=[["k", "net", "tax"], ["a", 10, "=B2*0.2"]])
    assert "formulas have no stored value" in read(book, key="k", value=["net", "tax"]).notes[0]


def test_marks_and_hidden_text_do_not_join_a_number(totals, refusal):
    page = "<table><tr><td>a<td>%s</table>"
    assert totals(page % '<span style="display:none">0012</span>12') == {"a": 12}
    assert "'30^1' is not a number" in refusal(page % "1<tr><td>b<td>30<sup>1</sup>")


def formatted(*formats):
    """The second sheet has a value in each format, and beside it a price in pounds."""

    def change(book):
        for row, code in enumerate(formats, 2):
            book["s"].cell(row, 28, 1).number_format = code
            book["s"].cell(row, 29, 1).number_format = '"£"0'
        book["s"].cell(len(formats) + 2, 28).number_format = '"¥"0'  # an empty cell

    return xlsx(change, s=[["k", *"x" * 26, "v", "price"], *[["a"]] * len(formats)])


@pytest.mark.parametrize(
    ("code", "unit"),
    [
        ('"$"#,##0.00_);[Red]\\("$"#,##0.00\\)', "$"),
        ('_("$"* #,##0.00_);_("$"* \\(#,##0.00\\);_("$"* "-"??_);_(@_)', "$"),
        ("#,##0.00\\ [$€-407]", "€"),
        ("[$CHF]\\ #,##0", "CHF"),
        ('0.00" EUR"', "€"),
        ("_-* #,##0.00\\ _€_-", None),
        ('#,##0.00 "kr."', "kr."),
        ("[$-409]0.00", None),
        ('0" kg"', None),
    ],
)
def test_a_number_format_gives_the_currency(read, code, unit):
    assert read(formatted("0.00", code), key="k", value="v").unit == unit


def test_two_currency_formats_are_refused(refusal, totals):
    book = formatted('"$"0', '"$"0.00', "0\\ [$€-407]")
    message = refusal(book, key="k", value="v")
    assert "line 4 (by its format; see --ignore-currency) is in the currency €" in message
    assert totals(book, key=1, value=28, skip_rows=3, header=False) == {"a": 1}
    assert totals(book, key="k", value="v", ignore_currency=True) == {"a": 3}


def test_currencies_in_ods(read, refusal):
    def book(*currencies):
        document, table, file = OpenDocumentSpreadsheet(), Table(name="s"), io.BytesIO()
        for currency in currencies:
            table.addElement(row := TableRow())
            row.addElement(TableCell(valuetype="float", value=7))
            row.addElement(TableCell(valuetype="currency", currency=currency, value=1))
        document.spreadsheet.addElement(table)
        document.write(file)
        return file.getvalue()

    assert read(book("EUR", "EUR")).unit == "€"
    assert "is in the currency CHF" in refusal(book("EUR", "CHF"))


def test_a_stored_fraction_does_not_settle_the_mark_of_text(refusal, totals):
    book = xlsx(s=[["k", "v"], ["a", "1,234"], ["b", 0.5]])
    assert "the text '1,234' may mean 1.234 or 1234" in refusal(book)
    assert totals(book, decimal=",") == {"a": Decimal("1.234"), "b": Decimal("0.5")}
    assert totals(book, decimal=".") == {"a": 1234, "b": Decimal("0.5")}


def test_a_carriage_return_in_a_cell(totals):
    book = xlsx(s=[["k", "v", "remark"], ["a_x000D_", 1, "x_x000D_y"], ["a", 2]])
    assert totals(book, key="k", value="v") == {"a": 3}
