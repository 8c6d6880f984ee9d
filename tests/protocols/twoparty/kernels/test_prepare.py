"""Loading the kernels, each time in a new process and from a copy of the package."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import protocols

pytest.importorskip("numba")

PROGRAM = """
import sys
import numpy as np
from protocols.steps.hadamard import hadamard_in_place
from protocols.twoparty import kernels
assert "numba" not in sys.modules
{before}
kernels._MODULES = ("vectors",)
print(kernels.prepare(print), kernels.prepare(print))
array = np.arange(4)
hadamard_in_place(array)
assert array.tolist() == [6, -2, -4, 0]
"""
COMPILING = "compiling for this processor"


@pytest.fixture
def start(tmp_path):
    source = Path(protocols.__file__).parent
    shutil.copytree(source, tmp_path / "protocols", ignore=shutil.ignore_patterns("__pycache__"))
    clean = {k: v for k, v in os.environ.items() if not k.startswith(("NUMBA", "HH_MPC"))}

    def run(before="", **variables):
        command = [sys.executable, "-c", PROGRAM.format(before=before)]
        return subprocess.Popen(
            command, cwd=tmp_path, env=clean | variables, stdout=subprocess.PIPE, text=True
        )

    return run


def lines(process):
    output, _ = process.communicate(timeout=120)
    assert process.returncode == 0
    return output.splitlines()


def test_two_processes_compile_at_once_and_later_ones_load(start, tmp_path):
    outputs = [lines(process) for process in [start(), start()]]
    assert all(output[-1] == "True True" and len(output) <= 2 for output in outputs)
    assert any(output[0].startswith(COMPILING) for output in outputs)
    assert lines(start()) == ["True True"]

    for cached in tmp_path.rglob("*.nb[ic]"):
        cached.write_bytes(cached.read_bytes()[:40])
    assert lines(start())[0].startswith(COMPILING)
    assert lines(start()) == ["True True"]


@pytest.mark.skipif(sys.platform != "linux", reason="the user's cache is elsewhere")
def test_with_nowhere_to_write_it_compiles_and_says_how_to_avoid_that(start, tmp_path):
    # A file in a folder's place stops root too, which permissions would not.
    blocked = tmp_path / "protocols/twoparty/kernels/__pycache__"
    blocked.touch()
    message, result = lines(start(HOME=str(blocked), XDG_CACHE_HOME=str(blocked)))
    assert "set NUMBA_CACHE_DIR" in message and result == "True True"


def test_without_numba_the_numpy_forms_run(start):
    assert lines(start("sys.modules['numba'] = None")) == ["False False"]
    assert lines(start(HH_MPC_KERNELS="numpy")) == ["False False"]
    message, result = lines(start("sys.modules['llvmlite'] = None"))
    assert "numba does not work here" in message and result == "False False"
