"""In a folder where the user has a `protocols` of their own."""

import os
import subprocess
import sys

import pytest

from tests.hh_mpc.processes import ROOT, TOP, pairs

PROGRAM = """
import {first}, {second}
from concurrent.futures import ThreadPoolExecutor
def run(party):
    addresses = ["localhost:{port}"] * 2
    return hh_mpc.heavy_hitters({{"x": 2}}, party=party, addresses=addresses, method="counts")
with ThreadPoolExecutor(2) as pool:
    print(protocols.OWNER, *(result.terms[0].value for result in pool.map(run, (0, 1))))
"""


def write(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text("OWNER = 'user'")


def python(code):
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    return subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True)


@pytest.mark.parametrize(
    ("file", "first", "second"),
    [("protocols.py", "hh_mpc", "protocols"), ("protocols/__init__.py", "protocols", "hh_mpc")],
)
def test_a_program_uses_both(folder, port, file, first, second):
    write(folder, file)
    done = python(PROGRAM.format(first=first, second=second, port=port))
    assert done.stdout.split() == [b"user", b"4", b"4"], done.stderr


def test_the_command_runs_whatever_the_package_holds(start, folder):
    write(folder, "protocols/__init__.py", "protocols/run.py")
    assert pairs(start("-M2", "a.csv", "b.csv", "--top", 3, "--format", "json").result()) == TOP


def test_a_program_is_told_of_a_submodule_that_both_have(folder):
    write(folder, "protocols/__init__.py", "protocols/run.py")
    message = python("import hh_mpc").stderr.decode().splitlines()[-1]
    assert f"protocols.run, and so has {folder / 'protocols'}: rename" in message
