"""A peer that still runs a release, played back from what each of its parties sent."""

import socket
import struct
from pathlib import Path

import pytest

from hh_mpc.network.handshake import VERSION
from tests.released.cases import PROTOCOL_VERSIONS, RELEASES

PATIENCE = 120  # only ends a test that would hang
UP_TO_VERSION = len(b"hh-mpc 0 tcp\n+") + 9 + len(b"hh-mpc")


def connection_to(start, party, port):
    line = f"-M2 -I{party} -B {port - 1} a.csv"
    if party == 0:
        with socket.create_server(("127.0.0.1", port)) as listener:
            listener.settimeout(PATIENCE)
            return start(line), listener.accept()[0]
    process = start(line)
    next(said for said in process.stderr if "waiting" in said)
    return process, socket.create_connection(("127.0.0.1", port))


@pytest.mark.parametrize("release", RELEASES)
@pytest.mark.parametrize("party", [0, 1])
def test_both_sides_can_name_both_versions(start, port, release, party):
    if (theirs := PROTOCOL_VERSIONS[release]) == VERSION:
        pytest.skip("no message has changed since that release")
    goodbye = b"G" + bytes(8) if theirs == 1 else b""  # later releases just hang up
    process, sock = connection_to(start, party, port)
    with sock, sock.makefile("rb") as stream:
        sock.settimeout(PATIENCE)
        sock.sendall(Path(f"opening-{1 - party}.bin").read_bytes() + goodbye)
        sent = stream.read().replace(b"H" + bytes(8), b"")  # the release's heartbeat
    printed, log = process.communicate(timeout=PATIENCE)
    assert (process.returncode, printed) == (3, "")
    assert f"the peer speaks protocol version {theirs} and this party version {VERSION}" in log

    # The release says the same if it gets its own bytes up to the version, in a whole frame.
    released = Path(f"opening-{party}.bin").read_bytes()
    assert sent.startswith(released[:UP_TO_VERSION] + struct.pack("!H", VERSION))
    assert len(sent) >= len(released)
