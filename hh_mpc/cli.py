"""The `hh-mpc` command. Standard output carries only the result."""

import _thread
import argparse
import io
import os
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from hh_mpc import arguments
from hh_mpc.api import new_link, new_session
from hh_mpc.errors import InputError, PeerError
from hh_mpc.output import files, report
from hh_mpc.output.progress import Progress
from hh_mpc.output.text import printable
from hh_mpc.result import Result
from hh_mpc.second_party import (
    ERROR_PREFIX,
    EXIT_BAD_INPUT,
    EXIT_PEER,
    exit_with_parent,
    free_port,
    second_party,
)

if TYPE_CHECKING:
    from hh_mpc.session import Session

EXIT_INTERRUPTED = 130
_CERTIFICATE_COMMANDS = {"keygen": "NAME", "fingerprint": "FILE"}


def main(argv: Sequence[str] | None = None) -> int:
    argv = sys.argv[1:] if argv is None else argv
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        if argv and argv[0] in _CERTIFICATE_COMMANDS:
            _certificate_command(*argv)
        else:
            _command(argv, arguments.parse(argv))
    except InputError as error:
        return _fail(str(error), EXIT_BAD_INPUT)
    except MemoryError:
        return _fail("out of memory; --plan shows the sizes of this run", EXIT_BAD_INPUT)
    except PeerError as error:
        return _fail(str(error), EXIT_PEER)
    except KeyboardInterrupt:
        return _fail("interrupted", EXIT_INTERRUPTED)
    return 0


def _command(argv: Sequence[str], args: argparse.Namespace) -> None:
    is_child = args.child_on_port is not None
    if is_child:
        exit_with_parent()
    else:
        _check_outputs(args)
    session = new_session(vars(args))
    with Progress(sys.stderr, args.quiet or is_child) as progress:
        session.report_to(progress.step, progress.say)
        if args.plan:
            facts = _plan_facts(args, session)
        else:
            result = _run(argv, args, session)
    if args.plan:
        _deliver(args, lambda form: report.render_facts(facts, form))
    elif not is_child:
        _deliver(args, lambda form: report.render(result, form))
        if args.format == "csv" and result.error is not None:
            print(f"The error estimate is {result.error:.6g}.", file=sys.stderr)
        if args.plot:
            from hh_mpc.output.plot import save_plot

            save_plot(result, args.plot)


def _run(argv: Sequence[str], args: argparse.Namespace, session: "Session") -> Result:
    if args.party is None and args.parties != 2:
        return session.run_both(args.files)
    with _interruptible() as interrupt:
        session.on_lost = interrupt
        if args.party is not None:
            addresses = args.addresses or arguments.loopback_addresses(args.base_port)
            if args.child_on_port is not None:
                session.on_wait = session.on_note = lambda _line: None  # party 0 says these
            return session.run_party(args.files, new_link(args.party, addresses, vars(args)))
        port = args.base_port + 1 if args.base_port else free_port()
        link = new_link(0, arguments.loopback_addresses(port - 1), vars(args))
        link.check()
        session.on_wait = lambda _line: None
        with second_party(argv, port, session.on_input, interrupt):
            return session.run_party(args.files[0], link)


@contextmanager
def _interruptible() -> Iterator[Callable[[Exception], None]]:
    """Gives a function by which another thread raises an error here, even in a long local step."""
    pending: list[Exception] = []

    def raise_pending(*_: object) -> None:
        raise pending[0] if pending else KeyboardInterrupt

    def interrupt(error: Exception) -> None:
        if not pending:
            pending.append(error)
            _thread.interrupt_main(signal.SIGTERM)

    previous = signal.signal(signal.SIGTERM, raise_pending)
    try:
        yield interrupt
    finally:
        signal.signal(signal.SIGTERM, previous)


def _plan_facts(args: argparse.Namespace, session: "Session") -> dict[str, Any]:
    from hh_mpc.preview import preview

    sources = [args.files] if args.party is not None and args.files else args.files
    return preview(session, sources, args.party or 0, args.peer_keys)


def _check_outputs(args: argparse.Namespace) -> None:
    for path in filter(None, (args.output, args.plot)):
        if os.path.isfile(path) and any(_same_file(path, source) for source in args.files):
            raise InputError(f"{path} is an input, and saving the result there would destroy it")
    if args.output:
        files.check_writable(args.output)
    if args.plot:
        from hh_mpc.output.plot import check_plot

        check_plot(args.plot)


def _same_file(path: str, other: str) -> bool:
    return os.path.exists(other) and os.path.samefile(path, other)


def _deliver(args: argparse.Namespace, render: Callable[[str], str]) -> None:
    """Print and save, so that a failure of either leaves the other."""
    try:
        print(render(args.format), end="", flush=True)
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or exit would retry
        if not isinstance(error, BrokenPipeError):
            raise InputError(f"cannot write to standard output: {error.strerror}") from None
    finally:
        if args.output:
            form = files.format_for(args.output, args.format)
            files.write_atomically(args.output, render(form).encode())


def _certificate_command(command: str, *operands: str) -> None:
    usage = f"usage: hh-mpc {command} {_CERTIFICATE_COMMANDS[command]}"
    if operands in (("-h",), ("--help",)):
        print(usage)
        return
    if len(operands) != 1 or operands[0].startswith("-"):
        raise InputError(usage)

    from hh_mpc.network.certificates import fingerprint, keygen

    [name] = operands
    print(keygen(name) if command == "keygen" else fingerprint(name), flush=True)
    if command == "keygen":
        advice = f"Keep {name}.key secret. Send {name}.crt, and compare this fingerprint by phone."
        print(printable(advice), file=sys.stderr)


def _fail(message: str, status: int) -> int:
    print(ERROR_PREFIX + printable(message), file=sys.stderr)
    return status
