import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

import hh_mpc
from hh_mpc.cli import main
from hh_mpc.cli.second_party import free_port
from hh_mpc.errors import ERROR_PREFIX
from protocols.twoparty.kernels import SWITCH
from tests.hh_mpc.processes import A, B, Command, write_table


@pytest.fixture
def port():
    return free_port()


@pytest.fixture
def without_numba(monkeypatch):
    """For processes that never get far into a run, and start sooner without it."""
    monkeypatch.setenv(SWITCH, "numpy")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working folder, with a.csv and b.csv in it."""
    monkeypatch.chdir(tmp_path)
    write_table("a.csv", A)
    write_table("b.csv", B)
    return tmp_path


@pytest.fixture
def start(folder):
    """Starts the command as a process, which does not outlive the test."""
    commands = []

    def start_command(*arguments, **options):
        commands.append(Command(*arguments, **options))
        return commands[-1]

    yield start_command
    for command in commands:
        command.process.kill()
        command.process.wait()


@pytest.fixture
def party(start, port):
    """Starts one party, which meets the other on a free port."""

    def start_party(index, *arguments, **options):
        return start("-M2", f"-I{index}", "-B", port - 1, *arguments, **options)

    return start_party


@pytest.fixture
def between(port):
    """Runs two parties in threads, and gives each one's result or error.

    `own` has the options that only one of them gives, by party.
    """

    def run_parties(a, b, own=({}, {}), **options):
        def run(party):
            where = {"party": party, "addresses": [f"localhost:{port}"] * 2, "timeout": 30}
            try:
                return hh_mpc.heavy_hitters((a, b)[party], **where | options | own[party])
            except (hh_mpc.InputError, hh_mpc.PeerError) as error:
                return error

        with ThreadPoolExecutor(2) as pool:
            return list(pool.map(run, (0, 1)))

    return run_parties


@pytest.fixture
def run_here(folder, capsys):
    """Runs the command in this process, for speed, and gives its output and its log."""
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}

    def run(*arguments, status=0):
        try:
            actual = main(list(map(str, arguments)))
        finally:
            for number, handler in handlers.items():
                signal.signal(number, handler)
        output, log = capsys.readouterr()
        assert actual == status, log
        return output, log

    return run


@pytest.fixture
def refused(run_here):
    """The one line with which the command refuses these arguments, before it connects."""

    def refuse(*arguments):
        output, log = run_here(*arguments, status=2)
        assert not output
        assert "waiting" not in log
        assert log.splitlines()[-1].startswith(ERROR_PREFIX)
        return log.splitlines()[-1].removeprefix(ERROR_PREFIX)

    return refuse
