"""Fractions and money."""

import random
from collections import Counter
from decimal import ROUND_HALF_EVEN, Decimal

import numpy as np
import pyarrow as pa
import pytest

D = Decimal


@pytest.mark.parametrize(
    ("cell", "amount", "unit"),
    [
        ("19.99", "19.99", None),
        (".5", "0.5", None),
        ("1.5e-3", "0.0015", None),
        ("1.213,81-", "-1213.81", None),
        ("(1,200.50)", "-1200.5", None),
        *[(cell, "1200.5", "$") for cell in ("$1,200.50", " $ 1,200.50 ", "USD 1200.5", "1200.5$")],
        *[(cell, "-5.25", "$") for cell in ("-$5.25", "$-5.25", "($5.25)", "$ (5.25)", "$5.25-")],
        *[(cell, "1234.5", "€") for cell in ("1.234,50 €", "1\u202f234,5\xa0€", "EUR 1,234.50")],
        ("−£.75", "-0.75", "£"),
        ("CHF 1'234.50", "1234.5", "CHF"),
        ("12.50 chf", "12.5", "CHF"),
        ("12,50 Euro", "12.5", "€"),
        ("PKR 12.50", "12.5", "PKR"),
        ("R$ 1.234,56", "1234.56", "R$"),
        ("₹1,23,456.70", "123456.7", "₹"),
        ("kr.500", "500", "kr."),
        ("12,50 zł", "12.5", "zł"),
    ],
)
def test_money_as_it_is_spelled(read, totals, cell, amount, unit):
    content = f'k,v\na,"{cell}"\nb, $ -   \n'
    assert totals(content) == {"a": D(amount)}
    assert read(content).unit == unit


@pytest.mark.parametrize(
    "cell",
    ["(-5)", "-5-", "(5", "$$5", "5 CR", "$5 €", "5k", "5 kg", "R5", "Euro 5", "TOP10", "1.2.3"],
)
def test_what_is_not_money(refusal, cell):
    assert f"line 3: '{cell}' is not a number" in refusal(f"k,v\na,1\nb,{cell}\n")


def test_two_currencies_are_refused(refusal, totals, small_blocks, tmp_path):
    assert totals("a,€1\na,2 EUR\na,3\n") == {"a": 6}
    for between in (0, 300):
        content = "a,$1\n" + "a,1\n" * between + "b,€2\n"
        assert f"line {between + 2}: '€2' is in another currency" in refusal(content)
    assert "currency" in refusal("a,$1\nb,€2\n", skip_bad_rows=True)
    assert "currency £" in refusal("k,x,y\na,$1,£2\n", key="k", value=["x", "y"])
    for name, sign in (("x", "$"), ("y", "£")):
        (tmp_path / name).write_text(f"a,{sign}1\n", "utf-8")
    assert "y, column 2 is in the currency £, but x" in refusal(["x", "y"])


def test_a_key_is_not_summed_over_the_currencies_of_a_column(refusal, totals, tmp_path):
    content = "k,Currency,amount\nb,CHF,4\na,SEK,1\na,NOK,2\n"
    words = "key 'a' has amounts in the currency 'SEK' and in 'NOK'"
    assert words in refusal(content, key="k", value="amount")
    assert totals(content, key="k", value="amount", ignore_currency=True) == {"a": 3, "b": 4}
    assert totals(content, key="k", value="amount", skip_keys="a") == {"b": 4}
    apart = {"b | CHF": 4, "a | SEK": 1, "a | NOK": 2}
    assert totals(content, key=["k", "currency"], value="amount") == apart
    for code in ("SEK", "NOK"):
        (tmp_path / code).write_text(f"k,currency,amount\na,{code},1\n")
    assert words in refusal(["SEK", "NOK"], key="k", value="amount")


@pytest.mark.parametrize(
    ("value", "second_key"),
    [("amount", "b"), ("amount_usd", "a"), ("netEur", "a"), ("total_qty", "a"), ("clicks", "a")],
)
def test_mixed_currencies_that_may_do_no_harm_get_a_warning(read, value, second_key):
    loaded = read(f"k,currency,{value}\na,SEK,1\n{second_key},NOK,2\n", key="k", value=value)
    assert loaded.data.values.tolist() == ([3] if second_key == "a" else [1, 2])
    assert "rows in 'SEK' and in 'NOK' count alike" in loaded.notes[0]


def test_one_currency_may_have_several_spellings(read):
    loaded = read("k,ccy,price\na,USD,1\na, usd,2\na,$,3\na,,4\n", key="k", value="price")
    assert (loaded.data.values.tolist(), loaded.notes) == ([10], ())


@pytest.mark.parametrize(
    ("cells", "decimals"),
    [("1 2", 0), ("0.5 0.5", 0), ("0.5", 2), ("0.125", 4), ("0.00001", 6), ("0.0000001 1", 6)],
)
def test_the_places_follow_the_totals(read, cells, decimals):
    assert read("".join(f"a,{cell}\n" for cell in cells.split())).decimals == decimals


NOISY = {0.1 + 0.2: "0.3", 1000.1 - 1000: "0.1", sum([0.1] * 1000): "100", -1.1 * 3: "-3.3"}
NOISY |= {123456789.1 + 0.2: "123456789.3", 0.1 + 0.2 - 0.3: "0", 0.3 - 0.1 - 0.2: "0"}


