"""Every form, flag and exit status of the releases' command."""

import bz2
import gzip
import json
import lzma
import re
import signal
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.released import cases

PATIENCE = 120  # only ends a test that would hang
TOP = [("pears", 750), ("plums", 600)]


def pairs(printed):
    return [(term["key"], term["value"]) for term in json.loads(printed)["terms"]]


def flags(text):
    return set(re.findall(r"(?<![\w-])(--[a-z][a-z-]+|-[A-Z]|-h\b)", text))


@pytest.mark.parametrize("release", cases.RELEASES)
def test_every_flag_is_still_in_the_help_and_is_used_here(run):
    released = flags(Path("help.txt").read_text())
    assert len(released) > 35
    assert released <= flags(run("--help").out) == flags(run("-h").out)
    assert released <= flags(Path(__file__).read_text() + Path(cases.__file__).read_text())


@pytest.mark.parametrize(
    "content, options, terms",
    [
        (b"id,who,n\n1,x,5\n2,x,2\n", "--key who --value n", [("x", 14)]),
        (b"id,who,n\n1,x,5\n2,x,2\n", "--key 2", [("x", 4)]),
        (b"n\n3\n-8\n", "--value 1", [(1, -16), (0, 6)]),
        (b"7,4\n2,1\n", "--length 1e3", [(7, 8), (2, 2)]),
        ("Straße,1\nSTRASSE,2\n".encode(), "--fold-case", [("strasse", 6)]),
        (b"x,y:3\n", "--delimiter :", [("x,y", 6)]),
        (b"x\t3\n", "--delimiter tab", [("x", 6)]),
        (b"x 3\n", "--delimiter space", [("x", 6)]),
        (b"x,3\nx,3\n", "--delimiter none --no-header", [("x,3", 4)]),
        ("мир,3\n".encode("cp1251"), "--encoding cp1251", [("мир", 6)]),
        (b"x,2016\ny,1\n", "--header", [("y", 2)]),
        (b"x,2016\ny,1\n", "--no-header", [("x", 4032), ("y", 2)]),
        (b"x;1.234\n", "--decimal ,", [("x", 2468)]),
        (b"x;1,234\n", "--decimal .", [("x", 2468)]),
        (b'"x,3\n', "--no-quotes", [('"x', 6)]),
        (b"1\nNA\n3\n", "--value 1 --gaps zero", [(2, 6), (0, 2)]),
        (b"1\nNA\n3\n", "--value 1 --gaps skip", [(1, 6), (0, 2)]),
        (b"x,9\ny,1\n", "--skip-rows 1", [("y", 2)]),
        (b"x,9\ny,some\nz,1\n", "--skip-bad-rows", [("x", 18), ("z", 2)]),
        (b"x,9\ny,1\nz,2\n", "--skip-key x --skip-key z", [("y", 2)]),
        (b"x,1099511627776\n", "--max-value 2^40 --max-keys 16", [("x", 2**41)]),
        (b"1.25\n1.25\n1.25\n1.25\n", "--basis haar --decimals 1", [(0, 5.0)]),
        (b'{"k": "x", "n": 3}\n', "", [("x", 6)]),
        (gzip.compress(b"x,3\n"), "", [("x", 6)]),
        (bz2.compress(b"x,3\n"), "", [("x", 6)]),
        (lzma.compress(b"x,3\n"), "", [("x", 6)]),
        (b"x,0.25\n", "--decimals 1", [("x", 0.4)]),
        (b"x,$1.10\ny,($7.00)\n", "", [("y", -14), ("x", 2.2)]),
        (
            b"item,amount,currency\nx,1,EUR\nx,2,USD\n",
            "--key item --value amount --ignore-currency",
            [("x", 6)],
        ),
        (b"day,n\n2026-03-02,1\n2026-03-01,2\n", "--value n --time none", [(1, 4), (0, 2)]),
        (b"day,n\n2026-03-02,1\n2026-03-01,2\n", "--value n", [(0, 4), (1, 2)]),
        (b"      3 x y\n     12 z\n", "", [("z", 24), ("x y", 6)]),
        (b'{"a": {"k": "x"}}\n', "--key a.k", [("x", 2)]),
    ],
    ids=range(33),
)
def test_input_options(run, content, options, terms):
    Path("input").write_bytes(content)
    assert pairs(run(f"input input --top 2 --format json {options}").out) == terms


def test_parquet_folders_and_arrays(run):
    Path("parts").mkdir()
    for part in (1, 2):
        pq.write_table(pa.table({"url": ["x"], "count": [1000 * part]}), f"parts/{part}.parquet")
    assert pairs(run("parts a.csv --top 1 --format json").out) == [("x", 3000)]
    np.save("vector.npy", [1, -5, 2])
    assert pairs(run("vector.npy vector.npy --top 1 --format json").out) == [(1, -10)]


