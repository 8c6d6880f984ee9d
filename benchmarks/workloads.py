"""Both parties' input files, with the answer in the clear. They are made once, in the cache."""

import json
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from benchmarks.places import ROOT, cache

TOP = 10
NOISE = 1000
SPIKE = 10**7
_KEPT = 200  # terms of the answer: the longest list asked for, and room for ties


@dataclass(frozen=True)
class Workload:
    """`largest` holds the first [key, sum] pairs, and `energy` the sum of all the sums' squares."""

    name: str
    paths: list[str]
    largest: list[list[Any]]
    energy: int


def spelled(count: int) -> str:
    if count == 1 << count.bit_length() - 1:
        return f"2^{count.bit_length() - 1}"
    return f"10^{len(str(count)) - 1}" if str(count).rstrip("0") == "1" else f"{count:,}"


def vectors(length: int) -> Workload:
    """Dense noise with spikes. The largest spikes cancel, so neither party's own top will do."""

    def make(folder: Path) -> tuple[list[Path], pd.Series]:
        random = np.random.default_rng(length)
        both = random.integers(-NOISE, NOISE + 1, (2, length))
        _add_spikes(random, *both, *random.choice(length, (2, TOP), replace=False))
        paths = [folder / f"{party}.npy" for party in (0, 1)]
        for path, vector in zip(paths, both, strict=True):
            np.save(path, vector)
        return paths, pd.Series(both.sum(axis=0))

    return _cached(f"vector of {spelled(length)}", make)


def signed_keys(first: int, second: int) -> Workload:
    """As `vectors`, by text key."""

    def values(random: np.random.Generator) -> list[np.ndarray]:
        a, b = (random.integers(1, NOISE, n) * random.choice([-1, 1], n) for n in (first, second))
        _add_spikes(random, a, b, np.arange(TOP), 2 * np.arange(TOP, 2 * TOP))
        return [a, b]

    return _keyed("signed keys", first, second, values)


def counted_keys(first: int, second: int) -> Workload:
    """Counts that follow Zipf's law."""

    def values(random: np.random.Generator) -> list[np.ndarray]:
        scale = 10 * max(first, second)
        shares = (random.uniform(0.5, 1.5, n) / np.arange(1, n + 1) for n in (first, second))
        return [(scale * share).astype(np.int64) for share in shares]

    return _keyed("counted keys", first, second, values)


def demo() -> Workload:
    paths = [ROOT / "hh_mpc" / "demo" / name for name in ("a.csv", "b.csv")]
    rows = pd.concat(pd.read_csv(path, keep_default_na=False) for path in paths)
    return _workload("the demo", paths, rows.groupby("name")["births"].sum())


def log(rows: int, keys: int) -> Workload:
    """One file, in which each key comes equally often."""

    def make(folder: Path) -> tuple[list[Path], pd.Series]:
        numbers, values = np.arange(rows) * 7919 % keys, np.arange(rows) % 5000 + 1
        _write_table(folder / "log.csv", numbers, values)
        return [folder / "log.csv"], pd.Series(np.bincount(numbers, values).astype(np.int64))

    return _cached(f"{spelled(rows)} rows with {spelled(keys)} distinct keys", make)


def _add_spikes(
    random: np.random.Generator,
    a: np.ndarray,
    b: np.ndarray,
    heavy: np.ndarray,
    cancelling: np.ndarray,
) -> None:
    spikes = SPIKE * np.arange(1, TOP + 1) * random.choice([-1, 1], TOP)
    for values, sign in ((a, 1), (b, -1)):
        values[heavy] += spikes
        values[cancelling] += sign * 2 * TOP * SPIKE


def _keyed(
    kind: str, first: int, second: int, draw: Callable[[np.random.Generator], list[np.ndarray]]
) -> Workload:
    """The parties' values at the same even index have the same key. Rows are in random order."""

    def make(folder: Path) -> tuple[list[Path], pd.Series]:
        random, most = np.random.default_rng([first, second]), max(first, second)
        sums, paths = np.zeros(most * 3 // 2 + 1, np.int64), [folder / "0.csv", folder / "1.csv"]
        for party, values in enumerate(draw(random)):
            order = random.permutation(len(values))
            numbers = np.where(order % 2 & party, most + order // 2, order)
            sums[numbers] += values[order]
            _write_table(paths[party], numbers, values[order])
        return paths, pd.Series(sums)

    sides = "a side" if first == second else f"against {spelled(second)}"
    return _cached(f"{spelled(first)} {kind} {sides}", make, "item-{}".format)


def _write_table(path: Path, numbers: np.ndarray, values: np.ndarray) -> None:
    keys = pc.binary_join_element_wise("item-", pa.array(numbers).cast(pa.string()), "")
    with path.open("wb") as file:
        file.write(b"key,count\n")
        options = csv.WriteOptions(include_header=False, quoting_style="none")
        csv.write_csv(pa.table({"key": keys, "count": values}), file, options)


def _cached(
    name: str,
    make: Callable[[Path], tuple[list[Path], pd.Series]],
    key: Callable[[Any], Any] = int,
) -> Workload:
    folder = cache(f"inputs/{name.replace(' ', '-')}")
    answer = folder / "answer.json"
    if not answer.exists():
        answer.write_text(json.dumps(asdict(_workload(name, *make(folder), key))))
    return Workload(**json.loads(answer.read_text()))


def _workload(
    name: str, paths: list[Path], sums: pd.Series, key: Callable[[Any], Any] = str
) -> Workload:
    largest = [[key(each), int(sums[each])] for each in sums.abs().nlargest(_KEPT).index]
    return Workload(name, list(map(str, paths)), largest, _energy(sums.to_numpy()))


def _energy(values: np.ndarray) -> int:
    """Exactly: small squares add up within an int64, and there are few others."""
    is_small = abs(values) < 1 << 16
    small = values[is_small]
    return int(small @ small) + sum(value * value for value in values[~is_small].tolist())
