import io
import re
import threading
from types import SimpleNamespace

import pytest

from hh_mpc.output import progress as progress_module
from hh_mpc.output.progress import Progress


class Terminal(io.StringIO):
    def __init__(self):
        super().__init__()
        self.writes = threading.Semaphore(0)

    def isatty(self):
        return True

    def flush(self):
        self.writes.release()

    def screen(self):
        """The lines left after erasing, with times masked."""
        text = re.sub(r" *\d+\.\d s", "T", self.getvalue())
        return [line.split("\r\x1b[K")[-1] for line in text.split("\n")]


@pytest.fixture(autouse=True)
def capable_terminal(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")


def run(stream, quiet=False):
    with Progress(stream, quiet) as progress:
        progress.step("read")
        progress.say("note\x1b")
        progress.step("sketch")
    return stream


def test_terminal_keeps_a_line_for_each_step_and_note():
    assert run(Terminal()).screen() == [r"note\x1b", "T  read", "T  sketch", ""]


def test_redirected_and_dumb_streams_get_plain_lines(monkeypatch):
    assert run(io.StringIO()).getvalue() == "read ...\nnote\\x1b\nsketch ...\n"
    monkeypatch.setenv("TERM", "dumb")
    assert run(Terminal()).getvalue() == run(io.StringIO()).getvalue()


def test_quiet_shows_only_notes():
    assert run(Terminal(), quiet=True).getvalue() == "note\\x1b\n"


def test_line_is_redrawn_while_the_step_is_busy_and_never_wraps():
    terminal = Terminal()
    with Progress(terminal) as progress:
        progress.step("x" * 200)
        assert terminal.writes.acquire() and terminal.writes.acquire(timeout=60)
    assert "x" * 70 not in terminal.getvalue()


def test_interruption_ends_the_line():
    terminal = Terminal()
    with pytest.raises(KeyboardInterrupt), Progress(terminal) as progress:
        progress.step("connect")
        raise KeyboardInterrupt
    assert terminal.screen() == ["T  connect stopped", ""]


def test_broken_stream_does_not_stop_the_run():
    class Broken(io.StringIO):
        def flush(self):
            raise BrokenPipeError

    assert "sketch" in run(Broken()).getvalue()


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    monkeypatch.setattr(progress_module, "time", clock)
    return clock


def advance(progress, clock, step, count, seconds):
    for done in range(count + 1):
        progress.advance(step, done, count)
        clock.now += seconds


@pytest.mark.parametrize("quiet", [False, True])
def test_only_a_long_local_step_gets_plain_lines_and_few_of_them(clock, quiet):
    stream = io.StringIO()
    with Progress(stream, quiet) as progress:
        for _ in range(5):
            advance(progress, clock, "short", 4, seconds=1)
        advance(progress, clock, "one job", 1, seconds=60)
        advance(progress, clock, "fold", 2048, seconds=1 / 64)
    lines = [f"fold: {done} of 2,048" for done in ("640", "1,280", "1,920")]
    assert stream.getvalue().splitlines() == ([] if quiet else lines)


def test_the_live_line_shows_a_long_local_step_and_keeps_no_trace_of_it(clock):
    terminal = Terminal()

    def live_line(step, done, seconds):
        progress.advance(step, done, 8)
        clock.now += seconds
        progress.say("")  # which redraws at once
        return terminal.screen()[-1]

    with Progress(terminal) as progress:
        assert live_line("read", 0, seconds=0.5) == ""
        assert live_line("read", 3, seconds=30) == "T  read: 3 of 8"
        progress.step("sketch")
        assert live_line("read", 8, seconds=0) == "T  sketch ..."
        assert live_line("fold", 1, seconds=30) == "T  sketch ... fold: 1 of 8"
    assert [line for line in terminal.screen() if line] == ["T  sketch"]


def test_a_fault_while_reading_clears_the_live_line(clock):
    terminal = Terminal()
    with pytest.raises(KeyboardInterrupt), Progress(terminal) as progress:
        progress.advance("read", 3, 8)
        clock.now += 30
        progress.say("note")
        raise KeyboardInterrupt
    assert "3 of 8" in terminal.getvalue() and terminal.screen() == ["note", ""]
