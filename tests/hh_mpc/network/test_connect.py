import random
import socket
import ssl
import threading
from contextlib import ExitStack, suppress
from dataclasses import replace
from queue import Queue

import pytest

from hh_mpc.errors import InputError, PeerError
from hh_mpc.network import certificates
from hh_mpc.network.connect import Link, connect, withdraw
from hh_mpc.network.greeting import MAX_PENDING, hello
from hh_mpc.network.handshake import agree
from hh_mpc.network.pem import Pem
from tests.hh_mpc.network.issuing import issue

LOOPBACK = ["localhost:1", "localhost:2"]
with_and_without_tls = pytest.mark.parametrize("tls", [False, True], ids=["tcp", "tls"])


class Party:
    """One party in a thread, already waiting when the constructor returns."""

    def __init__(self, pool, link, message=b"hi"):
        self.notes = Queue()
        self.cancelled = threading.Event()
        self.outcome = pool.submit(self._run, link, message)
        self.waiting = self.next_note()

    def _run(self, link, message):
        with connect(link, self.notes.put, cancelled=self.cancelled) as channel:
            return channel.exchange(message, len(message))

    def next_note(self):
        return self.notes.get(timeout=20)

    def error(self):
        assert isinstance(self.outcome.exception(), PeerError)
        return str(self.outcome.exception())


@pytest.fixture
def start(pool):
    parties = []

    def start_party(*arguments):
        parties.append(Party(pool, *arguments))
        return parties[-1]

    yield start_party
    for party in parties:
        party.cancelled.set()


def meet(first, second):
    return first.outcome.result() == second.outcome.result() == b"hi"


@pytest.mark.parametrize(
    "link, message",
    [
        (Link(2, LOOPBACK), "must be 0 or 1, not 2"),
        (Link(0, LOOPBACK * 2), "two addresses"),
        (Link(0, "ab"), "two addresses"),
        (Link(0, ["localhost", "localhost:2"]), "not HOST:PORT"),
        (Link(0, LOOPBACK, timeout=0), "--timeout"),
        (Link(0, LOOPBACK, timeout=float("nan")), "--timeout"),
        (Link(0, LOOPBACK, cert="a.crt"), "needs --private-key and --peer-cert"),
        (Link(0, LOOPBACK, 1, "absent.crt", "absent.key", "peer.crt"), "cannot read --cert"),
        (Link(0, ["localhost:1", "b.example:2"]), "b.example:2 is beyond loopback.*--insecure"),
        (Link(1, ["a.example:1", "localhost:2"]), "a.example:1 is beyond loopback"),
        (Link(1, ["localhost:1", "0.0.0.0:2"]), "beyond loopback"),
    ],
)
def test_check_refuses(link, message):
    with pytest.raises(InputError, match=message):
        link.check()


@with_and_without_tls
@pytest.mark.parametrize("first", [0, 1])
def test_either_party_may_start_first_and_says_once_that_it_waits(start, link, first, tls):
    early, late = start(link(first, tls)), start(link(1 - first, tls))
    assert meet(early, late)
    assert early.waiting.startswith(f"waiting for party {1 - first}")
    assert early.notes.empty() and late.notes.empty()


@with_and_without_tls
def test_large_messages_flow_both_ways_at_once(start, link, tls):
    messages = [random.Random(party).randbytes(1_000_003) * 48 for party in (0, 1)]
    parties = [start(link(party, tls), messages[party]) for party in (0, 1)]
    intact = [parties[party].outcome.result() == messages[1 - party] for party in (0, 1)]
    assert intact == [True, True]


@with_and_without_tls
@pytest.mark.parametrize("leaver", [0, 1])
def test_a_waiting_peer_hears_of_a_withdrawal(pool, link, monkeypatch, leaver, tls):
    monkeypatch.setattr("hh_mpc.network.connect._WITHDRAW_SECONDS_NEAR", 20)  # for a busy machine
    notes = Queue()

    def stay():
        with connect(link(1 - leaver, tls), notes.put) as channel:
            agree(channel, {}, {})

    staying = pool.submit(stay)
    notes.get(timeout=20)
    withdraw(link(leaver, tls))
    assert "the peer has withdrawn" in str(staying.exception())


@pytest.mark.parametrize("party, options", [(0, {}), (1, {}), (0, {"cert": "alone.crt"})])
def test_withdrawing_from_no_one_ends_quietly_and_frees_the_port(start, link, party, options):
    withdraw(link(party, timeout=1e9, **options))
    assert meet(start(link(1)), start(link(0)))


def test_certificates_as_text(start, link, keys):
    with open(keys / "alice.crt", "a") as combined:
        combined.write((keys / "alice.key").read_text())
    pems = [certificates.read_pem(keys / f"{name}.crt") for name in ("alice", "bob")]
    assert "PRIVATE" not in pems[0].text
    assert certificates.fingerprint(pems[1]) == certificates.fingerprint(keys / "bob.crt")
    holders = [certificates.holder_of(keys / f"{n}.key", pems) for n in ("alice", "bob", "carol")]
    assert holders == [0, 1, None]
    assert meet(*(start(link(p, True, cert=pems[p], peer_cert=pems[1 - p])) for p in (0, 1)))
    with pytest.raises(InputError, match="^the job's is not a PEM certificate"):
        link(0, True, cert=Pem("junk", "the job's")).check()
    with pytest.raises(InputError, match="not a PEM private key"):
        certificates.holder_of(keys / "bob.crt", pems)


