"""A relay on loopback that damages one direction of a connection."""

import socket
import threading
from contextlib import contextmanager, suppress


def flip(bit):
    return lambda rest: bytes([rest[0] ^ 1 << bit]) + rest[1:]


def drop(count):
    """Of the bytes that arrive together."""
    return lambda rest: rest[count:]


def repeat(count):
    return lambda rest: rest[:count] + rest


@contextmanager
def damaging_relay(target, sender, offset, damage):
    """Applies `damage` once, from byte `offset` of what party `sender` sends to the other.

    Gives its port. Party 1 must be listening on `target`.
    """

    def pump(party, source, sink):
        sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        passed = 0
        with suppress(OSError):
            while chunk := source.recv(1 << 20):
                at, passed = offset - passed, passed + len(chunk)
                if party == sender and 0 <= at < len(chunk):
                    chunk = chunk[:at] + damage(chunk[at:])
                sink.sendall(chunk)
        with suppress(OSError):
            sink.shutdown(socket.SHUT_WR)

    def serve():
        with (
            suppress(OSError),
            listener.accept()[0] as caller,
            socket.create_connection(("127.0.0.1", target)) as callee,
        ):
            back = threading.Thread(target=pump, args=(1, callee, caller), daemon=True)
            back.start()
            pump(0, caller, callee)
            back.join()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve, daemon=True).start()
        yield listener.getsockname()[1]
