import io
import sys
from itertools import product

import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pytest

from hh_mpc.inputs.composite import key_parts
from hh_mpc.inputs.tables.keys import normalise, normalise_all


def test_keys_stay_text(totals):
    keys = ["NA", "null", "nan", "007", "7", "1e5", "7.0", "true", "-", '5"', "2020-01-01"]
    assert totals("k,v\n" + "".join(f"{key},1\n" for key in keys)) == dict.fromkeys(keys, 1)


@pytest.mark.parametrize("unit", ["s", "ms", "ns"])
def test_a_time_has_one_spelling(totals, unit):
    times = pa.array([3600], pa.timestamp("s")).cast(pa.timestamp(unit))
    assert totals(pa.table({"k": times})) == {"1970-01-01 01:00:00": 1}


@pytest.mark.parametrize(
    ("step", "zone", "keys"),
    [
        ("D", None, ["2026-01-05", "2026-01-06"]),
        ("D", "Europe/Oslo", ["2026-01-05 00:00:00+01:00", "2026-01-06 00:00:00+01:00"]),
        ("h", None, ["2026-01-05", "2026-01-05 01:00:00"]),
        ("h", "UTC", ["2026-01-05 00:00:00+00:00", "2026-01-05 01:00:00+00:00"]),
        ("h", "Europe/Oslo", ["2026-01-05 00:00:00+01:00", "2026-01-05 01:00:00+01:00"]),
    ],
)
def test_times_are_the_same_keys_whatever_holds_them(totals, step, zone, keys):
    times = pd.date_range("2026-01-05", periods=2, freq=step, tz=zone)
    frame, workbook = pd.DataFrame({"at": times, "v": 1}), io.BytesIO()
    in_seconds = pa.schema({"at": pa.timestamp("s", zone), "v": pa.int64()})
    grouped = frame.groupby("at")["v"].sum()
    sources = [frame, frame.to_csv(index=False), frame.to_parquet(), grouped, grouped.to_dict()]
    pyarrow.csv.write_csv(pa.table(frame).cast(in_seconds), text := io.BytesIO())
    sources.append(text.getvalue())
    if not zone:
        frame.to_excel(workbook, index=False)
        sources.append(workbook.getvalue())
    assert [list(totals(source)) for source in sources] == [keys] * len(sources)


def test_case_is_folded_only_on_request(totals):
    content = "k,v\nStraße,1\nSTRASSE,2\nE\u0301,4\né,8\n"
    assert totals(content) == {"Straße": 1, "STRASSE": 2, "É": 4, "é": 8}
    assert totals(content, fold_case=True) == {"strasse": 3, "é": 12}


@pytest.mark.parametrize("fold_case", [False, True])
def test_the_shortcuts_agree_with_the_definition(fold_case):
    points = [*range(1, 0x3100), *range(0x4E00, 0xD800, 7), *range(0xE000, sys.maxunicode, 97)]
    keys = [f"{chr(point)}A{chr(point)}" for point in points]
    expected = [normalise(key, fold_case) for key in keys]
    assert normalise_all(pa.array(keys), fold_case).to_pylist() == expected


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ("1001.0 -7.0 1001.00", {"1001": 2, "-7": 1}),
        ("1001,0 5,0", {"1001": 1, "5": 1}),
        ("1,001 999 2,000,000", {"1001": 1, "999": 1, "2000000": 1}),
        ("1,000 2,000", {"1000": 1, "2000": 1}),
        ("1,001 1,5", {"1,001": 1, "1,5": 1}),
        ("1.0 1.10 1.1", {"1.0": 1, "1.10": 1, "1.1": 1}),
        ("007.0 8.0", {"007.0": 1, "8.0": 1}),
        ("1e+05 100000 2.001234584235e+12", {"100000": 2, "2001234584235": 1}),
        ('"=""007""" 007', {"007": 2}),
        ("a\xa0b a\u202fb c+d", {"a b": 2, "c+d": 1}),
    ],
)
def test_respelled_keys_equal_their_plain_forms(totals, cells, expected):
    assert totals("k;v\n" + "".join(f"{cell};1\n" for cell in cells.split(" "))) == expected


