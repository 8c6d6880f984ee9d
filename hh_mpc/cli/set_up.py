"""The commands that come before a run with a partner: keygen, job and fingerprint."""

import os
import sys
from collections.abc import Sequence
from typing import Any

from hh_mpc.cli.arguments import options_of, settle_addresses
from hh_mpc.cli.flags import read_flags
from hh_mpc.errors import InputError
from hh_mpc.network.addresses import Address
from hh_mpc.network.pem import Pem
from hh_mpc.output.files import write_atomically
from hh_mpc.output.job_comment import describe_job
from hh_mpc.run.job import NEVER_IN_A_JOB, job_text, parse_job, read_job
from hh_mpc.run.options import settings_from
from hh_mpc.run.settings import Settings
from hh_mpc.text import printable

_JOB_USAGE = """\
usage: hh-mpc job FILE -P HOST0 -P HOST1 --cert PARTY0.crt --peer-cert PARTY1.crt [options]

Writes the options (see hh-mpc --help), the addresses and both certificates to FILE, with a comment
that says what the run reveals. Party 1 listens. With -I1, --cert is party 1's certificate."""
_NOT_WRITTEN = (*NEVER_IN_A_JOB, "party", "cert", "peer_cert", "private_key")


def _keygen(argv: Sequence[str]) -> None:
    if name := _operand(argv, "keygen NAME"):
        from hh_mpc.network.certificates import keygen

        print(keygen(name), flush=True)
        _say(f"Keep {name}.key secret. Send {name}.crt, and compare this fingerprint by phone.")


def _fingerprint(argv: Sequence[str]) -> None:
    if not (path := _operand(argv, "fingerprint FILE")):
        return
    from hh_mpc.network.certificates import fingerprint

    try:
        certificates = read_job(path).certificates if os.path.isfile(path) else None
    except InputError:
        if path.lower().endswith(".toml"):
            raise
        certificates = None
    if certificates is None:
        print(fingerprint(path))
    elif not certificates:
        raise InputError(f"the job {path} holds no certificates")
    for party, certificate in enumerate(certificates or ()):
        print(f"party {party}  {fingerprint(certificate)}")


def _job(argv: Sequence[str]) -> None:
    if {"-h", "--help"} & set(argv):
        print(_JOB_USAGE)
        return
    args = read_flags(argv)
    if len(args.files or ()) != 1:
        raise InputError(f"{_JOB_USAGE.splitlines()[0]}; a job names no input file")
    if args.job or args.plan or args.peer_keys or args.output or args.plot or args.format:
        raise InputError("--job, --plan and the output flags belong to a run, not to hh-mpc job")
    if args.base_port and not args.addresses:
        raise InputError("in a job, -B needs the two addresses of -P")
    if any(not address.partition(":")[0] for address in args.addresses or ()):
        raise InputError("a job serves both parties, so each -P needs its host")
    [path] = args.files
    if os.path.lexists(path):
        raise InputError(f"{path} already exists: choose another name, or remove it")
    settle_addresses(args)
    given = options_of(args)
    settings, reading = settings_from(given)
    if reading.negate and args.party == 0:
        raise InputError("in a job it is party 1 that negates: swap the parties, or drop -I0")

    certificates = _certificates(given)
    agreed = _spelled_out(settings)
    own = {name: value for name, value in given.items() if name not in (*_NOT_WRITTEN, *agreed)}
    options = agreed | own | {"fold_case": reading.fold_case}
    described = ["top", "method", "error", "basis", "places"]
    described += ["result_to", "keys_only", "min_value", "max_distance"]
    about = describe_job(**{n: getattr(settings, n) for n in described}, negate=reading.negate)
    content = job_text(options, certificates, about).encode()
    parse_job(content, path)
    write_atomically(path, content)

    if left_out := [f"--{name.replace('_', '-')}" for name in NEVER_IN_A_JOB if name in given]:
        _say(f"The job leaves out {' and '.join(left_out)}, which each party gives for itself.")
    if certificates:
        _fingerprint([path])
        _say(f"Send {path} to your partner, and compare both fingerprints by phone.")
    who = "--private-key KEY" if certificates else "-I PARTY" if args.addresses else "-M2 -I PARTY"
    _say(f"Each party runs: hh-mpc --job {path} {who} FILE")


def _spelled_out(settings: Settings) -> dict[str, Any]:
    """What decides who learns what is written even at its default, so that no flag can alter it."""
    return {
        "top": settings.top,
        "method": settings.method,
        "epsilon": settings.exact_epsilon,
        "security": settings.security,
        "result_to": settings.spelled_result_to,
        "keys_only": settings.keys_only,
        "min_value": settings.min_value,
        "error": settings.error,
    }


def _certificates(given: dict[str, Any]) -> list[Pem]:
    """Party 0's and party 1's, or none for a job that needs no TLS."""
    paths = [given[name] for name in ("cert", "peer_cert") if name in given]
    remote = [
        each for each in map(Address.parse, given.get("addresses", ())) if not each.is_loopback
    ]
    if len(paths) == 1 or (remote and not paths and not given.get("insecure")):
        raise InputError(
            "the job needs party 0's certificate as --cert and party 1's as --peer-cert "
            "(see hh-mpc keygen), or neither and --insecure"
        )
    if not paths:
        return []
    from hh_mpc.network.certificates import read_pem

    own, peer = map(read_pem, paths)
    if own.text == peer.text:
        raise InputError(f"--peer-cert {peer.label} is the same certificate as --cert")
    return [peer, own] if given.get("party") == 1 else [own, peer]


def _operand(argv: Sequence[str], form: str) -> str | None:
    """The one operand, or None once the usage has been printed for --help."""
    if list(argv) in (["-h"], ["--help"]):
        print(f"usage: hh-mpc {form}")
        return None
    if len(argv) != 1 or not argv[0] or argv[0].startswith("-"):
        raise InputError(f"usage: hh-mpc {form}")
    return argv[0]


def _say(line: str) -> None:
    sys.stdout.flush()
    print(printable(line), file=sys.stderr)


SET_UP_COMMANDS = {"keygen": _keygen, "job": _job, "fingerprint": _fingerprint}
