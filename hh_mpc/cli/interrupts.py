"""Stopping the command at once, even in a long local step: by a signal, or from another thread."""

import _thread
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Interrupt = Callable[[Exception], None]

_REPEAT_SECONDS = 0.05


class _Unwind(BaseException):
    """Stands in for the cause on the way out, so that no `except Exception` takes it.

    Not KeyboardInterrupt: once that has passed through an `exec`, Python ignores the exit status.
    """


@contextmanager
def interruptible() -> Iterator[Interrupt]:
    """Gives a function by which another thread makes this block raise an error.

    SIGINT and SIGTERM raise KeyboardInterrupt. The first cause wins over whatever follows from it.
    Finalisers and some compiled modules drop any exception, so it is raised until the block ends.
    The handlers outlast the block and then do nothing, so a late signal cannot spoil the exit.
    """
    causes: list[BaseException] = []
    running = True
    ended = threading.Event()
    report_dropped = sys.unraisablehook

    def unwind(number: int, _: object) -> None:
        # Only a second Ctrl-C may cut the clean-up short.
        if running and (number == signal.SIGINT or not _is_unwinding()):
            causes.append(KeyboardInterrupt())
            raise _Unwind

    def insist() -> None:
        while not ended.wait(_REPEAT_SECONDS):
            if causes:
                _signal_main_thread()

    def hide_dropped_unwind(dropped: "sys.UnraisableHookArgs") -> None:
        if dropped.exc_type is not _Unwind:
            report_dropped(dropped)

    insister = threading.Thread(target=insist, name="interrupts", daemon=True)
    insister.start()
    try:
        sys.unraisablehook = hide_dropped_unwind
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, unwind)
        yield causes.append
    except BaseException:
        running = False
        if causes:
            raise causes[0] from None
        raise
    finally:
        running = False
        ended.set()
        insister.join()
        sys.unraisablehook = report_dropped


def _is_unwinding() -> bool:
    error = sys.exception()
    while error is not None and not isinstance(error, _Unwind):
        error = error.__context__
    return error is not None


def _signal_main_thread() -> None:
    if hasattr(signal, "pthread_kill"):  # only a real signal ends a blocking read
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGTERM)
    else:
        _thread.interrupt_main(signal.SIGTERM)
