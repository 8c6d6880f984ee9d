"""--sql and --database. A real PostgreSQL server is started where initdb is on the PATH."""

import os
import shutil
import socket
import sqlite3
import subprocess
import sys
import tempfile
import traceback
from contextlib import closing
from decimal import Decimal
from pathlib import Path
from urllib.parse import quote

import pytest

from hh_mpc.errors import InputError
from hh_mpc.inputs.formats import read_only
from hh_mpc.inputs.formats.queries import open_query
from hh_mpc.inputs.options import ReadOptions

PASSWORD = "s3cret/p@ss"
SETUP = (
    "CREATE TABLE sales (item TEXT, day DATE, amount NUMERIC(10, 2));"
    "INSERT INTO sales VALUES ('tea', '2026-03-02', 0.1), ('tea', '2026-03-01', 0.2),"
    "('5% :off', '2026-03-03', 7), (NULL, '2026-03-04', 1)"
)
TOTALS = {"tea": Decimal("0.3"), "5% :off": 7}


@pytest.fixture(scope="module")
def postgres():
    if not shutil.which("initdb"):
        pytest.skip("PostgreSQL's initdb is not on the PATH")
    programs = Path(shutil.which("initdb")).resolve().parent
    user = "nobody" if os.name == "posix" and os.geteuid() == 0 else None  # initdb refuses root
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    with tempfile.TemporaryDirectory() as folder:

        def run(program, *arguments):
            command = [programs / program, "-D", "data", *arguments]
            subprocess.run(command, cwd=folder, user=user, check=True, timeout=120)

        Path(folder, "password").write_text(PASSWORD)
        for path in (folder, Path(folder, "password")) if user else ():
            shutil.chown(path, user)
        run(
            "initdb",
            "-U",
            "analyst",
            "--pwfile=password",
            "-A",
            "scram-sha-256",
            "-N",
            "-EUTF8",
            "--no-locale",
        )
        run("pg_ctl", "-w", "-l", "log", "-o", f"-h 127.0.0.1 -p {port} -k '' -F", "start")
        try:
            url = (
                f"postgresql+psycopg://analyst:{quote(PASSWORD, safe='')}@127.0.0.1:{port}/postgres"
            )
            import psycopg

            with psycopg.connect(url.replace("+psycopg", "")) as connection:
                connection.execute(SETUP)
            yield url
        finally:
            run("pg_ctl", "-w", "-m", "immediate", "stop")


@pytest.fixture
def sqlite(tmp_path):
    with closing(sqlite3.connect(tmp_path / "shop.db")) as connection:
        connection.executescript(SETUP)
    return f"sqlite:///{tmp_path / 'shop.db'}"


@pytest.fixture(params=["sqlite", "postgres"])
def database(request):
    return request.getfixturevalue(request.param)


def test_a_query_is_read_as_a_file_is(read, totals, vector, database):
    query = "SELECT amount, item FROM sales WHERE item NOT LIKE '%:x' OR item IS NULL"
    assert totals(None, sql=query, database=database) == TOTALS
    everything = {"sql": "SELECT * FROM sales", "database": database}
    assert totals(None, key="item", **everything) == {"tea": 2, "5% :off": 1}
    assert vector(None, value="amount", real=True, **everything) == [0.2, 0.1, 7, 1]
    assert totals(None, sql=query + " LIMIT 0", database=database) == {}
    assert "s3cret" not in repr(read(None, sql=query, database=database))


WRITES = [
    "DROP TABLE sales",
    "/* tidy up */ delete FROM sales",
    "WITH c AS (SELECT 1) DELETE FROM sales",
    "WITH c AS (DELETE FROM sales RETURNING *) SELECT item FROM c",
    "UPDATE sales SET amount = 0 RETURNING item, amount",
    "ALTER TABLE sales RENAME TO gone",
    "SELECT 1; COMMIT; DROP TABLE sales",
]


@pytest.mark.parametrize("query", WRITES)
def test_a_write_is_refused(refusal, totals, database, query):
    assert "--sql may only read" in refusal(None, sql=query, database=database)
    assert totals(None, sql="SELECT item, amount FROM sales", database=database) == TOTALS


