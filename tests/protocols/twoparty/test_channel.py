import random
import socket
import threading
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from queue import Queue

import numpy as np
import pytest

from protocols.twoparty import frames
from protocols.twoparty.channel import HEARTBEAT_SECONDS, Channel, Notice
from protocols.twoparty.errors import Damaged, PeerError
from protocols.twoparty.frames import DATA, GOODBYE, HEADER, HEARTBEAT, signal

PATIENT = 20


def frame(body):
    """Party 1's first."""
    checksum = frames.checksum(frames.first_checksum(1), memoryview(body))
    return HEADER.pack(DATA, len(body), checksum) + body


@pytest.fixture
def ends():
    """Two ends of a TCP connection, which unlike a socket pair can be reset."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        near = socket.create_connection(listener.getsockname())
        far, _ = listener.accept()
    with near, far:
        yield near, far


def both(ends, play, timeout=PATIENT, on_lost=None):
    def run(party):
        with Channel(ends[party], party, timeout, on_lost) as channel:
            return play(channel)

    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(run, (0, 1)))


@pytest.mark.parametrize(
    "payload",
    [
        b"",
        b"text",
        np.zeros((0, 3), np.uint64),
        np.array(7, np.int16),
        np.arange(24, dtype=">u4").reshape(2, 3, 4),
        np.ones(5, bool),
        np.ones(3, [("key", "u8"), ("value", "f4")]),
        np.arange(10_000, dtype=np.complex128),
    ],
    ids=range(8),
)
def test_any_contiguous_buffer_arrives_as_its_bytes(payload):
    content = memoryview(payload).tobytes()
    received = both(socket.socketpair(), lambda channel: channel.exchange(payload, len(content)))
    assert received == [content, content]


def test_rounds_of_uneven_sizes_stay_in_step_and_are_counted(ends):
    rng = random.Random(1)
    sizes = [0, 1, 9, 1000, 32767, 32768]
    rounds = [[rng.randbytes(rng.choice(sizes)) for _ in range(2)] for _ in range(500)]

    def play(channel):
        for messages in rounds:
            due = messages[1 - channel.party]
            assert channel.exchange(messages[channel.party], len(due)) == due
        return channel.bytes_sent, channel.bytes_received, channel.rounds

    first, second = (sum(HEADER.size + len(each[party]) for each in rounds) for party in (0, 1))
    assert both(ends, play) == [(first, second, 500), (second, first, 500)]


def test_a_busy_peer_outlasts_the_timeout_and_its_heartbeats_are_not_counted(ends):
    size = 20_000_000  # more than the socket buffers hold, so the sender is stuck meanwhile

    def play(channel):
        time.sleep(2 * channel.party)
        channel.exchange(bytes(size), size)
        return channel.bytes_received

    assert both(ends, play, timeout=1.5) == [HEADER.size + size] * 2


def test_a_silent_peer_times_out(ends):
    with pytest.raises(PeerError, match="silent for 0.2 seconds"):
        Channel(ends[0], 0, 0.2).exchange(b"", 1)


def test_the_first_to_finish_loses_none_of_its_last_message(ends):
    near, far = ends
    message = random.Random(2).randbytes(1_000_000)
    far.sendall(frame(b""))

    def finish():
        with Channel(near, 0, PATIENT) as channel:
            channel.exchange(message, 0)

    with ThreadPoolExecutor(1) as pool:
        pool.submit(finish)
        received = b""
        while not received.endswith(signal(GOODBYE, 1)):
            far.sendall(signal(HEARTBEAT, 1))  # resets the connection if the other end has closed
            time.sleep(0.005)
            received += far.recv(50_000)
        far.close()
    assert message in received


def test_the_first_to_finish_waits_for_a_busy_peer(ends):
    losses = []

    def play(channel):
        time.sleep(1.5 * channel.party)
        return "done"

    assert both(ends, play, timeout=1, on_lost=losses.append) == ["done", "done"]
    assert losses == []


def test_parties_that_disagree_on_the_number_of_rounds_both_fail(ends):
    with ThreadPoolExecutor(1) as pool:
        closing = pool.submit(Channel(ends[0], 0, PATIENT).close)
        with pytest.raises(PeerError, match="the peer finished|damaged"):
            Channel(ends[1], 1, PATIENT).exchange(b"", 0)
        assert isinstance(closing.exception(), PeerError)


def test_a_heartbeat_stuck_behind_the_last_frame_does_not_fail_the_exchange():
    class FullAfterOneSend(socket.socket):
        sends = 0

        def send(self, content):
            self.sends += 1
            if self.sends == 2:
                far.sendall(frame(b"last") + signal(GOODBYE, 1))
                far.shutdown(socket.SHUT_WR)
                raise BlockingIOError
            return super().send(content)

    near, far = socket.socketpair()
    channel = Channel(FullAfterOneSend(fileno=near.detach()), 0, PATIENT)
    with far:
        assert channel.exchange(b"", 4) == b"last"
        channel.stop()  # this peer hung up too early for a goodbye


@pytest.mark.parametrize(
    "notice, message", [(Notice.WITHDRAWN, "withdrawn"), (Notice.NO_MEMORY, "too little memory")]
)
@pytest.mark.parametrize("size", [None, 0, 20_000_000])
def test_a_notice_reaches_a_peer_that_is_idle_waiting_or_sending(ends, notice, message, size):
    losses = Queue()
    with ThreadPoolExecutor(1) as pool:
        stayer = Channel(ends[1], 1, PATIENT, losses.put)
        pool.submit(Channel(ends[0], 0, PATIENT).stop, notice)
        with pytest.raises(PeerError, match=message):
            if size is None:
                raise losses.get(timeout=PATIENT)
            stayer.exchange(bytes(size), 4)


def test_the_checksum_is_gmac_and_covers_every_piece(monkeypatch):
    # Test case 1 of the GCM specification has this key, no text, and a nonce of twelve zeros.
    assert frames.checksum(bytes(12), memoryview(b"")).hex() == "58e2fccefa7e3061367f1d57a4e7455a"
    monkeypatch.setattr(frames, "_PIECE_BYTES", 4)
    bodies = [bytes(10), *(bytes(n) + b"\1" + bytes(9 - n) for n in range(10))]
    assert len({frames.checksum(bytes(16), memoryview(body)) for body in bodies}) == 11


def test_leaving_by_exception_is_a_loss_reported_once(ends):
    losses = Queue()
    stayer = Channel(ends[1], 1, PATIENT, losses.put)
    with pytest.raises(KeyError), Channel(ends[0], 0, PATIENT):
        raise KeyError
    assert "closed the connection" in str(losses.get(timeout=PATIENT))
    with pytest.raises(PeerError, match="closed the connection"):
        stayer.exchange(b"", 0)
    time.sleep(2 * HEARTBEAT_SECONDS)
    assert losses.empty()


def test_a_loss_is_noticed_behind_an_unread_frame(ends):
    losses = Queue()
    Channel(ends[0], 0, PATIENT, losses.put)
    ends[1].sendall(frame(b"unread"))
    ends[1].close()
    assert "closed the connection" in str(losses.get(timeout=PATIENT))


def test_abort_ends_a_blocked_exchange(ends):
    channel = Channel(ends[0], 0, PATIENT)
    threading.Timer(0.05, channel.abort).start()
    with pytest.raises(PeerError, match="cancelled"):
        channel.exchange(b"", 1)


@pytest.mark.parametrize("length", [0, 3, 5, 2**30, 2**64 - 1])
def test_another_length_is_refused_without_allocating_it(ends, length):
    ends[1].sendall(HEADER.pack(DATA, length, bytes(16)))
    ends[1].shutdown(socket.SHUT_WR)
    channel = Channel(ends[0], 0, PATIENT)
    tracemalloc.start()
    try:
        with pytest.raises(Damaged, match=f"{length} bytes where 4 were due"):
            channel.exchange(b"", 4)
        assert tracemalloc.get_traced_memory()[1] < 2**24
    finally:
        tracemalloc.stop()


def receive_from(stream, expect, rng):
    """Deliver `stream` in random pieces and hang up. Returns the frame, or None if refused."""
    near, far = socket.socketpair()
    sizes = random.Random(rng.random())  # its own, as timing decides how many the sender draws

    def deliver():
        position = 0
        with suppress(OSError):
            while position < len(stream):
                position += far.send(stream[position : position + sizes.randint(1, 12)])
                time.sleep(0)
            far.shutdown(socket.SHUT_WR)

    sender = threading.Thread(target=deliver)
    sender.start()
    with far:
        try:
            with Channel(near, 0, PATIENT) as channel:
                return channel.exchange(b"", expect)
        except PeerError:
            return None
        finally:
            sender.join()


@pytest.mark.parametrize("seed", range(4))
def test_a_frame_is_accepted_exactly_when_it_is_whole_and_well_formed(seed):
    rng = random.Random(seed)
    for _ in range(30):
        body = rng.randbytes(rng.randrange(40))
        stream = signal(HEARTBEAT, 0) * rng.randrange(3) + frame(body) + signal(GOODBYE, 1)
        cut_short = stream[: rng.randrange(len(stream))]
        altered, longer = bytearray(stream), bytearray(stream)
        altered[rng.randrange(len(stream))] ^= rng.randrange(1, 256)
        longer.insert(rng.randrange(len(stream) + 1), rng.randrange(256))
        assert receive_from(stream, len(body), rng) == body
        assert receive_from(cut_short, len(body), rng) is None
        assert receive_from(altered, len(body), rng) is None
        assert receive_from(longer, len(body), rng) is None
        assert receive_from(rng.randbytes(60), len(body), rng) is None
