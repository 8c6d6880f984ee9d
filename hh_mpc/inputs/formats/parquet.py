"""Parquet, of which only the chosen columns are read."""

from collections.abc import Iterator
from typing import BinaryIO

import pyarrow as pa
import pyarrow.parquet as pq

from hh_mpc.errors import InputError
from hh_mpc.inputs.messages import quote
from hh_mpc.inputs.options import ReadOptions
from hh_mpc.inputs.tables.columns import choose_columns
from hh_mpc.inputs.tables.table import BATCH_ROWS, Batch, Table
from hh_mpc.inputs.tables.tally import check_length


def read_parquet(stream: BinaryIO, name: str, options: ReadOptions) -> Table:
    # The index is at the end of the file, so a pipe has to be read whole.
    file = pq.ParquetFile(
        stream if stream.seekable() else pa.BufferReader(stream.read()), pre_buffer=False
    )
    names, types = file.schema_arrow.names, file.schema_arrow.types
    filled = [i for i, field in enumerate(names) if not field.startswith("__index_level_")]
    numeric = [index for index, kind in enumerate(types) if _is_numeric(kind)]
    if len(filled) == 1 and len(names) == 2 and 1 not in numeric:
        filled = [0, 1]  # pandas saved keys as an unnamed index
    if len(filled) == 2 and filled[0] in numeric and filled[1] not in numeric:
        filled.reverse()  # pandas saves the index last
    columns = choose_columns(name, names, filled, numeric, options)
    for index in columns.used:
        plain = not (
            pa.types.is_nested(types[index]) or isinstance(types[index], pa.BaseExtensionType)
        )
        if not plain or names.count(names[index]) > 1:
            raise InputError(
                f"{name}: column {quote(names[index])} is nested, of a custom type or named twice; "
                "choose another with --key or --value"
            )
    if columns.key is None:
        check_length(file.metadata.num_rows, name)

    def batches() -> Iterator[Batch]:
        row, used = 1, [names[index] for index in columns.used]
        for rows in file.iter_batches(BATCH_ROWS, columns=used, use_threads=False):
            key, value = (
                None if index is None else rows[names[index]]
                for index in (columns.key, columns.value)
            )
            yield Batch(key, value, range(row, row + len(rows)))
            row += len(rows)

    return Table(name, *columns.labels(names), batches(), unit="row")


def _is_numeric(kind: pa.DataType) -> bool:
    return pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)
