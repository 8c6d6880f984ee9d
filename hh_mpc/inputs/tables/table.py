"""What every reader hands over: the chosen columns of one source, in batches of raw cells."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

BATCH_ROWS = 2**18


@dataclass(frozen=True)
class Batch:
    """Consecutive rows. Events have no values, and a dense vector has no keys."""

    keys: pa.Array | None
    values: pa.Array | None
    lines: np.ndarray | range  # where each row is in its source


@dataclass(frozen=True)
class Table:
    """One source. `key` and `value` label the columns in use; an empty source has neither."""

    name: str
    key: str | None = None
    value: str | None = None
    batches: Iterable[Batch] = ()
    unit: str = "line"
    delimiter: str = ","  # a hint to the decimal mark
    decimal: str | None = None  # the mark, where the format fixes it

    def place(self, batch: Batch, row: int) -> str:
        return f"{self.name}, {self.unit} {batch.lines[row]}"
