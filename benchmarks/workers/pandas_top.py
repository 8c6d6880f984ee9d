"""The largest sums of two files of counts, with no privacy."""

import json
import sys
import time
from typing import Any

import pandas as pd

from benchmarks.workers.memory import peak_bytes


def run(paths: list[str], top: int) -> dict[str, Any]:
    start = time.monotonic()
    # Arrow's reader and an unsorted grouping are faster than the defaults and `Series.add`.
    rows = pd.concat(pd.read_csv(path, engine="pyarrow") for path in paths)
    key, value = rows.columns
    largest = rows.groupby(key, sort=False)[value].sum().nlargest(top)
    return {
        "seconds": time.monotonic() - start,
        "peak": peak_bytes(),
        "answer": list(largest.items()),
    }


if __name__ == "__main__":
    print(json.dumps(run(**json.loads(sys.argv[1]))))
