"""The opening of a connection, which tells the peer from anything else that reaches the port.

Each side sends a hello in the clear, then TLS starts if both use it, then each says whether it
accepts the other. The hello only lets a mistake be explained: it never turns TLS on or off.
On plain TCP a hello that is nearly right is the peer's, damaged, and ends the run on both sides.

A greeting is a generator that yields whenever its socket would block, so that one thread can hold
many at once and a silent stranger delays no one.
"""

import operator
import selectors
import socket
import ssl
from collections.abc import Callable, Generator
from contextlib import suppress
from typing import TYPE_CHECKING, TypeVar

from hh_mpc.errors import PeerError
from protocols.twoparty.errors import Damaged
from protocols.twoparty.frames import Notice, signal

if TYPE_CHECKING:
    from hh_mpc.network.certificates import PinnedTls

T = TypeVar("T")
Steps = Generator[int, None, T]  # yields the selector event to wait for

MAX_PENDING = 64  # unfinished greetings; beyond this the longest idle gives way

_ACCEPT, _REFUSE = b"+", b"-"
_NEAR_MISS_BYTES = 4
_TLS_OPTIONS = "--cert, --private-key and --peer-cert"
_COMPARE = "compare both sides' files with hh-mpc fingerprint"
_THEIRS_REFUSED = f"the peer's certificate is not the one in --peer-cert; {_COMPARE}"
_OURS_REFUSED = f"the peer refused this party's certificate; {_COMPARE}"
_X509_NOT_YET_VALID, _X509_EXPIRED, _X509_INVALID_PURPOSE = 9, 10, 26


class Stranger(Exception):
    """The other end does not speak as the other party of hh-mpc would."""


class Greetings:
    """The greetings under way, by file descriptor, which stays the same when TLS starts."""

    def __init__(self, party: int, tls: "PinnedTls | None") -> None:
        self._party = party
        self._tls = tls
        self._selector = selectors.DefaultSelector()
        self._pending: dict[int, Steps[socket.socket]] = {}

    def watch(self, listener: socket.socket) -> None:
        """Have `ready` report the listener too, when someone is calling."""
        listener.setblocking(False)
        self._selector.register(listener, selectors.EVENT_READ)

    def start(self, sock: socket.socket) -> None:
        if len(self._pending) == MAX_PENDING:
            self._take(next(iter(self._pending))).close()
        self._step(sock.fileno(), _greet(sock, self._party, self._tls))

    def ready(self, seconds: float) -> list[int]:
        return [key.fd for key, _ in self._selector.select(seconds)]

    def advance(self, descriptor: int) -> socket.socket | None:
        """Return the socket to use from now on, if this greeting is now complete.

        Raises Stranger, PeerError if either party refuses the other, or OSError if the line drops.
        """
        if descriptor not in self._pending:
            return None
        try:
            self._step(descriptor, self._take(descriptor))
        except StopIteration as finished:
            return finished.value
        return None

    def close(self) -> None:
        self._selector.close()
        for steps in self._pending.values():
            steps.close()

    def _step(self, descriptor: int, steps: Steps[socket.socket]) -> None:
        self._selector.register(descriptor, next(steps))
        self._pending[descriptor] = steps

    def _take(self, descriptor: int) -> Steps[socket.socket]:
        self._selector.unregister(descriptor)
        return self._pending.pop(descriptor)


def hello(party: int, uses_tls: bool) -> bytes:
    return b"hh-mpc %d %s\n" % (party, b"tls" if uses_tls else b"tcp")


def _greet(sock: socket.socket, party: int, tls: "PinnedTls | None") -> Steps[socket.socket]:
    try:
        yield selectors.EVENT_WRITE  # from here on, closing the generator closes the socket
        sock.setblocking(False)
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        yield from _trade_hellos(sock, party, tls is not None)
        accepted = True
        if tls is not None:
            sock = tls.context.wrap_socket(
                sock, server_side=party == 1, do_handshake_on_connect=False
            )
            yield from _when_ready(sock.do_handshake)
            accepted = sock.getpeercert(binary_form=True) == tls.peer_der
        yield from _trade_verdicts(sock, party, accepted, tls is not None)
    except BaseException as error:
        sock.close()
        if isinstance(error, ssl.SSLError) and (explanation := _explain(error)):
            raise PeerError(explanation) from error
        raise
    return sock


def _trade_hellos(sock: socket.socket, party: int, uses_tls: bool) -> Steps[None]:
    own = hello(party, uses_tls)
    if party == 0:
        sock.sendall(own)
    heard = yield from _receive(sock, len(own))
    due = hello(1 - party, uses_tls)
    is_known = heard in (due, hello(1 - party, not uses_tls))
    is_near = not uses_tls and sum(map(operator.ne, heard, due)) <= _NEAR_MISS_BYTES
    if party == 1 and (is_known or is_near):
        sock.sendall(own)
    if not is_known:
        raise _tell_of_damage(sock) if is_near else Stranger()
    if heard != due:
        has, lacks = ("this party", "the peer") if uses_tls else ("the peer", "this party")
        raise PeerError(f"{has} uses TLS and {lacks} does not; both need {_TLS_OPTIONS}")


def _trade_verdicts(sock: socket.socket, party: int, accepted: bool, uses_tls: bool) -> Steps[None]:
    # The listener speaks first: in TLS 1.3 a client learns that it was refused only by reading.
    for speaker in (1, 0):
        if speaker == party:
            sock.sendall(_ACCEPT if accepted else _REFUSE)
            if not accepted:
                raise PeerError(_THEIRS_REFUSED)
        elif (verdict := (yield from _receive(sock, 1))) != _ACCEPT:
            if not uses_tls:  # where no one is ever refused
                raise _tell_of_damage(sock)
            raise PeerError(_OURS_REFUSED) if verdict == _REFUSE else Stranger()


def _tell_of_damage(sock: socket.socket) -> Damaged:
    with suppress(OSError):
        sock.sendall(signal(Notice.DAMAGED.value, 0))  # the peer may have a channel by now
    return Damaged("a malformed greeting")


def _receive(sock: socket.socket, size: int) -> Steps[bytes]:
    received = b""
    while missing := size - len(received):
        part = yield from _when_ready(lambda: sock.recv(missing))
        if not part:
            raise ConnectionError("the connection was closed")
        received += part
    return received


def _when_ready(operation: Callable[[], T]) -> Steps[T]:
    while True:
        try:
            return operation()
        except (BlockingIOError, ssl.SSLWantReadError):
            yield selectors.EVENT_READ
        except ssl.SSLWantWriteError:
            yield selectors.EVENT_WRITE


def _explain(error: ssl.SSLError) -> str | None:
    """One line for a failed TLS handshake, or None if the line merely dropped."""
    if isinstance(error, ssl.SSLCertVerificationError):
        if error.verify_code in (_X509_EXPIRED, _X509_NOT_YET_VALID):
            return "the peer's certificate has expired or is not yet valid, by this party's clock"
        if error.verify_code == _X509_INVALID_PURPOSE:
            return "the peer's certificate is not for this use; it can make one with hh-mpc keygen"
        return _THEIRS_REFUSED
    reason = (getattr(error, "reason", None) or "").lower().replace("_", " ")
    if not reason or "eof" in reason:
        return None
    if "certificate expired" in reason:
        return "this party's certificate has expired, by the peer's clock"
    if "did not return a certificate" in reason:
        return f"the peer presented no certificate; both need {_TLS_OPTIONS}"
    if "alert" in reason and any(word in reason for word in ("certificate", " ca", "decrypt")):
        return _OURS_REFUSED
    return f"TLS with the peer failed: {reason}"
