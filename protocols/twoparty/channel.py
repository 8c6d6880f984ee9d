"""One connection between the two parties, used in rounds in which both send at once.

Everything on the wire starts with a header: one byte for its kind and eight for a length. A data
frame's length is known to the receiver in advance, so the header is only checked, never obeyed.
Heartbeats and the goodbye are bare headers.
"""

import selectors
import socket
import ssl
import struct
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Self

from protocols.twoparty.errors import PeerError

HEADER = struct.Struct("!cQ")
DATA = b"D"
HEARTBEAT = HEADER.pack(b"H", 0)
GOODBYE = HEADER.pack(b"G", 0)

# Fixed, because the peer's timeout is its own affair. It also bounds how long `abort` takes.
HEARTBEAT_SECONDS = 0.25

WOULD_BLOCK = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)

_CHUNK_BYTES = 1 << 20
_COPY_BELOW_BYTES = 1 << 15  # under this size a copy is cheaper than a second packet


class _PeerFinished(PeerError):
    """The peer said goodbye, which is an error only if this party wants another round."""


class Channel:
    """Owns a connected socket, plain or TLS.

    A peer that sends nothing for `timeout` seconds of an exchange is given up. Between exchanges a
    thread sends heartbeats, and calls `on_lost` once if it finds the connection gone.
    `bytes_sent` and `bytes_received` count data frames with their headers, and nothing else.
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

        # Guards the socket and all below: a TLS socket is not safe for two threads at a time.
        self._lock = threading.Lock()
        self._socket = sock
        self._outbox: deque[memoryview] = deque()
        self._header = bytearray()
        self._announced: int | None = None  # the length of a frame whose body is still unread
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
        header = HEADER.pack(DATA, len(body))
        received = _allocate(expect)
        with self._lock:
            if len(body) < _COPY_BELOW_BYTES:
                self._outbox.append(memoryview(header + body))
            else:
                self._outbox += memoryview(header), body
            try:
                self._transfer(memoryview(received))
            except BaseException as error:  # half a frame may be out, so nothing can follow it
                self._disconnect(error if isinstance(error, PeerError) else None)
                raise
        self.bytes_sent += HEADER.size + len(body)
        self.bytes_received += HEADER.size + expect
        self.rounds += 1
        return received

    def abort(self) -> None:
        """Make the current exchange, and any later one, raise. Safe from any thread."""
        self._failure = self._failure or PeerError("the run was cancelled")

    def close(self) -> None:
        """Say goodbye and wait for the peer to hang up.

        Closing at once, with a heartbeat unread, would reset the connection and so discard
        whatever part of the last frame is still on its way.
        """
        with self._lock:
            try:
                self._outbox.append(memoryview(GOODBYE))
                self._last_heard = time.monotonic()
                with suppress(PeerError):
                    while self._failure is None and self._announced is None:
                        self._send_some()
                        if not self._receive_header():
                            self._wait(reading=True)
            finally:
                self._disconnect()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        if error_type is not None:
            self.abort()
        self.close()

    def _transfer(self, unfilled: memoryview) -> None:
        """Send the queued frame and fill `unfilled`, in turns so that neither blocks the other."""
        self._last_heard = last_beat = time.monotonic()
        sent = accepted = False
        while True:
            if self._failure is not None:
                raise self._failure
            moved = self._send_some()
            sent |= not self._outbox  # a heartbeat queued after the frame need not be waited for
            if not accepted:
                moved |= self._receive_header()
                accepted = self._accept_frame(len(unfilled))
            if accepted and unfilled:
                count = self._receive_into(unfilled[:_CHUNK_BYTES])
                unfilled = unfilled[count:]
                moved |= count > 0
            if accepted and not unfilled:
                if sent:
                    return
                moved |= self._receive_header()  # heartbeats show that the peer is still reading

            if not self._outbox and time.monotonic() - last_beat > HEARTBEAT_SECONDS:
                self._outbox.append(memoryview(HEARTBEAT))
                last_beat = time.monotonic()
            elif not moved:
                self._wait(reading=self._announced is None)

    def _accept_frame(self, expect: int) -> bool:
        length, self._announced = self._announced, None
        if length is not None and length != expect:
            raise PeerError(f"the peer sent a message of {length} bytes where {expect} were due")
        return length is not None

    def _receive_header(self) -> bool:
        """Read towards the next header, unless a frame is in the way. Say if anything came."""
        if self._announced is not None:
            return False
        part = memoryview(bytearray(HEADER.size - len(self._header)))
        count = self._receive_into(part)
        self._header += part[:count]
        if len(self._header) == HEADER.size:
            header, self._header = self._header, bytearray()
            kind, length = HEADER.unpack(header)
            if kind == DATA:
                self._announced = length
            elif header == GOODBYE:
                raise _PeerFinished("the peer finished while this party expected more from it")
            elif header != HEARTBEAT:
                raise PeerError("the peer sent a malformed message")
        return count > 0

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
                    self._disconnect(error)
                    lost = error
                    break
        if self._on_lost is not None and not isinstance(lost, _PeerFinished):
            self._on_lost(lost)

    def _beat(self) -> None:
        # Reading comes first, so that a goodbye is not mistaken for a broken connection.
        while self._failure is None and self._receive_header():
            pass
        if not self._outbox:
            self._outbox.append(memoryview(HEARTBEAT))
        self._send_some()

    def _disconnect(self, cause: PeerError | None = None) -> None:
        self._failure = self._failure or cause or PeerError("the connection is closed")
        self._outbox.clear()
        self._selector.close()
        self._socket.close()


def _allocate(size: int) -> bytearray:
    """Zeroing gigabytes in one call would hold the interpreter lock and stop the heartbeats."""
    buffer = bytearray(min(size, _CHUNK_BYTES))
    while len(buffer) < size:
        buffer += bytes(min(size - len(buffer), _CHUNK_BYTES))
    return buffer


def _lost(error: OSError) -> PeerError:
    if isinstance(error, ConnectionError | ssl.SSLEOFError | ssl.SSLZeroReturnError):
        return PeerError("the peer closed the connection")
    return PeerError(f"the connection to the peer is lost: {error.strerror or error}")
