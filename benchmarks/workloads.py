"""Both parties' input files, with the answer that NumPy or pandas gives in the clear."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from hh_mpc.run.settings import Settings

TOP = Settings().top
NOISE = 1000
SPIKE = 10**7


@dataclass(frozen=True)
class Workload:
    """`largest` holds [key, sum] pairs. They stand out enough that every method returns all."""

    name: str
    paths: list[str]
    largest: list[list[Any]]


def signed_vectors(folder: Path, exponent: int) -> Workload:
    """Dense noise with spikes. The largest spikes cancel, so neither party's own top will do."""
    random = np.random.default_rng(exponent)
    a, b = vectors = random.integers(-NOISE, NOISE + 1, (2, 1 << exponent))
    heavy, cancelling = random.choice(len(a), (2, TOP), replace=False)
    vectors[:, heavy] += SPIKE * np.arange(1, TOP + 1) * random.choice([-1, 1], TOP)
    a[cancelling] += 2 * TOP * SPIKE
    b[cancelling] -= 2 * TOP * SPIKE

    paths = [str(folder / f"vector-{party}.npy") for party in (0, 1)]
    for path, vector in zip(paths, vectors, strict=True):
        np.save(path, vector)
    sums = a + b
    largest = [[int(index), int(sums[index])] for index in _largest_positions(sums)]
    return Workload(f"N = 2^{exponent}", paths, largest)


def text_counts(folder: Path, exponent: int) -> Workload:
    """10^exponent distinct keys a side, half of them shared, with counts that follow Zipf's law."""
    random, count = np.random.default_rng(exponent), 10**exponent
    sums = np.zeros(count * 3 // 2, np.int64)
    paths = [str(folder / f"counts-{party}.csv") for party in (0, 1)]
    for party, path in enumerate(paths):
        ranks = random.permutation(count)
        numbers = np.where(ranks % 2 & party, count + ranks // 2, ranks)
        counts = (10 * count * random.uniform(0.5, 1.5, count) / (ranks + 1)).astype(np.int64)
        sums[numbers] += counts
        keys = pc.binary_join_element_wise("item-", pa.array(numbers).cast(pa.string()), "")
        table = pa.table({"key": keys, "count": counts})
        csv.write_csv(table, path, csv.WriteOptions(quoting_style="none"))
    largest = [[f"item-{number}", int(sums[number])] for number in _largest_positions(sums)]
    return Workload(f"10^{exponent} keys a side", paths, largest)


def demo_names(paths: list[str]) -> Workload:
    rows = pd.concat(pd.read_csv(path, keep_default_na=False) for path in paths)
    largest = rows.groupby("name")["births"].sum().nlargest(TOP)
    return Workload("the demo", paths, [list(term) for term in largest.items()])


def _largest_positions(sums: np.ndarray) -> np.ndarray:
    positions = np.argpartition(np.abs(sums), -TOP)[-TOP:]
    return positions[np.argsort(-np.abs(sums[positions]))]
