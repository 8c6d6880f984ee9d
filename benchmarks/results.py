"""Each group's latest runs, saved in the cache. Only those of the present code are read back."""

import functools
import hashlib
import json
from dataclasses import asdict, dataclass
from pathlib import Path

from benchmarks.measurement import Run
from benchmarks.places import ROOT, cache


@dataclass(frozen=True)
class Row:
    job: str
    tool: str
    run: Run
    machine: str


def save(group: str, sizes: str, rows: list[Row]) -> None:
    draft = _path(group, sizes).with_suffix(".part")
    draft.write_text(json.dumps(list(map(asdict, rows)), indent=1))
    draft.replace(_path(group, sizes))


def load(group: str, sizes: str) -> list[Row]:
    path = _path(group, sizes)
    saved = json.loads(path.read_text()) if path.exists() else []
    return [Row(**row | {"run": Run(**row["run"])}) for row in saved]


@functools.cache
def code_digest() -> str:
    """Of all that is measured, so that no figure outlives the code that gave it."""
    digest = hashlib.sha256()
    for package in ("hh_mpc", "protocols"):
        for path in sorted((ROOT / package).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:12]


def _path(group: str, sizes: str) -> Path:
    return cache(f"results/{code_digest()}") / f"{group}-{sizes}.json"
