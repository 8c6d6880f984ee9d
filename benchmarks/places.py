"""The repository, and the folder outside it that keeps environments, inputs and results."""

import os
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def cache(name: str) -> Path:
    base = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    folder = base / "hh-mpc-benchmarks" / name
    folder.mkdir(parents=True, exist_ok=True)
    return folder
