from collections import Counter, namedtuple
from decimal import Decimal
from uuid import UUID

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ({" é": 1, "e\u0301": 2, "nil": 0}, {"é": 3}),
        ({7: 1, "7": np.int8(2), "b": 3.0, "c": Decimal(4)}, {"7": 3, "b": 3, "c": 4}),
        ({"a": 1, "b": None, None: 3, "d": float("nan")}, {"a": 1}),
        (pd.Series([1], pd.period_range("2020", periods=1, freq="M")), {"2020-01": 1}),
        (pd.Series([1], pd.date_range("2020", periods=1)), {"2020-01-01": 1}),
        ({}, {}),
        (pd.DataFrame(), {}),
        (pd.DataFrame({"v": [1, 2]}, [7, "a"]), {"7": 1, "a": 2}),
        ([], {}),
        (pd.Series([], dtype=int), {}),
        (pd.Series([1, 2, 3], ["a", "b", "a"]), {"a": 4, "b": 2}),
        (pd.Series([1, None], ["a", "b"], dtype="Int64"), {"a": 1}),
        (pd.Series(["a", "b", "a"], dtype="category").value_counts(), {"a": 2, "b": 1}),
        (pd.Series([0, 0, 1], name="id").value_counts(), {"0": 2, "1": 1}),
    ],
)
def test_keyed(totals, source, expected):
    assert totals(source) == expected


@pytest.mark.parametrize("kind", [list, tuple, np.array, pd.Series])
def test_vectors(vector, kind):
    assert vector(kind([1, 0, -2])) == [1, 0, -2]
    assert vector(kind([1.5, 0]), real=True) == [1.5, 0]


def test_a_time_series_is_a_vector_in_a_basis(vector):
    assert vector(pd.Series([1, 2], pd.date_range("2020", periods=2)), real=True) == [1, 2]


@pytest.mark.parametrize("kind", [dict, pd.Series])
def test_length_makes_integer_keys_positions(totals, vector, kind):
    assert totals(kind({2**61: 5, 3: -1}), length=2**62) == {2**61: 5, 3: -1}
    assert vector(kind({2: 0.5}), length=3, real=True) == [0, 0, 0.5]


def test_the_result_does_not_share_the_callers_array(read):
    array = np.arange(3)
    assert not np.shares_memory(read(array).data.values, array)


@pytest.mark.parametrize(
    ("source", "options", "words"),
    [
        ({"a": 1, "b": "x"}, {}, "item 2: 'x' is not a number"),
        ({"a": 2**70}, {}, "too large"),
        ({"a": 2**33}, {}, "key 'a' is 8,589,934,592, beyond --max-value"),
        ({("a", "b"): 1, "c": 2}, {}, "neither text nor a number"),
        ({"\ud800": 1}, {}, "not valid Unicode"),
        ({b"\xff": 1}, {}, "unreadable"),
        ({"a": 1}, {"real": True}, "a basis needs a vector"),
        ({"a": 1}, {"length": 3}, "'a' is not a number"),
        ([[1, 2], [3, 4]], {}, "neither text nor a number"),
        (np.ma.array([1, 2], mask=[0, 1]), {}, "position 1: the vector has no value"),
        (pd.Series([1, 2], [5, 3]), {}, "integer index is ambiguous"),
        (pd.DataFrame({"a": [1]}), {}, "a single column of numbers is ambiguous"),
        (pd.Series(["a", "b"]), {}, "value_counts"),
        ({"a": pd.Timedelta(1)}, {}, "a duration has no unit"),
        ({("a", "b"): 1, ("c",): 2}, {}, "the keys differ in their number of parts"),
        ({"a": np.array(1), "b": np.array([2])}, {}, "neither text nor a number"),
        ([("a", 1), ("b",)], {}, "the rows differ in length"),
        ({"k": ["a"], "v": [1, 2]}, {}, "the columns differ in length"),
        (pl.LazyFrame({"a": [1]}), {}, "call .collect()"),
        (None, {}, "cannot read a NoneType"),
    ],
)
def test_refusals(refusal, source, options, words):
    assert words in refusal(source, **options)