def test_a_sheet_of_a_workbook(run):
    tables = "".join(f"<table><tr><td>x</td><td>{n}</td></tr></table>" for n in (1, 20))
    Path("book.xls").write_text(f"<html><body>{tables}</body></html>")
    assert pairs(run("book.xls book.xls --sheet 2 --format json").out) == [("x", 40)]


@pytest.mark.parametrize("package, flag", [("duckdb", ""), ("sqlalchemy", "--database sqlite://")])
def test_a_query(run, package, flag):
    pytest.importorskip(package)
    line = f"""a.csv --sql "SELECT 'figs' AS name, 999 AS amount" {flag} --top 1 --format json"""
    assert pairs(run(line).out) == [("figs", 1000)]


def test_the_version_and_the_subcommands_help(run):
    assert re.fullmatch(r"hh-mpc \S+ \(protocol version \d+\)\n", run("--version").out)
    for command in ("keygen", "job", "fingerprint"):
        assert f"hh-mpc {command} " in run("--help").out
        assert run(f"{command} --help").out.startswith(f"usage: hh-mpc {command} ")


def test_a_job_written_by_hand(run):
    Path("job.toml").write_text('top = 1\nmethod = "exact"\nnegate = true\nmax_keys = "2^4"\n')
    assert pairs(run("--job job.toml a.csv b.csv --top 1 --format json").out) == [("plums", -600)]
    assert run("--job job.toml a.csv b.csv --top 2", status=2).out == ""
    assert run("job job.toml", status=2).out == ""


def test_a_scheduler(run):
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 1, "processes": False, "dashboard_address": None}
    with distributed.LocalCluster(protocol="tcp", host="127.0.0.1", **options) as cluster:
        line = f"a.csv b.csv --top 2 --format json --scheduler {cluster.scheduler_address}"
        assert pairs(run(line).out) == TOP


def test_the_table_and_its_file(run):
    printed, log = run("a.csv b.csv --top 2 --method auto --format table --output out.txt")
    assert re.search(r"pears\W+750.*plums\W+600", printed, re.DOTALL)
    assert Path("out.txt").read_text("utf-8") == printed
    assert len(run("a.csv b.csv --top 2 --quiet").err) < len(log)


@pytest.mark.parametrize(
    "suffix, magic", [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF"), ("jpg", b"\xff")]
)
def test_plots(run, suffix, magic):
    pytest.importorskip("matplotlib")
    run(f"a.csv b.csv --top 2 --plot picture.{suffix}")
    assert Path(f"picture.{suffix}").read_bytes().startswith(magic)


def test_a_plan_from_one_file_and_with_or_without_pir(run):
    assert json.loads(run("a.csv --plan --format json").out)["sizes"]["keys_of_party_1"] == 4
    pytest.importorskip("seal")
    line = "--plan --length 2^24 --method sketch --format json"
    forced, without = (json.loads(run(f"{line} {flag}").out) for flag in ("--pir", "--no-pir"))
    assert forced["sizes"]["tables_by_pir"] > without["sizes"]["tables_by_pir"] == 0


def test_keygen_never_overwrites(run):
    assert run("keygen new").out == run("fingerprint new.crt").out
    assert "already exists" in run("keygen new", status=2).err


def test_two_processes_with_the_first_input_piped(start):
    process = start("-M2 - b.csv --top 2 --format json")
    printed, log = process.communicate(Path("a.csv").read_text(), PATIENCE)
    assert process.returncode == 0, log
    assert pairs(printed) == TOP


@pytest.mark.parametrize(
    "first, second",
    [
        ("-M2 -I0 -B {base}", "-M2 -I1 -B {base} --insecure"),
        (
            "-P localhost:{base} -P localhost:{port} -I0 "
            "--cert acme.crt --private-key acme.key --peer-cert bolt.crt",
            "-P localhost:{base} -P :{port} "
            "--cert bolt.crt --private-key bolt.key --peer-cert acme.crt",
        ),
    ],
    ids=["plain", "stored keys"],
)
def test_one_party_each(run, start, port, first, second):
    first, second = (line.format(base=port - 1, port=port) for line in (first, second))
    peer = start(f"{second} b.csv --top 2 --format json")
    assert pairs(run(f"{first} a.csv --top 2 --format json --timeout {PATIENCE}").out) == TOP
    assert pairs(peer.communicate(timeout=PATIENCE)[0]) == TOP
    assert peer.returncode == 0


def test_exit_statuses(run, start, port):
    assert run("a.csv absent.csv", status=2).out == ""
    assert run("a.csv b.csv --max-memory 1MB", status=2).out == ""
    assert run("a.csv b.csv --no-such-flag", status=2).out == ""
    assert "did not answer" in run(f"-M2 -I0 -B {port - 1} a.csv --timeout 0.2", status=3).err
    for number in (signal.SIGINT, signal.SIGTERM):
        process = start(f"-M2 -I1 -B {port - 1}")  # the demo's second file
        next(line for line in process.stderr if "waiting" in line)
        process.send_signal(number)
        assert process.wait(PATIENCE) == 130
