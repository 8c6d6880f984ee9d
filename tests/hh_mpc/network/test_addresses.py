import socket

import pytest

from hh_mpc.errors import InputError
from hh_mpc.network.addresses import Address, listen


@pytest.mark.parametrize(
    "given, text, loopback",
    [
        ("localhost:80", "127.0.0.1:80", True),
        (("127.0.0.2", 80), "127.0.0.2:80", True),
        ("[::1]:80", "[::1]:80", True),
        (("::1", 80), "[::1]:80", True),
        ("0.0.0.0:80", "0.0.0.0:80", False),
        ("localhost.example:65535", "localhost.example:65535", False),
    ],
)
def test_parsing(given, text, loopback):
    address = Address.parse(given)
    assert (str(address), address.is_loopback) == (text, loopback)


@pytest.mark.parametrize(
    "given",
    ["", "host", ":80", "h:", "h:0", "h:65536", "h:x", "::1", "a b:1", "a..b:1", ("h",), (1, 2), 8],
)
def test_a_bad_address_is_refused(given):
    with pytest.raises(InputError):
        Address.parse(given)


def test_loopback_binds_to_loopback_only(port):
    with listen(Address.parse(f"localhost:{port}")) as listener:
        assert listener.getsockname() == ("127.0.0.1", port)


def test_a_name_that_resolves_to_loopback_here_is_still_reachable_from_outside(port, monkeypatch):
    resolved = [(socket.AF_INET, socket.SOCK_STREAM, 6, "", ("127.0.1.1", port))]
    monkeypatch.setattr(socket, "getaddrinfo", lambda *_, **__: resolved)
    with listen(Address("this-machine", port)) as listener:
        assert listener.getsockname()[0] in ("::", "0.0.0.0")


def test_a_port_in_use_names_the_port_and_the_options(port):
    address = Address("127.0.0.1", port)
    with listen(address), pytest.raises(InputError, match=f"port {port} is in use.*-B or -P.*-I0"):
        listen(address)
