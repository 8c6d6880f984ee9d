"""One of three parties of the comparison job on stock MPyC."""

import json
import sys
import time
from typing import Any

from benchmarks.workers.comparing import compare, operands
from benchmarks.workers.memory import peak_bytes


def run(party: int, ports: list[int], count: int) -> dict[str, Any]:
    # MPyC configures itself from the command line when it is imported.
    sys.argv[1:] = ["--no-log", f"-I{party}", *(f"-P127.0.0.1:{port}" for port in ports)]
    from mpyc.runtime import mpc

    own = operands(party, count)
    mpc.run(mpc.start())
    mpc.run(mpc.transfer(None))  # every party is connected before the clock starts
    start = time.monotonic()
    less = mpc.run(compare(mpc, own))
    seconds = time.monotonic() - start
    sent = sum(peer.protocol.nbytes_sent for peer in mpc.parties if peer.pid != party)
    mpc.run(mpc.shutdown())
    return {
        "seconds": seconds,
        "bytes_sent": sent,
        "peak": peak_bytes(),
        "answer": less.astype(int).tolist(),
    }


if __name__ == "__main__":
    print(json.dumps(run(**json.loads(sys.argv[1]))))
