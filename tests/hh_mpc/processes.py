"""The command as a real process, and the small inputs that the end-to-end tests share."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from queue import Queue
from threading import Thread

from hh_mpc.errors import ERROR_PREFIX

ROOT = Path(__file__).parents[2]
PATIENCE = 120  # only ends a test that would hang

# "both" is the largest key of the sum and of neither party.
A = {"only a": 50, "both": 40, "debt": 3, "secret of a": 1}
B = {"only b": 60, "both": 35, "secret of b": 2}
TOP = [("both", 75), ("only b", 60), ("only a", 50)]

CHEAP_SKETCH = ("--method", "sketch", "--top", 2, "--epsilon", 1, "-K", 10, "--max-value", 1000)


def write_table(path, rows):
    Path(path).write_text("name,amount\n" + "".join(f"{k},{v}\n" for k, v in rows.items()))


def pairs(result):
    """The keys and values of a Result, or of its JSON."""
    plain = result if isinstance(result, dict) else result.to_dict()
    return [(term["key"], term["value"]) for term in plain["terms"]]


class Command:
    """`hh-mpc` with these arguments. `prelude` is Python that runs first, in the same process."""

    def __init__(self, *arguments, prelude=None, module="hh_mpc", **popen):
        program = ["-m", module]
        if prelude:
            program = [
                "-c",
                f"{prelude}\nimport runpy; runpy.run_module('hh_mpc', {{}}, '__main__')",
            ]
        self.process = subprocess.Popen(
            [sys.executable, *program, *map(str, arguments)],
            env=os.environ | {"PYTHONPATH": str(ROOT), "PYTHONUTF8": "1"},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            start_new_session=True,
            **{"stdin": subprocess.DEVNULL} | popen,
        )
        self.output = self.log = ""
        self._lines = Queue()
        self._readers = [Thread(target=read) for read in (self._read_output, self._read_log)]
        for reader in self._readers:
            reader.start()

    def wait_for(self, text):
        while line := self._lines.get(timeout=PATIENCE):
            if text in line:
                return self
        raise AssertionError(f"ended without saying {text!r}:\n{self.log}")

    def finish(self):
        status = self.process.wait(PATIENCE)
        for reader in self._readers:
            reader.join()
        assert "Traceback" not in self.log, self.log
        return status

    def printed(self):
        assert self.finish() == 0, self.log
        return self.output

    def result(self):
        return json.loads(self.printed())

    def error(self, status):
        """The error, which is one line, the last, with nothing on standard output."""
        assert (self.finish(), self.output) == (status, ""), self.log
        assert self.log.count(ERROR_PREFIX) == 1, self.log
        assert self.log.splitlines()[-1].startswith(ERROR_PREFIX), self.log
        return self.log.splitlines()[-1].removeprefix(ERROR_PREFIX)

    def child(self):
        """The process id of party 1, under `-M2 a.csv b.csv`."""
        pid = self.process.pid
        [child] = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
        return int(child)

    def press_ctrl_c(self):
        os.killpg(self.process.pid, signal.SIGINT)

    def _read_output(self):
        with self.process.stdout as stream:
            self.output = stream.read()

    def _read_log(self):
        with self.process.stderr as stream:
            for line in stream:
                self.log += line
                self._lines.put(line)
        self._lines.put("")


def is_running(pid):
    """An orphan that has ended may stay a zombie, where nothing reaps it."""
    with suppress(FileNotFoundError, ProcessLookupError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    return False


def ends(pid):
    deadline = time.monotonic() + PATIENCE
    while is_running(pid) and time.monotonic() < deadline:
        time.sleep(0.02)
    return not is_running(pid)
