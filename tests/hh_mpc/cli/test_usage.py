"""Flags, refusals, formats and --plan, none of which needs a second process."""

import json
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pytest

from hh_mpc import __version__
from hh_mpc.cli import arguments
from hh_mpc.cli.flags import read_flags
from hh_mpc.inputs.options import MAX_KEY_BYTES, ReadOptions
from hh_mpc.network.connect import Link
from hh_mpc.network.handshake import VERSION
from hh_mpc.run.options import PartyOptions
from hh_mpc.run.settings import Settings
from protocols.cost import choose_plan
from protocols.steps import text_keys
from tests.hh_mpc.processes import CHEAP_SKETCH, TOP, pairs, write_table

BOTH = ("a.csv", "b.csv")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "hh-mpc -M2 runs a demo"),
        ("a.csv", "give two inputs"),
        ("-M2 a.csv", "give two inputs"),
        ("-M2 -B 10", "the number of terms is --top"),
        ("-M3", "exactly two parties"),
        ("-M2 -I2", "must be 0 or 1, not 2"),
        ("-I0 a.csv", "-I needs -M2"),
        ("-P localhost:2000 -I0 a.csv", "give two addresses"),
        ("-M1 -P localhost:2000 -P localhost:2001 -I0 a.csv", "leave -M1 out"),
        ("-P localhost:2000 -P localhost:2001 a.csv", "-P needs -I0 or -I1"),
        ("-P :2000 -P localhost:2001 -I1 a.csv", "no host is this party's own"),
        ("-P a.invalid:2000 -P localhost:2001 -I1 a.csv", "beyond loopback"),
        ("-M2 -I0 a.csv --cert a.crt", "TLS also needs"),
        ("-M2 --cert a.crt", "need -I0 or -I1"),
        ("-M2 a.csv -", "only the first"),
        ("-M2 a.csv /dev/stdin", "only the first"),
        ("-M2 --top 0", "--top is a whole number from 1"),
        ("-M2 --top 5000", "lower --top, raise --epsilon"),
        ("-M2 --epsilon nan", "--epsilon is a number"),
        ("-M2 -K 61", "-K is a whole number from 1 to 60"),
        ("-M2 --max-value 2^41", "--max-value is a whole number"),
        ("-M2 --timeout 0", "--timeout must be a positive"),
        ("-M2 --basis wavy", "unknown basis 'wavy'"),
        ("-M2 --basis haar --method counts", "cannot take --basis"),
        ("-M2 --out r.json", "unrecognized arguments"),
        ("-M2 --output nowhere/r.json", "its folder does not exist"),
        ("-M2 --plot r.txt", "end the name in .png"),
        ("a.csv b.csv --output b.csv", "b.csv is an input"),
        ("-M2 -I0 a.csv --private-key b.csv --output b.csv", "b.csv is an input"),
        ("a.csv missing.csv", "missing.csv: No such file"),
        ("a.csv b.csv --max-value 55", "b.csv: the total for key 'only b' is 60"),
        ("a.csv b.csv --max-keys 3", "a.csv: 4 keys are not zero, more than --max-keys 3"),
        ("-M2 --peer-keys 5", "only for --plan"),
        ("--plan --plot r.png", "no result to draw"),
        ("--plan --basis haar", "give --length"),
        ("--plan --length 1099511627777", "at most 2^40 entries"),
        ("--plan --peer-keys 5", "--max-keys"),
        ("--plan a.csv --peer-keys 0", "--peer-keys is a whole number"),
        ("--plan a.csv b.csv --peer-keys 5", "stands in for the second input"),
        ("-M2 --result-to 2", "invalid choice"),
        ("-M2 --min-value -1", "--min-value is a magnitude"),
        ("-M2 --min-value nan", "--min-value is a magnitude"),
        ("-M2 --min-value 1e999999", "--min-value is a magnitude"),
        ("-M2 --max-memory lots", "--max-memory is a size"),
        ("a.csv b.csv --max-memory 1MB", "but --max-memory allows 1.0 MB"),
        ("-M2 --negate --method counts", "cannot take --negate"),
        ("-M2 -I0 -B PORT a.csv --result-to 1 --plot r.png", "only party 1 gets the result"),
        ("-M2 - b.csv --result-to 1", "only the second"),
        ("a.csv b.csv --sql SELECT", "give two inputs"),
        ("keygen", "usage: hh-mpc keygen NAME"),
    ],
)
def test_bad_usage_is_refused(refused, port, flags, message):
    assert message in refused(*flags.replace("PORT", str(port - 1)).split())


