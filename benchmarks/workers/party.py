"""One party of hh-mpc, from its file to the result."""

import json
import sys
from typing import Any

from benchmarks.workers.memory import peak_bytes, reset_peak
from hh_mpc import heavy_hitters

BEFORE_CONNECTING = "start, read, connect"


def run(path: str, party: int, port: int, method: str) -> dict[str, Any]:
    heard: list[tuple[str, int]] = []

    def note_peak(line: str) -> None:
        heard.append((line, peak_bytes()))
        reset_peak()

    options: dict[str, Any] = {"method": method, "progress": note_peak}
    result = heavy_hitters(path, party=party, addresses=[("127.0.0.1", port)] * 2, **options)
    note_peak("")

    peaks: dict[str, int] = {}
    step = BEFORE_CONNECTING
    for line, peak in heard:
        peaks[step] = max(peak, peaks.get(step, 0))
        if line in result.steps:  # the callback hears notes too
            step = line
    return result.to_dict() | {"peaks": peaks}


if __name__ == "__main__":
    print(json.dumps(run(**json.loads(sys.argv[1]))))
