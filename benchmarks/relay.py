"""A relay on loopback that delays each direction, as a long link with unlimited bandwidth would."""

import queue
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_CHUNK_BYTES = 1 << 20
_POLL_SECONDS = 0.05


@contextmanager
def delaying_relay(target_port: int, round_trip_seconds: float) -> Iterator[int]:
    """Gives the port to connect to in place of `target_port`. Serves one connection at a time."""
    stopped = threading.Event()

    def serve() -> None:
        while not stopped.is_set():
            # If the target is not up yet the caller is dropped, and party 0 then dials again.
            with (
                suppress(OSError),
                listener.accept()[0] as caller,
                socket.create_connection(("127.0.0.1", target_port)) as target,
            ):
                _join(caller, target, round_trip_seconds / 2)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(_POLL_SECONDS)
        threading.Thread(target=serve, daemon=True).start()
        try:
            yield listener.getsockname()[1]
        finally:
            stopped.set()


def _join(one: socket.socket, other: socket.socket, delay: float) -> None:
    threads = []
    for source, sink in ((one, other), (other, one)):
        sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        in_flight: queue.SimpleQueue[tuple[float, bytes]] = queue.SimpleQueue()
        threads += [
            threading.Thread(target=_receive, args=(source, in_flight, delay), daemon=True),
            threading.Thread(target=_deliver, args=(in_flight, sink), daemon=True),
        ]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()


def _receive(
    source: socket.socket, in_flight: queue.SimpleQueue[tuple[float, bytes]], delay: float
) -> None:
    with suppress(OSError):
        while chunk := source.recv(_CHUNK_BYTES):
            in_flight.put((time.monotonic() + delay, chunk))
    in_flight.put((time.monotonic() + delay, b""))


def _deliver(in_flight: queue.SimpleQueue[tuple[float, bytes]], sink: socket.socket) -> None:
    with suppress(OSError):
        while True:
            due, chunk = in_flight.get()
            time.sleep(max(0, due - time.monotonic()))
            if not chunk:
                return sink.shutdown(socket.SHUT_WR)
            sink.sendall(chunk)
