"""The peers' own Python environments. Each function installs on first use, and gives the Python."""

import subprocess
import sys
import venv
from importlib.metadata import version

from benchmarks.places import ROOT, cache

RELEASE, RELEASE_COMMIT = "0.2.0", "289d1c8"
SPU = "0.9.5"

# PyArrow imports pandas wherever it is installed, so the release gets that too.
_SAME_VERSIONS = "mpyc numpy gmpy2 cryptography pyarrow scipy pandas numba llvmlite seal-python"


def release() -> str:
    """From this repository's history, on the same libraries as today's code."""
    pins = [f"{name}=={version(name)}" for name in _SAME_VERSIONS.split()]
    return _environment("release", f"git+{ROOT.as_uri()}@{RELEASE_COMMIT}", pins, RELEASE_COMMIT)


def spu() -> str:
    return _environment("spu", f"spu=={SPU}", [], SPU)


def _environment(name: str, package: str, pins: list[str], edition: str) -> str:
    folder = cache(name)
    python, stamp = str(folder / "bin" / "python"), folder / "installed"
    wanted = " ".join([edition, *pins])
    if not stamp.exists() or stamp.read_text() != wanted:
        print(f"installing {package} in {folder}", file=sys.stderr)
        venv.create(folder, clear=True, with_pip=True, symlinks=True)
        command = [python, "-m", "pip", "install", "--quiet", package, *pins]
        subprocess.run(command, stdout=sys.stderr, check=True)
        stamp.write_text(wanted)
    return python