@pytest.mark.parametrize(("noisy", "meant"), NOISY.items())
def test_float_noise_is_no_decimal_place(read, vector, noisy, meant):
    for source in (f"v\n{noisy!r}\n", [noisy], f'{{"v":{noisy!r}}}\n{{"v":null}}\n'):
        loaded = read(source, value=1, gaps="skip")
        assert vector(source, value=1, gaps="skip") == [D(meant)]
        assert loaded.decimals <= 2 and "rounded" not in str(loaded.notes)


@pytest.mark.parametrize("kind", [pa.float32(), pa.float64(), pa.decimal128(38, 18), pa.string()])
def test_typed_fractions(totals, kind):
    values = pa.array(["19.99", "-0.07", "0", None]).cast(kind)
    table = pa.table({"k": ["a", "b", "c", "d"], "v": values})
    assert totals(table) == {"a": D("19.99"), "b": D("-0.07")}


def test_totals_are_rounded_and_rows_are_not(read, totals):
    content = "a,0.004\n" * 3 + "b,0.004\nc,0.125\nd,-0.135\n"
    assert totals(content, decimals=2) == {"a": D("0.01"), "c": D("0.12"), "d": D("-0.14")}
    assert "rounded 4 totals to 2 decimal places" in read(content, decimals=2).notes[0]
    assert totals("a,1500\nb,2500.01\nc,-499\n", decimals=-3) == {"a": 2000, "b": 3000}


def test_large_amounts_cancel_to_the_last_place(totals):
    content = "a,123456789012345678.25\na,-123456789012345678.5\n"
    content += "b,9999999999.999999\nb,-9999999999.999998\n"
    assert totals(content) == {"a": D("-0.25"), "b": D("0.000001")}


def test_three_places_are_a_fraction_when_asked_for(totals, refusal):
    assert "may mean 1.250 or 1250" in refusal("k,v\na,1.250\n")
    assert totals("k,v\na,1.250\n", decimals=3) == {"a": D("1.25")}
    assert totals("k\tv\na\t$1,250\n") == {"a": 1250}


def test_a_total_must_fit_its_places(read, refusal):
    assert "--decimals 5 or fewer" in refusal("a,2000000.000001\n")
    assert read("a,2000000.5\n", decimals=4).data.values.tolist() == [20000005000]
    assert "too large for 6 decimal places" in refusal("a,2000000.5\n", decimals=6)


def test_several_columns_are_added_and_may_be_negated(totals, vector):
    content = "k,debit,credit\na,1.5,\na,,2\nb,3,(4)\nc,,\n"
    both = ["debit", "credit"]
    assert totals(content, key="k", value=both) == {"a": D("3.5"), "b": -1}
    assert totals(content, key="k", value=both, negate=True) == {"a": D("-3.5"), "b": 1}
    assert vector(content, value=both, gaps="zero", negate=True) == [D("-1.5"), -2, 1, 0]
    assert totals({3: 0.25}, length=9, negate=True) == {3: D("-0.25")}
    assert vector(np.array([0.5, 2]), real=True, negate=True) == [-0.5, -2]


@pytest.mark.parametrize("seed", range(25))
def test_sums_equal_those_of_decimal_arithmetic(totals, small_blocks, seed):
    rng = random.Random(seed)
    places, decimals = rng.choice([1, 2, 4, 7, 9]), rng.choice([-1, 0, 2, 3, 6])
    rows = [
        (f"k{rng.randrange(9)}", D(rng.randint(-99999, 99999)).scaleb(-places)) for _ in range(200)
    ]
    marks = rng.choice([{}, str.maketrans(",.", ".,")])
    plus, minus = rng.choice([("{}", "-{}"), ("${}", "(${})"), ("{} €", "{}- €")])
    expected, content = Counter(), "k;v\n"
    for key, amount in rows:
        expected[key] += amount
        content += f"{key};" + (minus if amount < 0 else plus).format(f"{abs(amount):,f}") + "\n"
    unit = D(1).scaleb(-decimals)
    rounded = {key: total.quantize(unit, ROUND_HALF_EVEN) for key, total in expected.items()}
    nonzero = {key: total for key, total in rounded.items() if total}
    assert totals(content.translate(marks), decimals=decimals) == nonzero


def test_a_dash_for_the_cents_is_no_minus(totals):
    assert totals("k;v\na;120,-\nb;19,90-\nc;-1.200,--\n") == {
        "a": 120,
        "b": D("-19.9"),
        "c": -1200,
    }
    assert totals("k,v\na,Fr. 7.–\n") == {"a": 7}


def test_more_spellings_of_money(totals, refusal):
    assert totals("k\tv\na\t-$20.25 USD\nb\t'-3\n") == {"a": D("-20.25"), "b": -3}
    assert totals("k\tv\na\t¥1,234\n") == totals("k\tv\na\t1.234,00 TL\n") == {"a": 1234}
    assert "not a number" in refusal("k,v\na,$5 EUR\n")
    assert "unit is unknown" in refusal("k,v\na,5%\n")


def test_doubtful_values_get_a_note(read):
    assert "'1.234' is read as a fraction" in read("k\tv\na\t1.234\nb\t987\n", decimals=3).notes[0]
    assert "may have rounded" in read("k,v\na,1.23457E+11\n", max_value=2**40).notes[0]
