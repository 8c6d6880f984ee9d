"""Following a run from outside: what it says, what each step costs, and cancelling it."""

import threading
import time
from collections.abc import Callable
from dataclasses import astuple, dataclass, field
from itertools import pairwise

from hh_mpc.errors import PeerError
from hh_mpc.result import Cost
from protocols.twoparty.channel import Channel


def ignore(*_: object) -> None:
    return None


@dataclass
class Watcher:
    """The caller's side of one run.

    Its callbacks hear of each step, of what was read, of notes on the run and the connection, of
    how far a local step has come, and of a peer that is lost during one.
    """

    on_step: Callable[[str], object] = ignore
    on_input: Callable[[str], object] = ignore
    on_note: Callable[[str], object] = ignore
    on_progress: Callable[[str, int, int], object] = ignore
    on_lost: Callable[[PeerError], object] = ignore
    cancelled: threading.Event = field(default_factory=threading.Event)
    channel: Channel | None = None
    lost: PeerError | None = None

    def cancel(self) -> None:
        """Make a run in another thread stop at its next step, shard or message."""
        self.cancelled.set()
        if self.channel:
            self.channel.abort()

    def lose(self, error: PeerError) -> None:
        """The channel calls this from its own thread."""
        self.lost = error
        self.on_lost(error)

    def advance(self, step: str, done: int, count: int) -> None:
        """Workers call this between jobs and while they wait, so a run that is over stops here."""
        self.check_not_cancelled()
        if self.lost:
            raise self.lost
        if step:
            self.on_progress(step, done, count)

    def check_not_cancelled(self) -> None:
        if self.cancelled.is_set():
            raise PeerError("the run was cancelled")

    def say(self, *notes: str) -> tuple[str, ...]:
        """Pass the notes on now, and return them for the result."""
        for note in notes:
            self.on_note(note)
        return notes


class Meter:
    """Time and traffic by step, from "set up" on. With no channel there is no traffic."""

    def __init__(self, watcher: Watcher, channel: Channel | None = None) -> None:
        self._watcher, self._channel = watcher, channel
        self._starts: list[tuple[str, Cost]] = []
        watcher.channel = channel
        self.begin_step("set up")

    def begin_step(self, name: str) -> None:
        self._watcher.check_not_cancelled()
        self._starts.append((name, self._reading()))
        self._watcher.on_step(name)

    def steps(self) -> dict[str, Cost]:
        """Each step's cost until now. A step that began twice has the sum."""
        steps: dict[str, Cost] = {}
        for (name, start), (_, end) in pairwise([*self._starts, ("", self._reading())]):
            spent = Cost(*(b - a for a, b in zip(astuple(start), astuple(end), strict=True)))
            steps[name] = steps.get(name, Cost()) + spent
        return steps

    def _reading(self) -> Cost:
        channel = self._channel
        counts = (channel.bytes_sent, channel.bytes_received, channel.rounds) if channel else ()
        return Cost(time.monotonic(), *counts)
