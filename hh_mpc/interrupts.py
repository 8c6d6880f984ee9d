"""Stopping the command at once, even in a long local step: by a signal, or from another thread."""

import _thread
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Interrupt = Callable[[Exception], None]


class _Unwind(BaseException):
    """Stands in for the cause on the way out, so that no `except` takes it.

    Not KeyboardInterrupt: once that has passed through an `exec`, Python ignores the exit status.
    """


@contextmanager
def interruptible() -> Iterator[Interrupt]:
    """Gives a function by which another thread makes this block raise an error.

    SIGINT and SIGTERM raise KeyboardInterrupt. The first cause wins over whatever follows from it.
    The handlers outlast the block and then do nothing, so a late signal cannot spoil the exit.
    """
    causes: list[BaseException] = []
    running = True

    def unwind(*_: object) -> None:
        if running:
            causes.append(KeyboardInterrupt())
            raise _Unwind

    def interrupt(error: Exception) -> None:
        if not running:
            return
        causes.append(error)
        if hasattr(signal, "pthread_kill"):  # only a real signal ends a blocking read
            signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGTERM)
        else:
            _thread.interrupt_main(signal.SIGTERM)

    try:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, unwind)
        yield interrupt
    except BaseException:
        running = False
        if causes:
            raise causes[0] from None
        raise
    finally:
        running = False
