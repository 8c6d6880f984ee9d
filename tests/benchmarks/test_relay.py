import os
import socket

from benchmarks.relay import delaying_relay


def test_bytes_and_the_end_of_the_stream_arrive_in_both_directions():
    request, reply = os.urandom(3_000_000), os.urandom(1000)
    with (
        socket.create_server(("127.0.0.1", 0)) as server,
        delaying_relay(server.getsockname()[1], 0.01) as port,
        socket.create_connection(("127.0.0.1", port)) as caller,
        server.accept()[0] as callee,
    ):
        for source, sink, message in ((caller, callee, request), (callee, caller, reply)):
            source.sendall(message)
            source.shutdown(socket.SHUT_WR)
            with sink.makefile("rb") as stream:
                assert stream.read() == message
