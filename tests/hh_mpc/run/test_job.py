"""Writing a job file, running from it, and reading one that anyone may have written."""

import json
import random
import tomllib
from contextlib import suppress
from fractions import Fraction
from pathlib import Path

import pytest

from hh_mpc import InputError, simulate
from hh_mpc.run.job import with_job
from hh_mpc.run.options import PartyOptions, link_from, settings_from
from tests.hh_mpc.processes import TOP, A, B, pairs

JSON = ("--format", "json")
CERTIFICATES = ("--cert", "acme.crt", "--peer-cert", "bolt.crt")


@pytest.fixture
def write_job(run_here, port):
    for name in ("acme", "bolt", "other"):
        run_here("keygen", name)

    def write(*flags, certificates=CERTIFICATES):
        addresses = ("-P", "localhost", "-P", f"localhost:{port}")
        run_here("job", "job.toml", *addresses, *certificates, *flags)
        return Path("job.toml").read_text("utf-8")

    return write


def comment_of(text):
    return " ".join(line[2:] for line in text.partition("\nversion")[0].splitlines())


def test_a_job_and_a_key_are_all_that_a_party_needs(write_job, run_here, start):
    write_job("--top", 3)
    owners = [run_here("fingerprint", f"{name}.crt")[0] for name in ("acme", "bolt")]
    assert run_here("fingerprint", "job.toml")[0] == "party 0  {}party 1  {}".format(*owners)
    for certificate in Path().glob("*.crt"):
        certificate.unlink()
    bolt = start("--job", "job.toml", "--private-key", "bolt.key", "b.csv", *JSON)
    output, log = run_here("--job", "job.toml", "--private-key", "acme.key", "a.csv", *JSON)
    assert pairs(json.loads(output)) == pairs(bolt.result()) == TOP
    assert "waiting for party 1" in log


def test_negation_in_a_job_is_party_1s(write_job, between, refused):
    assert "party 0's data minus party 1's" in comment_of(write_job("--negate", "--top", 2))
    keys = ({"private_key": "acme.key"}, {"private_key": "bolt.key"})
    results = between(A, B, keys, job="job.toml", party=None, addresses=None)
    results.append(simulate(A, B, job="job.toml"))
    assert list(map(pairs, results)) == [[("only b", -60), ("only a", 50)]] * 3
    own = ("--job", "job.toml", "--private-key", "acme.key", "a.csv", "--plan")
    assert "party 1 that negates" in refused(*own, "--negate")


def test_a_copy_that_names_its_party_negates_the_same_side(write_job, between, run_here):
    text = write_job("--negate", "--top", 2, certificates=())
    for party in (0, 1):
        Path(f"{party}.toml").write_text(f"{text}party = {party}\n")
    copies = ({"job": "0.toml"}, {"job": "1.toml"})
    results = between(A, B, copies, party=None, addresses=None)
    assert list(map(pairs, results)) == [[("only b", -60), ("only a", 50)]] * 2
    assert [each.columns["negated"] for each in results] == ["second", "own"]
    assert "negative" not in run_here("--job", "job.toml", "a.csv", "--plan")[1]


def test_a_job_that_negates_meets_only_one_that_does(folder, between):
    Path("job.toml").write_text("negate = true\n")
    first, second = between(A, B, ({"job": "job.toml"}, {}))
    assert "the job's negate is on here and off at the peer" in str(first)
    assert "the job's negate is off here and on at the peer" in str(second)


def test_a_job_spells_large_numbers_as_the_flags_do(folder, run_here, refused):
    Path("job.toml").write_text('max_keys = 1e3\nmax_value = "2^20"\nmin_value = 1024\n')
    output, _ = run_here("--job", "job.toml", "--plan", "--min-value", "2^10", *JSON)
    assert json.loads(output)["parameters"]["max_value"] == 2**20
    Path("job.toml").write_text("party = 2\n")
    assert "party cannot be '2'" in refused("--job", "job.toml", "a.csv", "--plan")


def test_either_party_can_write_it(write_job):
    write_job("-I1", certificates=("--cert", "bolt.crt", "--peer-cert", "acme.crt"))
    assert with_job({"job": "job.toml", "private_key": "bolt.key"}, one_party=True)["party"] == 1


def test_it_holds_no_secret(write_job):
    Path("acme.crt").write_text(Path("acme.key").read_text() + Path("acme.crt").read_text())
    database = ("--sql", "SELECT 1", "--database", "postgresql://me:hunter2@localhost/db")
    text = write_job("--private-key", "acme.key", *database)
    assert not any(secret in text for secret in ("hunter2", "PRIVATE", "acme.key", "SELECT"))
    assert tomllib.loads(text)["version"] == 1


def test_text_survives_and_stays_text(write_job):
    key = 'a"\\\n\x7f\u202e中\ntop = 9'
    text = write_job("--skip-key", key, "--min-value", "0.10")
    assert text.replace("\n", "").isprintable()
    settings, reading = settings_from(with_job({"job": "job.toml"}, one_party=False))
    assert (reading.skip_keys, settings.top, settings.min_value) == ((key,), 10, Fraction(1, 10))


