"""JSON and JSON Lines, as records whose fields are the columns. Dots name a nested field."""

import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain
from typing import Any

import pyarrow as pa
import pyarrow.json as arrow_json

from hh_mpc.errors import InputError
from hh_mpc.inputs.formats.columnar import nested_column
from hh_mpc.inputs.formats.json.shapes import Shapes
from hh_mpc.inputs.formats.json.stream import read_documents
from hh_mpc.inputs.formats.json.values import DECODER, Numeral, Path, Record, Repeated, leaves
from hh_mpc.inputs.formats.text import MAX_LINE_CHARACTERS, Block
from hh_mpc.inputs.messages import Notes, quote
from hh_mpc.inputs.options import ReadOptions
from hh_mpc.inputs.tables.columns import Kind, Survey, choose_columns, is_position, kind_of, listing
from hh_mpc.inputs.tables.names import matches
from hh_mpc.inputs.tables.table import SAMPLE_ROWS, Batch, Table, in_chunks

_OBJECT = re.compile(r'([#/`].*\n)*\s*(\[\s*)?\{\s*("[^"\n]*"\s*:|\}\s*[]{\n]|\},\s*\{)')
_RECORDS_AT_ONCE = 2**14
_PROBE_CHARACTERS = 4096

Numbered = Iterable[tuple[int, Record]]


def is_json(text: str) -> bool:
    """A line of a log or a table may start with a bracket too."""
    start = text[:_PROBE_CHARACTERS].lstrip()
    if _OBJECT.match(start) or not start.startswith("["):
        return bool(_OBJECT.match(start))
    try:
        return bool(re.match(r" *[\n[]", start[DECODER.raw_decode(start)[1] :]))
    except json.JSONDecodeError as error:
        return error.pos > 100 or bool(re.match(r'\[\s*["[\n]', start))


def read_json(blocks: Iterator[Block], name: str, options: ReadOptions, notes: Notes) -> Table:
    first, shapes = next(blocks), Shapes(name, options)
    blocks = chain([first], blocks)
    head = first.sample()
    if _has_a_record_a_line(head):
        sample = [record for _, record in _lines(head, name, options, Notes())]
        if not sample or not shapes.wraps(sample[0]):
            fields = _Fields(sample, name, options, "line")
            return fields.table(
                fields.parse_regular(block) or fields.batch(_lines(block, name, options, notes))
                for block in blocks
            )
    records = enumerate(read_documents(blocks, shapes), 1)
    chunks = in_chunks(records, _RECORDS_AT_ONCE)
    if not (start := next(chunks, [])):
        return Table(name)
    fields = _Fields([record for _, record in start[:SAMPLE_ROWS]], name, options, "record")
    return fields.table(map(fields.batch, chain([start], chunks)))


def _has_a_record_a_line(head: Block) -> bool:
    lines = [line.strip() for line in head.lines() if line.strip()]
    whole = sum(line.startswith("{") and line.endswith("}") for line in lines)
    return len(lines) > 1 and 2 * whole >= len(lines) and not lines[0].endswith(("[", "{", ","))


def _lines(block: Block, name: str, options: ReadOptions, notes: Notes) -> Numbered:
    if not block.text.endswith("\n"):
        raise InputError(f"{name}: a line is longer than {MAX_LINE_CHARACTERS:,} characters")
    for line, text in enumerate(block.lines(), block.first_line):
        if not text.strip():
            continue
        try:
            record = DECODER.decode(text)
        except (ValueError, RecursionError):
            record = None
        if isinstance(record, dict):
            yield line, record
        elif options.skip_bad_rows:
            notes.skipped("without a JSON object", f"{name}, line {line}")
        else:
            raise InputError(
                f"{name}, line {line}: not a whole JSON object; "
                "write one object on each line, or give --skip-bad-rows"
            )


