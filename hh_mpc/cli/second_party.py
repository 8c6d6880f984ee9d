"""`-M2 a.csv b.csv`: party 1 as a child process that never outlives party 0."""

import os
import socket
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from hh_mpc.cli.arguments import CHILD_FLAG
from hh_mpc.cli.interrupts import Interrupt
from hh_mpc.errors import ERROR_PREFIX, EXIT_BAD_INPUT, EXIT_PEER, InputError, PeerError

_LAST_WORDS_SECONDS = 2


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextmanager
def second_party(
    argv: Sequence[str], port: int, say: Callable[[str], object], interrupt: Interrupt
) -> Iterator[None]:
    """Run party 1 with the same flags. Its lines go to `say`, and its failure to `interrupt`."""
    child = subprocess.Popen(
        # This process's import path, so that the child runs the same code from any folder.
        [sys.executable, "-P", "-m", "hh_mpc", CHILD_FLAG, str(port), *argv],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        errors="replace",
        close_fds=False,  # the shell's <(command) names a descriptor
        start_new_session=True,  # Ctrl-C reaches only this process, which then ends the child
    )
    finished = threading.Event()

    def relay() -> None:
        message = ""
        with child:
            for line in map(str.rstrip, child.stderr or ()):
                if line.startswith(ERROR_PREFIX):
                    message = line.removeprefix(ERROR_PREFIX)
                else:
                    say(line)
            status = child.wait()
        # Trouble with the peer is for party 0 to tell, from its own side.
        if status not in (0, EXIT_PEER) and not finished.is_set():
            interrupt(_failure(status, message))

    relayer = threading.Thread(target=relay, daemon=True)
    relayer.start()
    try:
        yield
    except PeerError:
        relayer.join(_LAST_WORDS_SECONDS)  # the child's own failure says more than a closed line
        raise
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


def _failure(status: int, message: str) -> Exception:
    if status == EXIT_BAD_INPUT and message:
        return InputError(message)
    ending = f"killed by signal {-status}" if status < 0 else f"exit status {status}"
    return PeerError(f"party 1 stopped: {message or ending}")
