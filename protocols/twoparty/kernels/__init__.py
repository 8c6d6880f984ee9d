"""Compiled forms of the hot loops. The NumPy form of each stands beside its protocol.

That form is the definition, and runs until `prepare` has been called, or wherever numba is missing.
Only `prepare` imports numba, through the modules that hold the loops.
"""

import functools
import importlib
import os
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

SWITCH = "HH_MPC_KERNELS"  # set it to "numpy" to do without numba

_Function = TypeVar("_Function", bound=Callable[..., Any])
_MODULES = ("transfers", "tables", "vectors")

_compiled: dict[str, Callable[..., Any]] = {}
_lock, _tried = threading.Lock(), threading.Event()


def kernel(numpy_form: _Function) -> _Function:
    """Run the compiled loop of the same name instead, once it is there."""
    name = numpy_form.__name__.lstrip("_")

    @functools.wraps(numpy_form)
    def either_form(*arguments: Any) -> Any:
        return _compiled.get(name, numpy_form)(*arguments)

    return cast(_Function, either_form)


def prepare(notify: Callable[[str], object] = lambda _message: None) -> bool:
    """Load the compiled kernels, and tell whether they are in use.

    `notify` gets a sentence if they must be compiled first, or if numba is there but does not work.
    """
    with _lock:
        if not _tried.is_set() and os.environ.get(SWITCH) != "numpy":
            _compiled.update(_load(notify))
            _tried.set()
        return bool(_compiled)


def _load(notify: Callable[[str], object]) -> dict[str, Callable[..., Any]]:
    try:
        for module in _MODULES:
            importlib.import_module(f"{__name__}.{module}")
        return importlib.import_module(f"{__name__}.compiler").compile_all(notify)
    except Exception as error:  # whatever is wrong with numba, the NumPy forms still work
        if not (isinstance(error, ModuleNotFoundError) and error.name == "numba"):
            cause = f"{type(error).__name__}: {str(error).strip()}".splitlines()[0]
            notify(f"numba does not work here ({cause}), so this run takes the slower NumPy code")
        return {}
