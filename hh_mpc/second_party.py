"""`-M2 a.csv b.csv`: party 1 as a child process that never outlives party 0."""

import os
import socket
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from hh_mpc.arguments import CHILD_FLAG
from hh_mpc.errors import InputError, PeerError

ERROR_PREFIX = "hh-mpc: error: "
EXIT_BAD_INPUT, EXIT_PEER = 2, 3


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextmanager
def second_party(
    argv: Sequence[str],
    port: int,
    say: Callable[[str], object],
    interrupt: Callable[[Exception], object],
) -> Iterator[None]:
    """Run party 1 with the same flags. Its lines go to `say`, and its failure to `interrupt`."""
    child = subprocess.Popen(
        [sys.executable, "-m", "hh_mpc", CHILD_FLAG, str(port), *argv],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        errors="replace",
        start_new_session=True,  # Ctrl-C reaches only this process, which then ends the child
    )

    def relay() -> None:
        cause = "it ended without a message"
        for line in map(str.rstrip, child.stderr or ()):
            if line.startswith(ERROR_PREFIX):
                cause = line.removeprefix(ERROR_PREFIX)
            else:
                say(line)
        if child.wait() and not finished.is_set():
            kind = InputError if child.returncode == EXIT_BAD_INPUT else PeerError
            interrupt(kind(f"party 1: {cause}"))

    finished = threading.Event()
    relayer = threading.Thread(target=relay, daemon=True)
    with child:
        try:
            relayer.start()
            yield
        finally:
            finished.set()
            child.kill()
            relayer.join()


def exit_with_parent() -> None:
    """In the child: the parent holds standard input open, so its end means that the parent died."""

    def watch() -> None:
        os.read(0, 1)
        os._exit(EXIT_PEER)

    threading.Thread(target=watch, daemon=True).start()
