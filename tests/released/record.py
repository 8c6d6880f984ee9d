"""Writes a release's fixtures with its own code. Copy this folder into its checkout, and there run

python -m tests.released.record RELEASE
"""

import contextlib
import io
import json
import os
import pickle
import socket
import subprocess
import sys
from datetime import timedelta
from pathlib import Path

import hh_mpc
from hh_mpc.cli import main
from tests.released import cases

FIXTURES = Path(__file__).parent / "fixtures"
ROOT = Path(hh_mpc.__file__).parents[1]


def _printed(arguments):
    with contextlib.redirect_stdout(io.StringIO()) as output:
        assert main(arguments.split()) == 0
    return output.getvalue()


def _record_keys():
    from hh_mpc.network import certificates

    # Valid for as long as anyone runs these tests, and on a clock that is behind.
    certificates.LIFETIME, certificates._CLOCK_SKEW = timedelta(days=36500), timedelta(days=3650)
    for name in ("acme", "bolt"):
        for suffix in ("crt", "key"):
            Path(f"{name}.{suffix}").unlink(missing_ok=True)
        Path(f"{name}.fingerprint").write_text(_printed(f"keygen {name}"))


def _record_openings():
    """All that each party sends on plain TCP before it hears the other's version."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        port = listener.getsockname()[1]
        command = [sys.executable, "-m", "hh_mpc", "-M2", f"-B{port - 1}", os.path.abspath("a.csv")]
        with subprocess.Popen([*command, "-I0"], cwd=ROOT), listener.accept()[0] as sock:
            _record_opening(sock, 0)
    with subprocess.Popen([*command, "-I1"], cwd=ROOT, stderr=subprocess.PIPE) as party:
        next(line for line in party.stderr if b"waiting" in line)
        with socket.create_connection(("127.0.0.1", port)) as sock:
            _record_opening(sock, 1)


def _record_opening(sock, party):
    sock.sendall(b"hh-mpc %d tcp\n+" % (1 - party))
    with sock.makefile("rb") as stream:
        Path(f"opening-{party}.bin").write_bytes(stream.read(13 + 1 + 9 + 1024))


def _record_jobs(release):
    for name, (options, inputs) in cases.of(cases.JOBS, release).items():
        Path(f"job-{name}.toml").unlink(missing_ok=True)
        Path(f"job-{name}.fingerprint").write_text(_printed(f"job job-{name}.toml {options}"))
        _printed(f"--job job-{name}.toml {inputs} --output job-{name}.json")


def _record_python(release):
    from hh_mpc.api import PartyOptions

    Path("keywords.txt").write_text("".join(f"{name}\n" for name in PartyOptions.__annotations__))
    for name, arguments in cases.of(cases.PICKLES, release).items():
        result = hh_mpc.simulate(**arguments)
        Path(f"pickled-{name}.pickle").write_bytes(pickle.dumps(result))
        Path(f"pickled-{name}.json").write_text(json.dumps(result.to_dict(), indent=2) + "\n")


def record(release):
    for name, text in cases.of(cases.INPUTS, release).items():
        Path(name).write_text(text)
    for form in ("json", "csv"):
        for name, arguments in cases.of(cases.RESULTS, release).items():
            _printed(f"{arguments} --output result-{name}.{form}")
        for name, arguments in cases.of(cases.PLANS, release).items():
            _printed(f"--plan {arguments} --output plan-{name}.{form}")
    Path("help.txt").write_text(
        subprocess.check_output([sys.executable, "-m", "hh_mpc", "--help"], cwd=ROOT, text=True)
    )
    paths = (path for top in ("hh_mpc", "protocols") for path in ROOT.glob(f"{top}/**/*.py"))
    modules = (".".join(path.relative_to(ROOT).with_suffix("").parts) for path in paths)
    Path("modules.txt").write_text(
        "".join(sorted(f"{name.removesuffix('.__init__')}\n" for name in modules))
    )
    _record_keys()
    _record_jobs(release)
    _record_python(release)
    _record_openings()


if __name__ == "__main__":
    (FIXTURES / sys.argv[1]).mkdir(exist_ok=True)
    with contextlib.chdir(FIXTURES / sys.argv[1]):
        record(sys.argv[1])
