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


def test_nothing_is_committed(refusal, totals, database):
    assert refusal(None, sql="DELETE FROM sales", database=database)
    assert "nowhere" in refusal(None, sql="SELECT * FROM nowhere", database=database)
    assert totals(None, sql="SELECT item, amount FROM sales", database=database) == TOTALS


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
    assert not (tmp_path / "typo.db").exists()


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


@pytest.mark.parametrize(("module", "extra"), [("duckdb", "sql"), ("sqlalchemy", "database")])
def test_a_missing_extra_is_named(refusal, monkeypatch, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    url = "sqlite://" if extra == "database" else None
    assert f"hh-mpc[{extra}]" in refusal(None, sql="SELECT 1", database=url)
