"""Which column is the key."""

import pandas as pd
import pyarrow as pa
import pytest

SALES = pd.DataFrame({"store": [7, 9, 7], "x": [1, 2, 3]})


@pytest.mark.parametrize(
    "header", ["port,count", "store_id,x", "CustomerID,Orders", "x,total", "k,v", "order_no,n"]
)
def test_the_names_tell_two_columns_of_numbers_apart(totals, header):
    assert totals(f"{header}\n443,5\n") == {"443": 5}
    assert totals(",".join(header.split(",")[::-1]) + "\n5,443\n") == {"443": 5}


@pytest.mark.parametrize(
    ("source", "one", "other"),
    [
        ("x,y\n1,2\n", "'x'", "'y'"),
        ("clicks,views\n1,2\n", "'clicks'", "'views'"),
        ("id,name\n1,Ann\n", "'id'", "'name'"),
        ("12,Leeds\n4,Oslo\n", 1, 2),
        (pa.table({"x": [1], "y": [2]}), "'x'", "'y'"),
        ('[{"x":1,"y":2}]', "'x'", "'y'"),
    ],
)
def test_a_guess_is_refused_with_both_readings(refusal, source, one, other):
    assert f"--key {one} --value {other}, or --key {other} --value {one}" in refusal(source)


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("443,5\n22,1\n", {"443": 5, "22": 1}),
        ("count,city\n5,Oslo\n", {"Oslo": 5}),
        (SALES.groupby("store").sum().to_parquet(), {"7": 4, "9": 2}),
        (SALES.groupby("x").sum().to_parquet(), {"1": 7, "2": 9, "3": 7}),
        (SALES["store"].value_counts().to_frame().to_parquet(), {"7": 2, "9": 1}),
        (SALES.iloc[[2, 0, 1]].to_parquet(), {"7": 4, "9": 2}),
        (SALES[["x"]].rename_axis("y").to_parquet(), {"0": 1, "1": 2, "2": 3}),
        (SALES.value_counts().to_frame().to_parquet(), {"7 | 1": 1, "9 | 2": 1, "7 | 3": 1}),
        (SALES.to_csv(), {"7": 4, "9": 2}),
        (SALES.groupby("store").size().to_csv(), {"7": 2, "9": 1}),
        (pd.Series({"a": 3, "b": 4}).to_csv(), {"a": 3, "b": 4}),
    ],
)
def test_what_pandas_and_others_save(totals, source, expected):
    assert totals(source) == expected


def test_a_number_may_name_a_column(read, refusal, totals):
    assert "--header" in refusal("region,1,2,3\nn,5,6,7\n", key=1, value=2)
    assert "taken as data" in read("product,1\ntea,5\n").notes[0]
    content = "sku,202601\nA-1,5\nA-2,6\n"
    assert "--header or --no-header" in refusal(content)
    assert totals(content, header=True) == totals(content, key="sku", value="202601")
    assert totals("the,202601\nof,5\nand,6\n")["the"] == 202601


def test_an_index_of_things_gives_the_keys_to_a_chosen_value(totals, vector, refusal):
    grouped = SALES.assign(y=1).groupby("store").sum()
    assert totals(grouped, value="x") == totals(grouped.to_parquet(), value="x") == {"7": 4, "9": 2}
    assert vector(grouped, value="x", time="none") == [4, 2]
    assert vector(grouped.rename_axis("hour"), value="x") == [4, 2]
    unnamed = pd.DataFrame({"n": [5, 6, 7]}, [101, 205, 206])
    assert "give --key 2 --value 1 if it holds the keys" in refusal(unnamed)
    assert totals(unnamed, key=2, value=1) == {"101": 5, "205": 6, "206": 7}
