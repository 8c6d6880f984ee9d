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
    clusters = _clusters() if "scheduler" in options else []
    start = time.monotonic()
    result = heavy_hitters(path, party=party, addresses=[("127.0.0.1", port)] * 2, **options)
    return asdict(result.cost) | {
        "until_connected": time.monotonic() - start - result.cost.seconds,
        "longest_wait": max(waits),
        "steps": {step: asdict(cost) for step, cost in result.steps.items()},
        "for_the_cluster": sum(sum(each.seconds.values()) for each in clusters),
        "peak": peak_bytes(),
        "epsilon": result.parameters["epsilon"],
        "answer": [[term.key, term.value] for term in result.terms or ()],
    }


def _clusters() -> list[Any]:
    """The workers of each run from now on, once it has ended. The release has no such thing."""
    from hh_mpc.workers import ClusterWorkers

    ended, close = [], ClusterWorkers.close

    def close_and_note(workers: ClusterWorkers) -> None:
        ended.append(workers)
        close(workers)

    ClusterWorkers.close = close_and_note  # type: ignore[assignment, method-assign]
    return ended


if __name__ == "__main__":
    print(json.dumps(run(**json.loads(sys.argv[1]))))
