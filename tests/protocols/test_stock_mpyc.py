"""The steps are ordinary MPyC coroutines: they also run on MPyC's own runtime."""

import json
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest


@pytest.mark.parametrize("parties, threshold", [(1, 0), (3, 1)])
def test_decoding_and_selection(parties, threshold):
    with ExitStack() as stack:
        probes = [
            stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(parties)
        ]
        flags = [f"-P127.0.0.1:{probe.getsockname()[1]}" for probe in probes]
    with ExitStack() as stack:
        processes = []
        for party in range(parties):
            module = ["-m", "tests.protocols.stock_mpyc_party", "--no-log", *flags, f"-I{party}"]
            process = subprocess.Popen(
                [sys.executable, *module], stdout=subprocess.PIPE, cwd=Path(__file__).parents[2]
            )
            processes.append(stack.enter_context(process))
            stack.callback(process.kill)
        reports = [json.loads(process.communicate(timeout=100)[0]) for process in processes]
    for report in reports:
        assert report["runtime"] == ["mpyc.runtime", parties, threshold]
        assert {2, 5} <= set(report["candidates"])
        assert report["candidates"] == sorted(report["candidates"], reverse=True)
        assert report["terms"] == [[5, 50], [2, -28]]
