"""Run PIR on a table that fills every row, and compare its noise with the derived bound.

python -m benchmarks.retrieval [--megabytes 256] [--depths 0 2 3] [--queries 5170]
"""

import argparse
import math
import time
from dataclasses import dataclass, replace

import numpy as np

from protocols.twoparty.retrieval import bfv, holder, pir, wire
from protocols.twoparty.retrieval.bounds import sum_deviation
from protocols.twoparty.retrieval.grid import Grid
from protocols.twoparty.retrieval.layout import Retrieval, at_depth
from protocols.twoparty.retrieval.parameters import DEPTHS
from protocols.twoparty.symmetric import fresh_key

RECORD_BYTES = 7
FAILURE = 2.0**-36


@dataclass(frozen=True)
class Trial:
    """Noise is a share of the most that decryption tolerates. Times are CPU seconds."""

    right: bool
    sum_noise: np.ndarray
    reply_noise: np.ndarray
    reader_seconds: float
    holder_seconds: float


def phase(key: bfv.SecretKey, grid: Grid, polynomials: np.ndarray) -> np.ndarray:
    """Give body + mask·key (+ third·key²), which is the scaled message plus the noise."""
    primes = grid.ring.primes[: polynomials.shape[1]]
    total = polynomials[-1]
    for polynomial in polynomials[-2::-1]:
        padded = np.pad(total, ((0, len(grid.ring.primes) - len(primes)), (0, 0)))
        total = (key.times(padded)[: len(primes)] + polynomial) % bfv.moduli(primes)
    return wire.coefficients(total, primes).astype(object)


def noise(key: bfv.SecretKey, grid: Grid, polynomials: np.ndarray) -> np.ndarray:
    modulus = math.prod(grid.ring.primes[: polynomials.shape[1]])
    scaled = phase(key, grid, polynomials) * grid.ring.plain_modulus
    return (((scaled + modulus // 2) % modulus - modulus // 2) * 2 / modulus).astype(float)


def trial(grid: Grid, table: np.ndarray, positions: np.ndarray) -> Trial:
    seed, started = fresh_key(), time.process_time()
    reader = pir.Reader(grid, positions, seed)
    query = reader.query()
    asked = time.process_time()
    total = holder.partial_sum(grid, seed, query, table, 0)
    reply = holder.finish(grid, seed, query, total)
    answered = time.process_time()
    found = reader.decode(reply, table.shape[1])
    reader_seconds = asked - started + time.process_time() - answered
    sums = total.reshape(-1, *total.shape[2:])
    replies = [pir.reply_ciphertext(grid.ring, each) for each in reply.reshape(len(sums), -1)]
    sum_noise, reply_noise = (
        np.array([noise(reader.key, grid, each) for each in ciphertexts])
        for ciphertexts in (sums, replies)
    )
    right = np.array_equal(found, table[positions])
    return Trial(right, sum_noise, reply_noise, reader_seconds, answered - asked)


def _row(depth: int, layout: Retrieval, rng: np.random.Generator) -> str:
    grid = at_depth(layout, FAILURE, depth).grid
    if not grid:
        return f"| {depth} | out of reach |"
    # Cells grow to the last byte of their planes, and the table to the last cell of its last row.
    cell_bytes = grid.planes * grid.width * grid.ring.slot_bytes
    grid = replace(grid, cell_records=cell_bytes // RECORD_BYTES)
    table = rng.integers(256, size=(grid.rows * grid.row_records, RECORD_BYTES), dtype=np.uint8)
    result = trial(grid, table, rng.integers(len(table), size=layout.queries))
    if not result.right:
        raise SystemExit(f"depth {depth} gave wrong records")
    cells = [
        depth,
        f"{table.size / 1e6:.0f} MB",
        " and ".join("·".join(map(str, each)) for each in (grid.inner, grid.outer) if each),
        f"{(grid.query_bytes + grid.reply_bytes) / 1e6:.1f} MB",
        f"2^{math.log2(result.sum_noise.std()):.1f}",
        f"2^{math.log2(sum_deviation(grid)):.1f}",
        f"{np.abs(result.reply_noise).max():.2f}",
        f"{result.holder_seconds / table.size * 1e9:.0f} ns",
        f"{result.reader_seconds:.1f} s",
    ]
    return "| " + " | ".join(map(str, cells)) + " |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    depths = range(len(DEPTHS))
    parser.add_argument("--megabytes", type=int, default=256)
    parser.add_argument("--depths", type=int, nargs="+", choices=depths, default=depths)
    parser.add_argument("--queries", type=int, default=5170)
    options = parser.parse_args()
    layout = Retrieval(1, options.megabytes * 10**6 // RECORD_BYTES, RECORD_BYTES, options.queries)
    print(
        "| depth | table | radices | traffic | deviation of the sums | its bound "
        "| largest noise of the reply | holder, a byte | reader |"
    )
    print("|---" * 9 + "|")
    for depth in options.depths:
        print(_row(depth, layout, np.random.default_rng(depth)), flush=True)


if __name__ == "__main__":
    main()
