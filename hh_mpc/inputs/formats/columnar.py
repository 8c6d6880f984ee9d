"""Tables with typed columns: Parquet, Feather, and any stream of Arrow batches."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import accumulate, chain
from typing import BinaryIO

import numpy as np
import pyarrow as pa

from hh_mpc.errors import InputError
from hh_mpc.inputs.formats.extension_types import period_frequency, spelled, spelling
from hh_mpc.inputs.messages import quote
from hh_mpc.inputs.options import ReadOptions
from hh_mpc.inputs.tables.cells import as_text, decoded, is_custom, is_text
from hh_mpc.inputs.tables.columns import Kind, Survey, choose_columns, kind_of
from hh_mpc.inputs.tables.table import BATCH_ROWS, SAMPLE_ROWS, Batch, Table

Path = tuple[str, ...]  # a column, and the fields within it
Scan = Callable[[list[str], int], Iterable[pa.RecordBatch]]  # these columns, so many rows at a time

_UNNAMED_INDEX = "__index_level_"
_BUFFER_BYTES = 2**20  # or Arrow would read all of a row group's column at once


def read_parquet(
    stream: BinaryIO, name: str, options: ReadOptions, part: range | None = None
) -> Table:
    """Only the chosen columns are read. A part is made of whole row groups."""
    import pyarrow.parquet as pq

    file = pq.ParquetFile(stream, pre_buffer=False, buffer_size=_BUFFER_BYTES)
    sizes = [file.metadata.row_group(at).num_rows for at in range(file.num_row_groups)]
    cuts = tuple(accumulate(sizes, initial=0))[:-1]

    def scan(part: range | None, columns: list[str], rows: int) -> Iterable[pa.RecordBatch]:
        groups = part and [at for at, cut in enumerate(cuts) if cut in part]
        return file.iter_batches(rows, groups, columns, use_threads=False)

    scans = partial(scan, part), partial(scan, None)
    table = _read(file.schema_arrow, *scans, name, options, part.start if part else 0, cuts)
    return replace(table, length=file.metadata.num_rows, part=part)


def read_feather(stream: BinaryIO, name: str, options: ReadOptions) -> Table:
    file = pa.ipc.open_file(stream)
    batches = map(file.get_batch, range(file.num_record_batches))
    return read_batches(file.schema, batches, name, options)


def read_batches(
    schema: pa.Schema, batches: Iterable[pa.RecordBatch], name: str, options: ReadOptions
) -> Table:
    pieces = _pieces(batches)
    first = [piece] if (piece := next(pieces, None)) is not None else []
    return _read(schema, lambda *_: chain(first, pieces), lambda *_: first, name, options)


def _pieces(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    for batch in batches:
        batch.validate(full=True)  # Arrow trusts the offsets in a file, and crashes on bad ones
        for start in range(0, len(batch), BATCH_ROWS):
            yield batch.slice(start, BATCH_ROWS)


def _read(
    schema: pa.Schema,
    scan: Scan,
    peek: Scan,
    name: str,
    options: ReadOptions,
    first_row: int = 0,
    cuts: tuple[int, ...] = (),
) -> Table:
    leaves = [leaf for field in schema for leaf in _leaves(field, ())]
    if not leaves:
        return Table(name)
    index, counter = _pandas_index(schema)
    if counter:
        leaves.append(((str(counter["name"]),), pa.int64()))
    paths, types = [path for path, _ in leaves], [kind for _, kind in leaves]
    names = ["" if path[0].startswith(_UNNAMED_INDEX) else ".".join(path) for path in paths]
    fields = {field.name: field for field in schema}

    def column(rows: pa.RecordBatch, at: int, start: int) -> pa.Array:
        if counter and at == len(paths) - 1:
            return pa.array(
                counter["start"] + counter["step"] * np.arange(start, start + len(rows))
            )
        cells, spell = nested_column(rows, paths[at]), spelling(fields[paths[at][0]])
        return spelled(cells, spell) if spell else cells

    def kind(at: int) -> Kind:
        if paths[at][0] in fields and period_frequency(fields[paths[at][0]]):
            return "date"
        if not is_text(types[at]):
            return _kind_of_type(types[at])
        rows = next(iter(peek([paths[at][0]], SAMPLE_ROWS)), None)
        return kind_of_cells(decoded(column(rows, at, 0)[:SAMPLE_ROWS])) if rows else "text"

    levels = [at for at, path in enumerate(paths) if path[0] in index]
    # Unnamed integers are what filtering leaves of the row numbers.
    numbering = [at for at in levels if not names[at] and kind(at) == "number" and len(levels) == 1]
    filled = [at for at in range(len(names)) if at not in numbering]
    keys = tuple(at for at in levels if at not in numbering)
    values = [at for at in filled if at not in keys]
    if keys and len(values) == 1 and kind(values[0]) == "text":
        keys = ()
    unasked = not options.columns and not options.real
    if unasked and numbering and [*map(kind, filled[:2])] == ["number"]:
        raise InputError(
            f"{name}: an unnamed integer index is ambiguous; give --key {numbering[0] + 1} "
            f"--value {filled[0] + 1} if it holds the keys, or only --value for a vector"
        )
    columns = choose_columns(Survey(name, names, kind, filled, index=keys, ordered=False), options)
    for at in columns.used:
        if is_custom(types[at]) or paths.count(paths[at]) > 1:
            raise InputError(
                f"{name}: column {quote(names[at])} is nested in a list, of a custom type or named "
                "twice; choose another with --key or --value"
            )

    def batches() -> Iterator[Batch]:
        start, wanted = first_row, {paths[at][0] for at in columns.used}
        for rows in scan([each for each in schema.names if each in wanted], BATCH_ROWS):
            cells = {at: column(rows, at, start) for at in columns.used}
            yield Batch(cells, range(start + 1, start + 1 + len(rows)))
            start += len(rows)

    # Numbers stored as text take their decimal mark from the rows above them.
    numbers = columns.values + (columns.keys if options.length else ())
    typed = all(_kind_of_type(types[at]) == "number" for at in numbers)
    separable = typed and not (columns.times or options.real or options.skip_keys)
    return Table(name, columns, names, batches(), unit="row", cuts=cuts if separable else ())


def kind_of_cells(cells: pa.Array) -> Kind:
    """Digits that are stored as text are not amounts, but dates often are stored so."""
    if not is_text(cells.type):
        return _kind_of_type(cells.type)
    found = kind_of(as_text(cells).to_pylist())
    return "text" if found == "number" else found


def nested_column(rows: pa.RecordBatch, path: Path) -> pa.Array:
    cells = rows[path[0]]
    for part in path[1:]:
        cells = cells.flatten()[cells.type.get_field_index(part)]
    return cells


def _leaves(field: pa.Field, above: Path) -> Iterator[tuple[Path, pa.DataType]]:
    path, kind = (*above, field.name), field.type
    if pa.types.is_struct(kind):
        for inner in kind:
            yield from _leaves(inner, path)
    elif spelling(field) and not above:
        yield path, pa.string()
    else:
        yield path, kind.value_type if pa.types.is_dictionary(kind) else kind


def _pandas_index(schema: pa.Schema) -> tuple[list[str], dict | None]:
    """The columns of the index, and a named range, which pandas stores in place of a column."""
    try:
        levels = list((schema.pandas_metadata or {}).get("index_columns", []))
        for level in levels:
            if isinstance(level, dict) and level["name"] not in (None, *schema.names):
                counter = {each: int(level[each]) for each in ("start", "step")}
                return [str(level["name"])], {"name": level["name"], **counter}
    except (ValueError, TypeError, KeyError, AttributeError):
        return [], None  # written by something else
    return [level for level in levels if isinstance(level, str)], None


def _kind_of_type(kind: pa.DataType) -> Kind:
    if pa.types.is_timestamp(kind) or pa.types.is_date(kind):
        return "date"
    if pa.types.is_time(kind):
        return "clock"
    numeric = pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)
    return "number" if numeric else "text"