@pytest.mark.parametrize(
    ("value", "options", "message"),
    [
        (2**33, (), "beyond --max-value"),
        (-4, ("--method", "counts"), "key 'debt' has the negative value -4"),
    ],
)
def test_a_bad_value_is_refused_before_connecting(refused, port, value, options, message):
    write_table("bad.csv", {"fine": 1, "debt": value})
    error = refused("-M2", "-I1", "-B", port - 1, "--timeout", 1, "bad.csv", *options)
    assert error.startswith("bad.csv")
    assert message in error


@pytest.mark.parametrize(
    "flags",
    [
        "a.csv b.csv --databse=postgresql://me:hunter2@localhost/db",
        "a.csv b.csv --top postgresql://me:hunter2@hunter2@localhost/db",
        "a.csv postgresql://localhost/db?password=hunter2",
    ],
)
def test_a_misplaced_url_is_echoed_without_its_password(refused, flags):
    message = refused(*flags.split())
    assert "localhost" in message and "hunter2" not in message


def test_every_option_has_a_flag_and_a_keyword():
    taken = {field.name for kind in (Settings, ReadOptions, Link) for field in fields(kind)}
    keywords = PartyOptions.__annotations__.keys()
    assert taken - {"real", "supervised", "difference"} == keywords - {"job", "progress"}
    assert keywords - {"progress"} <= vars(read_flags([])).keys()


def test_inputs_of_different_shapes_are_named(refused):
    np.save("b.npy", np.arange(5))
    assert refused("a.csv", "b.npy") == (
        "the first input (a.csv) holds text keys, but the second (b.npy) holds a vector of length 5"
    )


def test_an_empty_vector_under_a_bound_needs_a_length(refused, port):
    Path("empty.csv").touch()
    where = ("-M2", "-I0", "-B", port - 1, "--timeout", 1)
    error = refused(*where, "empty.csv", "--value", 1, "--max-keys", 5)
    assert error == "empty.csv: the vector is empty; --length N reads it as N zeros"


@pytest.mark.parametrize(
    ("flags", "party", "addresses"),
    [
        ("-P a:1 -P [::1]:2 -I1", 1, ["a:1", "[::1]:2"]),
        ("-P a -P [::1] -I0", 0, ["a:11365", "[::1]:11366"]),
        ("-P a:1 -P b -B 5000 -I0", 0, ["a:5000", "b:5001"]),
        ("-P :1 -P b:2", 0, ["localhost:1", "b:2"]),
        ("-P localhost:1 -P :2", 1, ["localhost:1", "localhost:2"]),
        ("-P a:1 -P :2", 1, ["a:1", "0.0.0.0:2"]),
    ],
)
def test_addresses_keep_their_meanings_from_mpyc(flags, party, addresses):
    args = arguments.parse([*flags.split(), "a.csv"])
    assert (args.party, args.options["addresses"]) == (party, addresses)


def test_help_is_grouped_and_loads_nothing_heavy(start):
    report = "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr))"
    command = start("--help", prelude=report)
    assert all(f"\n{title}:\n" in command.printed() for title in ("input", "output", "examples"))
    assert not {"numpy", "pyarrow", "mpyc", "numba", "cryptography.x509"} & set(command.log.split())


def test_a_run_and_its_plot_load_no_library_that_they_do_not_use(start):
    report = "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr))"
    command = start(*BOTH, "--method", "sketch", "--plot", "r.png", prelude=report)
    assert "both" in command.printed() and "does not work" not in command.log
    assert not {"pandas", "scipy.linalg", "seal"} & set(command.log.split())


@pytest.mark.parametrize("source", [BOTH, ("-M2", "-I0", "--sql", "SELECT 'a', 1")])
def test_a_plan_does_not_load_pandas(start, source):
    report = "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr))"
    command = start(*source, "--plan", prelude=report)
    assert command.printed()
    assert {"pandas", "pyarrow"} & set(command.log.split()) == {"pyarrow"}


def test_the_version_names_the_release_and_the_protocol(start):
    assert start("--version").printed() == f"hh-mpc {__version__} (protocol version {VERSION})\n"


def test_the_readers_and_the_protocol_share_one_key_limit():
    assert MAX_KEY_BYTES == text_keys.MAX_KEY_BYTES


def test_single_process_mode_says_that_nothing_is_private(run_here):
    output, log = run_here(*BOTH, "--top", 3)
    assert output.startswith("#  name    amount\n-  ------  ------\n1  both        75\n")
    assert "Nothing is private" in output
    assert "Nothing is private" in log


