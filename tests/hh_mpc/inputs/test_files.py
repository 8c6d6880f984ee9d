"""Formats other than CSV, compression, standard input and folders."""

import bz2
import gzip
import io
import lzma
import os
import sys
from decimal import Decimal
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

TOTALS = {"é": 4, "007": -2}
CSV = "k,v\né,1\n007,-2\né,3\n".encode()
JSON_LINES = b'{"k":"\\u00e9","v":1}\n{"k":"007","v":-2}\n{"v":3,"k":"e\\u0301"}\n'


def parquet(**columns):
    file = io.BytesIO()
    pq.write_table(pa.table(columns), file)
    return file.getvalue()


KEYS = pa.array(["é", "007", " e\u0301"])
FORMATS = {
    "csv": CSV,
    "gzip": gzip.compress(CSV, mtime=0),
    "bzip2": bz2.compress(CSV),
    "xz": lzma.compress(CSV),
    "gzip of UTF-16": gzip.compress(CSV.decode().encode("utf-16"), mtime=0),
    "json": JSON_LINES,
    "json, value first": '{"v":4,"k":"é"}\n\n{"v":"-2","k":"007"}\n{"k":"x","v":null}'.encode(),
    "gzip of json": gzip.compress(JSON_LINES, mtime=0),
    "parquet": parquet(k=KEYS, v=[1, -2, 3]),
    "parquet of floats": parquet(k=KEYS.dictionary_encode(), v=[1.0, -2.0, 3.0]),
    "parquet of decimals": parquet(k=KEYS, v=[Decimal("1.000"), Decimal(-2), Decimal(3)]),
    "parquet from pandas": pd.Series(TOTALS, name="v").to_frame().to_parquet(),
}


@pytest.mark.parametrize("content", FORMATS.values(), ids=FORMATS)
def test_formats_from_a_file_and_from_a_pipe(totals, monkeypatch, content):
    assert totals(content) == TOTALS
    reading, writing = os.pipe()
    os.write(writing, content)
    os.close(writing)
    with open(reading) as pipe:
        monkeypatch.setattr(sys, "stdin", pipe)
        assert totals(Path("-")) == TOTALS
        assert not pipe.closed


def test_integer_keys_match_across_formats(totals):
    key = 2**53 + 1
    for content in (f"{key},5\n", parquet(k=[key], v=[5]), f'{{"k":{key},"v":5}}', {key: 5}):
        assert totals(content, key=1, value=2) == {str(key): 5}


def test_json_keys_keep_their_spelling(totals):
    content = '{"k":1e5,"x":[1]}\n{"k":"2020-01-01"}\n{"k":true}\n{"k":7}\n{"x":1}\n'
    assert totals(content, key="k") == {"1e5": 1, "2020-01-01": 1, "true": 1, "7": 1}


def test_parquet_nulls_are_reported(read):
    assert read(parquet(k=["a", None, "b"], v=[1, 2, None])).notes == (
        "a.csv, row 2: skipped 1 row with an empty key",
        "a.csv, row 3: skipped 1 row with an empty value",
    )


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (FORMATS["gzip"][:-9], "damaged"),
        (FORMATS["parquet"][:-9], "damaged"),
        (b"PK\x03\x04", "damaged"),
        (parquet(k=["a", "b"], v=["1", "x"]), "row 2: 'x' is not a number"),
        (parquet(k=[["a"]], v=[1]), "column 'k' is nested"),
        (parquet(v=[1]), "ambiguous"),
        (JSON_LINES + b'{"k":"a",\n', "line 4: not a whole JSON object"),
        (JSON_LINES + b'{"k":"a","v":"x"}\n', "line 4: 'x' is not a number"),
        (JSON_LINES + b'{"k":["a"],"v":1}\n', "line 4: field 'k'"),
        (JSON_LINES + b'{"k":"\\ud800","v":1}\n', "line 4: field 'k'"),
        (b'[{"k":"a","v":1},', "line 1: not valid JSON"),
        (b'{"port":1,"count":2}', "a whole mapping"),
    ],
)
def test_refusals(refusal, content, words):
    assert words in refusal(content)


