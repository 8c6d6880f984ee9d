"""Finding the other party: party 1 listens and party 0 connects, whichever starts first."""

import errno
import math
import socket
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, replace
from numbers import Real
from typing import TYPE_CHECKING

from hh_mpc.errors import InputError, PeerError
from hh_mpc.network.addresses import Address, listen
from hh_mpc.network.greeting import Greetings, Stranger
from hh_mpc.network.handshake import decline
from hh_mpc.network.pem import Certificate, FilePath
from protocols.twoparty.channel import Channel
from protocols.twoparty.errors import Damaged

if TYPE_CHECKING:
    from hh_mpc.network.certificates import PinnedTls

Notify = Callable[[str], object]

_POLL_SECONDS = 0.1
_DIAL_SECONDS = 3
# A waiting party 0 dials ten times a second, or once a second where a firewall drops its calls.
_WITHDRAW_SECONDS_NEAR, _WITHDRAW_SECONDS_FAR = 0.5, 2.5


@dataclass(frozen=True)
class Link:
    """How one party reaches the other. Party 1 listens on `addresses[1]`.

    `supervised` parties would hear of each other's death, so they wait to meet without a limit.
    """

    party: int
    addresses: Sequence[str | tuple[str, int]]
    timeout: float = 300
    cert: Certificate | None = None
    private_key: FilePath | None = None
    peer_cert: Certificate | None = None
    insecure: bool = False
    supervised: bool = False

    def check(self) -> None:
        """Raise InputError for anything that can be known to be wrong before connecting."""
        if self.party not in (0, 1):
            raise InputError(f"the party index (-I) must be 0 or 1, not {self.party!r}")
        if not isinstance(self.timeout, Real) or not 0 < float(self.timeout) < math.inf:
            raise InputError(f"--timeout must be a positive number of seconds, not {self.timeout}")
        if not isinstance(self.addresses, list | tuple) or len(self.addresses) != 2:
            raise InputError("give two addresses, party 0's first: -P HOST0:PORT -P HOST1:PORT")
        remote = [each for each in map(Address.parse, self.addresses) if not each.is_loopback]
        if _load_tls(self) is None and remote and not self.insecure:
            raise InputError(
                f"{remote[-1]} is beyond loopback, and plain TCP is neither private nor "
                "authenticated: give --cert, --private-key and --peer-cert (see hh-mpc keygen), "
                "or --insecure"
            )


def connect(
    link: Link,
    notify: Notify,
    on_lost: Callable[[PeerError], object] | None = None,
    cancelled: threading.Event | None = None,
) -> Channel:
    """Wait up to `link.timeout` for the peer. Setting `cancelled` ends the wait with PeerError.

    `notify` hears once that this party is waiting, and once of each reason for refusing a caller.
    """
    link.check()
    patience = _Patience(math.inf if link.supervised else link.timeout, cancelled)
    reach = _dial if link.party == 0 else _answer
    sock = reach(Address.parse(link.addresses[1]), _load_tls(link), patience, notify)
    return Channel(sock, int(link.party), link.timeout, on_lost)


def withdraw(link: Link) -> None:
    """Tell a peer that is already waiting that this party will not run, and nothing about why."""
    with suppress(InputError, PeerError):
        link.check()
        if not link.supervised:
            is_near = all(Address.parse(each).is_loopback for each in link.addresses)
            seconds = _WITHDRAW_SECONDS_NEAR if is_near else _WITHDRAW_SECONDS_FAR
            decline(connect(replace(link, timeout=seconds), lambda _line: None))


def _load_tls(link: Link) -> "PinnedTls | None":
    if link.cert is not None and link.private_key is not None and link.peer_cert is not None:
        from hh_mpc.network.certificates import pinned_tls  # slow to import, and often not needed

        return pinned_tls(link.cert, link.private_key, link.peer_cert, listening=link.party == 1)
    files = {"--cert": link.cert, "--private-key": link.private_key, "--peer-cert": link.peer_cert}
    missing = [option for option, path in files.items() if path is None]
    if len(missing) < len(files):
        raise InputError(f"TLS also needs {' and '.join(missing)}")
    return None