SALES = {"region": ["n", "s", "n"], "item": ["tea", "tea", "tea"], "amount": [0.1, 2.0, 0.2]}
BY_BOTH = {"n | tea": Decimal("0.3"), "s | tea": 2}


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame,
        lambda data: pd.DataFrame(data).astype({"item": "category"}).set_index("region"),
        lambda data: pd.DataFrame(data | {"mixed": [1, "x", {}], 7: [1j] * 3}),
        pl.DataFrame,
        lambda data: pl.DataFrame(data).cast({"item": pl.Categorical}),
        pa.table,
        dict,
        lambda data: pa.table(data).to_pylist(),
        lambda data: list(pd.DataFrame(data).itertuples()),
        lambda data: pa.table(data).to_reader(1),
        lambda data: duckdb.from_arrow(pa.table(data)),
    ],
)
def test_frames(totals, frame):
    assert totals(frame(SALES), key=["region", "item"], value="amount") == BY_BOTH


def test_a_list_of_rows(totals):
    assert totals(Counter("abb").most_common()) == {"b": 2, "a": 1}
    assert totals([(7, 1), (7, 2)]) == {"7": 3}
    assert totals([(("a", "b"), 1)]) == {"a | b": 1}
    assert totals([(5, "x", "a")], key=3, value=1) == {"a": 5}
    assert totals([namedtuple("Row", "count port")(5, 443)]) == {"443": 5}


def test_a_whole_float_among_mixed_keys_is_the_integer(totals):
    keys = ["a", 1, 1.0, 1.5]
    expected = {"a": 1, "1": 2, "1.5": 1}
    assert totals(pd.DataFrame({"k": keys, "v": 1})) == totals(pd.Series(1, keys)) == expected
    assert totals(pd.DataFrame({"v": 1}, keys)) == expected


def test_several_levels_make_a_composite_key(read, totals):
    grouped = pd.DataFrame(SALES).groupby(["region", "item"]).sum()
    for source in (grouped, grouped["amount"], grouped["amount"].to_dict()):
        assert totals(source) == BY_BOTH
    loaded = read(grouped["amount"])
    assert (loaded.key_names, loaded.value_names) == (("region", "item"), ("amount",))


def test_periods_are_keys_or_dates(totals, read):
    frame = pd.DataFrame({"v": [1, 2]}, pd.period_range("2026-01", periods=2, freq="M"))
    assert totals(frame) == {"2026-01": 1, "2026-02": 2}
    assert read(frame, real=True).timeline == read(frame["v"], real=True).timeline is not None


def test_a_polars_series_is_a_vector(vector):
    assert vector(pl.Series([1, 2])) == [1, 2]


def test_the_callers_frame_is_left_as_it_was(read):
    frame = pd.DataFrame({"k": [1, "x"], "v": [1, 2]})
    read(frame)
    assert frame["k"].tolist() == [1, "x"]


def test_a_number_is_a_label_where_the_columns_are_numbers(totals):
    assert totals(pd.DataFrame([["x", "a", 5]]), key=1, value=2) == {"a": 5}


@pytest.mark.parametrize("step", ["Y", "Q", "M", "W", "D", "h", "min"])
def test_periods_in_parquet(vector, totals, step):
    periods = pd.period_range("2026-01-05", periods=3, freq=step)[::-1]
    content = pd.DataFrame({"v": [3, 2, 1]}, periods).to_parquet()
    assert vector(content, value="v") == [1, 2, 3]
    assert list(totals(content)) == list(map(str, periods))


def test_uuids_as_keys(totals):
    key = UUID(int=7)
    assert totals(pa.table({"k": pa.array([key.bytes], pa.uuid()), "v": [3]})) == {str(key): 3}
