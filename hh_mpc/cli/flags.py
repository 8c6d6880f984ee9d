"""The command line's flags and their help."""

import argparse
from collections.abc import Sequence
from typing import NoReturn

from hh_mpc import __version__
from hh_mpc.errors import InputError
from hh_mpc.inputs.flags import add_arguments, whole_number
from hh_mpc.network.handshake import VERSION
from hh_mpc.output.report import FORMATS
from protocols.planning.parameters import METHODS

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

with a partner, over TLS:
  hh-mpc keygen acme                write acme.crt and acme.key, and print the fingerprint
  hh-mpc job job.toml -P HOST0 -P HOST1 --cert acme.crt --peer-cert bolt.crt [options]
                                    write one file with all that both must agree on
  hh-mpc fingerprint job.toml       print the fingerprints in a job, or that of a certificate
  hh-mpc --job job.toml --private-key acme.key acme.csv
                                    run the party that the key belongs to

exit status: 0 done, 2 bad usage or input, 3 trouble with the peer, 130 interrupted"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see --help)")


def read_flags(argv: Sequence[str]) -> argparse.Namespace:
    """A flag that was not given is None, whatever its default."""
    parser = _parser()
    unset = argparse.Namespace(**dict.fromkeys(vars(parser.parse_args([]))))
    return parser.parse_intermixed_args(argv, unset)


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
        help="a table, log, workbook, JSON, Parquet, .npy, archive or folder, or - for standard "
        "input; with -I, all are this party's",
    )
    version = f"%(prog)s {__version__} (protocol version {VERSION})"
    parser.add_argument("--version", action="version", version=version)
    parser.add_argument("--job", metavar="FILE", help="read options from a job file")
    _add_protocol(parser.add_argument_group("protocol (the parties must agree)"))
    _add_disclosure(parser.add_argument_group("who learns what (the parties must agree)"))
    _add_limits(parser.add_argument_group("this party's limits"))
    _add_connection(parser.add_argument_group("parties and connection"))
    add_arguments(parser.add_argument_group("input"))
    _add_output(parser.add_argument_group("output"))
    return parser


def _add_protocol(group: argparse._ActionsContainer) -> None:
    add = group.add_argument
    add("--top", metavar="B", type=int, help="most terms to return (10)")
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
        help="failure probability 2^-k (30)",
    )
    add(
        "--max-value",
        metavar="M",
        type=whole_number,
        help="public bound on a party's total for one key, up to 2^40 of the last decimal place "
        "(2^32)",
    )
    add("--basis", metavar="NAME", help="summarise a vector in fourier, dct, hadamard, haar or dbN")
    add(
        "--decimals",
        metavar="D",
        type=int,
        help="decimal places of the values (0, 2, 4 or 6 as the totals need; 3 in a basis)",
    )
    add("--error", action="store_true", help="also estimate the norm of what the terms leave out")
    add(
        "--pir",
        action=argparse.BooleanOptionalAction,
        help="force private information retrieval on or off (used where it saves enough)",
    )


def _add_disclosure(group: argparse._ActionsContainer) -> None:
    add = group.add_argument
    add("--result-to", choices=("0", "1", "both"), help="the party that learns the result (both)")
    add("--keys-only", action="store_true", help="open the keys in rank order, and no values")
    add("--min-value", metavar="V", help="open only terms of at least this magnitude")
    add(
        "--max-distance",
        metavar="D",
        help="most statistical distance to take for the norm, such as 2^-10; 0 forbids any "
        "(taken only to save much traffic)",
    )


def _add_limits(group: argparse._ActionsContainer) -> None:
    add = group.add_argument
    add(
        "--max-keys",
        metavar="n",
        type=whole_number,
        help="bound on its keys, which the peer learns (next power of two)",
    )
    add(
        "--max-key-bytes",
        metavar="n",
        type=whole_number,
        help="if only the peer gets the result: bound on a key's length, which the peer learns "
        "(1024, falling to 64 as --max-keys rises)",
    )
    add(
        "--max-memory",
        metavar="SIZE",
        help="refuse a run that needs more, such as 4GB (what the machine has)",
    )
    add(
        "--temp-dir",
        metavar="DIR",
        help="spill to this folder to stay within --max-memory, with sketch or counts",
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
        help="how long to wait for an absent or silent peer (300)",
    )
    add("--cert", metavar="FILE", help="this party's certificate, for mutual TLS")
    add("--private-key", metavar="FILE", help="this party's private key")
    add("--peer-cert", metavar="FILE", help="the only certificate to accept from the peer")
    add("--insecure", action="store_true", help="allow plain TCP beyond loopback")


def _add_output(group: argparse._ActionsContainer) -> None:
    add = group.add_argument
    add("--format", choices=FORMATS, help="what goes to standard output (table)")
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