def test_the_result_is_printed_saved_and_drawn(run_here):
    files = ("--output", "r.json", "--plot", "r.png")
    output, log = run_here(*BOTH, "--top", 3, "--format", "csv", "--error", "--quiet", *files)
    assert output == "key,value\nboth,75\nonly b,60\nonly a,50\n"
    assert "The error estimate is" in log
    assert "..." not in log
    saved = json.loads(Path("r.json").read_text())
    assert pairs(saved) == TOP
    assert saved["parameters"].items() >= {"top": 3, "epsilon": 1 / 9, "security": 30}.items()
    assert saved["cost"].keys() == {"seconds", "bytes_sent", "bytes_received", "rounds"}
    assert Path("r.png").read_bytes().startswith(b"\x89PNG")


def test_coefficients_can_be_rounded_to_hundreds(run_here):
    np.save("v.npy", np.full(4, 1000))
    output, _ = run_here("v.npy", "v.npy", "--basis", "haar", "--decimals", -2, "--plot", "r.svg")
    assert "4,000  mean" in output


@pytest.mark.parametrize(
    ("rows", "options", "hinted"),
    [
        ({"x": 1}, CHEAP_SKETCH, True),
        ({"x": -1}, CHEAP_SKETCH, False),
        ({"x": 1}, (*CHEAP_SKETCH, "--plan"), False),
        ({"x": 1}, ("--method", "auto"), False),
        ({"x": 1}, ("--method", "counts"), False),
    ],
)
def test_counts_is_suggested_only_before_a_sketch_of_counts(run_here, rows, options, hinted):
    write_table("b.csv", rows)
    _, log = run_here(*BOTH, *options)
    assert ("--method counts is much cheaper" in log) == hinted


@pytest.mark.parametrize(
    ("flags", "method", "bounds"),
    [
        ("", "sketch", [32768, 32768]),
        ("a.csv b.csv", "exact", [4, 4]),
        ("a.csv --peer-keys 1e7 --method sketch", "sketch", [4, 10**7]),
        ("-M2 -I1 a.csv b.csv --peer-keys 100", "exact", [100, 8]),
        ("-P a.invalid -P b.invalid -I0 a.csv --method counts", "counts", [4, 4]),
        ("--max-keys 2^24 --method counts", "counts", [2**24, 2**24]),
        ("--length 100 --peer-keys 1000", "exact", [100, 100]),
        ("--length 2^62 --max-keys 50", "exact", [50, 50]),
        ("--length 1e8 --basis haar", "sketch", [2**27, 2**27]),
    ],
)
def test_a_plan_needs_no_peer(run_here, flags, method, bounds):
    plan = json.loads(run_here("--plan", "--format", "json", *flags.split())[0])
    assert plan["method"] == method
    assert [plan["sizes"][f"keys_of_party_{party}"] for party in (0, 1)] == bounds
    assert 0 < plan["failure_bound"] <= 2**-30
    assert plan["predicted"]["rounds"] > 0


@pytest.mark.parametrize(
    ("flags", "entries", "length"),
    [
        ("--length 2^27", 2**27, 2**27),
        ("--length 134217729", 2**27 + 1, 2**27 + 1),
        ("--length 2^40", 2**40, 2**40),
        ("--length 2^40 --max-keys 2^20", 2**20, 2**40),
    ],
)
def test_a_length_alone_plans_a_dense_vector(run_here, monkeypatch, flags, entries, length):
    asked = []

    def choose_a_small_plan(parameters):
        asked.append((parameters.entries, parameters.length))
        return choose_plan(replace(parameters, entries=(8, 8)))

    monkeypatch.setattr("hh_mpc.run.agreement.choose_plan", choose_a_small_plan)
    plan = json.loads(run_here("--plan", "--format", "json", *flags.split())[0])
    assert asked == [((entries, entries), length)]
    assert plan["parameters"]["length"] == length
    assert ("only a plan" in plan.get("note", "")) == (entries > 2**30)


def test_a_plan_is_printed_and_saved_in_any_format(run_here):
    output, _ = run_here("--plan", *BOTH, "--output", "plan.csv")
    assert all(f"\n{fact} " in output for fact in ("Failure bound", "Reveals", "  rounds"))
    assert Path("plan.csv").read_text().startswith("fact,value\nmethod,exact\n")


@pytest.mark.parametrize("error", [False, True])
@pytest.mark.parametrize("method", ["exact", "sketch", "counts"])
def test_each_norm_that_is_revealed_is_stated(run_here, method, error):
    flags = ("--method", method, "--format", "json", *["--error"] * error)
    plan = json.loads(run_here("--plan", *BOTH, *flags)[0])
    assert ("the sum's Euclidean norm" in plan["reveals"]) == (error or method == "sketch")
    assert ("own Euclidean norm" in plan["reveals"]) == (method == "counts")
    assert "the other party's part of each" in plan["reveals"]
    assert "bounds on keys (4 and 4)" in plan["reveals"]
    assert ("times the estimate" in plan["guarantee"]) == error
