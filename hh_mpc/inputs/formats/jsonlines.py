"""JSON Lines: one object on each line, whose fields are the columns."""

import json
from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.json as arrow_json

from hh_mpc.errors import InputError
from hh_mpc.inputs.formats.text import Block
from hh_mpc.inputs.messages import Notes, quote
from hh_mpc.inputs.options import ReadOptions
from hh_mpc.inputs.tables.columns import choose_columns
from hh_mpc.inputs.tables.table import Batch, Table

_SAMPLE_LINES = 500


class _Numeral(str):
    """A JSON number as it is written, so that no digit is lost."""


_DECODER = json.JSONDecoder(parse_int=_Numeral, parse_float=_Numeral, parse_constant=_Numeral)


def read_json_lines(
    blocks: Iterator[Block], name: str, options: ReadOptions, notes: Notes
) -> Table:
    first = next(blocks)
    start = Block(first.first_line, "\n".join(first.lines()[:_SAMPLE_LINES]) + "\n")
    sample = [record for _, record in _records(start, name, options, Notes())]
    examples: dict[str, Any] = {}
    for record in sample:
        examples |= {field: each for field, each in record.items() if examples.get(field) is None}
    if not examples:
        raise InputError(f"{name}: no line near the start holds a JSON object with fields")
    names = list(examples)
    numeric = [index for index, field in enumerate(names) if isinstance(examples[field], _Numeral)]
    if len(sample) == 1 and len(numeric) == len(names) and options.key is options.value is None:
        raise InputError(
            f"{name}: one object of numbers may be a row or a whole mapping; "
            "write one object for each key, and give --key and --value"
        )
    if len(names) == 2 and numeric == [0] and options.key is options.value is None:
        names, numeric = names[::-1], [1]  # the order of an object's fields means nothing
    columns = choose_columns(name, names, range(len(names)), numeric, options)
    key, value = (None if index is None else names[index] for index in (columns.key, columns.value))
    types = {names[i]: pa.int64() if i in numeric else pa.string() for i in columns.used}

    def batches() -> Iterator[Batch]:
        for block in chain([first], blocks):
            cells, lines = _parse_regular(block, types) or _parse_mixed(
                block, list(types), name, options, notes
            )
            yield Batch(
                None if key is None else cells[key], None if value is None else cells[value], lines
            )

    return Table(name, *columns.labels(names), batches(), decimal=".")


def _parse_regular(
    block: Block, types: dict[str, pa.DataType]
) -> tuple[dict[str, pa.Array], np.ndarray] | None:
    """Arrow reads a block whose fields keep their types, with one object on every line."""
    data = block.text.encode()
    if data.count(b"\n") != data.count(b"\n{") + 1 or not data.startswith(b"{"):
        return None
    try:
        table = arrow_json.read_json(
            pa.BufferReader(data),
            arrow_json.ReadOptions(use_threads=False, block_size=len(data) + 1),
            arrow_json.ParseOptions(
                explicit_schema=pa.schema(types), unexpected_field_behavior="ignore"
            ),
        )
        table.validate(full=True)
    except (pa.ArrowInvalid, UnicodeError):
        return None
    if len(table) != data.count(b"\n"):
        return None
    cells = {field: table[field].combine_chunks() for field in types}
    return cells, np.arange(len(table)) + block.first_line


def _parse_mixed(
    block: Block, fields: list[str], name: str, options: ReadOptions, notes: Notes
) -> tuple[dict[str, pa.Array], np.ndarray]:
    cells: dict[str, list[str | None]] = {field: [] for field in fields}
    lines = []
    for line, record in _records(block, name, options, notes):
        lines.append(line)
        for field, column in cells.items():
            cell = record.get(field)
            if isinstance(cell, bool):
                cell = json.dumps(cell)
            if isinstance(cell, dict | list) or (cell and not _is_unicode(cell)):
                raise InputError(
                    f"{name}, line {line}: field {quote(field)} holds neither valid text nor a "
                    "number; choose another with --key or --value"
                )
            column.append(cell)
    arrays = {field: pa.array(column, pa.large_string()) for field, column in cells.items()}
    return arrays, np.array(lines, np.int64)


def _is_unicode(text: str) -> bool:
    """JSON can spell half of a surrogate pair, which UTF-8 cannot."""
    return text.isascii() or not any("\ud800" <= char <= "\udfff" for char in text)


def _records(
    block: Block, name: str, options: ReadOptions, notes: Notes
) -> Iterator[tuple[int, dict[str, Any]]]:
    for line, text in enumerate(block.lines(), block.first_line):
        if not text.strip():
            continue
        try:
            record = _DECODER.decode(text)
        except (ValueError, RecursionError):
            record = None
        if isinstance(record, dict):
            yield line, record
        elif options.skip_bad_rows:
            notes.add("skipped {rows} without a JSON object", f"{name}, line {line}")
        else:
            raise InputError(
                f"{name}, line {line}: not a whole JSON object; "
                "write one object on each line, or give --skip-bad-rows"
            )