class _Patience:
    def __init__(self, seconds: float, cancelled: threading.Event | None) -> None:
        self.seconds = seconds
        self._deadline = time.monotonic() + seconds
        self._cancelled = cancelled

    def remaining(self) -> float:
        if self._cancelled is not None and self._cancelled.is_set():
            raise PeerError("the run was cancelled")
        return max(0, self._deadline - time.monotonic())


def _dial(
    address: Address, tls: "PinnedTls | None", patience: _Patience, notify: Notify
) -> socket.socket:
    obstacle = "no answer"
    with _sole_caller(address):
        notify(f"waiting for party 1 at {address}, for up to {patience.seconds:g} seconds")
        while remaining := patience.remaining():
            try:
                sock = socket.create_connection(address, min(remaining, _DIAL_SECONDS))
                return _greet_listener(sock, tls, patience)
            except Stranger:
                raise PeerError(f"what answers at {address} is not party 1 of hh-mpc") from None
            except OSError as error:  # even once connected: a tunnel accepts before party 1 is up
                obstacle = (error.strerror or str(error)).lower()
                time.sleep(_POLL_SECONDS)
    raise PeerError(
        f"party 1 did not answer at {address} within {patience.seconds:g} seconds ({obstacle}); "
        + _advice(1)
    )


@contextmanager
def _sole_caller(address: Address) -> Iterator[None]:
    """Catch a second party 0 on this machine, as the port itself catches a second party 1."""
    if sys.platform != "linux":
        yield
        return
    with socket.socket(socket.AF_UNIX) as claim:
        try:
            claim.bind(f"\0hh-mpc party 0 {address}")  # an abstract name dies with its process
        except OSError as error:
            if error.errno == errno.EADDRINUSE:
                raise InputError(
                    f"another party 0 is already waiting for {address}: start this one with -I1, "
                    "or choose another port with -B or -P"
                ) from None
        yield


def _greet_listener(
    sock: socket.socket, tls: "PinnedTls | None", patience: _Patience
) -> socket.socket:
    with closing(Greetings(0, tls)) as greetings:
        greetings.start(sock)
        if sock.getsockname() == sock.getpeername():  # TCP can connect an idle port to itself
            raise ConnectionError("connection refused")
        while patience.remaining():
            for descriptor in greetings.ready(_POLL_SECONDS):
                if peer := greetings.advance(descriptor):
                    return peer
    raise TimeoutError("connected, but heard nothing")


def _answer(
    address: Address, tls: "PinnedTls | None", patience: _Patience, notify: Notify
) -> socket.socket:
    refusals: list[str] = []
    with listen(address) as listener, closing(Greetings(1, tls)) as greetings:
        bound = Address(*listener.getsockname()[:2])
        everywhere = bound.host in ("::", "0.0.0.0")
        place = f"port {bound.port} of every interface" if everywhere else bound
        notify(f"waiting for party 0 on {place}, for up to {patience.seconds:g} seconds")
        greetings.watch(listener)
        while patience.remaining():
            for descriptor in greetings.ready(_POLL_SECONDS):
                try:
                    with suppress(Stranger, OSError):
                        if descriptor == listener.fileno():
                            greetings.start(listener.accept()[0])
                        elif peer := greetings.advance(descriptor):
                            return peer
                except Damaged:  # only on plain TCP, where any caller could end the run anyway
                    raise
                except PeerError as refusal:  # anyone can cause this, so it must not end the wait
                    if str(refusal) not in refusals:
                        refusals.append(str(refusal))
                        notify(f"a connection failed, still waiting: {refusal}")
    raise PeerError(
        f"party 0 did not connect to {address} within {patience.seconds:g} seconds; "
        + (f"an attempt failed because {refusals[-1]}" if refusals else _advice(0))
    )


def _advice(peer: int) -> str:
    # A peer that withdrew before this party was there had no one to tell.
    return (
        f"check that the other party has not stopped on an error, and runs with -I{peer} and this "
        "address, or raise --timeout"
    )
