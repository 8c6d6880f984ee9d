"""The `hh-mpc` command. Standard output carries only the result."""

import argparse
import io
import os
import sys
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from hh_mpc.api import new_link, new_session
from hh_mpc.cli import arguments
from hh_mpc.cli.interrupts import Interrupt, interruptible
from hh_mpc.cli.second_party import exit_with_parent, free_port, second_party
from hh_mpc.errors import (
    ERROR_PREFIX,
    EXIT_BAD_INPUT,
    EXIT_PEER,
    InputError,
    PeerError,
)
from hh_mpc.network.connect import Link
from hh_mpc.output import files, report
from hh_mpc.output.progress import Progress
from hh_mpc.result import Result
from hh_mpc.text import printable

if TYPE_CHECKING:
    from hh_mpc.run.session import Session

_CERTIFICATE_COMMANDS = {"keygen": "NAME", "fingerprint": "FILE"}


def run_command(argv: Sequence[str]) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with interruptible() as interrupt:
            if argv and argv[0] in _CERTIFICATE_COMMANDS:
                _certificate_command(*argv)
            else:
                _command(argv, interrupt)
    except InputError as error:
        return _fail(str(error), EXIT_BAD_INPUT)
    except MemoryError:
        return _fail("out of memory; --plan shows the sizes of this run", EXIT_BAD_INPUT)
    except PeerError as error:
        return _fail(str(error), EXIT_PEER)
    return 0


def _command(argv: Sequence[str], interrupt: Interrupt) -> None:
    args = arguments.parse(argv)
    if args.child_on_port is not None:
        _run_as_child(args)
        return
    _check_outputs(args)
    session = new_session(vars(args))
    with Progress(sys.stderr, args.quiet) as progress:
        session.report_to(progress.step, progress.say)
        if args.plan:
            _show_plan(args, session)
            return
        if args.party is not None:
            session.on_lost = interrupt
            addresses = args.addresses or arguments.loopback_addresses(args.base_port)
            result = session.run_party(args.files, new_link(args.party, addresses, vars(args)))
        elif args.parties == 2:
            result = _run_with_child(argv, args, session, interrupt)
        else:
            result = session.run_both(args.files)
    _show_result(args, result)


def _run_with_child(
    argv: Sequence[str], args: argparse.Namespace, session: "Session", interrupt: Interrupt
) -> Result:
    port = args.base_port + 1 if args.base_port else free_port()
    link = _supervised_link(0, port, args)
    link.check()
    try:
        with second_party(argv, port, session.on_input, interrupt):
            return session.run_party(args.files[0], link)
    except PeerError as error:
        from hh_mpc.inputs.files import display_name

        own, peer = map(display_name, args.files)
        raise PeerError(f"{error} (the input is {own} here and {peer} at the peer)") from None


def _run_as_child(args: argparse.Namespace) -> None:
    """Party 1 of `-M2 a.csv b.csv` says what it read, and leaves the rest to party 0."""
    exit_with_parent()
    session = new_session(vars(args))
    session.on_input = Progress(sys.stderr, quiet=True).say
    session.run_party(args.files[1], _supervised_link(1, args.child_on_port, args))


def _supervised_link(party: int, port: int, args: argparse.Namespace) -> Link:
    return Link(party, arguments.loopback_addresses(port - 1), args.timeout, supervised=True)


def _show_plan(args: argparse.Namespace, session: "Session") -> None:
    from hh_mpc.run.preview import preview

    sources = [args.files] if args.party is not None and args.files else args.files
    facts = preview(session, sources, args.party or 0, args.peer_keys)
    _deliver(args, lambda form: report.render_facts(facts, form))


def _show_result(args: argparse.Namespace, result: Result) -> None:
    _deliver(args, lambda form: report.render(result, form))
    if args.format == "csv" and result.error is not None:
        print(f"The error estimate is {result.error:.6g}.", file=sys.stderr)
    if args.plot:
        from hh_mpc.output.plot import save_plot

        save_plot(result, args.plot)


def _check_outputs(args: argparse.Namespace) -> None:
    inputs = [*args.files, *filter(None, (args.cert, args.private_key, args.peer_cert))]
    for path in filter(None, (args.output, args.plot)):
        if os.path.isfile(path) and any(_same_file(path, source) for source in inputs):
            raise InputError(f"{path} is an input, and saving the result there would destroy it")
    if args.output is not None:
        files.check_writable(args.output)
    if args.plot is not None:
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
