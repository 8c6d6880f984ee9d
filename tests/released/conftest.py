import os
import shlex
import shutil
import signal
import socket
import subprocess
import sys

import pytest

from hh_mpc.cli import main
from tests.released.cases import RELEASES
from tests.released.record import FIXTURES, ROOT


@pytest.fixture
def release():
    """The latest, for a test that does not name releases as a parameter."""
    return RELEASES[-1]


@pytest.fixture(autouse=True)
def folder(release, tmp_path, monkeypatch):
    """The working folder, which holds a copy of the release's fixtures."""
    shutil.copytree(FIXTURES / release, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@pytest.fixture
def run(capsys):
    """Runs a command line in this process, checks its exit status, and gives both streams."""
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}

    def run_line(line, status=0):
        try:
            actual = main(shlex.split(line))
        except SystemExit as ending:
            actual = ending.code
        finally:
            for number, handler in handlers.items():
                signal.signal(number, handler)
        streams = capsys.readouterr()
        assert actual == status, streams.err
        return streams

    return run_line


@pytest.fixture
def start():
    """Starts a command line as a process, which does not outlive the test."""
    processes = []

    def start_line(line):
        processes.append(
            subprocess.Popen(
                [sys.executable, "-m", "hh_mpc", *line.split()],
                env=os.environ | {"PYTHONPATH": str(ROOT), "PYTHONUTF8": "1"},
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                encoding="utf-8",
            )
        )
        return processes[-1]

    yield start_line
    for process in processes:
        with process:
            process.kill()