@pytest.fixture
def folder(tmp_path):
    def folder(files):
        for name, content in files.items():
            path = tmp_path / "data" / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
        return Path("data")

    return folder


def test_a_folder_is_summed_without_its_hidden_files(totals, read, folder):
    path = folder(
        {"a": CSV, "day=2/b": FORMATS["parquet"], "empty": b"", "_SUCCESS": b"x", ".a.crc": b"\0"}
    )
    assert totals(path) == totals(["data/a", Path("data/day=2")]) == {"é": 8, "007": -4}
    assert read(path).summary.startswith("data/a and 2 more: 6 rows, 2 distinct keys")


def test_the_bound_applies_to_the_total_over_all_files(totals, folder):
    assert totals(folder({"a": b"x,100\n", "b": b"x,-99\n"}), max_value=1) == {"x": 1}


def test_parts_of_a_vector_are_joined_in_numeric_order(read, folder):
    loaded = read(folder({"part10": b"3\n", "part2": b"1\n2\n"}), value=1)
    assert loaded.data.values.tolist() == [1, 2, 3]
    assert "end to end" in loaded.notes[0]


def test_faults_in_the_list_of_files(refusal, folder, tmp_path):
    path = folder({"a": CSV, "list": b"About\nthese files\n"})
    assert "data/list holds events, but data/a holds keys and values" in refusal(path)
    assert "given twice" in refusal(["data/a", "data/../data/a"])
    assert refusal(Path("no\x1b[2J")) == r"no\x1b[2J: No such file or directory"
    (tmp_path / "nothing").mkdir()
    assert "holds no files" in refusal(Path("nothing"))


def test_a_feather_file_with_bad_offsets_is_refused(refusal):
    file = io.BytesIO()
    table = pa.table({"k": pa.array(["abcde", "fgh"], pa.large_string()), "v": [1, 2]})
    with pa.ipc.new_file(file, table.schema) as writer:
        writer.write(table)
    offsets = b"".join(each.to_bytes(8, "little") for each in (0, 5, 8))
    assert offsets in file.getvalue()
    damaged = offsets[:8] + (2**40).to_bytes(8, "little") + offsets[16:]
    assert "damaged" in refusal(file.getvalue().replace(offsets, damaged))


def test_what_is_no_data_in_a_folder_is_left_out(read, tmp_path):
    (tmp_path / "d").mkdir()
    for name in ("a.txt", "README.txt", "Thumbs.db", "_2026.csv", "_SUCCESS"):
        (tmp_path / "d" / name).write_text("a,1\n")
    loaded = read(tmp_path / "d")
    assert loaded.data.values.tolist() == [1]
    assert "README.txt and elsewhere: left out" in loaded.notes[0]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("version https://git-lfs.github.com/spec/v1\nsize 12\n", "Git LFS"),
        ("PRAGMA foreign_keys=OFF;\nBEGIN TRANSACTION;\n", "a dump in SQL"),
        ('ERROR:  relation "t" does not exist\nLINE 1: select\n', "an error message"),
        ("<data>\n<row><k>a</k></row>\n</data>\n", "holds no table"),
    ],
)
def test_text_that_is_no_table_is_refused(refusal, content, words):
    assert words in refusal(content)


def test_one_table_in_two_files_gets_a_note(read, tmp_path):
    (tmp_path / "b.csv").write_bytes(CSV)
    (tmp_path / "b.jsonl").write_bytes(JSON_LINES)
    (tmp_path / "c.csv").write_bytes(CSV + b"x,1\n")
    (tmp_path / "d.csv").write_bytes(CSV.replace(b"3", b"4"))
    notes = read(["b.csv", "c.csv", "d.csv", "b.jsonl"]).notes
    assert notes == ("b.jsonl: seems to be a copy of b.csv, and both are counted",)
