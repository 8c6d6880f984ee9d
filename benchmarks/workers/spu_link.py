"""SPU's own transport, and the count of what it carries."""

import os
import socket
import struct
from contextlib import suppress
from typing import Any

from spu import libspu

PATIENCE_MS = 600_000
_BYTES_ACKED = struct.Struct("120xQ")  # in Linux's tcp_info


def connect(party: int, ports: list[int]) -> Any:
    parties = libspu.link.Desc()
    parties.recv_timeout_ms = parties.http_timeout_ms = PATIENCE_MS
    parties.connect_retry_times = 60
    for rank, port in enumerate(ports):
        parties.add_party(f"party {rank}", f"127.0.0.1:{port}")
    return libspu.link.create_brpc(parties, party)


def bytes_sent() -> int:
    """The kernel's count over this process's TCP connections, which takes no time from SPU."""
    total = 0
    for name in os.listdir("/proc/self/fd"):
        with (
            suppress(OSError),
            socket.fromfd(int(name), socket.AF_INET, socket.SOCK_STREAM) as sock,
        ):
            info = sock.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, _BYTES_ACKED.size)
            total += _BYTES_ACKED.unpack(info)[0]
    return total