def test_ipv6(start, link):
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        pytest.skip("no IPv6 loopback")
    assert meet(start(link(1, host="::1")), start(link(0, host="::1")))


@with_and_without_tls
def test_a_listener_behind_nat_listens_on_every_interface(start, link, tls):
    listener = start(link(1, tls, host="192.0.2.1", insecure=not tls))  # bound, never dialled
    assert "every interface" in listener.waiting
    assert meet(listener, start(link(0, tls)))


@pytest.mark.parametrize("party", [0, 1])
def test_an_absent_peer(start, link, party):
    error = start(link(party, timeout=0.2)).error()
    assert f"party {1 - party} did not" in error and f"-I{1 - party}" in error


@pytest.mark.parametrize("party", [0, 1])
def test_cancelling_the_wait(start, link, party):
    waiter = start(link(party))
    waiter.cancelled.set()
    assert "cancelled" in waiter.error()


@pytest.mark.parametrize("party", [0, 1])
def test_the_second_claim_to_an_index_is_refused_and_can_be_put_right(start, link, party):
    first = start(link(party))
    with pytest.raises(InputError, match=f"start this one with -I{1 - party}"):
        connect(link(party), print)
    assert meet(first, start(link(1 - party)))


@with_and_without_tls
def test_strays_neither_stop_the_listener_nor_take_the_peers_place(start, link, port, tls):
    listener = start(link(1, tls))
    with ExitStack() as strays:

        def stray():
            return strays.enter_context(socket.create_connection(("127.0.0.1", port), 20))

        for _ in range(MAX_PENDING + 5):
            stray()
        stray().close()
        for opening in (b"GET / HTTP/1.1\r\n\r\n", b"hh-", hello(0, tls), b"SSH-2.0-stray\n"):
            stray().sendall(opening)
        with pytest.raises(OSError):
            ssl.create_default_context().wrap_socket(stray(), server_hostname="localhost")
        assert meet(listener, start(link(0, tls)))
    assert listener.notes.empty()


def test_party_0_keeps_trying_through_a_tunnel_with_nothing_behind_it(start, link, port):
    with socket.create_server(("127.0.0.1", port)) as tunnel:
        caller = start(link(0))
        tunnel.accept()[0].close()
    assert meet(caller, start(link(1)))


@pytest.mark.parametrize(
    "answer, message", [(b"HTTP/1.1 400 Bad Request\r\n", "is not party 1"), (b"", "heard nothing")]
)
def test_party_0_explains_another_service_on_the_port(start, link, port, answer, message):
    with socket.create_server(("127.0.0.1", port)) as service:
        caller = start(link(0, timeout=20 if answer else 0.5))
        with service.accept()[0] as connection:
            connection.sendall(answer)
            assert message in caller.error()


@pytest.mark.parametrize("secure", [0, 1])
def test_tls_on_one_side_only_is_explained_on_both(start, link, secure):
    listener, caller = start(link(1, secure == 1)), start(link(0, secure == 0))
    said = [caller.error(), listener.next_note()]
    assert "this party uses TLS and the peer does not" in said[secure]
    assert "the peer uses TLS and this party does not" in said[1 - secure]


@pytest.mark.parametrize("impostor", [0, 1])
@pytest.mark.parametrize("signed_by_the_pinned", [False, True])
def test_a_wrong_certificate_is_explained_on_both_sides(
    start, link, keys, impostor, signed_by_the_pinned
):
    links = [link(0, True), link(1, True)]
    if signed_by_the_pinned:
        issue(keys, "carol", signer=issue(keys, ("alice", "bob")[impostor]))
    links[impostor] = link(impostor, True, own="carol")
    listener, caller = start(links[1]), start(links[0])
    said = [caller.error(), listener.next_note()]
    assert "the peer refused this party's certificate" in said[impostor]
    assert "the peer's certificate is not the one in --peer-cert" in said[1 - impostor]


@pytest.mark.parametrize("stale", [0, 1])
def test_a_certificate_that_expires_after_the_check(start, link, keys, monkeypatch, stale):
    issue(keys, ("alice", "bob")[stale], days=(-2, -1))
    monkeypatch.setattr(certificates, "_read_current", certificates._read)
    listener, caller = start(link(1, True)), start(link(0, True))
    said = [caller.error(), listener.next_note()]
    assert "this party's certificate has expired" in said[stale]
    assert "the peer's certificate has expired" in said[1 - stale]


def test_a_pinned_certificate_may_come_from_an_authority(start, link, keys):
    authority = issue(keys, "authority")
    issue(keys, "alice", signer=authority)
    issue(keys, "bob", signer=authority)
    assert meet(start(link(1, True)), start(link(0, True)))


@pytest.mark.parametrize(
    "version, note",
    [(ssl.TLSVersion.TLSv1_3, "no certificate"), (ssl.TLSVersion.TLSv1_2, "unsupported protocol")],
)
def test_the_listener_outlives_a_tls_stranger(start, link, port, version, note):
    listener = start(link(1, True))
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname = False
    context.verify_mode = ssl.CERT_NONE
    context.maximum_version = version
    with socket.create_connection(("127.0.0.1", port), 20) as sock, suppress(OSError):
        sock.sendall(hello(0, True))
        sock.recv(100)
        with context.wrap_socket(sock) as secured:
            secured.recv(1)
    assert note in listener.next_note()
    assert meet(listener, start(link(0, True)))


def test_the_listeners_timeout_recalls_a_refusal(start, link):
    listener = start(replace(link(1, True), timeout=1))
    start(link(0, True, own="carol"))
    assert "not the one in --peer-cert" in listener.error()