class _Fields:
    """The chosen fields. One that the sample lacks may still turn up further down."""

    def __init__(self, sample: list[Record], name: str, options: ReadOptions, unit: str) -> None:
        self._name, self._unit, self._mark = name, unit, options.decimal or "."
        self._paths: dict[str, Path] = {}
        self._examples: dict[str, list[Any]] = {}
        for path, cell in chain.from_iterable(map(leaves, sample)):
            self._paths.setdefault(field := ".".join(path), path)
            self._examples.setdefault(field, []).extend(() if cell is None else [cell])
        names = list(self._paths)
        self._unseen = {
            str(column): f"{name}: the field {quote(column)} is not among {listing(names)}"
            for column in options.columns
            if not is_position(column, len(names)) and not matches(column, names)
        }
        self._names = names + list(self._unseen)
        if not self._names:
            raise InputError(f"{name}: no record near the start has any fields")
        named = not all(map(str.isdigit, names))
        survey = Survey(name, self._names, self._kind, named=named, ordered=not named)
        self._columns = choose_columns(survey, options)

    def table(self, batches: Iterable[Batch]) -> Table:
        table = Table(self._name, self._columns, self._names, batches, self._unit)
        return replace(table, decimal=".", unseen=self._unseen)

    def batch(self, numbered: Numbered) -> Batch:
        rows = list(numbered)
        cells = {at: self._column(rows, at) for at in self._columns.used}
        return self._seen(Batch.of_texts(cells, [line for line, _ in rows]))

    def parse_regular(self, block: Block) -> Batch | None:
        """Arrow reads a block whose fields keep their types, with one object on every line."""
        data, fields = block.text.encode(), [self._names[at] for at in self._columns.used]
        if data.count(b"\n") != data.count(b"\n{") + 1 or not data.startswith(b"{"):
            return None
        if any("." in field and field not in self._paths for field in fields):
            return None
        paths = {
            at: self._paths.get(self._names[at], (self._names[at],)) for at in self._columns.used
        }
        try:
            table = arrow_json.read_json(
                pa.BufferReader(data),
                arrow_json.ReadOptions(use_threads=False, block_size=len(data) + 1),
                arrow_json.ParseOptions(
                    explicit_schema=pa.schema(
                        _nested({p: self._type(at) for at, p in paths.items()})
                    ),
                    unexpected_field_behavior="ignore",
                ),
            )
            table.validate(full=True)
        except (pa.ArrowInvalid, UnicodeError):
            return None
        if len(table) != data.count(b"\n"):
            return None
        (rows,) = table.combine_chunks().to_batches()
        cells = {at: nested_column(rows, path) for at, path in paths.items()}
        if any(len(paths[at]) > 1 and f'"{self._names[at]}"'.encode() in data for at in paths):
            return None  # some records spell the field flat, with its dots
        return self._seen(Batch(cells, range(block.first_line, block.first_line + len(rows))))

    def _holds_numbers(self, at: int) -> bool:
        return any(isinstance(cell, Numeral) for cell in self._examples.get(self._names[at], []))

    def _kind(self, at: int) -> Kind:
        if self._holds_numbers(at):
            return "number"
        cells = self._examples.get(self._names[at], [])
        if cells and all(re.fullmatch(r"1\d{9}000", str(cell)) for cell in cells):
            return "date"  # as pandas writes an index of dates
        found = kind_of([cell for cell in cells if isinstance(cell, str)])
        return "text" if found == "number" else found

    def _type(self, at: int) -> pa.DataType:
        if not self._holds_numbers(at):
            return pa.string()
        whole = all(str(cell).lstrip("-").isdigit() for cell in self._examples[self._names[at]])
        return pa.int64() if whole or at not in self._columns.values else pa.float64()

    def _column(self, rows: list[tuple[int, Record]], at: int) -> list[str]:
        field, cells = self._names[at], []
        for line, record in rows:
            cell = _look_up(record, field)
            if isinstance(cell, Repeated):
                raise InputError(
                    f"{self._name}, {self._unit} {line}: field {quote(field)} comes twice in one "
                    "record; keep one of them"
                )
            if isinstance(cell, bool):
                cell = json.dumps(cell)
            elif isinstance(cell, Numeral):
                is_value = at in self._columns.values
                cell = cell.replace(".", self._mark) if is_value else cell.removesuffix(".0")
            elif isinstance(cell, dict | list) or (cell and not _is_unicode(cell)):
                raise InputError(
                    f"{self._name}, {self._unit} {line}: field {quote(field)} holds neither valid "
                    "text nor a number; choose another with --key or --value"
                )
            cells.append(cell)
        return cells

    def _seen(self, batch: Batch) -> Batch:
        for at, cells in batch.cells.items():
            if cells.null_count < len(cells):
                self._unseen.pop(self._names[at], None)
        return batch


def _look_up(record: Record, field: str) -> Any:
    """A dot may lead into an object, or be part of a name."""
    if field in record:
        return record[field]
    dot = field.find(".")
    while dot >= 0:
        inner = record.get(field[:dot])
        if isinstance(inner, Repeated):
            return inner
        if isinstance(inner, dict) and (cell := _look_up(inner, field[dot + 1 :])) is not None:
            return cell
        dot = field.find(".", dot + 1)
    return None


def _nested(types: dict[Path, pa.DataType]) -> list[pa.Field]:
    fields = []
    for top in dict.fromkeys(path[0] for path in types):
        inner = {path[1:]: kind for path, kind in types.items() if path[0] == top}
        fields.append(pa.field(top, inner[()] if () in inner else pa.struct(_nested(inner))))
    return fields


def _is_unicode(text: str) -> bool:
    """JSON can spell half of a surrogate pair, which UTF-8 cannot."""
    return text.isascii() or not any("\ud800" <= char <= "\udfff" for char in text)
