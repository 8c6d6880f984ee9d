"""Tables as programs print them."""

import duckdb
import polars as pl
import pytest

TOTALS = {"New York": 1200, "a|b": -5}
QUERY = "SELECT * FROM (VALUES ('New York', 1200), ('a|b', -5)) t(city, n)"

PRINTED = {
    "psql": "   city   |  n   \n----------+------\n New York | 1200\n a|b      |   -5\n"
    "          |    1\n(3 rows)\n\nTime: 0.412 ms\n",
    "mysql": "mysql> select city, n from t;\n+----------+------+\n| city     | n    |\n"
    "+----------+------+\n| New York | 1200 |\n| a|b      |   -5 |\n| NULL     |    1 |\n"
    "+----------+------+\n3 rows in set (0.00 sec)\n\nmysql> exit\n",
    "mysql -N": "+----------+------+\n| New York | 1200 |\n| a|b      |   -5 |\n"
    "+----------+------+\n",
    "sqlcmd": "Changed database context to 'x'.\ncity         n          \n"
    "------------ -----------\nNew York            1200\na|b                   -5\n\n"
    "(2 rows affected)\n",
    "sqlcmd -s": "city    ,n    \n--------,-----\nNew York, 1200\na|b     ,   -5\n",
    "sqlcmd -W": "city n\n---- -\nNew York 1200\na|b -5\n\n(2 rows affected)\n",
    "sqlcmd -W -s": "city;n\n----;-\nNew York;1200\na|b;-5\n\n(2 rows affected)\n",
    "PowerShell": "\r\nCity        N\r\n----        -\r\nNew York 1200\r\na|b        -5\r\n\r\n",
    "Group-Object": "\nCount Name\n----- ----\n 1200 New York\n   -5 a|b\n",
    "SQL*Plus": "\nCITY        N\n-------- ----\nNew York 1200\n\nCITY        N\n-------- ----\n"
    "a|b        -5\n\n2 rows selected.\n",
    "Markdown": "| city | n |\n|:--|--:|\n| New York | 1200 |\n| a\\|b | -5 |\n",
    "DuckDB": str(duckdb.sql(QUERY)),
    "DuckDB before 1.5": "┌──────────┬───────┐\n│   city   │   n   │\n│ varchar  │ int32 │\n"
    "├──────────┼───────┤\n│ New York │  1200 │\n│ a|b      │    -5 │\n├──────────┴───────┤\n"
    "│ 2 rows 2 columns │\n└──────────────────┘\n",
    "Polars": str(pl.DataFrame({"city": list(TOTALS), "n": list(TOTALS.values())})),
    "in colour": "\x1b[32;1mCity        N\x1b[0m\n----        -\nNew York 1200\na|b        -5\n",
    "a year for a name": " city | 2025\n------+-----\n New York | 1200\n a\\|b | -5\n",
    "sqlite3 -html": "<TR><TD>New York</TD><TD>1200</TD></TR>\n<TR><TD>a|b</TD><TD>-5</TD></TR>",
    "with a title": "Orders\n======\n\ncity,n\nNew York,1200\na|b,-5\n",
}


@pytest.mark.parametrize("content", PRINTED.values(), ids=PRINTED)
def test_reads_as_the_plain_table(totals, content):
    assert totals(content) == TOTALS


@pytest.mark.parametrize(
    "content",
    [
        "  who   \n--------\n Lee, A\n 5 rows\n Lee, A\n(3 rows)\n",
        "+--------+\n| who    |\n+--------+\n| Lee, A |\n| 5 rows |\n| Lee, A |\n+--------+\n",
        "who\nLee, A\n5 rows\nLee, A\n(3 rows)\n",
    ],
)
def test_one_column(totals, content):
    assert totals(content, key="who") == {"Lee, A": 2, "5 rows": 1}


def test_wide_characters_keep_their_columns(totals):
    content = "name       n\n----       -\n東京都 12345\nOslo       5\nx y z   7000\n"
    assert totals(content) == {"東京都": 12345, "Oslo": 5, "x y z": 7000}


@pytest.mark.parametrize(
    "content",
    [
        " k | v \n---+---\n(0 rows)\n",
        str(duckdb.sql(QUERY + " LIMIT 0")),
        "┌────┬────┐\n│ k  │ n  │\n├────┴────┤\n│ 0 rows  │\n└─────────┘\n",
    ],
)
def test_no_rows(totals, content):
    assert totals(content) == {}


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (str(duckdb.sql("SELECT 'k' || range k, 1 v FROM range(99)")), "leaves rows out"),
        (str(pl.DataFrame({"k": ["a"] * 99, "v": range(99)})), "leaves rows out"),
        ("+---+\n|  k|\n+---+\n|  a|\n+---+\nonly showing top 1 row\n", "rows out"),
        (str(duckdb.sql("SELECT repeat('ab ', 80) k, 1 v UNION ALL SELECT 'x', 2")), "as CSV"),
        ("-[ RECORD 1 ]\nk | a\nv | 1\n", "a field on each line"),
        ("\nName  : a\nCount : 5\n\nName  : b\nCount : 7\n", "a field on each line"),
        ("Name       N\n----       -\nLong na... 1\n", "line 3: 'Long na...' is cut short"),
        (" k  | v \n----+---\n a +| 1\n b  | \n(1 row)\n", "line 3: a cell runs over"),
        (
            " k | v \n---+---\n a | 1\n(1 row)\n\n x | y \n---+---\n b | 2\n",
            "line 6: a second table",
        ),
    ],
)
def test_output_that_is_not_one_whole_table_is_refused(refusal, content, words):
    assert words in refusal(content)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("+------+-+\n|     k|v|\n+------+-+\n|abc...|3|\n+------+-+\n", "is cut short"),
        (" k  | v\n----+---\n aa.| 1\n.a  |\n(1 row)\n", "runs over several lines"),
        (" k | v\n---+---\n a | 1\n(3 rows)\n", "below only 1 of them"),
        ("k\na    2\nName: count, dtype: int64\n", "how pandas prints"),
    ],
)
def test_output_that_was_cut_is_refused(refusal, content, words):
    assert words in refusal(content)


def test_a_database_prints_a_decimal_point(totals):
    assert totals(" k |   v\n---+-------\n a | 1.250\n(1 row)\n") == {"a": 1.25}
