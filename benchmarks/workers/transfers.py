"""One party of random oblivious transfers in both directions, as the gates draw them."""

import json
import sys
import time
from typing import Any

from benchmarks.workers.memory import peak_bytes
from hh_mpc.network.connect import Link, connect
from protocols.twoparty.parties import TwoPartyRuntime

BATCH = 1 << 20
PAD_BYTES = 1
CHECKED = 1000


def run(party: int, port: int, count: int) -> dict[str, Any]:
    with connect(Link(party, [("127.0.0.1", port)] * 2), lambda _line: None) as channel:
        transfers = TwoPartyRuntime(channel).gates.transfers
        transfers.take(1, PAD_BYTES)  # loads the kernels
        if hasattr(transfers, "expected"):  # as a run does, so that hints go ahead; 0.2.0 has none
            transfers.expected = transfers.used + count
        start, sent = time.monotonic(), channel.bytes_sent
        for done in range(0, count, BATCH):
            pads = transfers.take(min(BATCH, count - done), PAD_BYTES)
        seconds = time.monotonic() - start
    last = {name: getattr(pads, name)[-CHECKED:] for name in ("zero", "one", "choice", "chosen")}
    report = {"seconds": seconds, "bytes_sent": channel.bytes_sent - sent, "peak": peak_bytes()}
    return report | {name: rows.tolist() for name, rows in last.items()}


if __name__ == "__main__":
    print(json.dumps(run(**json.loads(sys.argv[1]))))
