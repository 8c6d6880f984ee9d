"""One party of the comparison job on this project's runtime."""

import json
import sys
import time
from typing import Any

from benchmarks.workers.comparing import compare, operands
from benchmarks.workers.memory import peak_bytes
from hh_mpc.network.connect import Link, connect
from protocols.twoparty.parties import TwoPartyRuntime


def run(party: int, port: int, count: int) -> dict[str, Any]:
    own = operands(party, count)
    with connect(Link(party, [("127.0.0.1", port)] * 2), lambda _line: None) as channel:
        start = time.monotonic()
        mpc = TwoPartyRuntime(channel)  # sets up OT
        less = mpc.run(compare(mpc, own))
        seconds = time.monotonic() - start
    return {
        "seconds": seconds,
        "bytes_sent": channel.bytes_sent,
        "rounds": channel.rounds,
        "peak": peak_bytes(),
        "answer": less.astype(int).tolist(),
    }


if __name__ == "__main__":
    print(json.dumps(run(**json.loads(sys.argv[1]))))
