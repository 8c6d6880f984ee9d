"""A party's host and port, and listening there."""

import errno
import ipaddress
import re
import socket
from contextlib import suppress
from typing import NamedTuple, Self

from hh_mpc.errors import InputError

_HOST_AND_PORT = re.compile(r"(?:\[([\w:.%-]+)\]|([\w.-]+)):([0-9]{1,5})")


class Address(NamedTuple):
    host: str
    port: int

    @classmethod
    def parse(cls, given: str | tuple[str, int]) -> Self:
        """Read "HOST:PORT", "[IPV6]:PORT" or a (host, port) pair."""
        text = given
        if isinstance(given, tuple | list) and len(given) == 2 and isinstance(given[0], str):
            text = str(cls(given[0].strip("[]"), given[1]))
        match = _HOST_AND_PORT.fullmatch(text) if isinstance(text, str) else None
        if match is None:
            raise InputError(f"the address {given!r} is not HOST:PORT or [IPV6]:PORT")
        host, port = match[1] or match[2], int(match[3])
        if not 0 < port < 1 << 16:
            raise InputError(f"the port in {given!r} must be from 1 to 65535")
        try:
            host.encode("idna")
        except UnicodeError:
            raise InputError(f"{host!r} is not a host name") from None
        # Not left to the resolver, since this name is trusted to stay on the machine.
        return cls("127.0.0.1" if host.lower() == "localhost" else host, port)

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def is_loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return False


def listen(address: Address) -> socket.socket:
    """Listen on `address`, or on every interface if it is not this machine's, as behind NAT."""
    try:
        if address.is_loopback:
            family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
            return socket.create_server(address, family=family)
        return _listen_if_local(address) or _listen_everywhere(address.port)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise InputError(
                f"port {address.port} is in use: choose another with -B or -P, "
                "or if the other party is also party 1, start this one with -I0"
            ) from None
        raise InputError(
            f"cannot listen on {address}: {error.strerror}; choose another with -B or -P"
        ) from None


def _listen_if_local(address: Address) -> socket.socket | None:
    with suppress(socket.gaierror):
        for family, _, _, _, resolved in socket.getaddrinfo(*address, type=socket.SOCK_STREAM):
            # Many systems map their own name to loopback, which the peer cannot reach.
            if ipaddress.ip_address(resolved[0]).is_loopback:
                continue
            try:
                return socket.create_server(resolved, family=family)
            except OSError as error:
                if error.errno not in (errno.EADDRNOTAVAIL, errno.EAFNOSUPPORT):
                    raise
    return None


def _listen_everywhere(port: int) -> socket.socket:
    if socket.has_dualstack_ipv6():
        return socket.create_server(("", port), family=socket.AF_INET6, dualstack_ipv6=True)
    return socket.create_server(("", port))
