"""Reading and summing one file, as a party does before it connects."""

import json
import sys
import time
from typing import Any

from benchmarks.workers.memory import peak_bytes
from hh_mpc.inputs.load import load
from hh_mpc.inputs.options import ReadOptions


def run(path: str) -> dict[str, Any]:
    load({"imports what a file needs": 1}, ReadOptions())
    start = time.monotonic()
    loaded = load(path, ReadOptions())
    report = {"seconds": time.monotonic() - start, "peak": peak_bytes()}
    totals = loaded.data.values.tolist()
    return report | {"answer": [max(totals), sum(total * total for total in totals)]}


if __name__ == "__main__":
    print(json.dumps(run(**json.loads(sys.argv[1]))))