def test_a_write_is_refused_before_any_other_database_is_reached(refusal):
    assert "DROP would write" in refusal(None, sql="DROP TABLE t", database="nosuch://")
    scratch = "CREATE TABLE #t (a int); INSERT INTO #t VALUES (1); SELECT a FROM #t"
    assert "Can't load plugin" in refusal(None, sql=scratch, database="nosuch://")


def test_words_that_only_look_like_a_write(totals, refusal, database):
    query = """SELECT replace('; DROP x', 'x', 'y') AS "; delete", 1 AS n -- ; DROP TABLE sales"""
    assert totals(None, sql=query, database=database) == {"; DROP y": 1}
    assert "nowhere" in refusal(None, sql="SELECT * FROM nowhere", database=database)


def files(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.mark.parametrize("query", [WRITES[0], WRITES[2]])
def test_a_plan_changes_nothing(sqlite, tmp_path, query):
    before = files(tmp_path)
    command = [sys.executable, "-m", "hh_mpc", "--plan", "--sql", query, "--database", sqlite]
    ran = subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)
    assert ran.returncode and "--sql may only read" in ran.stderr
    assert files(tmp_path) == before


@pytest.mark.parametrize("url", ["shop.db", "file:shop.db?uri=true", "file:shop.db?mode=rwc&uri=1"])
def test_sqlite_itself_refuses_to_write(refusal, totals, sqlite, tmp_path, monkeypatch, url):
    monkeypatch.setattr(read_only, "_refuse_writing", lambda *_: None)
    before, url = files(tmp_path), f"sqlite:///{url}"
    for query in [*WRITES[:3], "PRAGMA user_version = 7", "PRAGMA journal_mode = WAL"]:
        assert "opens databases read-only" in refusal(None, sql=query, database=url)
    for query in ["VACUUM INTO 'new.db'", "ATTACH 'new.db' AS new"]:
        assert "authoriz" in refusal(None, sql=query, database=url)
    assert totals(None, sql="SELECT item, amount FROM sales", database=url) == TOTALS
    assert files(tmp_path) == before


def test_a_sqlite_file_with_an_odd_name_and_a_live_writer(totals, tmp_path):
    with closing(sqlite3.connect(tmp_path / "é #1.db")) as writer:
        writer.executescript("PRAGMA journal_mode = WAL;" + SETUP)
        query = "SELECT item, amount FROM sales"
        assert totals(None, sql=query, database="sqlite:///é #1.db") == TOTALS


def test_postgres_itself_refuses_to_write(refusal, totals, postgres):
    import psycopg

    with psycopg.connect(postgres.replace("+psycopg", "")) as connection:
        connection.execute("CREATE SEQUENCE ids")  # a rollback does not undo nextval
    assert "read-only transaction" in refusal(None, sql="SELECT nextval('ids')", database=postgres)
    query = r"SELECT $$;drop$$ || E'\';drop' k, is_called::int + 1 v FROM ids"
    assert totals(None, sql=query, database=postgres) == {";drop';drop": 1}


def test_many_rows_and_postgres_types(totals, postgres):
    query = "SELECT '192.0.2.1'::inet ip, 0.01 v, '{}'::json FROM generate_series(1, 70000)"
    assert totals(None, sql=query, database=postgres, key="ip", value="v") == {"192.0.2.1": 700}


def test_what_psql_prints(totals, postgres):
    psql = Path(shutil.which("initdb")).resolve().parent / "psql"
    for style in (
        "border=1",
        "border=2",
        "border=0",
        "linestyle=unicode",
        "format=html",
        "format=unaligned",
    ):
        command = [psql, "-XP", style, "-c", "SELECT item, amount FROM sales"]
        printed = subprocess.check_output([*command, postgres.replace("+psycopg", "")])
        assert totals(printed) == TOTALS, style


def shown(read, url):
    """All that a caller could print of the error."""
    with pytest.raises(InputError) as caught:
        read(None, sql="SELECT 1", database=url)
    assert caught.value.__context__ is None
    return "".join(traceback.format_exception(caught.value))


def test_a_wrong_password_is_not_shown(read, postgres):
    text = shown(read, postgres.replace("s3cret", "hunter2"))
    assert "password authentication failed" in text and "hunter2" not in text


