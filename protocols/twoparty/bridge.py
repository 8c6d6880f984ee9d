"""Everything that touches MPyC's internals, so that a new MPyC release is checked in one place.

MPyC is written for a program of its own: importing it reads `sys.argv`, sets up logging and takes
over the event loop, and its secure types find their runtime in a global. This module imports it
without those effects, and lets each thread have its own runtime.
"""

import argparse
import asyncio
import functools
import importlib
import logging
import sys
import threading
from collections.abc import Awaitable, Callable, Coroutine, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, NoReturn, ParamSpec, Protocol, TypeAlias, TypeVar

from protocols.twoparty.lockstep import Tasks

P = ParamSpec("P")
T = TypeVar("T")


def _import_quietly() -> None:
    argv, sys.argv = sys.argv, ["mpyc", "--no-log", "--no-uvloop"]
    placeholder = logging.NullHandler()  # with a handler in place, basicConfig does nothing
    logging.root.addHandler(placeholder)
    try:
        with ThreadPoolExecutor(1) as other_thread:  # so that it claims no loop of the host's
            other_thread.submit(importlib.import_module, "mpyc.runtime").result()
    finally:
        logging.root.removeHandler(placeholder)
        sys.argv = argv


if "mpyc.runtime" not in sys.modules:
    _import_quietly()

from mpyc import asyncoro, sectypes  # noqa: E402
from mpyc.runtime import Party, Runtime  # noqa: E402

AnyRuntime: TypeAlias = Any  # one of ours, or stock MPyC, which has no type annotations


class SecureArray(Protocol):
    """What the steps use of MPyC's arrays of secure integers."""

    shape: tuple[int, ...]
    ndim: int
    sectype: Any

    def __len__(self) -> int: ...
    def __getitem__(self, key: Any) -> "SecureArray": ...
    def reshape(self, *shape: int) -> "SecureArray": ...
    def __add__(self, other: Any) -> "SecureArray": ...
    def __sub__(self, other: Any) -> "SecureArray": ...
    def __mul__(self, other: Any) -> "SecureArray": ...
    def __lt__(self, other: Any) -> "SecureArray": ...
    def __gt__(self, other: Any) -> "SecureArray": ...
    def __eq__(self, other: Any) -> "SecureArray": ...  # type: ignore[override]


class _Current(threading.local):
    runtime = sectypes.runtime  # a host program that uses stock MPyC keeps its own


_current = _Current()


class _Dispatcher:
    """Stands in MPyC's global, and forwards to the runtime that is active in this thread."""

    def __getattr__(self, name: str) -> Any:
        return getattr(_current.runtime, name)

    def __setattr__(self, name: str, value: Any) -> None:
        setattr(_current.runtime, name, value)


sectypes.runtime = asyncoro.runtime = _Dispatcher()


def coroutine(function: Callable[P, Coroutine[Any, Any, T]]) -> Callable[P, Awaitable[T]]:
    """MPyC's `mpc.coroutine`, for functions that return a Future and have type hints.

    As in MPyC, a call starts it beside the caller, who goes on until it awaits the result.
    """
    function.__annotations__ = {}
    in_mpyc = asyncoro.mpc_coro(function)

    @functools.wraps(function)
    def start(*args: P.args, **kwargs: P.kwargs) -> Awaitable[T]:
        if isinstance(runtime := _current.runtime, LockstepRuntime):
            return runtime.tasks.start(lambda: in_mpyc(*args, **kwargs).result())
        return in_mpyc(*args, **kwargs)

    return start


@coroutine
async def beside(mpc: AnyRuntime, work: Callable[[], T]) -> T:
    """Start secure operations that await nothing, as a coroutine of their own."""
    await mpc.returnType(asyncio.Future)
    return work()


def share_of(secure: Any) -> Any:
    """The share inside a secure object. Operations here finish before they return."""
    if isinstance(secure.share, asyncio.Future):
        secure.share = secure.share.result()
    return secure.share


def with_share(array_type: type, share: Any, shape: tuple[int, ...]) -> SecureArray:
    """A secure array around a share of any representation."""
    array: Any = object.__new__(array_type)
    array.share, array.shape = share, shape
    return array


def is_secure(value: object) -> bool:
    return isinstance(value, asyncoro.SecureObject)


def ready(value: T) -> Awaitable[T]:
    return asyncoro._AwaitableFuture(value)


class UnsupportedOperation(NotImplementedError):
    """Stock MPyC's protocol for this operation would be wrong or unsafe between two parties."""


class LockstepRuntime(Runtime):
    """An MPyC runtime whose coroutines take turns, and finish each operation before their next.

    MPyC would schedule coroutines as their messages arrive, in a different order at each party.
    The turns are the same at both, so they spend the same OT on the same gate.
    """

    def __init__(self, pid: int, party_count: int, tasks: Tasks) -> None:
        # Runtime.__init__ is skipped: it would replace the exception handler of the host's loop.
        self.pid, self.tasks = pid, tasks
        self.parties = tuple(Party(number) for number in range(party_count))
        self.options = argparse.Namespace(no_async=True, no_prss=True, sec_param=30, bit_length=32)
        self._threshold = party_count - 1
        self._pc_level = 0
        self._loop = asyncio.new_event_loop()  # MPyC's futures want one, but it never runs
        self._loop.close()

    @contextmanager
    def activated(self) -> Iterator[None]:
        """Make the operators of secure types use this runtime, in this thread."""
        previous, _current.runtime = _current.runtime, self
        try:
            yield
        finally:
            _current.runtime = previous

    def run(self, main: Coroutine[Any, Any, T]) -> T:
        """Run a coroutine to its end, without an event loop."""

        def to_its_end() -> T:
            try:
                main.send(None)
            except StopIteration as finished:
                return finished.value
            main.close()
            raise RuntimeError("a protocol coroutine may only await MPyC operations")

        with self.activated():
            return self.tasks.run(to_its_end)


# MPyC's own code for these is local and linear, so it is right on any sharing.
_LINEAR = {
    *("add", "sub", "neg", "pos", "sum", "np_add", "np_subtract", "np_negative", "np_sum"),
    *("np_getitem", "np_reshape", "np_flatten", "np_transpose", "np_swapaxes", "np_copy"),
    *("np_concatenate", "np_stack", "np_vstack", "np_hstack", "np_flip", "np_tolist"),
    *("np_fromlist", "np_cumsum", "coroutine", "returnType", "SecInt"),
}


def _refusal(name: str) -> Callable[..., NoReturn]:
    def refuse(*_args: object, **_kwargs: object) -> NoReturn:
        raise UnsupportedOperation(f"the two-party runtime does not support {name}")

    return refuse


# Everything else is refused until a subclass supplies it. That includes _reshare, PRSS and all of
# MPyC's messaging, which is where it would unpickle the peer's bytes.
for _name, _member in vars(Runtime).items():
    _is_operation = callable(_member) and not isinstance(_member, type) and _name[:2] != "__"
    if _is_operation and _name not in _LINEAR and _name not in vars(LockstepRuntime):
        setattr(LockstepRuntime, _name, _refusal(_name))
