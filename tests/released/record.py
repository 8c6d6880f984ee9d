"""Writes fixtures/ with the release's own code. Copy this folder into its checkout, and there run

python -m tests.released.record
"""

import contextlib
import io
import math
import socket
import subprocess
import sys
from datetime import timedelta
from pathlib import Path

import hh_mpc
from hh_mpc.cli import main

FIXTURES = Path(__file__).parent / "fixtures"
ROOT = Path(hh_mpc.__file__).parents[1]

INPUTS = {
    "a.csv": "name,amount\napples,500\npears,400\n=sum,200\nfigs,1\n",
    "b.csv": "name,amount\nplums,600\npears,350\nkiwis,2\n",
    "u.csv": "".join(f"{value}\n" for value in (0, 90, -3, 1, -70, 0, 2, 50)),
    "v.csv": "".join(f"{value}\n" for value in (1, -89, 0, 40, -10, 0, 0, 0)),
    "wave.csv": "".join(f"{1 + 9 * math.cos(math.pi * t / 4):.6f}\n" for t in range(16)),
}
_CHEAP = "--top 2 --epsilon 1 -K 10 --max-value 1000"
RESULTS = {
    "exact": "a.csv b.csv --method exact --top 4",
    "counts": f"a.csv b.csv --method counts {_CHEAP}",
    "sketch": f"a.csv b.csv --method sketch {_CHEAP}",
    "vector": "u.csv v.csv --value 1 --top 2 --error",
    "basis": "wave.csv wave.csv --basis fourier --top 2",
}
PLANS = {
    "demo": "",
    "files": "a.csv b.csv",
    "exact": "--max-keys 1e6 --method exact",
    "counts": "--max-keys 1e6 --method counts",
    "error": "--max-keys 1e6 --method sketch --error",
    "vector": "--length 2^24 --method sketch",
    "sparse": "--length 2^40 --max-keys 1000 --peer-keys 100",
    "basis": "--length 4096 --basis haar --method sketch",
}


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
        command = [sys.executable, "-m", "hh_mpc", "-M2", f"-B{port - 1}", str(FIXTURES / "a.csv")]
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


def record():
    for name, text in INPUTS.items():
        Path(name).write_text(text)
    for form in ("json", "csv"):
        for name, arguments in RESULTS.items():
            _printed(f"{arguments} --output result-{name}.{form}")
        for name, arguments in PLANS.items():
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
    _record_openings()


if __name__ == "__main__":
    with contextlib.chdir(FIXTURES):
        record()