def test_a_whole_column_means_to_its_last_row(totals, small_blocks):
    content = "id,n\n" + "1.0,1\n" * 400
    assert totals(content) == {"1": 400}
    assert totals(content + "1.10,1\n") == {"1.0": 400, "1.10": 1}
    assert totals(content + "2.0,1\n", skip_keys=["1"]) == {"2": 1}
    assert totals("a,b\n1.0,1.0\n2.0,1.5\n", key=["a", "b"]) == {"1 | 1.0": 1, "2 | 1.5": 1}


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (pa.array([2001234584235.0, 1.5, float("nan"), None]), ["2001234584235", "1.5"]),
        (pa.array(["0", "48"]).cast(pa.decimal128(38, 9)), ["0", "48"]),
        (pa.array(["1.1", "2"]).cast(pa.decimal128(5, 2)), ["1.10", "2.00"]),
    ],
)
def test_typed_keys(totals, cells, expected):
    assert list(totals(pa.table({"k": cells}), key="k")) == expected


@pytest.mark.parametrize("cell", ["8.71235E+12", "8,71235E+12", "1E+12", "1.2345678901234568e+17"])
def test_a_key_that_has_lost_digits_is_refused(refusal, totals, cell):
    content = f"k;v\n5;1\n{cell};1\n"
    assert f"line 3: '{cell}' is a key that has lost digits" in refusal(content)
    assert totals(content, skip_bad_rows=True) == {"5": 1}


@pytest.mark.parametrize("cells", [pa.array([2.0**53]), pa.array([2.0**24], pa.float32())])
def test_a_float_too_large_for_its_digits_is_refused(refusal, cells):
    assert "lost digits" in refusal(pa.table({"k": cells}), key="k")


def test_different_parts_never_make_the_same_key(read):
    pieces = ["", "a", "|", "||", "a |", "| a", "a | b", "a || b", "\\"]
    rows = set(product(pieces, repeat=3)) - {("", "", "")}
    loaded = read(pa.table(list(zip(*rows, strict=True)), ["x", "y", "z"]), key=["x", "y", "z"])
    assert sorted(map(key_parts, loaded.data.keys.to_pylist())) == sorted(rows)
    assert (loaded.key_names, loaded.value_names) == (("x", "y", "z"), ())


def test_each_part_is_spelled_as_a_key_is(totals):
    content = "a,b,n\n North ,É,1\nnorth,e\u0301,2\n,,4\n,x,8\n"
    assert totals(content, key=["a", "b"], value="n", fold_case=True) == {"north | é": 3, " | x": 8}


@pytest.mark.parametrize(
    ("cells", "keys"),
    [
        ("1001.0 1002.0 All", "1001 1002 All"),
        ("1001.0 1001 1002.0", "1001 1002"),
        ("1.0 2.0 beta", "1.0 2.0 beta"),
        ("1001.0 1001.5 All", "1001.0 1001.5 All"),
        ("'007 '123", "007 123"),
        ("'90 90", "'90 90"),
        ("'a' 'b'", "a b"),
        ("\u200ea a", "a"),
    ],
)
def test_what_a_tool_did_to_a_column_is_undone(totals, cells, keys):
    content = "k,x,v\n" + "".join(f"{cell},x,1\n" for cell in cells.split())
    assert [*totals(content, key="k", value="v")] == keys.split()
    assert [*totals(content, key=["k", "x"], value="v")] == [f"{key} | x" for key in keys.split()]


def test_a_skipped_key_that_no_row_has_gets_a_note(read):
    assert "no row has a key that --skip-key names" in read("a,1\n", skip_keys="b").notes[0]
    assert "no row has" not in str(read("a,1\nb,1\n", skip_keys="b").notes)


@pytest.mark.parametrize("key", ["2026-01-05 00:00:00", "2026-01-05"])
def test_a_time_is_skipped_in_either_spelling(totals, key):
    content = "k,v\n2026-01-05 00:00:00,1\n2026-01-05 01:00:00,2\n"
    assert totals(content, skip_keys=[key]) == {"2026-01-05 01:00:00": 2}
