import pytest


@pytest.mark.parametrize(
    ("cell", "number"),
    [
        *[(cell, 1234) for cell in ("1,234", "1 234", "1\u202f234", "1'234", "+1234", "1,234.00")],
        *[(cell, 1000) for cell in ("1e3", "1.0E+03", "1000.000", "1.000,0", "01000")],
        ("12.0", 12),
        ("12,0", 12),
        ("\u22127", -7),
        ("1.234.567", 1234567),
        ("12,34,567", 1234567),
    ],
)
def test_spellings(totals, cell, number):
    assert totals(f'k,v\na,"{cell}"\n') == {"a": number}


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        *[(cell, "is not a number") for cell in ("0x10", "1_000", "inf", "1,23,4", "5%", "--5")],
        *[(cell, "is too large") for cell in (str(2**63), "1e999")],
        ("1.000", "may mean 1.000 or 1000"),
    ],
)
def test_refused_spellings(refusal, cell, cause):
    assert f"line 3: '{cell}' {cause}" in refusal(f'k,v\na,1\nb,"{cell}"\n')


def test_another_cell_settles_the_decimal_mark(totals, refusal):
    assert "--decimal" in refusal("k\tv\na\t1,234\n")
    assert totals("k\tv\na\t1,234\nb\t1,000,000\n")["a"] == 1234
    assert totals("k;v\na;1.234\nb;2,00\n") == {"a": 1234, "b": 2}


def test_a_column_has_one_decimal_mark(refusal, small_blocks):
    assert "line 3: '2,0' does not fit" in refusal("k;v\na;1.0\nb;2,0\n")
    assert "line 302: '2,5' does not fit" in refusal("v\n" + "1.234\n" * 300 + "2,5\n", real=True)
