"""The one module that relies on MPyC's internals, against the installed MPyC."""

import asyncio
import re
import subprocess
import sys
from pathlib import Path

import pytest

from protocols.twoparty import bridge
from tests.protocols.harness import local_runtime

ROOT = Path(__file__).parents[3]


def run_python(code, *flags):
    command = [sys.executable, "-c", code, *flags]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True, timeout=60)


def test_importing_leaves_the_host_alone():
    host = """
import asyncio, logging, sys
async def main():
    import protocols.twoparty.bridge
    assert asyncio.get_running_loop().get_exception_handler() is None
asyncio.run(main())
assert sys.argv[1:] == ["-M3", "--output", "x"] and not logging.root.handlers
assert logging.root.level == logging.WARNING
print("only this")
"""
    finished = run_python(host, "-M3", "--output", "x")
    assert (finished.stdout, finished.stderr) == ("only this\n", "")


def test_a_host_that_uses_stock_mpyc_keeps_its_runtime():
    host = """
from mpyc.runtime import mpc
from tests.protocols.harness import pairs, plan_for, run_locally
terms = pairs(run_locally(plan_for({}, {}, 4, method="exact"), {1: 2}, {1: 3}))
print(terms, mpc.run(mpc.output(mpc.SecInt(8)(6) * mpc.SecInt(8)(7))))
"""
    assert run_python(host, "--no-log").stdout == "[(1, 5)] 42\n"


def test_every_operation_left_to_mpyc_exists():
    assert all(hasattr(bridge.Runtime, name) for name in bridge._LINEAR)


def test_no_other_module_imports_mpyc():
    sources = [
        path for package in ("hh_mpc", "protocols") for path in (ROOT / package).rglob("*.py")
    ]
    importing = re.compile(r"^\s*(from|import) mpyc\b", re.MULTILINE)
    assert [path.name for path in sources if importing.search(path.read_text("utf-8"))] == [
        "bridge.py"
    ]


def test_a_coroutine_that_waits_on_an_event_loop_is_refused():
    with pytest.raises(RuntimeError, match="only await MPyC"):
        local_runtime().run(asyncio.sleep(0))
