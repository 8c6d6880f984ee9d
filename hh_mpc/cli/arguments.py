"""The command line's flags, and which of its forms they amount to."""

import argparse
import re
from collections.abc import Sequence
from typing import NoReturn

from hh_mpc import __version__
from hh_mpc.errors import InputError
from hh_mpc.inputs.options import DEMO_FILES, add_arguments, whole_number
from hh_mpc.network.addresses import Address
from hh_mpc.network.connect import Link
from hh_mpc.network.handshake import VERSION
from hh_mpc.output.report import FORMATS
from hh_mpc.run.settings import Settings
from protocols.planning.parameters import METHODS

DEFAULT_BASE_PORT = 11365
CHILD_FLAG = "--child-on-port"
_STANDARD_INPUT = ("-", "/dev/stdin", "/dev/fd/0")

_DESCRIPTION = """\
Two parties find the largest entries of the sum of their data, without showing it to each other."""

_EXAMPLES = """\
examples:
  hh-mpc -M2                        the demo: first names of 1980 and 2000, as two processes
  hh-mpc -M2 a.csv b.csv            two processes, each reading only its own file
  hh-mpc -M2 -I0 a.csv              one party on this machine; start the other with -I1 b.csv
  hh-mpc a.csv b.csv --top 20       one process, for trying parameters; nothing is private
  hh-mpc a.csv --plan               sizes, cost and what would be revealed
  hh-mpc --plan --max-keys 1e6      the same, without a file
  hh-mpc keygen alice               write alice.crt and alice.key, and print the fingerprint
  hh-mpc fingerprint bob.crt        print a certificate's fingerprint
  hh-mpc -P HOST0:11365 -P HOST1:11366 -I0 a.csv \\
      --cert alice.crt --private-key alice.key --peer-cert bob.crt

exit status: 0 done, 2 bad usage or input, 3 trouble with the peer, 130 interrupted"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see --help)")


def parse(argv: Sequence[str]) -> argparse.Namespace:
    """The flags, with `files`, `party` and `addresses` settled. Two files and no party is both."""
    args = _parser().parse_intermixed_args(argv)
    if args.parties not in (None, 1, 2):
        raise InputError(f"-M{args.parties}: hh-mpc runs between exactly two parties, so use -M2")
    if args.base_port is not None and not 1024 <= args.base_port < 65535:
        raise InputError(
            f"-B is the base port, from 1024 to 65534, not {args.base_port}; "
            "the number of terms is --top"
        )
    if args.party not in (None, 0, 1):
        raise InputError(f"the party index (-I) must be 0 or 1, not {args.party}")
    if args.addresses:
        _settle_addresses(args)
    if args.addresses and args.party is None:
        raise InputError("-P needs -I0 or -I1, to say which party this is")
    if args.party is not None and args.parties != 2 and not args.addresses:
        raise InputError("-I needs -M2, or -P HOST0:PORT -P HOST1:PORT")
    if args.peer_keys is not None and not args.plan:
        raise InputError("--peer-keys is only for --plan; in a run the peer gives its own bound")
    if args.plan and args.plot:
        raise InputError("--plan has no result to draw, so it takes no --plot")
    _settle_files(args)
    return args


def loopback_addresses(base_port: int | None) -> list[str]:
    return [f"127.0.0.1:{_port(base_port, party)}" for party in (0, 1)]


def _settle_addresses(args: argparse.Namespace) -> None:
    """As in MPyC: -B sets both ports, a port may be left out, and an empty host is this party."""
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


def _settle_files(args: argparse.Namespace) -> None:
    sizes = (args.length, args.max_keys, args.peer_keys, args.basis)
    sizes_only = args.plan and any(size is not None for size in sizes)
    demo = not (args.files or sizes_only or args.addresses) and (args.parties == 2 or args.plan)
    args.method = args.method or ("sketch" if demo else Settings.method)
    if demo:
        args.files = list(DEMO_FILES) if args.party is None else [list(DEMO_FILES)[args.party]]
    if args.party is not None:
        if not args.files and not sizes_only:
            raise InputError("name this party's input file")
        return
    if len(args.files) > 2 or len(args.files) < 2 and not args.plan:
        raise InputError(
            "give two inputs, one for each party, or run one party with -M2 -I0 or -I1; "
            "hh-mpc -M2 runs a demo (see --help)"
        )
    if len(args.files) == 2 and args.peer_keys is not None:
        raise InputError("--peer-keys stands in for the second input, so give only one of them")
    piped = [path in _STANDARD_INPUT for path in args.files]
    if piped[1:] == [True] and (args.parties == 2 or piped[0]):
        raise InputError("only the first of the two inputs can be standard input")
    if not args.plan and (args.cert or args.private_key or args.peer_cert):
        raise InputError("certificates belong to one party, so they need -I0 or -I1")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="hh-mpc",
        usage="%(prog)s [-M2 | -P HOST0:PORT -P HOST1:PORT] [-I PARTY] [options] [FILE ...]",
        description=_DESCRIPTION,
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument(
        "files",
        metavar="FILE",
        nargs="*",
        help="CSV, TSV, gzip, Parquet, JSON Lines, .npy, a folder, or - for standard input; "
        "with -I, all are this party's",
    )
    version = f"%(prog)s {__version__} (protocol version {VERSION})"
    parser.add_argument("--version", action="version", version=version)
    parser.add_argument(CHILD_FLAG, type=int, help=argparse.SUPPRESS)
    _add_protocol(
        parser.add_argument_group("protocol (the parties must agree, but for --max-keys)")
    )
    _add_connection(parser.add_argument_group("parties and connection"))
    add_arguments(parser.add_argument_group("input"))
    _add_output(parser.add_argument_group("output"))
    return parser


def _add_protocol(group: argparse._ActionsContainer) -> None:
    add = group.add_argument
    add("--top", metavar="B", type=int, default=Settings.top, help="most terms to return (10)")
    add(
        "--method",
        choices=METHODS,
        help="auto (the default) takes the cheaper of exact and sketch; counts is far cheaper, "
        "for values that are never negative",
    )
    add(
        "--epsilon",
        metavar="E",
        type=float,
        help="distortion; smaller costs more and returns more terms (0.5, or 0.05 for counts)",
    )
    add(
        "-K",
        dest="security",
        metavar="k",
        type=int,
        default=Settings.security,
        help="failure probability 2^-k (30)",
    )
    add(
        "--max-value",
        metavar="M",
        type=whole_number,
        default=Settings.max_value,
        help="public bound on a party's total for one key, up to 2^40 (2^32)",
    )
    add(
        "--max-keys",
        metavar="n",
        type=whole_number,
        help="this party's bound on its keys, which the peer learns (next power of two)",
    )
    add("--basis", metavar="NAME", help="summarise a vector in fourier, dct, hadamard, haar or dbN")
    add(
        "--decimals",
        metavar="D",
        type=int,
        default=Settings.decimals,
        help="decimal places of a basis coefficient (3)",
    )
    add("--error", action="store_true", help="also estimate the norm of what the terms leave out")
    add(
        "--pir",
        action=argparse.BooleanOptionalAction,
        help="force private information retrieval on or off (used where it saves enough)",
    )


def _add_connection(group: argparse._ActionsContainer) -> None:
    add = group.add_argument
    add("-M", dest="parties", metavar="2", type=int, help="two parties on this machine")
    add("-I", dest="party", metavar="PARTY", type=int, help="be party 0 or party 1")
    add(
        "-P",
        dest="addresses",
        metavar="HOST:PORT",
        action="append",
        help="a party's address, given twice; party 1 listens and party 0 connects",
    )
    add(
        "-B", dest="base_port", metavar="PORT", type=int, help="party 1 listens on PORT + 1 (11365)"
    )
    add(
        "--timeout",
        metavar="SECONDS",
        type=float,
        default=Link.timeout,
        help="how long to wait for an absent or silent peer (300)",
    )
    add("--cert", metavar="FILE", help="this party's certificate, for mutual TLS")
    add("--private-key", metavar="FILE", help="this party's private key")
    add("--peer-cert", metavar="FILE", help="the only certificate to accept from the peer")
    add("--insecure", action="store_true", help="allow plain TCP beyond loopback")


def _add_output(group: argparse._ActionsContainer) -> None:
    add = group.add_argument
    add("--format", choices=FORMATS, default="table", help="what goes to standard output (table)")
    add(
        "--output", metavar="FILE", help="also save the result; .json, .csv or .txt sets its format"
    )
    add("--plot", metavar="FILE", help="save a picture of the result; needs the extra 'plot'")
    add("--quiet", action="store_true", help="show no progress; notes and errors still appear")
    add(
        "--plan", action="store_true", help="print sizes, cost and what would be revealed, and stop"
    )
    add(
        "--peer-keys",
        metavar="n",
        type=whole_number,
        help="for --plan, the peer's bound on its keys (the same as this party's)",
    )
