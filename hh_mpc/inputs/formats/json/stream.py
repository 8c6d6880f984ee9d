"""JSON documents of any size. The standard decoder reads each value that fits in a window."""

import json
import re
from collections.abc import Generator, Iterator
from itertools import chain
from typing import Any

from hh_mpc.errors import InputError
from hh_mpc.inputs.formats.json.shapes import Shapes
from hh_mpc.inputs.formats.json.values import DECODER, Path, Record, record_of
from hh_mpc.inputs.formats.text import Block

WINDOW_CHARACTERS = 2**21

_RUN_CHARACTERS = 2**16
_SPACE = re.compile(r"[ \t\n]*")
_TOO_LARGE = object()


def read_documents(blocks: Iterator[Block], shapes: Shapes) -> Iterator[Record]:
    cursor, first = _Cursor(blocks, shapes.name), True
    while cursor.peek():
        streamed: list[Path] = []
        value = yield from _walk(cursor, (), shapes, streamed)
        if not streamed:
            yield from shapes.records(value, alone=first and not cursor.peek())
        elif isinstance(value, dict):
            _check_single(streamed + list(shapes.lists(value, fitting_only=True)), shapes)
        first = False


def _walk(
    cursor: "_Cursor", path: Path, shapes: Shapes, streamed: list[Path]
) -> Generator[Record, None, Any]:
    """Yield the records of an array that is too large to hold, and return all the rest."""
    if (value := cursor.small_value()) is not _TOO_LARGE:
        return value
    if cursor.peek() == "{":
        members = []
        for field in cursor.fields():
            members.append((field, (yield from _walk(cursor, (*path, field), shapes, streamed))))
        return record_of(members)
    items = cursor.items()
    first = next(items, None)
    if path and not isinstance(first, dict):  # a column, which has to wait for the others
        return [first, *items]
    streamed.append(path)
    _check_single(streamed, shapes)
    yield from shapes.items(chain([first], items), path)
    return None


def _check_single(paths: list[Path], shapes: Shapes) -> None:
    shapes.check_single(paths, "in so large a file, pick one out with --sql or with jq")


class _Cursor:
    def __init__(self, blocks: Iterator[Block], name: str) -> None:
        first = next(blocks)
        self._pieces = (
            block.text[start : start + WINDOW_CHARACTERS]
            for block in chain([first], blocks)
            for start in range(0, len(block.text), WINDOW_CHARACTERS)
        )
        self._name, self._line = name, first.first_line
        self._text, self._at, self._ended = "", 0, False

    def peek(self) -> str:
        """The next character that is not white space, with a window's worth read beyond it."""
        while True:
            self._at = _SPACE.match(self._text, self._at).end()  # type: ignore[union-attr]
            if self._ended or len(self._text) - self._at >= WINDOW_CHARACTERS:
                return self._text[self._at : self._at + 1]
            piece = next(self._pieces, "")
            self._line += self._text.count("\n", 0, self._at)
            self._text, self._at, self._ended = self._text[self._at :] + piece, 0, not piece

    def small_value(self) -> Any:
        opening = self.peek()
        try:
            value, self._at = DECODER.raw_decode(self._text, self._at)
        except json.JSONDecodeError as error:
            if opening in ("[", "{") and not self._ended:
                return _TOO_LARGE
            raise self._fault(error.pos, error.msg) from None
        return value

    def value(self) -> Any:
        if (value := self.small_value()) is not _TOO_LARGE:
            return value
        if self.peek() == "{":
            return record_of([(field, self.value()) for field in self.fields()])
        return list(self.items())

    def items(self) -> Iterator[Any]:
        """An array's elements. Text that decodes as a run of them was cut between two of them."""
        in_runs = True
        for _ in self._elements("[]"):
            self.peek()
            end = self._text.rfind("},", self._at, self._at + _RUN_CHARACTERS) + 1 if in_runs else 0
            try:
                run = DECODER.decode(f"[{self._text[self._at : end]}]")
            except json.JSONDecodeError:
                run = []
            if run:
                self._at = end
            in_runs = bool(run)
            yield from run or [self.value()]

    def _elements(self, brackets: str) -> Iterator[None]:
        """Stop before each element, for the caller to read it."""
        self._take(brackets[0])
        more = self.peek() != brackets[1] or not self._take(brackets[1])
        while more:
            yield
            more = self._take("," + brackets[1]) == ","

    def fields(self) -> Iterator[str]:
        for _ in self._elements("{}"):
            if self.peek() != '"':
                raise self._fault(self._at, "Expecting a name in double quotes")
            field = self.small_value()
            self._take(":")
            yield field

    def _take(self, allowed: str) -> str:
        found = self.peek()
        if not found or found not in allowed:
            raise self._fault(self._at, f"Expecting {' or '.join(map(repr, allowed))}")
        self._at += 1
        return found

    def _fault(self, at: int, cause: str) -> InputError:
        line = self._line + self._text.count("\n", 0, min(at, len(self._text) - 1))
        return InputError(f"{self._name}, line {line}: not valid JSON, or cut short ({cause})")
