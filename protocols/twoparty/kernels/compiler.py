"""Declaring a loop with its one signature, and compiling or loading all that are declared.

numba keeps compiled code beside the source or, failing that, in the user's cache folder. It renames
each finished file into place, so processes may compile at the same time.
"""

import pickle
from collections.abc import Callable
from typing import Any

import numba
from numba.core import event, types

_declared: list[tuple[Callable[..., Any], tuple[Any, ...]]] = []


def reads(dtype: str, axes: int = 1) -> Any:
    """A contiguous array that the loop leaves as it is."""
    return types.Array(getattr(types, dtype), axes, "C", readonly=True)


def writes(dtype: str, axes: int = 1) -> Any:
    return types.Array(getattr(types, dtype), axes, "C")


INTEGER = types.int64


def loop(*signature: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Declare a kernel. Nothing checks its indices: its caller must."""

    def declare(function: Callable[..., Any]) -> Callable[..., Any]:
        _declared.append((function, signature))
        return function

    return declare


class _FirstCompilation(event.Listener):
    def __init__(self, notify: Callable[[str], object]) -> None:
        self._notify = notify
        self.message = "compiling for this processor, which takes a few seconds and is done once"
        self._said = False

    def on_start(self, _event: object) -> None:
        if not self._said:
            self._said = True
            self._notify(self.message)

    def on_end(self, _event: object) -> None:
        pass


def compile_all(notify: Callable[[str], object]) -> dict[str, Callable[..., Any]]:
    listener = _FirstCompilation(notify)
    kernels = {}
    with event.install_listener("numba:compile", listener):
        for function, signature in _declared:
            try:
                kernels[function.__name__] = _compile(function, signature, cache=True)
            except (RuntimeError, OSError):
                listener.message = (
                    "compiling for this processor, which takes a few seconds; "
                    "set NUMBA_CACHE_DIR to a folder that can be written, and it is done once"
                )
                kernels[function.__name__] = _compile(function, signature, cache=False)
    return kernels


def _compile(function: Callable[..., Any], signature: tuple[Any, ...], cache: bool) -> Any:
    # Without the interpreter lock, the channel's heartbeats go on during a long loop.
    compiled = numba.njit(cache=cache, nogil=True, error_model="numpy")(function)
    try:
        compiled.compile(signature)
    except (pickle.UnpicklingError, EOFError):
        compiled.recompile()  # forgets the damaged cache
        compiled.compile(signature)
    compiled.disable_compile()
    return compiled
