"""Random tables, written in every format by its usual writer, read back with their totals."""

import csv
import gzip
import io
import json
import random
import sqlite3
from collections import Counter
from contextlib import closing
from decimal import Decimal

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xlwt

from tests.hh_mpc.inputs.formats.test_archives import tarred, zipped, zstd

NAMES = ["region", "item", "amount"]
WORDS = ["tea", "New York", "Zoë", "東京", "007", "1.10", "a,b", "x;y", 'say "hi"', "<b>&", "#1"]


def saved(write):
    def writer(rows):
        file = io.BytesIO()
        write(frame(rows), file)
        return file.getvalue()

    return writer


def frame(rows):
    return pd.DataFrame(rows, columns=NAMES).astype({"amount": float})


def as_csv(rows, **dialect):
    file = io.StringIO()
    csv.writer(file, **dialect).writerows([NAMES, *rows])
    return file.getvalue().encode()


def as_xls(table, file):
    book = xlwt.Workbook()
    sheet = book.add_sheet("s")
    for number, row in enumerate([NAMES, *table.to_numpy().tolist()]):
        for column, cell in enumerate(row):
            sheet.write(number, column, cell)
    book.save(file)


def aligned(rows, between, joint):
    cells = [[str(cell) for cell in row] for row in (NAMES, *rows)]
    first, second, third = (max(map(len, column)) for column in zip(*cells, strict=True))
    lines = [between.join([a.ljust(first), b.ljust(second), c.rjust(third)]) for a, b, c in cells]
    return lines[0], joint.join("-" * width for width in (first, second, third)), *lines[1:]


def as_mysql(rows):
    header, rule, *lines = aligned(rows, " | ", "-+-")
    rule = f"+-{rule}-+"
    return "\n".join([rule, f"| {header} |", rule, *(f"| {line} |" for line in lines), rule])


def as_powershell(rows):
    header, _, *lines = aligned(rows, " ", " ")
    rule = "".join(" " if char == " " else "-" for char in header)
    return "\r\n".join(["", header, rule, *lines, "", ""]).encode("utf-16")


def tabbed(rows):
    return "".join("\t".join(map(str, row)) + "\n" for row in rows)


def halves(rows):
    return {"p1.csv": as_csv(rows[::2]), "p2.json": frame(rows[1::2]).to_json().encode()}


WRITERS = {
    "csv": as_csv,
    "escaped csv": lambda rows: as_csv(rows, doublequote=False, escapechar="\\", quoting=1),
    "german csv": lambda rows: frame(rows).to_csv(sep=";", decimal=",", float_format="%.2f"),
    "json": lambda rows: frame(rows).to_json(orient="records", indent=1),
    "json lines": lambda rows: frame(rows).to_json(orient="records", lines=True),
    "wrapped json": lambda rows: json.dumps({"data": frame(rows).to_dict("records")}),
    "parquet": saved(lambda table, file: table.to_parquet(file)),
    "parquet with an index": saved(lambda table, file: table.set_index(NAMES[:2]).to_parquet(file)),
    "feather": saved(lambda table, file: table.to_feather(file)),
    "arrow stream": saved(lambda table, file: pl.from_pandas(table).write_ipc_stream(file)),
    "xlsx": saved(lambda table, file: table.to_excel(file, index=False, startrow=2, startcol=1)),
    "ods": saved(lambda table, file: table.to_excel(file, engine="odf")),
    "xls": saved(as_xls),
    "html": lambda rows: frame(rows).to_html(),
    "zip": lambda rows: zipped(halves(rows)),
    "tar.gz": lambda rows: gzip.compress(tarred(halves(rows))),
    "zstd": lambda rows: zstd(as_csv(rows)),
    "lz4": lambda rows: pa.compress(as_csv(rows), "lz4", asbytes=True),
    "zeek": lambda rows: "#separator \\x09\n#fields\t" + tabbed([NAMES, *rows]) + "#close\tnow\n",
    "w3c": lambda rows: f"#Version: 1.0\n#Fields: {' '.join(NAMES)}\n" + tabbed(rows),
    "psql": lambda rows: "\n".join([*aligned(rows, " | ", "-+-"), f"({len(rows)} rows)"]),
    "mysql": as_mysql,
    "sqlcmd": lambda rows: "\n".join([*aligned(rows, " ", " "), "", "(9 rows affected)"]),
    "powershell": as_powershell,
    "duckdb": lambda rows: str(duckdb.from_df(frame(rows))),
    "pandas": frame,
    "polars": lambda rows: pl.DataFrame(rows, NAMES, orient="row"),
}


def random_table(seed):
    rng = random.Random(seed)
    places = rng.choice([0, 2])
    rows = [
        (*rng.choices(WORDS, k=2), Decimal(rng.randint(-(10**6), 10**6)).scaleb(-places))
        for _ in range(rng.randint(2, 20))
    ]
    expected = Counter()
    for region, item, amount in rows:
        expected[f"{region} | {item}"] += amount
    return rows, expected


@pytest.mark.parametrize("kind", WRITERS)
def test_every_format(totals, kind):
    for seed in range(12):
        rows, expected = random_table(f"{kind} {seed}")
        assert totals(WRITERS[kind](rows), key=NAMES[:2], value="amount") == expected, seed


def test_a_database(totals):
    for seed in range(5):
        rows, expected = random_table(seed)
        with closing(sqlite3.connect("shop.db")) as connection:
            frame(rows).to_sql("t", connection, if_exists="replace")
        source = {"sql": "SELECT * FROM t", "database": "sqlite:///shop.db"}
        assert totals(None, key=NAMES[:2], value="amount", **source) == expected
