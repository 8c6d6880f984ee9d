"""A DuckDB script, checked as a whole and reworded so that it changes no file.

DuckDB has no mode that reads files and writes none, and it parses `WITH c AS (COPY … TO …) SELECT`
as a SELECT. So we go by its own tokens. This guards against mistakes, and is no sandbox.
"""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import groupby, pairwise

from hh_mpc.errors import InputError

# DuckDB's parser takes these for spaces, and its tokenizer does not.
_WIDE_SPACE = re.compile("[\xa0\u2000-\u200f\u202f\u205f\u2060\u3000\ufeff]")
_TOKEN = re.compile(rb"""'(?:[^']|'')*'|"[^"]*"|[\w\x80-\xff]+|.""", re.DOTALL)
_DATA_FILE = re.compile(r"(?i)\.(csv|tsv|json|jsonl|ndjson|parquet|xlsx)(\.gz|\.zst)?$")
_ACCESS_MODES = {"READ_ONLY", "READONLY", "READ_WRITE", "READWRITE"}
_OUTPUT_SETTINGS = {
    "HTTP_LOGGING_OUTPUT",
    "LOG_QUERY_PATH",
    "PROFILE_OUTPUT",
    "PROFILING_OUTPUT",
    "STORAGE_PATH",
}

_Edit = tuple[int, int, bytes]  # a span of bytes, and what takes its place


@dataclass(frozen=True)
class _Token:
    word: str  # in capitals, with its quotes
    start: int
    end: int
    depth: int  # of parentheses, each of which counts as outside itself


def would_write(what: str) -> InputError:
    return InputError(f"--sql may only read, and {what} would write")


def without_writes(script: str) -> str:
    """Refuses what writes a file, attaches databases read-only, and keeps secrets in memory."""
    text = script.encode()
    edits: list[_Edit] = []
    for is_end, group in groupby(_tokens(script), lambda token: token.word == ";"):
        statement = [] if is_end else _without_explain(list(group))
        if statement:
            _refuse_writing(statement)
            edits += [*_attach_read_only(statement, text), *_keep_secret_in_memory(statement)]
    for start, end, replacement in sorted(edits, reverse=True):
        text = text[:start] + replacement + text[end:]
    return text.decode()


def _tokens(script: str) -> Iterator[_Token]:
    import duckdb

    script = _WIDE_SPACE.sub(lambda space: " " * len(space[0].encode()), script)
    text, depth = script.encode(), 0
    starts = [start for start, _ in duckdb.tokenize(script)]  # in bytes
    for start, following in pairwise([*starts, len(text)]):
        match = _TOKEN.match(text, start)
        if match and not text.startswith((b"--", b"/*"), start):
            word = match[0].decode().upper()
            depth -= word == ")"
            yield _Token(word, start, following, depth)
            depth += word == "("


def _without_explain(statement: list[_Token]) -> list[_Token]:
    """EXPLAIN ANALYZE runs the statement that follows its options."""
    if statement[0].word != "EXPLAIN":
        return statement
    prefix = {"EXPLAIN", "ANALYZE", "ANALYSE", "VERBOSE", "(", ")"}
    starts = (at for at, t in enumerate(statement) if not t.depth and t.word not in prefix)
    return statement[next(starts, 0) :]


def _refuse_writing(statement: list[_Token]) -> None:
    words = [token.word for token in statement]
    if words[:2] in (["EXPORT", "DATABASE"], ["UPDATE", "EXTENSIONS"]):
        raise would_write(" ".join(words[:2]))
    if words[0] != "ALTER" and any(
        _copies_out(statement[at:]) for at, word in enumerate(words) if word == "COPY"
    ):
        raise would_write("COPY ... TO")
    if words[0] in ("SET", "PRAGMA", "CALL") and words[1:2] != ["VARIABLE"]:
        for setting in sorted(_OUTPUT_SETTINGS & {word.strip('"') for word in words}):
            raise would_write(setting.lower())


def _copies_out(tokens: list[_Token]) -> bool:
    """Whether TO follows COPY before FROM does. A column may be named copy too."""
    for token in tokens:
        if token.depth < tokens[0].depth:
            break
        if token.depth == tokens[0].depth and token.word in ("TO", "FROM", "SIMILAR"):
            return token.word == "TO"
    return False


def _attach_read_only(statement: list[_Token], text: bytes) -> Iterator[_Edit]:
    import duckdb

    first, last = statement[0], statement[-1]
    connects_to_path = first.word == "CONNECT" and any(t.word[0] == "'" for t in statement[1:2])
    if first.word != "ATTACH" and not connects_to_path:
        return
    mode = b"(READ_WRITE" if _is_held_in_memory(statement, text) else b"(READ_ONLY"
    with duckdb.connect() as parser:
        written = text[first.start : last.end].decode()
        parser.extract_statements(written)
        with suppress(duckdb.ParserException):  # which means that it has options already
            parser.extract_statements(written + "\n(READ_ONLY)")
            yield last.end, last.end, b"\n" + mode + b")"
            return
    # An option starts after the parenthesis or a comma. A mode that is given goes, with its comma.
    marks = [token for token in statement if (token.word, token.depth) == ("(", 0)][-1:]
    marks += [t for t in statement if (t.word, t.depth) == (",", 1) and t.start > marks[0].start]
    for mark, following in pairwise([*marks, last]):
        if statement[statement.index(mark) + 1].word.strip('"') in _ACCESS_MODES:
            yield mark.start, following.start, mode if mark is marks[0] else b""
        elif mark is marks[0]:
            yield mark.start, mark.start + 1, mode + b", "


def _is_held_in_memory(attach: list[_Token], text: bytes) -> bool:
    """DuckDB cannot attach these read-only. A data file becomes a view in a database in memory."""
    filler = {"ATTACH", "OR", "REPLACE", "IF", "NOT", "EXISTS", "DATABASE"}
    path, *rest = [token for token in attach if token.word not in filler] or attach
    literal = _TOKEN.match(text, path.start)
    if not literal or path.word[0] != "'" or (rest and rest[0].word not in ("AS", "(")):
        return False
    name = os.path.expanduser(literal[0][1:-1].decode().replace("''", "'"))
    if not (_DATA_FILE.search(name) and os.path.isfile(name)):
        return not name or name.startswith(":memory:")
    with open(name, "rb") as file:
        head = file.read(16)
    return bool(head) and head[8:12] != b"DUCK" and not head.startswith(b"SQLite format")


def _keep_secret_in_memory(statement: list[_Token]) -> Iterator[_Edit]:
    """Even a bare DROP SECRET deletes a stored secret's file."""
    verb, *rest = statement
    rest = [token for token in rest if token.word not in ("OR", "REPLACE")]
    words = [token.word for token in rest]
    stored = words[:2] == ["PERSISTENT", "SECRET"]
    if verb.word not in ("CREATE", "DROP") or not (stored or words[:1] == ["SECRET"]):
        return
    if verb.word == "DROP" and (stored or "FROM" in words):
        raise would_write("dropping a stored secret")
    yield rest[0].start, rest[stored].start, b"TEMPORARY "
