"""The rows of a query: run by DuckDB, or on a database through SQLAlchemy."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from typing import Any
from urllib.parse import unquote, unquote_plus

import pyarrow as pa

from hh_mpc.errors import InputError, PeerError
from hh_mpc.inputs.formats.columnar import kind_of_cells, read_batches
from hh_mpc.inputs.formats.duckdb_script import without_writes
from hh_mpc.inputs.formats.objects import SCALARS, as_column
from hh_mpc.inputs.formats.read_only import duckdb_settings, run_read_only
from hh_mpc.inputs.options import ReadOptions
from hh_mpc.inputs.shortage import pass_on_shortage
from hh_mpc.inputs.tables.columns import Kind, Survey, choose_columns
from hh_mpc.inputs.tables.table import SAMPLE_ROWS, Batch, Table
from hh_mpc.text import printable

NAME = "the query"
_ROWS_AT_ONCE = 2**15
_NO_ROWS = "--sql must be a query that returns rows, such as a SELECT"


@contextmanager
def open_query(options: ReadOptions) -> Iterator[Table]:
    """The rows arrive as they are used, so a fault may surface anywhere inside the context."""
    flag = "--sql" if options.database is None else "--database"
    try:
        with (_in_duckdb if options.database is None else _in_database)(options) as table:
            yield table
        return
    except (InputError, PeerError):
        raise
    except Exception as error:  # drivers fail in many ways that share no base class
        pass_on_shortage(getattr(error, "orig", None) or error)
        cause = str(getattr(error, "orig", None) or error) or type(error).__name__
        if isinstance(error, ImportError):
            cause += "; install the driver for this database, such as psycopg for PostgreSQL"
        elif re.search("(?i)read.?only (mode|database|transaction)", cause):
            cause += "; hh-mpc opens databases read-only"
    # Raised out here, so that not even the exception's context holds the password.
    cause = " ".join(without_password(cause, str(options.database or "")).split())
    raise InputError(f"{flag}: {printable(cause[:400])}")


def without_password(text: str, url: str) -> str:
    """However a driver quotes the URL, whole or in the pieces that it took for other parts."""
    decoded = unquote_plus(url)
    secrets = re.findall(r"//[^:/]*:(.*)@", url)
    secrets += re.findall(r"(?i)(?:pass\w*|pwd|secret|token)=([^&;]*)", f"{url};{decoded}")
    pieces = {
        piece for secret in secrets for piece in re.split("[@:/?#]", secret) if len(piece) > 2
    }
    for secret in sorted({url, *secrets, *map(unquote, secrets), *pieces} - {""}, key=len)[::-1]:
        text = text.replace(secret, "***")
    return text


@contextmanager
def _in_duckdb(options: ReadOptions) -> Iterator[Table]:
    try:
        import duckdb
    except ModuleNotFoundError:
        raise InputError("--sql needs DuckDB: pip install 'hh-mpc[sql]'") from None
    script = without_writes(options.sql or "")
    with (
        duckdb_settings() as settings,
        duckdb.connect(config=settings | {"python_enable_replacements": False}) as connection,
    ):
        connection.execute("SET enable_progress_bar = false")
        rows = connection.sql(script)
        if rows is None:
            raise InputError(_NO_ROWS)
        reader = pa.RecordBatchReader.from_stream(rows)
        yield read_batches(reader.schema, reader, NAME, options)


@contextmanager
def _in_database(options: ReadOptions) -> Iterator[Table]:
    try:
        import sqlalchemy
    except ModuleNotFoundError:
        raise InputError("--database needs SQLAlchemy: pip install 'hh-mpc[database]'") from None
    try:
        url = sqlalchemy.make_url(re.sub("^postgres:", "postgresql:", str(options.database)))
    except (sqlalchemy.exc.ArgumentError, ValueError):
        url = None
    if url is None or "@" in (url.host or ""):
        raise InputError(
            "--database is a URL such as postgresql://user@host/name or sqlite:///file.db; "
            "in a password, write @ as %40"
        )
    with run_read_only(url, options.sql or "") as result:
        if not result.returns_rows:
            raise InputError(_NO_ROWS)
        yield _read_rows(list(result.keys()), result.partitions(_ROWS_AT_ONCE), options)


def _read_rows(names: list[str], chunks: Iterator[Any], options: ReadOptions) -> Table:
    first: Any = next(chunks, [])

    def column(rows: Any, at: int) -> Any:
        return as_column([row[at] for row in rows], f"{NAME}, column {printable(names[at])}")

    def kind(at: int) -> Kind:
        if not all(isinstance(row[at], SCALARS) for row in first[:SAMPLE_ROWS]):
            return "text"
        return kind_of_cells(column(first[:SAMPLE_ROWS], at))

    columns = choose_columns(Survey(NAME, names, kind, ordered=False), options)

    def batches() -> Iterator[Batch]:
        start = 1
        for rows in chain([first] if first else [], chunks):
            yield Batch(
                {at: column(rows, at) for at in columns.used}, range(start, start + len(rows))
            )
            start += len(rows)

    return Table(NAME, columns, names, batches(), unit="row", decimal=".")
