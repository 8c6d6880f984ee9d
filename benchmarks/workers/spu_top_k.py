"""One party of SecretFlow SPU's Cheetah protocol. Runs in SPU's own environment."""

import json
import pickle
import sys
import time
from pathlib import Path
from typing import Any

import jax
import numpy as np
import spu
from spu import libspu
from spu.utils import frontend

from benchmarks.workers.memory import peak_bytes

SECRET = libspu.Visibility.VIS_SECRET
PATIENCE_MS = 600_000


def run(path: str, party: int, ports: list[int], top: int) -> dict[str, Any]:
    jax.config.update("jax_enable_x64", True)  # sums of values up to 2^32
    config = libspu.RuntimeConfig(libspu.ProtocolKind.CHEETAH, libspu.FieldType.FM64)
    io = spu.Io(2, config)
    own = np.load(path)
    program = _compile(own, top)
    link = _connect(party, ports)
    shares = io.make_shares(own, SECRET)
    given = {party: shares[party], 1 - party: _swap(link, shares[1 - party])}

    link.barrier()
    start, written = time.monotonic(), _bytes_written()
    runtime = spu.Runtime(link, config)
    for owner, name in enumerate(program.input_names):
        runtime.set_var(name, given[owner])
    runtime.run(program)
    magnitudes, positions = (
        _open(io, link, runtime.get_var(name)) for name in program.output_names
    )
    seconds = time.monotonic() - start
    link.barrier()
    sent = _bytes_written() - written
    link.stop_link()
    return {
        "version": spu.__version__,
        "seconds": seconds,
        "bytes_sent": sent,
        "peak": peak_bytes(),
        "answer": list(zip(positions, magnitudes, strict=True)),
    }


def _compile(example: np.ndarray, top: int) -> Any:
    def largest(a: Any, b: Any) -> Any:
        return jax.lax.top_k(jax.numpy.abs(a + b), top)

    program, _ = frontend.compile(
        frontend.Kind.JAX,
        largest,
        [example, example],
        {},
        ["a", "b"],
        [SECRET, SECRET],
        lambda _outputs: ["magnitudes", "positions"],
    )
    return program


def _connect(party: int, ports: list[int]) -> Any:
    parties = libspu.link.Desc()
    parties.recv_timeout_ms = parties.http_timeout_ms = PATIENCE_MS
    parties.connect_retry_times = 60
    for rank, port in enumerate(ports):
        parties.add_party(f"party {rank}", f"127.0.0.1:{port}")
    return libspu.link.create_brpc(parties, party)


def _swap(link: Any, share: Any) -> Any:
    link.send_async(1 - link.rank, pickle.dumps(share))
    return pickle.loads(link.recv(1 - link.rank))


def _open(io: Any, link: Any, share: Any) -> list[int]:
    shares = [share, _swap(link, share)]
    return io.reconstruct(shares[::-1] if link.rank else shares).tolist()


def _bytes_written() -> int:
    """The kernel's count, which covers all of SPU's connections and takes no time from it."""
    _, rest = Path("/proc/self/io").read_text().split("wchar:")
    return int(rest.split()[0])


if __name__ == "__main__":
    print(json.dumps(run(**json.loads(sys.argv[1]))))
