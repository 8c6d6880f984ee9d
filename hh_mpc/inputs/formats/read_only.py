"""Connections on which a query cannot write, as far as each database allows."""

import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from hh_mpc.errors import InputError
from hh_mpc.inputs.formats.duckdb_script import without_writes, would_write
from hh_mpc.text import printable

_SQLITE_ATTACH, _SQLITE_OK, _SQLITE_DENY = 24, 0, 1
_READ_ONLY_MODE = {
    # Not for the session, which a pooler such as PgBouncer hands on to other clients.
    "postgresql": "SET TRANSACTION READ ONLY",
    # For the session, since a statement such as DROP first ends the transaction.
    "mysql": "SET SESSION TRANSACTION READ ONLY",
    "mariadb": "SET SESSION TRANSACTION READ ONLY",
}
_COMMENT = r"--[^\n]*|/\*.*?\*/"
_QUOTED = r"""'[^']*'|"[^"]*"|`[^`]*`"""
_ESCAPED = r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*\""""
_NOT_CODE = {
    "postgresql": rf"{_COMMENT}|\bE(?:{_ESCAPED})|(\$\w*\$).*?\1|{_QUOTED}",
    "mysql": rf"{_COMMENT}|#[^\n]*|{_ESCAPED}|{_QUOTED}",
    "mariadb": rf"{_COMMENT}|#[^\n]*|{_ESCAPED}|{_QUOTED}",
}
_WRITING = re.compile(
    r"(?:^|;)\s*(ALTER|ATTACH|COMMIT|COPY|CREATE|DELETE|DROP|GRANT|INSERT|MERGE|RENAME|REPLACE"
    r"|REVOKE|TRUNCATE|UPDATE|VACUUM)\b"
    r"(?!\s+(?:\w+\s+){0,3}[#@])"  # SQL Server's temporary tables and table variables
    r"|[()]\s*(DELETE(?=\s+FROM\b)|(?:INSERT|MERGE)(?=\s+INTO\s+[^#@\s])|UPDATE(?=\s+\S+\s+SET\b))",
    re.IGNORECASE,
)


@contextmanager
def duckdb_settings() -> Iterator[dict[str, Any]]:
    """DuckDB would spill to ./.tmp, in files that anyone can read."""
    with tempfile.TemporaryDirectory(prefix="hh-mpc-") as private:
        yield {"temp_directory": os.path.join(private, "spill")}


@contextmanager
def run_read_only(url: Any, query: str) -> Iterator[Any]:
    """The streamed result of a query on the database at a SQLAlchemy URL. Nothing is committed."""
    import sqlalchemy

    backend = url.get_backend_name()
    if backend == "duckdb":
        query = without_writes(query)
    else:
        _refuse_writing(query, backend)
    engine = sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool)
    with ExitStack() as cleanup:

        @sqlalchemy.event.listens_for(engine, "do_connect")
        def connect(dialect: Any, _: Any, arguments: list[Any], keywords: dict[str, Any]) -> Any:
            if backend == "sqlite":
                return _open_sqlite(dialect, arguments[0], keywords)
            if backend == "duckdb":
                settings = cleanup.enter_context(duckdb_settings())
                keywords["config"] = settings | keywords.get("config", {})
                keywords["read_only"] = not (url.database or ":memory:").startswith(":memory:")
            return None  # SQLAlchemy connects

        with engine.connect() as connection:
            if backend in _READ_ONLY_MODE:
                connection.exec_driver_sql(_READ_ONLY_MODE[backend])
            streaming = connection.execution_options(stream_results=True, no_parameters=True)
            with streaming.exec_driver_sql(query) as result:
                yield result


def _refuse_writing(query: str, backend: str) -> None:
    """The plain cases, which is all that protects a database without a read-only mode."""
    not_code = _NOT_CODE.get(backend, rf"{_COMMENT}|{_QUOTED}|\[[^\]]*\]")
    code = re.sub(
        not_code,
        lambda match: " " if match[0][0] in "-/#" else "''",
        query,
        flags=re.DOTALL | re.IGNORECASE,
    )
    if found := _WRITING.search(code):
        raise would_write((found[1] or found[2]).upper())


def _open_sqlite(dialect: Any, name: str, keywords: dict[str, Any]) -> Any:
    if keywords.get("uri") and name.startswith("file:"):
        name, _, query = name.partition("#")[0].partition("?")
        parameters = [part for part in query.split("&") if part and not part.startswith("mode=r")]
        name += "?" + "&".join(["mode=ro", *parameters])
    elif name not in ("", ":memory:"):
        if not os.path.exists(name):
            raise InputError(f"--database: {printable(name)}: No such file or directory")
        name = Path(name).absolute().as_uri() + "?mode=ro"
    connection = dialect.connect(name, **keywords | {"uri": True})
    # The mode covers this file alone. ATTACH and VACUUM INTO would create others.
    connection.set_authorizer(
        lambda action, *_: _SQLITE_DENY if action == _SQLITE_ATTACH else _SQLITE_OK
    )
    return connection
