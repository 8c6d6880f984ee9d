"""One party of SecretFlow's RR22 set intersection. Runs in SPU's own environment."""

import csv
import json
import os
import sys
import time
from typing import Any

from spu import psi

from benchmarks.workers.keys import digest_of
from benchmarks.workers.memory import peak_bytes
from benchmarks.workers.spu_link import bytes_sent, connect


def run(path: str, party: int, ports: list[int]) -> dict[str, Any]:
    output = os.path.abspath(f"shared-{party}.csv")  # the working folder is removed afterwards
    config = psi.PsiExecuteConfig(
        protocol_conf=psi.PsiProtocolConfig(psi.PsiProtocol.PROTOCOL_RR22, broadcast_result=True),
        input_params=psi.InputParams(path=path, selected_keys=["key"], keys_unique=True),
        output_params=psi.OutputParams(path=output, disable_alignment=True),
    )
    link = connect(party, ports)
    link.barrier()
    start = time.monotonic()
    psi.psi_execute(config, link)
    report = {"seconds": time.monotonic() - start, "peak": peak_bytes()}
    link.barrier()
    report["bytes_sent"] = bytes_sent()
    link.stop_link()
    with open(output, newline="") as file:
        return report | {"answer": digest_of(row["key"] for row in csv.DictReader(file))}


if __name__ == "__main__":
    print(json.dumps(run(**json.loads(sys.argv[1]))), flush=True)
