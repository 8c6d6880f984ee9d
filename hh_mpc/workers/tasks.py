"""What runs on a cluster's workers. Values go in and come out packed."""

import functools
import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hh_mpc.errors import InputError
from hh_mpc.workers.packing import Packed
from protocols.twoparty.kernels import prepare

SAME_EVERYWHERE = "install the same one on the whole cluster, and restart it"


@functools.cache
def build() -> str:
    """A digest of the source, version included. Other code could give a wrong answer in silence."""
    root, digest = Path(__file__).parents[2], hashlib.sha256()
    for package in ("hh_mpc", "protocols"):
        for path in sorted((root / package).rglob("*.py"), key=Path.as_posix):
            digest.update(hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).digest())
    return digest.hexdigest()[:12]


def check_build(who: str, theirs: str, partys: str) -> None:
    if theirs != partys:
        raise InputError(f"{who} has another version of hh-mpc than this party; {SAME_EVERYWHERE}")


@dataclass(frozen=True)
class Task:
    work: Callable[..., Any]
    build: str
    use_kernels: bool

    def result(self, inputs: list[Packed]) -> Any:
        check_build("a worker of the cluster", build(), self.build)  # it may have joined late
        if self.use_kernels:
            prepare()
        return self.work(*(each.value() for each in inputs))


def whole(task: Task, inputs: list[Packed]) -> Packed:
    return Packed.of(task.result(inputs)).copy()


def in_parts(task: Task, inputs: list[Packed]) -> list[Packed]:
    return [Packed.of(part).copy() for part in task.result(inputs)]


def combined(combine: Callable[[Any, Any], Any], *values: Any) -> Any:
    return functools.reduce(combine, values)
