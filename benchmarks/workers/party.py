"""One party of hh-mpc, from its file to the result."""

import json
import sys
import time
from dataclasses import asdict
from typing import Any

from benchmarks.workers.memory import peak_bytes
from hh_mpc import heavy_hitters
from protocols.twoparty.channel import Channel


def run(path: str, party: int, port: int, **options: Any) -> dict[str, Any]:
    waits: list[float] = []
    exchange = Channel.exchange

    def timed_exchange(channel: Channel, payload: Any, expect: int) -> bytearray:
        start = time.monotonic()
        received = exchange(channel, payload, expect)
        waits.append(time.monotonic() - start)
        return received

    Channel.exchange = timed_exchange  # type: ignore[assignment, method-assign]
    start = time.monotonic()
    result = heavy_hitters(path, party=party, addresses=[("127.0.0.1", port)] * 2, **options)
    return asdict(result.cost) | {
        "until_connected": time.monotonic() - start - result.cost.seconds,
        "longest_wait": max(waits),
        "steps": {step: asdict(cost) for step, cost in result.steps.items()},
        "peak": peak_bytes(),
        "epsilon": result.parameters["epsilon"],
        "answer": [[term.key, term.value] for term in result.terms or ()],
    }


if __name__ == "__main__":
    print(json.dumps(run(**json.loads(sys.argv[1]))))
