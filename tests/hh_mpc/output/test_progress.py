import io
import re
import threading

import pytest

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
