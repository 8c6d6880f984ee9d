"""Savings at start and exit that a process of our own can make, and a library cannot."""

import atexit
import gc
import sys
from collections.abc import Mapping
from typing import Any

# PyArrow and numba import these if they can, which takes longer than a small run does.
_UNUSED = ("pandas", "scipy.linalg")


class _Absent:
    def find_spec(self, name: str, *_: object) -> None:
        if name in _UNUSED:
            raise ModuleNotFoundError(f"this command does without {name}", name=name)


def travel_light(options: Mapping[str, Any]) -> None:
    atexit.register(gc.freeze)  # or the exit would search every module for cycles
    if not any(options.get(name) for name in ("scheduler", "sql", "basis")):
        sys.meta_path.insert(0, _Absent())