@pytest.mark.parametrize(
    ("flags", "said", "unsaid"),
    [
        ("--method exact", "by subtracting its own part", "Euclidean"),
        ("--method exact --error", "size of the sum", "other party's data"),
        ("--method counts", "size of the other party's data", "size of the sum"),
        ("", "size of the sum", "learns nothing"),
        ("--result-to 1", "Party 0 learns nothing of the result", "Each party learns"),
        ("--keys-only --min-value 2.5", "below 2.5", "subtracting"),
        ("", "whether its largest total is within", "Rounding"),
        ("--decimals 2", "a chance that --plan states", "largest total"),
        ("--max-distance 2^-4", "a chance of at most 0.0625", "--plan states"),
        ("--max-distance 0 --basis haar", "Rounding in the basis", "On large inputs"),
    ],
)
def test_the_comment_says_what_is_revealed(write_job, flags, said, unsaid):
    comment = comment_of(write_job(*flags.split()))
    assert said in comment and unsaid not in comment


def test_a_flag_may_repeat_the_job_but_not_contradict_it(write_job, run_here, refused):
    write_job("--top", 3, "--key", "name", "--value", 2)
    both = ("--job", "job.toml", "a.csv", "b.csv")
    same = ("--top", 3, "--result-to", "both", "--min-value", "0.0", "--key", "name")
    assert pairs(json.loads(run_here(*both, *same, *JSON)[0])) == TOP
    assert pairs(simulate("a.csv", "b.csv", job="job.toml", value=2, epsilon=Fraction(1, 9))) == TOP
    for flags, message in [
        ("--top 10", "job.toml says top = 3, which 10 contradicts"),
        ("--error", "error = false"),
        ("--result-to 0", 'result_to = "both"'),
        ("--output job.toml", "job.toml is an input"),
    ]:
        assert message in refused(*both, *flags.split())


def test_a_party_must_be_one_of_the_two(write_job, refused):
    write_job()
    for flags, message in [
        ("", "needs --private-key"),
        ("--private-key other.key", "belongs to neither certificate"),
        ("--private-key acme.key -I1", "is party 0's"),
        ("--private-key acme.key --peer-cert other.crt", "other.crt is not party 1's certificate"),
        ("--private-key acme.key -B 5000", "-B contradicts"),
    ]:
        assert message in refused("--job", "job.toml", "a.csv", "--timeout", 1, *flags.split())


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "usage: hh-mpc job"),
        ("a.csv", "a.csv already exists"),
        ("j.toml a.csv", "names no input file"),
        ("j.toml --top 0", "--top is a whole number"),
        ("j.toml -P a.invalid -P b.invalid", "needs party 0's certificate"),
        ("j.toml -P localhost -P :2000", "needs its host"),
        ("j.toml --cert a.csv --peer-cert b.csv", "a.csv is not a PEM certificate"),
        ("j.toml --plot r.png", "belong to a run"),
        ("j.toml --negate -I0", "party 1 that negates"),
    ],
)
def test_a_bad_job_is_not_written(refused, flags, message):
    assert message in refused("job", *flags.split())
    assert not Path("j.toml").exists()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_it_reads_as_editors_save_it(folder, encoding):
    Path("job.toml").write_bytes('# é\r\ntop = 2\r\nskip_keys = ["both"]\r\n'.encode(encoding))
    assert pairs(simulate(A, B, job="job.toml")) == TOP[1:]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "holds no job"),
        ("name,amount", "not a job file in TOML"),
        ("version = 2\nnew = 1", "has version '2'"),
        ("keys-only = true", "did you mean keys_only"),
        ('fold_case = "no"', "fold_case cannot be 'no'"),
        ("result_to = true", "result_to cannot be"),
        ('sql = "SELECT 1"', "may not set sql"),
        ('scheduler = "tcp://localhost:1"', "may not set scheduler"),
        ('output = "a.csv"', "unknown option 'output'"),
        ('certificates = ["one"]', "lists two"),
        ("a = " + "[" * 5000, "not a job file"),
        ("a" + ".a" * 10_000 + " = 1", "more than 200 dots"),
        ("#" * 40_000, "more than 32,768 bytes"),
    ],
    ids=range(13),
)
def test_a_bad_file_is_refused_with_its_cause(refused, content, message):
    Path("job.toml").write_text(content)
    assert message in refused("--job", "job.toml", "a.csv", "b.csv")


ODD_VALUES = [
    *("0", "-1", "1", "9" * 30, "9" * 400, "nan", "inf", "1e308", "1e-300", "true", "2026-01-01"),
    *('""', '"x"', '"\\u0000"', '"1e9999"', "[]", "[1, 2]", '["a", "b"]', "[[1]]", "{a = 1}"),
]


def test_any_file_gives_options_or_an_input_error(write_job):
    original, random_source = write_job().encode(), random.Random(13)

    def accepted(content):
        Path("job.toml").write_bytes(content)
        with suppress(InputError):
            options = with_job({"job": "job.toml", "private_key": "acme.key"}, one_party=True)
            settings_from(options)
            link_from(options).check()
            return True
        return False

    def damaged():
        at, cut = random_source.randrange(len(original)), random_source.choice((0, 1, 1, 40))
        noise = bytes(random_source.choices(b'\0\n"[]=#.9Az\xff', k=random_source.randrange(3)))
        return original[:at] + noise + original[at + cut :]

    def with_option(name, value):
        lines = (
            line for line in original.split(b"\n") if not line.startswith(f"{name} =".encode())
        )
        return b"\n".join([*lines, f"{name} = {value}".encode()])

    files = [damaged() for _ in range(200)]
    files += (with_option(name, v) for name in PartyOptions.__annotations__ for v in ODD_VALUES)
    assert accepted(original) and 0 < sum(map(accepted, files)) < len(files) / 2
