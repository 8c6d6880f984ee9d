"""One connection between the two parties, used in rounds in which both send at once.

No frame is handed over before its checksum has been verified, and a run counts only once each
party has the other's goodbye. `frames.py` has the format.
"""

import selectors
import socket
import ssl
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, Self

from protocols.twoparty import frames
from protocols.twoparty.errors import WITHDRAWN, Damaged, PeerError
from protocols.twoparty.frames import DATA, GOODBYE, HEADER, HEARTBEAT, PREFIX, Notice

__all__ = ["HEADER", "Channel", "Notice"]

# Fixed, because the peer's timeout is its own affair. It also bounds how long `abort` takes.
HEARTBEAT_SECONDS = 0.25

WOULD_BLOCK = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)

_CHUNK_BYTES = 1 << 20
_COPY_BELOW_BYTES = 1 << 15  # under this size a copy is cheaper than a second packet
_ZEROED_AT_ONCE_BYTES = 1 << 26
_LINGER_SECONDS = 3  # for the peer to hang up, once there is nothing more to say

_NOTICES = {
    Notice.DAMAGED.value: str(Damaged("the peer found it so")),
    Notice.WITHDRAWN.value: WITHDRAWN,
    Notice.NO_MEMORY.value: "the peer has too little memory for this plan; a lower --max-keys on "
    "either side, or another --method, needs less",
}


