"""One party of SecretFlow SPU's Cheetah protocol. Runs in SPU's own environment."""

import csv
import json
import pickle
import sys
import time
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import spu
from spu import libspu
from spu.utils import frontend

from benchmarks.workers.keys import number_of
from benchmarks.workers.memory import peak_bytes
from benchmarks.workers.spu_link import bytes_sent, connect

SECRET = libspu.Visibility.VIS_SECRET


def largest_of_vectors(a: Any, b: Any, top: int) -> tuple[Any, Any]:
    magnitudes, positions = jax.lax.top_k(jnp.abs(a + b), top)
    return positions, magnitudes


def largest_by_key(a: Any, b: Any, top: int) -> tuple[Any, Any]:
    """Sort by key, add neighbours, sort by magnitude. Each input is a row of keys over values."""
    keys, values = jax.lax.sort(tuple(jnp.concatenate([a, b], axis=1)), is_stable=False)
    moved = jnp.where(keys[1:] == keys[:-1], values[1:], 0)
    sums = values + jnp.pad(moved, (0, 1)) - jnp.pad(moved, (1, 0))
    _, keys, sums = jax.lax.sort((-jnp.abs(sums), keys, sums), is_stable=False)
    return keys[:top], sums[:top]


def run(path: str, party: int, ports: list[int], top: int) -> dict[str, Any]:
    jax.config.update("jax_enable_x64", True)  # sums of values up to 2^32
    config = libspu.RuntimeConfig(libspu.ProtocolKind.CHEETAH, libspu.FieldType.FM64)
    io = spu.Io(2, config)
    is_vector = path.endswith(".npy")
    own = np.load(path) if is_vector else _read_table(path)
    program = _compile(largest_of_vectors if is_vector else largest_by_key, own, top)
    link = connect(party, ports)
    shares = io.make_shares(own, SECRET)
    given = {party: shares[party], 1 - party: _swap(link, shares[1 - party])}

    link.barrier()
    start, before = time.monotonic(), bytes_sent()
    runtime = spu.Runtime(link, config)
    for owner, name in enumerate(program.input_names):
        runtime.set_var(name, given[owner])
    runtime.run(program)
    keys, values = (_open(io, link, runtime.get_var(name)) for name in program.output_names)
    seconds = time.monotonic() - start
    link.barrier()
    sent = bytes_sent() - before
    link.stop_link()
    terms = list(zip(keys, values, strict=True))
    answer = sorted(terms) if is_vector else terms  # top_k gives no particular order
    return {"seconds": seconds, "bytes_sent": sent, "peak": peak_bytes(), "answer": answer}


def _read_table(path: str) -> np.ndarray:
    with open(path, newline="") as file:
        rows = [(number_of(row["key"]), int(row["count"])) for row in csv.DictReader(file)]
    return np.array(rows, np.int64).T.copy()


def _compile(function: Any, example: np.ndarray, top: int) -> Any:
    program, _ = frontend.compile(
        frontend.Kind.JAX,
        lambda a, b: function(a, b, top),
        [example, example],
        {},
        ["a", "b"],
        [SECRET, SECRET],
        lambda _outputs: ["keys", "values"],
    )
    return program


def _swap(link: Any, share: Any) -> Any:
    link.send_async(1 - link.rank, pickle.dumps(share))
    return pickle.loads(link.recv(1 - link.rank))


def _open(io: Any, link: Any, share: Any) -> list[int]:
    shares = [share, _swap(link, share)]
    return io.reconstruct(shares[::-1] if link.rank else shares).tolist()


if __name__ == "__main__":
    print(json.dumps(run(**json.loads(sys.argv[1]))))
