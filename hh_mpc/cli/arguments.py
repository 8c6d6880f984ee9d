"""Which of the command's forms the flags amount to, and whether they fit together."""

import argparse
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from hh_mpc.cli.flags import read_flags
from hh_mpc.errors import InputError
from hh_mpc.inputs.options import DEMO_FILES
from hh_mpc.network.addresses import Address
from hh_mpc.run.job import with_job

DEFAULT_BASE_PORT = 11365
_STANDARD_INPUT = ("-", "/dev/stdin", "/dev/fd/0")
_COMMAND_ONLY = {"files", "parties", "base_port", "format", "output", "plot", "quiet"}
_COMMAND_ONLY |= {"plan", "peer_keys"}


@dataclass(frozen=True)
class Invocation:
    """`options` are those given, under their Python names.

    There is a source for each party that this command plays: a path, a list of them, or None for
    the query. Only a plan may have fewer.
    """

    options: dict[str, Any]
    sources: list[Any]
    files_read: list[str]
    party: int | None
    two_processes: bool
    base_port: int | None
    plan: bool
    peer_keys: int | None
    format: str
    output: str | None
    plot: str | None
    quiet: bool


def parse(argv: Sequence[str]) -> Invocation:
    args = read_flags(argv)
    settle_addresses(args)
    # Under a job, two inputs and no party are a rehearsal, and a plan needs no party.
    alone = args.plan or len(args.files or ()) + bool(args.sql) == 2 or args.parties == 2
    one_party = args.party is not None or bool(args.private_key) or not alone
    options = with_job(options_of(args), one_party)
    party = options.get("party")
    if args.base_port and options.get("addresses") and not args.addresses:
        raise InputError(f"{args.job} has the addresses, which -B contradicts")
    if options.get("addresses") and party is None:
        raise InputError(f"{args.job or '-P'} needs -I0 or -I1, to say which party this is")
    if party is not None and args.parties != 2 and not options.keys() & {"addresses", "job"}:
        raise InputError("-I needs -M2, or -P HOST0:PORT -P HOST1:PORT")
    if args.peer_keys is not None and not args.plan:
        raise InputError("--peer-keys is only for --plan; in a run the peer gives its own bound")
    if args.plan and args.plot:
        raise InputError("--plan has no result to draw, so it takes no --plot")

    sizes_only = args.plan and (
        args.peer_keys is not None or options.keys() & {"length", "max_keys", "basis"}
    )
    files: list[Any] = list(args.files or ())
    has_input = files or sizes_only or options.keys() & {"addresses", "sql", "job"}
    if not has_input and (args.parties == 2 or args.plan):
        files = list(DEMO_FILES) if party is None else [list(DEMO_FILES)[party]]
        options.setdefault("method", "sketch")
    if party is None:
        sources: list[Any] = _both_sources(files, args, options, argv)
    else:
        options.setdefault("addresses", loopback_addresses(args.base_port))
        sources = [files] if files else [None] if "sql" in options else []
        if not sources and not sizes_only:
            raise InputError("name this party's input file")
    return Invocation(
        options=options,
        sources=sources,
        files_read=[*files, *filter(None, (args.job, args.cert, args.private_key, args.peer_cert))],
        party=party,
        two_processes=args.parties == 2,
        base_port=args.base_port,
        plan=bool(args.plan),
        peer_keys=args.peer_keys,
        format=args.format or "table",
        output=args.output,
        plot=args.plot,
        quiet=bool(args.quiet),
    )


def options_of(args: argparse.Namespace) -> dict[str, Any]:
    given = {name: value for name, value in vars(args).items() if value is not None}
    return {name: value for name, value in given.items() if name not in _COMMAND_ONLY}


def loopback_addresses(base_port: int | None) -> list[str]:
    return [f"127.0.0.1:{_port(base_port, party)}" for party in (0, 1)]


def settle_addresses(args: argparse.Namespace) -> None:
    """As in MPyC: -B sets both ports, a port may be left out, and an empty host is this party."""
    if args.parties not in (None, 1, 2):
        raise InputError(f"-M{args.parties}: hh-mpc runs between exactly two parties, so use -M2")
    if args.base_port is not None and not 1024 <= args.base_port < 65535:
        raise InputError(
            f"-B is the base port, from 1024 to 65534, not {args.base_port}; "
            "the number of terms is --top"
        )
    if args.party not in (None, 0, 1):
        raise InputError(f"the party index (-I) must be 0 or 1, not {args.party}")
    if not args.addresses:
        return
    if args.parties == 1:
        raise InputError("-M1 is one process, but -P names two parties: leave -M1 out")
    if len(args.addresses) != 2:
        raise InputError("give two addresses, party 0's first: -P HOST0:PORT -P HOST1:PORT")
    ports = [re.search(r":(\d+)$", address) for address in args.addresses]
    hosts = [re.sub(r":\d*$", "", address) for address in args.addresses]
    if "" in hosts:
        own = hosts.index("")
        if args.party not in (None, own) or not any(hosts):
            raise InputError("an address with no host is this party's own, so name the peer's host")
        is_local = Address.parse((hosts[1 - own], DEFAULT_BASE_PORT)).is_loopback
        args.party, hosts[own] = own, "localhost" if is_local or own == 0 else "0.0.0.0"
    for party, (host, given) in enumerate(zip(hosts, ports, strict=True)):
        port = given[1] if given and not args.base_port else _port(args.base_port, party)
        args.addresses[party] = f"{host}:{port}"


def _port(base_port: int | None, party: int) -> int:
    return (base_port or DEFAULT_BASE_PORT) + party


def _both_sources(
    files: list[str], args: argparse.Namespace, options: dict[str, Any], argv: Sequence[str]
) -> list[str | None]:
    sources: list[str | None] = [*files]
    if "sql" in options:  # it stands in for a file, in its place on the command line
        flag = next(at for at, word in enumerate(argv) if word.partition("=")[0] == "--sql")
        sources.insert(sum(path in argv[:flag] for path in files), None)
    if len(sources) > 2 or len(sources) < 2 and not args.plan:
        raise InputError(
            "give two inputs, one for each party, or run one party with -M2 -I0 or -I1; "
            "hh-mpc -M2 runs a demo (see --help)"
        )
    if len(sources) == 2 and args.peer_keys is not None:
        raise InputError("--peer-keys stands in for the second input, so give only one of them")
    piped = [path in _STANDARD_INPUT for path in sources]
    if piped == [True, True]:
        raise InputError("only the first of the two inputs can be standard input")
    # With -M2 this process plays the receiver, and only it has standard input.
    own = int(str(options.get("result_to")) == "1")
    if args.parties == 2 and len(piped) == 2 and piped[1 - own]:
        which = "second, with --result-to 1," if own else "first"
        raise InputError(f"only the {which} of the two inputs can be standard input")
    if not args.plan and (args.cert or args.private_key or args.peer_cert):
        raise InputError("certificates belong to one party, so they need -I0 or -I1")
    return sources
