import csv

import pytest

from hh_mpc.text import csv_cell, display_width, printable, shorten


def test_controls_are_spelled_out():
    text = "\x1b[2J\n\r\t\x00\x7f\x9b\u202e\u2066\u061c\u200b\u2028\ud800"
    assert printable(text) == r"\x1b[2J\n\r\t\x00\x7f\x9b\u202e\u2066\u061c\u200b\u2028\ud800"


@pytest.mark.parametrize("text", ["", "Rīga", "的", "a\\b", "[b]x", "می\u200cروم", "a\u3000b"])
def test_ordinary_text_is_unchanged(text):
    assert printable(text) == text


def test_width_counts_columns():
    assert [display_width(text) for text in ("ab", "中文", "e\u0301", "Ａ", "")] == [2, 4, 1, 2, 0]
    assert shorten("中文中文", 8) == "中文中文"
    assert shorten("中文中文", 6) == "中..."


@pytest.mark.parametrize("text", ["=1+1", "+1", "-5", "@SUM(A1)", "  =1", "＝1", '="a",1'])
def test_formulas_are_marked_as_text(text):
    assert next(csv.reader([csv_cell(text)])) == ["'" + text]


def test_no_delimiter_starts_a_formula():
    for delimiter in ",;\t":
        assert len(next(csv.reader([csv_cell(f"a{delimiter}=1")], delimiter=delimiter))) == 1