@pytest.mark.parametrize(
    "url",
    [
        "nosuch://ann:hunter2@127.0.0.1/db",
        "nosuch://ann:x@hunter2@127.0.0.1/db",
        "nosuch://ann:hunter2/db",
        "ann:hunter2@127.0.0.1/db",
        "sqlite://ann:hunter2@127.0.0.1/",
        "sqlite:///?timeout=hunter2&password=hunter2",
    ],
)
def test_a_password_in_a_bad_url_is_not_shown(read, url):
    text = shown(read, url)
    assert "--database" in text and "hunter2" not in text


def test_a_missing_sqlite_file_is_not_created(refusal, tmp_path):
    assert "No such file" in refusal(None, sql="SELECT 1", database="sqlite:///typo.db")
    for url in ("file:typo.db", "file:typo.db?uri=true", "file:typo.db?mode=rwc&uri=true"):
        assert "--database" in refusal(None, sql="SELECT 1", database=f"sqlite:///{url}")
    assert not files(tmp_path)


def test_duckdb(totals, refusal, tmp_path):
    (tmp_path / "x.csv").write_text("k,v\na,1.5\na,2\nb,3\n")
    query = "SELECT k, sum(v) FROM 'x.csv' GROUP BY k"
    assert totals(None, sql=query) == {"a": Decimal("3.5"), "b": 3}
    assert totals(None, sql=SETUP + "; SELECT item, amount FROM sales") == TOTALS
    assert totals(None, sql="SELECT sum(2::HUGEINT) n, {'id': 7} u", key="u.id", value="n") == {
        "7": 2
    }
    assert "--sql: Parser Error" in refusal(None, sql="SELEC 1")
    assert "takes the place of a file" in refusal("a,1\n", sql=query)


OFFLINE = "SET autoinstall_known_extensions = false; SET secret_directory = 'secrets';"
ROWS = "SELECT item, amount FROM sales"


@pytest.fixture
def duck_files(tmp_path, monkeypatch):
    import duckdb

    monkeypatch.chdir(tmp_path)
    with duckdb.connect("shop.duckdb") as connection:
        connection.execute(f"{OFFLINE} {SETUP}; COPY sales TO 'out.csv'; EXPORT DATABASE 'dump'")
        connection.execute("CREATE PERSISTENT SECRET kept (TYPE http, BEARER_TOKEN 'a')")
    return files(tmp_path)


@pytest.mark.parametrize(
    "script",
    [
        "COPY (SELECT 1) TO 'out.csv'",
        "SELECT error('ran'); /* é */ copy (FROM range(1)) -- ;\n to 'out.csv'",
        "COPY\xa0(SELECT 1)\xa0TO 'out.csv'",
        "WITH c AS (COPY (SELECT 1) TO 'out.csv') SELECT 1",
        "EXPLAIN ANALYZE COPY (SELECT 1) TO 'out.csv'",
        "PREPARE p AS COPY (SELECT 1) TO 'out.csv'; EXECUTE p",
        "EXPORT DATABASE 'dump'",
        "EXPLAIN (ANALYZE) EXPORT DATABASE 'dump'",
        "SET enable_profiling = 'json'; SET profiling_output = 'dump/a.json'",
        "PRAGMA log_query_path = 'out.csv'",
        "CALL enable_logging(storage_path = 'out.csv')",
        "DROP PERSISTENT SECRET kept",
        "DROP SECRET kept FROM local_file",
    ],
)
def test_duckdb_refuses_a_script_that_writes(refusal, duck_files, tmp_path, script):
    assert "--sql may only read" in refusal(None, sql=f"{OFFLINE} {script}; SELECT 'a', 1")
    assert files(tmp_path) == duck_files


ATTACHMENTS = [
    "ATTACH 'shop.duckdb'",
    "ATTACH '' || lower('shop.duckdb')",
    "ATTACH DATABASE 'shop.duckdb' AS shop -- ours\n",
    "ATTACH IF NOT EXISTS 'shop.duckdb' (READ_ONLY)",
    "ATTACH 'shop.duckdb' (READ_WRITE, TYPE duckdb)",
    "ATTACH 'shop.duckdb' AS shop (TYPE duckdb, READ_ONLY false)",
    "ATTACH OR REPLACE 'shop.duckdb' AS \"shop\"(TYPE duckdb)",
]


