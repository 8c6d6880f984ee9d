"""Columns of cells as text, and the faults in them."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hh_mpc.inputs.messages import quote

# Unicode's white space, with the invisible marks that a pasted cell brings along.
SPACES = " \t\n\v\f\r\x85\xa0\u1680\u2028\u2029\u202f\u205f\u3000\ufeff" + "".join(
    map(chr, [*range(0x2000, 0x200C), 0x200E, 0x200F])
)
UNDECODED = "\ufdd0"  # a noncharacter, in place of each byte that fits no encoding
ENCODING_ADVICE = "the encoding is unknown or mixed; name it with --encoding, such as cp1251 or gbk"


class CellError(Exception):
    """A fault in one row of a batch. Whoever knows the file and the line reports it."""

    def __init__(self, row: int, cause: str) -> None:
        super().__init__(cause)
        self.row = row


def refuse(rows: np.ndarray, cells: pa.Array, cause: str) -> None:
    """Raise for the first of the rows, if there is any."""
    if rows.any():
        row = int(rows.argmax())
        cell = str(cells[row].as_py())
        raise CellError(row, ENCODING_ADVICE if UNDECODED in cell else f"{quote(cell)} {cause}")


def is_text(kind: pa.DataType) -> bool:
    return kind in (pa.string(), pa.large_string(), pa.string_view())


def is_custom(kind: pa.DataType) -> bool:
    return pa.types.is_nested(kind) or isinstance(kind, pa.BaseExtensionType)


def as_text(cells: pa.Array) -> pa.Array:
    """Each cell's text form. A null becomes empty."""
    if pa.types.is_float16(cells.type):
        cells = cells.cast(pa.float32())
    cells = cells.cast(pa.large_string())
    return cells.fill_null("") if cells.null_count else cells


def decoded(cells: pa.Array) -> pa.Array:
    """A categorical column as a plain one, and text in one layout."""
    if pa.types.is_dictionary(cells.type):
        return decoded(cells.dictionary).take(cells.indices)
    return cells.cast(pa.large_string()) if is_text(cells.type) else cells


def all_bytes(texts: pa.Array) -> bytes:
    """The cells of a large_string array end to end. One search here spares a pass cell by cell."""
    _, offsets, data = texts.buffers()
    if not len(texts) or data is None:
        return b""
    bounds = np.frombuffer(offsets, np.int64, texts.offset + len(texts) + 1)
    return data[bounds[texts.offset] : bounds[-1]].to_pybytes()


def mask(flags: pa.Array) -> np.ndarray:
    return flags.to_numpy(zero_copy_only=False)


def matching(texts: pa.Array, pattern: str) -> np.ndarray:
    return mask(pc.match_substring_regex(texts, f"^(?:{pattern})$"))


def sizes(texts: pa.Array) -> np.ndarray:
    return pc.binary_length(texts).to_numpy()
