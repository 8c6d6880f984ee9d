"""`-M2 a.csv b.csv`: one party as a child process that never outlives the other."""

import json
import os
import socket
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

from hh_mpc.cli.interrupts import Interrupt
from hh_mpc.errors import ERROR_PREFIX, EXIT_BAD_INPUT, EXIT_PEER, InputError, PeerError

CHILD_FLAG = "--child"
_LAST_WORDS_SECONDS = 2


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextmanager
def second_party(
    options: Mapping[str, Any], say: Callable[[str], object], interrupt: Interrupt
) -> Iterator[None]:
    """Run the other party. Its lines go to `say`, and its failure to `interrupt`.

    The options go through a pipe, since anyone on the machine can read a command line.
    """
    child = subprocess.Popen(
        # This process's import path, so that the child runs the same code from any folder.
        [sys.executable, "-P", "-m", "hh_mpc", CHILD_FLAG],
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
        with suppress(BrokenPipeError), child:
            print(json.dumps(options, default=str), file=child.stdin, flush=True)
            for line in map(str.rstrip, child.stderr or ()):
                if line.startswith(ERROR_PREFIX):
                    message = line.removeprefix(ERROR_PREFIX)
                else:
                    say(line)
            child.wait()
        # Trouble with the peer is for this process to tell, from its own side.
        if (status := child.wait()) not in (0, EXIT_PEER) and not finished.is_set():
            interrupt(_failure(options["party"], status, message))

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


def options_from_parent() -> dict[str, Any]:
    """In the child. The parent then holds standard input open, so its end means that it died."""

    def watch() -> None:
        os.read(0, 1)
        os._exit(EXIT_PEER)

    try:
        options = json.loads(sys.stdin.readline())
    except ValueError:
        raise InputError(f"unrecognized arguments: {CHILD_FLAG} (see --help)") from None
    threading.Thread(target=watch, daemon=True).start()
    return options


def _failure(party: int, status: int, message: str) -> Exception:
    if status == EXIT_BAD_INPUT and message:
        return InputError(message)
    ending = f"killed by signal {-status}" if status < 0 else f"exit status {status}"
    return PeerError(f"party {party} stopped: {message or ending}")