@pytest.mark.parametrize("attach", ATTACHMENTS)
def test_duckdb_attaches_read_only(refusal, totals, duck_files, tmp_path, attach):
    start = f"{OFFLINE} {attach}; USE shop;"
    assert totals(None, sql=start + ROWS) == TOTALS
    for write in [*WRITES[:4], "CREATE TABLE more (a INT)"]:
        assert "read-only mode" in refusal(None, sql=f"{start} {write}; SELECT 'a', 1")
    assert "does not exist" in refusal(None, sql=start.replace("shop.", "typo.") + ROWS)
    assert files(tmp_path) == duck_files


@pytest.mark.parametrize(
    "script",
    [
        "SET threads = 1; RESET threads; PRAGMA disable_progress_bar; LOAD json;" + SETUP,
        "SET VARIABLE f = 'out.csv'; CREATE TEMP VIEW sales AS FROM read_csv(getvariable('f'))",
        "CREATE MACRO m() AS TABLE FROM 'out.csv'; CREATE TEMP TABLE sales AS FROM m()",
        "ATTACH ':memory:' AS m; USE m; BEGIN;" + SETUP + "; COMMIT; CHECKPOINT; ANALYZE",
        SETUP + "; DELETE FROM sales; COPY sales FROM 'out.csv'",
        "ATTACH 'shop.duckdb'; COPY FROM DATABASE shop TO memory; DETACH shop",
        "IMPORT DATABASE 'dump'",
        "ATTACH 'out.csv' AS o; CREATE VIEW sales AS FROM o.file",
        "CREATE TABLE copy AS FROM 'out.csv'; ALTER TABLE copy RENAME TO sales",
        SETUP + "; SELECT copy SIMILAR TO 'a', '; COPY t TO x' FROM (SELECT 'a' AS copy)",
        SETUP + "; PIVOT sales ON item USING sum(amount)",
        "CREATE SECRET s (TYPE http, BEARER_TOKEN 'b'); DROP SECRET s;" + SETUP,
        "CREATE OR REPLACE PERSISTENT SECRET kept (TYPE http, BEARER_TOKEN 'b');" + SETUP,
        "DROP SECRET IF EXISTS kept;" + SETUP,
    ],
)
def test_duckdb_is_set_up_in_memory(totals, duck_files, tmp_path, script):
    assert totals(None, sql=f"{OFFLINE} {script}; {ROWS};") == TOTALS
    assert files(tmp_path) == duck_files


def test_duckdb_is_not_misled_by_a_name(refusal, duck_files, tmp_path):
    shutil.copy("shop.duckdb", "shop.csv")
    before = files(tmp_path)
    missing = ["ATTACH 'typo.csv'", "CONNECT 'typo.db'", "ATTACH"]
    for script in ["ATTACH 'shop.csv'; DROP TABLE shop.sales", *missing]:
        assert refusal(None, sql=f"{OFFLINE} {script}; SELECT 'a', 1")
    assert files(tmp_path) == before


@pytest.mark.skipif(os.name != "posix", reason="reads the folder's mode")
def test_duckdb_spills_in_private(refusal, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    fill = "SET threads = 1; SET memory_limit = '20MB';"
    fill += "CREATE TABLE t AS SELECT hash(range) FROM range(4000000);"
    with open_query(ReadOptions(sql=fill + "SELECT 'a', 1")):
        (folder,) = tmp_path.iterdir()
        assert folder.stat().st_mode & 0o777 == 0o700
        assert any(files(folder).values())
    assert "broken" in refusal(None, sql=fill + "SELECT error('broken')")
    assert not files(tmp_path)


@pytest.mark.parametrize(("module", "extra"), [("duckdb", "sql"), ("sqlalchemy", "database")])
def test_a_missing_extra_is_named(refusal, monkeypatch, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    url = "sqlite://" if extra == "database" else None
    assert f"hh-mpc[{extra}]" in refusal(None, sql="SELECT 1", database=url)
