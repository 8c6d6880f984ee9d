"""SPU's own environment, which it needs because it pins an old NumPy."""

import subprocess
import sys
import venv

from benchmarks.processes import ROOT

REQUIREMENT = "spu==0.9.5"
FOLDER = ROOT / ".venv-spu"


def spu_python() -> str:
    """The environment's interpreter. The first call installs SPU."""
    python, installed = str(FOLDER / "bin" / "python"), FOLDER / f"installed-{REQUIREMENT}"
    if not installed.exists():
        print(f"installing {REQUIREMENT} in {FOLDER}", file=sys.stderr)
        venv.create(FOLDER, with_pip=True, symlinks=True)
        subprocess.run([python, "-m", "pip", "install", REQUIREMENT], stdout=sys.stderr, check=True)
        installed.touch()
    return python
