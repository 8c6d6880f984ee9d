from concurrent.futures import ThreadPoolExecutor

import pytest

from hh_mpc.network.certificates import keygen
from hh_mpc.network.connect import Link


@pytest.fixture
def pool():
    with ThreadPoolExecutor(3) as executor:
        yield executor


@pytest.fixture
def keys(tmp_path):
    for name in ("alice", "bob", "carol"):
        keygen(tmp_path / name)
    return tmp_path


@pytest.fixture
def link(port, keys):
    """Makes links on one free port. With TLS, alice is party 0 and bob is party 1."""

    def make(party, tls=False, own=None, peer=None, host="localhost", **options):
        if tls:
            own, peer = own or ("alice", "bob")[party], peer or ("bob", "alice")[party]
            files = {"cert": f"{own}.crt", "private_key": f"{own}.key", "peer_cert": f"{peer}.crt"}
            options = {option: str(keys / name) for option, name in files.items()} | options
        return Link(party, [("localhost", 1), (host, port)], **{"timeout": 20} | options)

    return make
