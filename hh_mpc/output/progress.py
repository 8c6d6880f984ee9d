"""Progress by step: a live line on a terminal, and plain lines anywhere else."""

import os
import threading
import time
from contextlib import suppress
from typing import Self, TextIO

from hh_mpc.text import printable, shorten

_REDRAW_SECONDS = 0.2
_ERASE_LINE = "\r\x1b[K"


class Progress:
    """A context manager that shows steps and notes on a stream. `quiet` hides the steps."""

    def __init__(self, stream: TextIO, quiet: bool = False) -> None:
        self._stream = stream
        self._quiet = quiet
        self._live = not quiet and stream.isatty() and os.environ.get("TERM") != "dumb"
        self._step: str | None = None
        self._started = 0.0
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
                self._draw("...")
            elif not self._quiet:
                self._write(f"{self._step} ...\n")

    def say(self, text: str) -> None:
        """Print a note on a line of its own, above the live line."""
        with self._lock:
            erase = _ERASE_LINE if self._live and self._step is not None else ""
            self._write(f"{erase}{printable(text)}\n")
            self._draw("...")

    def _keep_redrawing(self) -> None:
        while not self._closed.wait(_REDRAW_SECONDS):
            with self._lock:
                self._draw("...")

    def _end_step(self, state: str = "") -> None:
        self._draw(state, end="\n")
        self._step = None

    def _draw(self, state: str, end: str = "") -> None:
        if self._live and self._step is not None:
            line = f"{time.monotonic() - self._started:6.1f} s  {self._step} {state}".rstrip()
            # A line that wraps cannot be erased.
            self._write(_ERASE_LINE + shorten(line, self._columns() - 1) + end)

    def _columns(self) -> int:
        try:
            return os.get_terminal_size(self._stream.fileno()).columns or 80
        except OSError:
            return 80

    def _write(self, text: str) -> None:
        with suppress(OSError):  # a lost display must not end the run for both parties
            self._stream.write(text)
            self._stream.flush()
