"""From bytes to blocks of whole lines, whatever the encoding and the line ends."""

import codecs
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO

from hh_mpc.errors import InputError
from hh_mpc.inputs.messages import Notes, quote
from hh_mpc.inputs.options import ReadOptions

BLOCK_CHARACTERS = 2**21
MAX_LINE_CHARACTERS = 2**24

_MARKS = {  # UTF-32 first, as one of its marks starts with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_UNDECODED = re.compile("[\ud800-\udfff]")
_DECODED = re.compile("[\x80-\ud7ff\ue000-\U0010ffff]")
# Bytes that cp1252 lacks, or more accents in a row than a Western language has.
_NOT_WESTERN = re.compile("[\udc81\udc8d\udc8f\udc90\udc9d]|[\udc80-\udcff]{4}")


@dataclass(frozen=True)
class Block:
    """Whole lines, each ending in a line feed."""

    first_line: int
    text: str
    last: bool = False

    def lines(self) -> list[str]:
        return self.text.split("\n")[:-1]

    def from_line(self, line: int) -> "Block":
        if line <= self.first_line:
            return self
        return Block(line, self.text.split("\n", line - self.first_line)[-1], self.last)


def read_blocks(
    stream: BinaryIO, start: bytes, name: str, options: ReadOptions, notes: Notes
) -> Iterator[Block]:
    """Decode `stream`, whose first bytes are `start`. Blank lines at its end are left out."""
    encoding = _marked_encoding(start) or options.encoding
    reader = io.TextIOWrapper(stream, encoding or "utf-8", "surrogateescape")
    guess = None if encoding else "ascii"
    line = 1
    try:
        for text, last in _pieces(reader, name):
            block = Block(line, text, last)
            if "\0" in text:
                raise _fault(name, block, text.index("\0"), "this is not text, or needs --encoding")
            if not text.isascii():
                block, guess = _settle_encoding(block, guess, name, notes)
            line += text.count("\n")
            if line - 1 > options.skip_rows:
                yield block.from_line(options.skip_rows + 1)
    except UnicodeError:
        raise InputError(
            f"{name}, line {line} or later: not valid {encoding}; check --encoding"
        ) from None
    finally:
        if not stream.closed:
            reader.detach()  # or it would close standard input


def _marked_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 8:  # ASCII in UTF-16 has a zero in every other byte
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _pieces(reader: io.TextIOWrapper, name: str) -> Iterator[tuple[str, bool]]:
    """The last piece joins the one before it, so that footnotes arrive together."""

    def read() -> str:
        text, rest = reader.read(BLOCK_CHARACTERS), reader.readline(MAX_LINE_CHARACTERS)
        if len(rest) == MAX_LINE_CHARACTERS:
            raise InputError(f"{name}: a line is longer than {MAX_LINE_CHARACTERS:,} characters")
        return text + rest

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
    """An unmarked file is UTF-8 or cp1252 throughout, as its first accent shows."""
    text = block.text
    undecoded = _UNDECODED.search(text)
    if undecoded is None and guess != "cp1252":
        return block, guess and "utf-8"
    decoded = _DECODED.search(text)
    if guess in (None, "utf-8") or decoded or _NOT_WESTERN.search(text):
        found = undecoded or decoded
        cause = "the encoding is unknown or mixed; name it with --encoding, such as cp1251 or gbk"
        raise _fault(name, block, found.start() if found else 0, cause)
    text = text.encode("utf-8", "surrogateescape").decode("cp1252")
    if guess == "ascii" and undecoded:
        row = text.count("\n", 0, undecoded.start())
        example = quote(text.split("\n", row + 1)[row])
        place = f"{name}, line {block.first_line + row} ({example})"
        notes.add("not UTF-8, so read as cp1252; if that looks wrong, give --encoding", place)
    return Block(block.first_line, text, block.last), "cp1252"


def _fault(name: str, block: Block, offset: int, cause: str) -> InputError:
    line = block.first_line + block.text.count("\n", 0, offset)
    return InputError(f"{name}, line {line}: {cause}")
