"""The `hh-mpc` command. Standard output carries only the result."""

import io
import re
import sys
from collections.abc import Sequence
from typing import Any

from hh_mpc.cli import arguments, delivery
from hh_mpc.cli.arguments import Invocation
from hh_mpc.cli.interrupts import Interrupt, interruptible
from hh_mpc.cli.lean import travel_light
from hh_mpc.cli.second_party import CHILD_FLAG, free_port, options_from_parent, second_party
from hh_mpc.cli.set_up import SET_UP_COMMANDS
from hh_mpc.errors import ERROR_PREFIX, EXIT_BAD_INPUT, EXIT_PEER, InputError, PeerError
from hh_mpc.output.progress import Progress
from hh_mpc.result import Result
from hh_mpc.run.options import for_one_of_both, link_from, settings_from, withdrawing
from hh_mpc.run.watcher import Watcher
from hh_mpc.text import printable

# A URL may be echoed as a mistyped flag's value, or as a file that is not there.
_PASSWORD = re.compile(r"(?<=://)([^\s:/]*:).*(?=@)|(\b(?:password|passwd|pwd)(?:=|%3D))\S+", re.I)


def run_command(argv: Sequence[str], owns_process: bool) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with interruptible() as interrupt:
            if argv and argv[0] in SET_UP_COMMANDS:
                SET_UP_COMMANDS[argv[0]](argv[1:])
            elif list(argv) == [CHILD_FLAG]:
                _run_as_child()
            else:
                call = arguments.parse(argv)
                if owns_process:
                    travel_light(call.options)
                _run(call, interrupt)
    except InputError as error:
        return _fail(str(error), EXIT_BAD_INPUT)
    except MemoryError:
        return _fail("out of memory; --plan shows what this run needs", EXIT_BAD_INPUT)
    except PeerError as error:
        return _fail(str(error), EXIT_PEER)
    return 0


def _run(call: Invocation, interrupt: Interrupt) -> None:
    with withdrawing(None if call.party is None or call.plan else link_from(call.options)):
        settings, reading = settings_from(call.options)
        delivery.check(call, settings)
    with Progress(sys.stderr, call.quiet) as progress:
        watcher = Watcher(
            on_step=progress.step,
            on_input=progress.say,
            on_note=progress.say,
            on_progress=progress.advance,
        )
        if call.plan:
            from hh_mpc.run.preview import preview

            party = call.party or 0
            facts = preview(call.sources, settings, reading, party, call.peer_keys, watcher)
            delivery.show_plan(call, facts)
            return
        if call.party is not None:
            watcher.on_lost = interrupt
            result = _run_party(call.sources[0], call.options, watcher)
        elif call.two_processes:
            result = _run_with_child(call, settings.result_to or 0, watcher, interrupt)
        else:
            from hh_mpc.run.party import run_both

            result = run_both(call.sources, settings, reading, watcher)
    delivery.show_result(call, result)


def _run_party(source: Any, options: dict[str, Any], watcher: Watcher) -> Result:
    from hh_mpc.run.party import run_party

    return run_party(source, *settings_from(options), link_from(options), watcher)


def _run_with_child(call: Invocation, party: int, watcher: Watcher, interrupt: Interrupt) -> Result:
    """This process is the party that gets the result. The child starts before anything loads."""
    addresses = arguments.loopback_addresses(call.base_port or free_port() - 1)
    own, peer = (
        for_one_of_both(call.options, call.sources, index)
        | {"party": index, "addresses": addresses, "supervised": True}
        for index in (party, 1 - party)
    )
    link_from(own).check()
    try:
        with second_party(peer | {"source": call.sources[1 - party]}, watcher.on_input, interrupt):
            return _run_party(call.sources[party], own, watcher)
    except PeerError as error:
        from hh_mpc.inputs.files import display_name

        names = ["the query" if each is None else display_name(each) for each in call.sources]
        where = f"the input is {names[party]} here and {names[1 - party]} at the peer"
        raise PeerError(f"{error} ({where})") from None


def _run_as_child() -> None:
    """It says what it read, and leaves the rest to its parent."""
    options = options_from_parent()
    travel_light(options)
    _run_party(options["source"], options, Watcher(on_input=Progress(sys.stderr, quiet=True).say))


def _fail(message: str, status: int) -> int:
    print(ERROR_PREFIX + printable(_PASSWORD.sub(r"\1\2***", message)), file=sys.stderr)
    return status
