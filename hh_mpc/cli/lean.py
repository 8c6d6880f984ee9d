"""Savings at start and exit that a process of our own can make, and a library cannot."""

import atexit
import gc
import logging
import sys
import traceback
from collections.abc import Mapping
from typing import Any


class _Absent:
    """PyArrow loads pandas if it can, and numba SciPy's BLAS. Each takes as long as a small run."""

    def find_spec(self, name: str, *_: object) -> None:
        if name == "pandas" or (name == "scipy.linalg" and _numba_is_asking()):
            raise ModuleNotFoundError(f"this command does without {name}", name=name)


def _numba_is_asking() -> bool:
    callers = (frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_stack(None))
    return any(caller.startswith("numba.") for caller in callers)


def travel_light(options: Mapping[str, Any]) -> None:
    atexit.register(gc.freeze)  # or the exit would search every module for cycles
    if options.get("scheduler"):
        logging.disable()  # Dask logs tracebacks for faults that the command tells in one line
    if not (options.get("scheduler") or options.get("database")):  # a driver may need pandas
        sys.meta_path.insert(0, _Absent())
