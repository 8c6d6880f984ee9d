"""Arrow's custom types that have an ordinary spelling: UUIDs, and the periods of pandas."""

import re
from collections.abc import Callable
from typing import Any
from uuid import UUID

import numpy as np
import pyarrow as pa

_UNITS = {"Y-DEC": "Y", "A-DEC": "Y", "M": "M", "D": "D", "h": "h", "min": "m", "s": "s"}


def period_frequency(field: pa.Field) -> str | None:
    """Unless pandas has registered its type, a period is a number with the type in its metadata."""
    about = (field.metadata or {}).get(b"ARROW:extension:metadata", b"")
    stated = re.search(rb'"freq": ?"([\w-]+)"', about)
    return stated[1].decode() if stated else getattr(field.type, "freq", None)


def spelling(field: pa.Field) -> Callable[[Any], str] | None:
    if getattr(field.type, "extension_name", None) == "arrow.uuid":
        return lambda cell: str(UUID(bytes=cell))
    frequency = period_frequency(field)
    if frequency is None:
        return None
    if frequency.startswith("Q"):
        return lambda cell: f"{1970 + cell // 4}Q{cell % 4 + 1}"
    if frequency == "W-SUN":
        return lambda cell: "/".join(str(np.datetime64(7 * cell - back, "D")) for back in (10, 4))
    if frequency in _UNITS:
        unit: Any = _UNITS[frequency]
        return lambda cell: str(np.datetime64(cell, unit)).replace("T", " ") + ":00" * (unit == "h")
    return None


def spelled(cells: pa.Array, spell: Callable[[Any], str]) -> pa.Array:
    encoded = getattr(cells, "storage", cells).dictionary_encode()
    return pa.array(map(spell, encoded.dictionary.to_pylist()), pa.string()).take(encoded.indices)
