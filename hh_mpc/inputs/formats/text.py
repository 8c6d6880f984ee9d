"""From bytes to blocks of whole lines, whatever the encoding and the line ends."""

import codecs
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import BinaryIO

from hh_mpc.errors import InputError
from hh_mpc.inputs.messages import Loss, Notes, quote
from hh_mpc.inputs.options import ReadOptions
from hh_mpc.inputs.tables.cells import UNDECODED
from hh_mpc.inputs.tables.table import SAMPLE_ROWS

BLOCK_CHARACTERS = 2**21
MAX_LINE_CHARACTERS = 2**24
MAX_COLUMNS = 2**16

_HEAD_CHARACTERS = 2**19
_MARKS = {  # UTF-32 first, as one of its marks starts with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_COLOURS = re.compile(r"\x1b\[[\d;]*[mK]")  # as a terminal's output has them
_UNDECODED = re.compile("[\ud800-\udfff]")
_DECODED = re.compile("[\x80-\ud7ff\ue000-\U0010ffff]")
# Bytes that cp1252 lacks, or more accents in a row than a Western language has.
_NOT_WESTERN = re.compile("[\udc81\udc8d\udc8f\udc90\udc9d]|[\udc80-\udcff]{4}")


@dataclass(frozen=True)
class Block:
    """Whole lines, each ending in a line feed. Only an overlong line is cut short."""

    first_line: int
    text: str
    last: bool = False
    dropped: tuple[int, ...] = ()  # lines that were emptied because they hold no row

    def lines(self) -> list[str]:
        return self.text.split("\n")[:-1]

    def sample(self) -> "Block":
        """The first lines: fewer than usual if they are long, but at least two."""
        first_two = self.text.find("\n", self.text.find("\n") + 1) + 1
        lines = self.text[: max(_HEAD_CHARACTERS, first_two)].split("\n", SAMPLE_ROWS)[:-1]
        return Block(self.first_line, "\n".join([*lines, ""]))

    def from_line(self, line: int) -> "Block":
        if line <= self.first_line:
            return self
        text = self.text.split("\n", line - self.first_line)[-1]
        return replace(self, first_line=line, text=text)


def read_blocks(
    stream: BinaryIO, start: bytes, name: str, options: ReadOptions, notes: Notes
) -> Iterator[Block]:
    """Decode `stream`, whose first bytes are `start`. Blank lines at its end are left out."""
    encoding = _marked_encoding(start) or options.encoding
    reader = io.TextIOWrapper(stream, encoding or "utf-8", "surrogateescape")
    guess = None if encoding else "ascii"
    line = 1
    try:
        for text, last in _pieces(reader):
            if "\x1b" in text:
                text = _COLOURS.sub("", text)
            block = Block(line, text, last)
            if "\0" in text:
                raise _fault(name, block, text.index("\0"), "this is not text, or needs --encoding")
            if not text.isascii():
                block, guess = _settle_encoding(block, guess, name, notes)
            line += text.count("\n")
            if line - text.endswith("\n") > options.skip_rows:
                yield block.from_line(options.skip_rows + 1)
        if 1 < line <= options.skip_rows + 1:
            notes.add("skipped all of it, by --skip-rows", name, loss=Loss.UNREAD)
    except UnicodeError:
        raise InputError(
            f"{name}, line {line} or later: not valid {encoding}; check --encoding"
        ) from None
    finally:
        if not stream.closed:
            reader.detach()  # or it would close standard input


def within_limits(block: Block, name: str) -> Block:
    """Refuse a line that is too long or too wide for a table, before anything parses it."""
    text, start = block.text, 0
    while start < len(text):
        end = text.rfind("\n", start, start + MAX_COLUMNS) + 1
        if not end:
            end = text.find("\n", start) + 1
            if not end or end - start > MAX_LINE_CHARACTERS:
                cause = f"the line is longer than {MAX_LINE_CHARACTERS:,} characters"
                raise _fault(name, block, start, cause)
            delimiters = sum(text.count(mark, start, end) for mark in ",;|\t")
            if max(delimiters, text.count('"', start, end) // 2) > MAX_COLUMNS:
                cause = f"the line is too long: a table has at most {MAX_COLUMNS:,} columns"
                raise _fault(name, block, start, cause)
        start = end
    return block


def _marked_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 8:  # ASCII in UTF-16 has a zero in every other byte
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _pieces(reader: io.TextIOWrapper) -> Iterator[tuple[str, bool]]:
    """The last piece joins the one before it, so that footnotes arrive together."""

    def read() -> str:
        return reader.read(BLOCK_CHARACTERS) + reader.readline(MAX_LINE_CHARACTERS)

    text, following = read().lstrip("\ufeff"), read()
    while len(following) >= BLOCK_CHARACTERS:
        yield text, False
        text, following = following, read()
    text += following
    end = len(text.rstrip("\n\t \x1a"))  # DOS ends a file with Ctrl-Z
    if end:
        yield text[:end] + text[end:].partition("\n")[0].rstrip("\x1a") + "\n", True


def _settle_encoding(
    block: Block, guess: str | None, name: str, notes: Notes
) -> tuple[Block, str | None]:
    """An unmarked file is UTF-8 or cp1252 throughout, as its first accent shows.

    What does not fit is marked, and is refused only if it turns up in a cell that is used.
    """
    text = block.text
    undecoded = _UNDECODED.search(text)
    if undecoded is None and guess != "cp1252":
        return block, guess and "utf-8"
    decoded = _DECODED.search(text)
    if guess == "cp1252":
        text = _NOT_WESTERN.sub(UNDECODED, _DECODED.sub(UNDECODED, text))
    elif guess != "ascii" or decoded or _NOT_WESTERN.search(text):
        return replace(block, text=_UNDECODED.sub(UNDECODED, text)), guess and "utf-8"
    text = UNDECODED.join(
        part.encode("utf-8", "surrogateescape").decode("cp1252") for part in text.split(UNDECODED)
    )
    if guess == "ascii" and undecoded:
        row = text.count("\n", 0, undecoded.start())
        example = quote(text.split("\n", row + 1)[row])
        place = f"{name}, line {block.first_line + row} ({example})"
        notes.add("not UTF-8, so read as cp1252; if that looks wrong, give --encoding", place)
    return replace(block, text=text), "cp1252"


def _fault(name: str, block: Block, offset: int, cause: str) -> InputError:
    line = block.first_line + block.text.count("\n", 0, offset)
    return InputError(f"{name}, line {line}: {cause}")
