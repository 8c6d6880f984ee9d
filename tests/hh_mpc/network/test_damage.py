"""Damage anywhere in the stream fails both parties."""

import random
import socket
from contextlib import suppress
from dataclasses import replace
from queue import Queue

import pytest

from hh_mpc.errors import PeerError
from hh_mpc.network.connect import connect
from hh_mpc.network.greeting import hello
from hh_mpc.network.handshake import FRAME_BYTES, agree
from protocols.twoparty import channel as channel_module
from protocols.twoparty.frames import HEADER, PREFIX
from tests.hh_mpc.network.relay import damaging_relay, drop, flip, repeat

GREETING = len(hello(0, False)) + 1
OPENING = GREETING + PREFIX.size + FRAME_BYTES
SIZES = (100_000, 0, 5)
END = OPENING + sum(HEADER.size + size for size in SIZES) + PREFIX.size


@pytest.fixture
def through_relay(pool, link, port):
    """How a short run ends for each party: with None, or its error."""

    def play(own_link, notify):
        with connect(own_link, notify) as channel:
            agree(channel, {"--top": 10}, {})
            for size in SIZES:
                assert channel.exchange(b"x" * size, size) == b"x" * size

    def run(sender, offset, damage, **options):
        notes = Queue()
        listener = pool.submit(play, link(1, **options), notes.put)
        notes.get(timeout=20)
        with damaging_relay(port, sender, offset, damage) as relayed:
            detour = replace(link(0, **options), addresses=[("localhost", relayed)] * 2)
            return [pool.submit(play, detour, notes.put).exception(), listener.exception()]

    return run


def all_say_damaged(endings):
    return all(isinstance(each, PeerError) and "damaged" in str(each) for each in endings)


@pytest.mark.parametrize("sender", [0, 1])
def test_a_flipped_bit_in_any_field(through_relay, monkeypatch, sender):
    monkeypatch.setattr(channel_module, "HEARTBEAT_SECONDS", 10)  # which would shift the offsets
    assert through_relay(sender, END, flip(0)) == [None, None]
    rng = random.Random(sender)
    offsets = [*range(GREETING + 20), *range(OPENING - 20, OPENING + 30), *range(END - 70, END)]
    for offset in offsets + rng.sample(range(END), 10):
        endings = through_relay(sender, offset, flip(rng.randrange(8)))
        assert all_say_damaged(endings), (offset, endings)


@pytest.mark.parametrize("sender", [0, 1])
@pytest.mark.parametrize(
    "offset, damage",
    [
        (GREETING + 100, drop(500)),
        (GREETING, drop(PREFIX.size + FRAME_BYTES)),
        (OPENING + 1000, drop(1)),
        (OPENING + 1000, drop(50_000)),
        (OPENING + 1000, repeat(1000)),
        (END - PREFIX.size - 1, drop(1)),
        (END - PREFIX.size - 5 - HEADER.size, drop(5 + HEADER.size)),
        (END - PREFIX.size - 5 - HEADER.size, repeat(5 + HEADER.size)),
    ],
    ids=range(8),
)
def test_lost_or_repeated_bytes_are_found_without_waiting_for_the_timeout(
    through_relay, sender, offset, damage
):
    endings = through_relay(sender, offset, damage)
    assert all_say_damaged(endings), endings


@pytest.mark.parametrize("sender", [0, 1])
def test_a_lost_goodbye(through_relay, monkeypatch, sender):
    monkeypatch.setattr(channel_module, "HEARTBEAT_SECONDS", 10)
    endings = through_relay(sender, END - PREFIX.size, drop(PREFIX.size))
    assert all(isinstance(each, PeerError) for each in endings), endings


@pytest.mark.parametrize("sender", [0, 1])
def test_a_flipped_bit_under_tls(through_relay, sender):
    endings = through_relay(sender, 50_000, flip(3), tls=True)
    assert all(isinstance(each, PeerError) for each in endings)
    assert "damaged" in str(endings[1 - sender])


@pytest.mark.parametrize("sender", [0, 1])
def test_the_command_exits_with_3_and_neither_prints_nor_saves(party, start, port, folder, sender):
    listener = party(1, "b.csv", "--output", "1.json").wait_for("waiting")
    with damaging_relay(port, sender, 20_000, flip(5)) as relayed:
        caller = start("-M2", "-I0", "-B", relayed - 1, "a.csv", "--output", "0.json")
        assert "damaged" in caller.error(3) and "damaged" in listener.error(3)
    assert not list(folder.glob("*.json"))


@pytest.mark.parametrize("tls", [False, True], ids=["tcp", "tls"])
def test_a_caller_refuses_any_mutated_greeting_in_plain_words(pool, link, port, tls):
    rng = random.Random(tls)
    with socket.create_server(("127.0.0.1", port)) as service:
        service.settimeout(20)
        for _ in range(60):
            answer = bytearray(hello(1, tls) + b"+")
            answer[rng.randrange(len(answer))] ^= rng.randrange(1, 256)
            caller = pool.submit(connect, link(0, tls), lambda _note: None)
            with service.accept()[0] as connection:
                connection.sendall(answer + rng.randbytes(20_000))
                with pytest.raises(PeerError, match=r"\A[ -~]+\Z"):
                    caller.result()


def test_no_junk_ends_the_wait_of_a_listener_with_tls(pool, link, port):
    rng, notes = random.Random(0), Queue()
    listener = pool.submit(connect, link(1, True), notes.put)
    notes.get(timeout=20)
    for _ in range(100):
        opening = bytearray(hello(0, True) + b"\x16\x03\x01\x00\x40" + rng.randbytes(64))
        opening[rng.randrange(30)] = rng.randrange(256)
        with suppress(OSError), socket.create_connection(("127.0.0.1", port), 20) as stray:
            stray.sendall(opening[: rng.randrange(200)])
            stray.shutdown(socket.SHUT_WR)
            while stray.recv(1000):
                pass
    caller = connect(link(0, True), notes.put)
    echo = pool.submit(listener.result().exchange, b"1", 1)
    assert caller.exchange(b"0", 1) == b"1" and echo.result() == b"0"
    caller.abort()
