"""What is recorded of each release. A later one has the earlier ones' cases too."""

import math

RELEASES = ("0.1.0", "0.2.0")
PROTOCOL_VERSIONS = {"0.1.0": 1, "0.2.0": 2}

INPUTS = {
    "0.1.0": {
        "a.csv": "name,amount\napples,500\npears,400\n=sum,200\nfigs,1\n",
        "b.csv": "name,amount\nplums,600\npears,350\nkiwis,2\n",
        "u.csv": "".join(f"{value}\n" for value in (0, 90, -3, 1, -70, 0, 2, 50)),
        "v.csv": "".join(f"{value}\n" for value in (1, -89, 0, 40, -10, 0, 0, 0)),
        "wave.csv": "".join(f"{1 + 9 * math.cos(math.pi * t / 4):.6f}\n" for t in range(16)),
    },
    "0.2.0": {
        "sales.csv": "region,item,net,tax\nnorth,tea,$10.50,$1.05\nsouth,a|b,$99.95,$0.00\n",
        "days.csv": "day,kwh\n2026-03-01,5\n2026-03-03,-9\n2026-03-02,7\n2026-03-04,1\n",
        "months.csv": "month,units\n2026-01,4\n2026-02,9\n2026-03,1\n",
        "empty.csv": "",
    },
}
_CHEAP = "--top 2 --epsilon 1 -K 10 --max-value 1000"
RESULTS = {
    "0.1.0": {
        "exact": "a.csv b.csv --method exact --top 4",
        "counts": f"a.csv b.csv --method counts {_CHEAP}",
        "sketch": f"a.csv b.csv --method sketch {_CHEAP}",
        "vector": "u.csv v.csv --value 1 --top 2 --error",
        "basis": "wave.csv wave.csv --basis fourier --top 2",
    },
    "0.2.0": {
        "money": "sales.csv sales.csv --key region --key item --value net --value tax",
        "days": "days.csv days.csv --value kwh --time day --top 2",
        "months": "months.csv months.csv --value units --top 2",
        "wavelets": "days.csv days.csv --value kwh --basis haar --top 2",
        "difference": "a.csv b.csv --negate --top 3 --decimals 2",
        "empty": "a.csv empty.csv --top 2",
        "keys": "a.csv b.csv --keys-only --min-value 550",
        "receiver": "a.csv b.csv --result-to 1 --max-key-bytes 16 --max-memory 4GB --top 2",
        "sketched-keys": f"a.csv b.csv --method sketch --keys-only --error {_CHEAP}",
    },
}
PLANS = {
    "0.1.0": {
        "demo": "",
        "files": "a.csv b.csv",
        "exact": "--max-keys 1e6 --method exact",
        "counts": "--max-keys 1e6 --method counts",
        "error": "--max-keys 1e6 --method sketch --error",
        "vector": "--length 2^24 --method sketch",
        "sparse": "--length 2^40 --max-keys 1000 --peer-keys 100",
        "basis": "--length 4096 --basis haar --method sketch",
    },
    "0.2.0": {
        "longest": "--length 2^27 --method sketch",
        "many-keys": "--max-keys 2^23 --method sketch --top 100 --error",
        "most-keys": "--max-keys 2^27 --method sketch --result-to 0 --keys-only",
        "very-sparse": "--length 2^62 --max-keys 2^23 --method sketch",
        "series": "days.csv --value kwh --min-value 0.5",
    },
}
# The options of `hh-mpc job`, and the inputs of the job's two parties.
_TLS = "-P localhost -P localhost --cert acme.crt --peer-cert bolt.crt"
JOBS = {
    "0.2.0": {
        "tls": (f"{_TLS} --top 2", "a.csv b.csv"),
        "receiver": (f"{_TLS} --result-to 0 --keys-only --min-value 550", "a.csv b.csv"),
        "difference": (f"--negate --method sketch --error --no-pir {_CHEAP}", "a.csv b.csv"),
        "basis": ("--basis haar --decimals 2 --value kwh --time day --top 2", "days.csv days.csv"),
        "reading": (
            "--key region --key item --value net --fold-case --header --delimiter , --decimal . "
            "--encoding utf-8 --skip-key nothing --max-keys 2^4 --max-memory 4GB --timeout 120",
            "sales.csv sales.csv",
        ),
    },
}
# The arguments of `simulate`, whose result is pickled.
PICKLES = {
    "0.1.0": {
        "keys": {"a": "a.csv", "b": "b.csv", "top": 2, "error": True},
        "basis": {"a": "wave.csv", "b": "wave.csv", "top": 2, "basis": "fourier"},
    },
    "0.2.0": {
        "money": {"a": "sales.csv", "b": "sales.csv", "key": ["region", "item"], "value": "net"},
        "days": {"a": "days.csv", "b": "days.csv", "value": "kwh", "top": 2},
    },
}


def of(cases, release):
    """That release's cases, by name."""
    so_far = RELEASES[: RELEASES.index(release) + 1]
    return {name: case for each in so_far for name, case in cases.get(each, {}).items()}


def every(cases):
    """Each release with each of its cases, for `parametrize`."""
    return [(release, name) for release in RELEASES for name in of(cases, release)]