class Channel:
    """Owns a connected socket, plain or TLS.

    A peer that sends nothing for `timeout` seconds of an exchange is given up. Between exchanges a
    thread sends heartbeats, and calls `on_lost` once if it finds the connection gone.
    `bytes_sent` and `bytes_received` count data frames with their headers, and nothing else.
    Leaving a `with` block in good order calls `close`, so use a result only after the block.
    """

    def __init__(
        self,
        sock: socket.socket,
        party: int,
        timeout: float,
        on_lost: Callable[[PeerError], object] | None = None,
    ) -> None:
        self.party = party
        self.bytes_sent = 0
        self.bytes_received = 0
        self.rounds = 0
        self._timeout = timeout
        self._on_lost = on_lost
        self._failure: PeerError | None = None
        self._closing = self._closed = False

        # Guards the socket and all below: a TLS socket is not safe for two threads at a time.
        self._lock = threading.Lock()
        self._socket = sock
        self._outbox: deque[memoryview] = deque()
        self._frames_sent = self._frames_announced = 0
        self._checksum_sent = frames.first_checksum(party)
        self._checksum_received = frames.first_checksum(1 - party)
        self._prefix = bytearray()
        self._announced: int | None = None  # the length of a frame whose body is still unread
        self._tail = b""  # the last bytes that were read into a frame
        self._peer_finished = False
        self._last_heard = time.monotonic()
        self._selector = selectors.DefaultSelector()
        self._selector.register(sock, selectors.EVENT_READ)

        sock.setblocking(False)
        with suppress(OSError):  # a socket pair has no such option
            sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        threading.Thread(target=self._keep_alive, name="heartbeat", daemon=True).start()

    def exchange(self, payload: Any, expect: int) -> bytearray:
        """Send `payload`, any C-contiguous buffer, while receiving a frame of `expect` bytes."""
        view = memoryview(payload)
        body = view.cast("B") if view.nbytes else memoryview(b"")
        self._checksum_sent = frames.checksum(self._checksum_sent, body)
        claimed, received = bytearray(frames.CHECKSUM_BYTES), _allocate(expect)
        with self._in_use():
            self._round(HEADER.pack(DATA, len(body), self._checksum_sent), body, claimed, received)
            self._checksum_received = frames.checksum(self._checksum_received, memoryview(received))
            if claimed != self._checksum_received:
                raise Damaged("a checksum is wrong")
        return received

    def exchange_openings(self, opening: bytes) -> bytearray:
        """The first round, without a checksum, as a peer of any version frames it."""
        received = bytearray(len(opening))
        with self._in_use():
            self._round(PREFIX.pack(DATA, len(opening)), memoryview(opening), bytearray(), received)
        return received

    def abort(self) -> None:
        """Make the current exchange, and any later one, raise. Safe from any thread."""
        self._failure = self._failure or PeerError("the run was cancelled")

    def stop(self, notice: Notice | None = None) -> None:
        """End the run early, once the peer has all that was sent, and the notice. Never raises."""
        with self._lock:
            if self._failure is None:
                self._hang_up(notice)
            self._disconnect()

    def close(self) -> None:
        """Return only if both parties have every frame intact, and otherwise raise PeerError.

        A goodbye confirms all frames. The goodbye is confirmed in turn by hanging up without
        another byte, which leaves nothing that could be damaged.
        """
        if self._closed:
            return
        with self._in_use():
            self._closing = True
            self._signal(GOODBYE)
            self._last_heard = time.monotonic()
            while self._outbox or not self._peer_finished:
                self._check()
                moved = self._send_some()
                moved |= not self._peer_finished and self._receive_prefix()
                if self._announced is not None:
                    raise Damaged("a message after the last")
                if not moved:
                    self._wait(reading=not self._peer_finished)
            if self._hang_up():
                raise PeerError(_NOTICES[Notice.DAMAGED.value])
            self._closed = True
            self._disconnect()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        if error_type is not None:
            self.abort()
            self.stop()
        else:
            self.close()

    @contextmanager
    def _in_use(self) -> Iterator[None]:
        with self._lock:
            try:
                self._check()
                yield
            except BaseException as error:  # half a frame may be out, so nothing can follow it
                self._fail(error if isinstance(error, PeerError) else None)
                raise

    def _check(self) -> None:
        if self._failure is not None:
            raise self._failure

    def _round(self, header: bytes, body: memoryview, claimed: bytearray, into: bytearray) -> None:
        """Send a frame and receive one, in turns so that neither blocks the other."""
        if len(body) < _COPY_BELOW_BYTES:
            self._outbox.append(memoryview(header + body))
        else:
            self._outbox += memoryview(header), body
        self._frames_sent += 1
        self._last_heard = last_beat = time.monotonic()
        unfilled = [memoryview(part) for part in (into, claimed) if part]
        sent = accepted = False
        while True:
            self._check()
            moved = self._send_some()
            sent |= not self._outbox  # a heartbeat queued after the frame need not be waited for
            if not accepted:
                moved |= self._receive_prefix()
                accepted = self._accept_frame(len(into))
            if accepted and unfilled:
                moved |= self._fill(unfilled)
            if accepted and not unfilled:
                if sent:
                    break
                moved |= self._receive_prefix()  # heartbeats show that the peer is still reading

            if not self._outbox and time.monotonic() - last_beat > HEARTBEAT_SECONDS:
                self._signal(HEARTBEAT)
                last_beat = time.monotonic()
            elif not moved:
                if accepted and unfilled:
                    self._check_not_cut_short()
                self._wait(reading=self._announced is None)
        self.bytes_sent += len(header) + len(body)
        self.bytes_received += len(header) + len(into)
        self.rounds += 1

    def _accept_frame(self, expect: int) -> bool:
        if self._peer_finished:
            raise PeerError("the peer finished while this party expected more from it")
        length, self._announced = self._announced, None
        if length is not None and length != expect:
            raise Damaged(f"{length} bytes where {expect} were due")
        return length is not None

    def _fill(self, unfilled: list[memoryview]) -> bool:
        """Read into the last of the buffers, and drop it once it is full."""
        buffer = unfilled.pop()
        count = self._receive_into(buffer[:_CHUNK_BYTES])
        if count < len(buffer):
            unfilled.append(buffer[count:])
        self._tail = (self._tail + buffer[max(0, count - PREFIX.size) : count])[-PREFIX.size :]
        return count > 0

    def _check_not_cut_short(self) -> None:
        """After a loss of bytes, the peer's signals would fill the frame for hours."""
        kind, count = self._tail[:1], self._frames_announced
        if kind in (HEARTBEAT, GOODBYE) and self._tail in (
            frames.signal(kind, count),
            frames.signal(kind, count + 1),  # the peer may be one round ahead
        ):
            raise Damaged("bytes are missing")

    def _receive_prefix(self) -> bool:
        """Read towards the next prefix, unless a frame is in the way. Say if anything came."""
        if self._announced is not None:
            return False
        part = memoryview(bytearray(PREFIX.size - len(self._prefix)))
        count = self._receive_into(part)
        self._prefix += part[:count]
        if len(self._prefix) == PREFIX.size:
            prefix, self._prefix = self._prefix, bytearray()
            kind, length = PREFIX.unpack(prefix)
            is_signal = prefix == frames.signal(kind, self._frames_announced)
            if kind == DATA and not self._peer_finished:
                self._announced = length
                self._frames_announced += 1
            elif is_signal and kind in _NOTICES:
                raise PeerError(_NOTICES[kind])
            elif is_signal and kind in (HEARTBEAT, GOODBYE):
                self._peer_finished |= kind == GOODBYE
            else:
                raise Damaged("a malformed message")
        return count > 0

    def _signal(self, kind: bytes) -> None:
        self._outbox.append(memoryview(frames.signal(kind, self._frames_sent)))

    def _receive_into(self, buffer: memoryview) -> int:
        try:
            count = self._socket.recv_into(buffer)
        except WOULD_BLOCK:
            return 0
        except OSError as error:
            raise _lost(error) from error
        if count == 0:
            raise PeerError("the peer closed the connection")
        self._last_heard = time.monotonic()
        return count

    def _send_some(self) -> bool:
        if not self._outbox:
            return False
        try:
            count = self._socket.send(self._outbox[0][:_CHUNK_BYTES])
        except WOULD_BLOCK:  # TLS insists on the same bytes next time, and the outbox keeps them
            return False
        except OSError as error:
            raise _lost(error) from error
        if rest := self._outbox.popleft()[count:]:
            self._outbox.appendleft(rest)
        return True

    def _wait(self, reading: bool) -> None:
        if time.monotonic() - self._last_heard > self._timeout:
            raise PeerError(f"the peer has been silent for {self._timeout:g} seconds")
        self._select(reading)

    def _select(self, reading: bool) -> None:
        events = selectors.EVENT_READ if reading else 0
        if self._outbox:
            events |= selectors.EVENT_WRITE
        self._selector.modify(self._socket, events)
        self._selector.select(HEARTBEAT_SECONDS)

    def _keep_alive(self) -> None:
        while True:
            time.sleep(HEARTBEAT_SECONDS)
            with self._lock:
                if self._failure is not None:
                    self._disconnect()
                    return
                try:
                    self._beat()
                except PeerError as error:
                    self._fail(error)
                    lost = error
                    break
        if self._on_lost is not None:
            self._on_lost(lost)

    def _beat(self) -> None:
        # Reading comes first, so that a notice is not mistaken for a broken connection.
        while self._failure is None and self._receive_prefix():
            pass
        if not self._outbox:
            self._signal(HEARTBEAT)
        self._send_some()

    def _fail(self, cause: PeerError | None) -> None:
        # After a goodbye, hanging up in silence would confirm the run.
        if self._failure is None and cause and (self._closing or isinstance(cause, Damaged)):
            self._hang_up(Notice.DAMAGED)
        self._disconnect(cause)

    def _hang_up(self, notice: Notice | None = None) -> bool:
        """Send what is queued and wait briefly for the peer's end. Say if it sent anything more.

        Closing at once, with bytes unread, would reset the connection and so discard whatever
        is still on its way to the peer.
        """
        if notice is not None:
            self._signal(notice.value)
        deadline, heard, writing = time.monotonic() + _LINGER_SECONDS, False, True
        discarded = memoryview(bytearray(_COPY_BELOW_BYTES))
        try:
            while self._failure is None and time.monotonic() < deadline:
                self._send_some()
                if writing and not self._outbox:
                    writing = False
                    with suppress(OSError):  # what the peer said before a reset is still to read
                        socket.socket.shutdown(self._socket, socket.SHUT_WR)  # beneath any TLS
                if self._receive_into(discarded):
                    heard = True
                else:
                    self._select(reading=True)
        except PeerError as error:
            heard |= isinstance(error, Damaged)
        return heard

    def _disconnect(self, cause: PeerError | None = None) -> None:
        self._failure = self._failure or cause or PeerError("the connection is closed")
        self._outbox.clear()
        self._selector.close()
        self._socket.close()


def _allocate(size: int) -> bytearray:
    """Zeroing gigabytes in one call would hold the interpreter lock and stop the heartbeats."""
    buffer = bytearray(min(size, _ZEROED_AT_ONCE_BYTES))
    while len(buffer) < size:
        buffer += bytes(min(size - len(buffer), _CHUNK_BYTES))
    return buffer


def _lost(error: OSError) -> PeerError:
    reason = getattr(error, "reason", None) or ""
    if "BAD_RECORD_MAC" in reason or reason == "RECORD_LAYER_FAILURE":  # as newer OpenSSL says it
        return Damaged("TLS refused a record")
    if isinstance(error, ConnectionError | ssl.SSLEOFError | ssl.SSLZeroReturnError):
        return PeerError("the peer closed the connection")
    return PeerError(f"the connection to the peer is lost: {error.strerror or error}")
