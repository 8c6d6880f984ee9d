"""Progress by step: a live line on a terminal, and plain lines anywhere else."""

import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Self, TextIO

from hh_mpc.text import printable, shorten

_REDRAW_SECONDS = 0.2
_ERASE_LINE = "\r\x1b[K"
_LIVE_AFTER_SECONDS, _LINE_EVERY_SECONDS = 1.0, 10.0


class Headway:
    """Hears how far a local step has come, and says so now and then if it is a long one."""

    def __init__(self, say: Callable[[str], object]) -> None:
        self._say = say
        self._step: str | None = None
        self._done = self._count = 0
        self.started = self._said = 0.0

    def __call__(self, step: str, done: int, count: int) -> None:
        now = time.monotonic()
        if (step, count) != (self._step, self._count):
            self.started = self._said = now
        elif self._done < done < count and now - self._said >= _LINE_EVERY_SECONDS:
            self._said = now
            self._say(_how_far(step, done, count))
        self._step, self._done, self._count = step if done < count else None, done, count

    @property
    def text(self) -> str:
        """For a live line. It is empty unless a step of several jobs has lasted a while."""
        is_long = self._count > 1 and time.monotonic() - self.started >= _LIVE_AFTER_SECONDS
        return _how_far(self._step, self._done, self._count) if self._step and is_long else ""


def _how_far(step: str, done: int, count: int) -> str:
    return f"{printable(step)}: {done:,} of {count:,}"


class Progress:
    """A context manager that shows steps and notes on a stream. `quiet` hides the steps."""

    def __init__(self, stream: TextIO, quiet: bool = False) -> None:
        self._stream = stream
        self._quiet = quiet
        self._live = not quiet and stream.isatty() and os.environ.get("TERM") != "dumb"
        self._step: str | None = None
        self._started = 0.0
        self._headway = Headway(lambda line: None if self._live or quiet else self.say(line))
        self._drawn = False
        self._lock = threading.Lock()
        self._closed = threading.Event()

    def __enter__(self) -> Self:
        self._closed.clear()
        if self._live:
            # A thread, because a step can keep the main thread busy for seconds.
            threading.Thread(target=self._keep_redrawing, daemon=True).start()
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        self._closed.set()
        with self._lock:
            self._end_step("stopped" if error_type else "")

    def step(self, name: str) -> None:
        """End the current step and start this one."""
        with self._lock:
            self._end_step()
            self._step, self._started = printable(name), time.monotonic()
            if self._live:
                self._draw()
            elif not self._quiet:
                self._write(f"{self._step} ...\n")

    def advance(self, step: str, done: int, count: int) -> None:
        """A local step is part of the current step, or comes before the first, as reading does."""
        self._headway(step, done, count)

    def say(self, text: str) -> None:
        """Print a note on a line of its own, above the live line."""
        with self._lock:
            self._erase()
            self._write(f"{printable(text)}\n")
            self._draw()

    def _keep_redrawing(self) -> None:
        while not self._closed.wait(_REDRAW_SECONDS):
            with self._lock:
                self._draw()

    def _end_step(self, state: str = "") -> None:
        if self._live and self._step is not None:
            self._show(self._started, f"{self._step} {state}", end="\n")
        self._erase()
        self._step = None

    def _draw(self) -> None:
        if not self._live or self._closed.is_set():
            return
        if self._step is not None:
            self._show(self._started, f"{self._step} ... {self._headway.text}")
        elif text := self._headway.text:
            self._show(self._headway.started, text)
        else:
            self._erase()

    def _show(self, started: float, text: str, end: str = "") -> None:
        line = f"{time.monotonic() - started:6.1f} s  {text}".rstrip()
        # A line that wraps cannot be erased.
        self._write(_ERASE_LINE + shorten(line, self._columns() - 1) + end)
        self._drawn = not end

    def _erase(self) -> None:
        if self._drawn:
            self._write(_ERASE_LINE)
            self._drawn = False

    def _columns(self) -> int:
        try:
            return os.get_terminal_size(self._stream.fileno()).columns or 80
        except OSError:
            return 80

    def _write(self, text: str) -> None:
        with suppress(OSError):  # a lost display must not end the run for both parties
            self._stream.write(text)
            self._stream.flush()
