"""A peer in a process of its own, which is busy, stopped or killed."""

import json
import signal
import subprocess
import sys
from dataclasses import asdict
from pathlib import Path
from queue import Queue

import pytest

from hh_mpc.errors import PeerError
from hh_mpc.network.connect import connect

PEER = """
import json, sys, time
from hh_mpc.network.connect import Link, connect

with connect(Link(**json.loads(sys.argv[1])), lambda note: print(note, flush=True)) as channel:
    channel.exchange(b"", 0)
    busy_until = time.monotonic() + float(sys.argv[2])
    while time.monotonic() < busy_until:
        pass
    channel.exchange(b"done", 0)
"""


@pytest.fixture
def meet(link):
    processes = []

    def meet_peer(tls, busy_seconds, timeout=20, on_lost=None):
        command = [sys.executable, "-c", PEER, json.dumps(asdict(link(1, tls))), str(busy_seconds)]
        peer = subprocess.Popen(command, stdout=subprocess.PIPE, cwd=Path(__file__).parents[3])
        processes.append(peer)
        peer.stdout.readline()
        channel = connect(link(0, tls, timeout=timeout), print, on_lost)
        channel.exchange(b"", 0)
        return peer, channel

    yield meet_peer
    for process in processes:
        process.kill()
        process.communicate()


def test_a_busy_peer_is_not_timed_out(meet):
    peer, channel = meet(tls=True, busy_seconds=3, timeout=2)
    with channel:
        assert channel.exchange(b"", 4) == b"done"
    assert peer.wait() == 0


def test_a_stopped_peer_is_timed_out_even_while_we_are_sending(meet):
    peer, channel = meet(tls=True, busy_seconds=60, timeout=1.5)
    peer.send_signal(signal.SIGSTOP)
    with pytest.raises(PeerError, match="silent for 1.5 seconds"):
        channel.exchange(bytes(20_000_000), 4)


@pytest.mark.parametrize("tls", [False, True])
def test_a_killed_peer_ends_an_exchange(meet, tls):
    peer, channel = meet(tls, busy_seconds=60)
    peer.kill()
    with pytest.raises(PeerError, match="closed the connection"):
        channel.exchange(bytes(20_000_000), 4)


@pytest.mark.parametrize("tls", [False, True])
def test_a_killed_peer_is_noticed_during_a_local_step(meet, tls):
    losses = Queue()
    peer, _ = meet(tls, busy_seconds=60, on_lost=losses.put)
    peer.kill()
    assert "closed the connection" in str(losses.get(timeout=20))
