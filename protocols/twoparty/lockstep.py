"""Tasks that run side by side on one channel, and share its rounds.

Each task runs until it waits for the peer. When all of them wait, what they wrote travels as one
frame. Tasks take their turns first come, first served, and no clock or arrival has a say. So the
order follows from the program and public values, and both parties spend each OT on the same gate.

A task is a greenlet, so that a gate deep inside a circuit can wait as an ordinary call.
"""

import contextvars
from collections import deque
from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar

from greenlet import getcurrent, greenlet

T = TypeVar("T")


class Line(Protocol):
    """A channel, or a task's turn on one."""

    party: int

    def exchange(self, payload: Any, expect: int) -> Any:
        """Send a contiguous buffer, and give the peer's of `expect` bytes."""


@dataclass(frozen=True)
class _Part:
    payload: memoryview
    expect: int
    deliver: Callable[[memoryview], object]


class Task(Generic[T]):
    """Work that has been started. Awaiting it, like `result`, lets the other tasks run."""

    def __init__(self, wait: Callable[[], None]) -> None:
        self._wait = wait
        self.waiting: list[greenlet] = []
        self.results: list[T] = []

    def result(self) -> T:
        if not self.results:
            self.waiting.append(getcurrent())
            self._wait()
        return self.results[0]

    def __await__(self) -> Generator[Any, None, T]:
        yield from ()
        return self.result()


class Tasks:
    """Without a channel nothing ever waits, so each task runs to its end as it is started."""

    def start(self, work: Callable[[], T]) -> Task[T]:
        task: Task[T] = Task(lambda: None)
        task.results.append(work())
        return task

    def together(self, *works: Callable[[], T]) -> list[T]:
        return [task.result() for task in [self.start(work) for work in works]]

    def run(self, main: Callable[[], T]) -> T:
        """The result of `main`, once every task that it started has ended too."""
        return main()


class Lockstep(Tasks):
    """The caller that is no task hands out the turns whenever it waits, and gets their errors."""

    def __init__(self, channel: Line) -> None:
        self.party, self._channel = channel.party, channel
        self._ready: deque[greenlet] = deque()
        self._parts: list[_Part] = []
        self._running: dict[greenlet, Task[Any]] = {}

    def start(self, work: Callable[[], T]) -> Task[T]:
        task: Task[T] = Task(self._wait)

        def finish() -> None:
            task.results.append(work())
            del self._running[getcurrent()]
            self._ready += task.waiting

        starter = getcurrent()
        runner = greenlet(finish, starter.parent if starter in self._running else starter)
        runner.gr_context = contextvars.copy_context()
        self._running[runner] = task
        self._ready.append(runner)
        return task

    def run(self, main: Callable[[], T]) -> T:
        try:
            result = main()
            while self._running:
                next(iter(self._running.values())).result()
            return result
        finally:
            for runner in self._running:  # the collector cannot free one that is suspended
                runner.throw()
            for pending in (self._running, self._ready):
                pending.clear()

    def post(self, payload: Any, expect: int, deliver: Callable[[memoryview], object]) -> None:
        """Add to the next round without waiting for it. The payload must then stay as it is."""
        view = memoryview(payload)
        self._parts.append(_Part(view.cast("B") if view.nbytes else view, expect, deliver))

    def exchange(self, payload: Any, expect: int) -> memoryview:
        runner, replies = getcurrent(), []

        def wake(reply: memoryview) -> None:
            replies.append(reply)
            self._ready.append(runner)

        self.post(payload, expect, wake)
        self._wait()
        return replies[0]

    def _wait(self) -> None:
        """Return when it is the caller's turn again."""
        caller = getcurrent()
        if caller in self._running and caller.parent is not None:
            caller.parent.switch()
            return
        while True:
            while not self._ready:
                self._round()
            if (runner := self._ready.popleft()) is caller:
                return
            runner.switch()

    def _round(self) -> None:
        parts, self._parts = self._parts, []
        if not parts:
            raise RuntimeError("the tasks are waiting for each other")
        payloads = [part.payload for part in parts if part.payload.nbytes]
        frame = payloads[0] if len(payloads) == 1 else b"".join(payloads)
        reply = memoryview(self._channel.exchange(frame, sum(part.expect for part in parts)))
        for part in parts:
            part.deliver(reply[: part.expect])
            reply = reply[part.expect :]
