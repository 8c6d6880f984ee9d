"""Today's output beside each release's: the same terms, and no field lost."""

import csv
import io
import json
import pickle
import re
from pathlib import Path

import pytest

from hh_mpc import Cost, Result, Term, simulate
from tests.released.cases import JOBS, PICKLES, PLANS, RELEASES, RESULTS, every, of

# `steps` keeps a name for each step that still exists. These no longer run on the recorded inputs.
RETIRED_STEPS = set()


def fields(data, path=""):
    """Every field at any depth, by its path."""
    found = {path: data}
    if isinstance(data, dict | list):
        for name, item in data.items() if isinstance(data, dict) else enumerate(data):
            found |= fields(item, f"{path}/{name}")
    return found


def kind(value):
    return "number" if type(value) in (int, float) else type(value)


def lost_fields(old, new):
    """Those that are gone, or hold another kind of value."""
    now = fields(new)
    return [
        path
        for path, value in fields(old).items()
        if path not in now or kind(now[path]) != kind(value)
    ]


def stored(name):
    return Path(name).read_text("utf-8")


def cells(table):
    rows = csv.reader(io.StringIO(table))
    return [float(c) if re.fullmatch(r"-?\d+\.\d+", c) else c for row in rows for c in row]


def within_a_unit(values):
    """A coefficient's last decimal place is rounded at random."""
    return pytest.approx(values, abs=0.0011)


def check_holds_all(result, data):
    reopened = fields(result.to_dict())
    for path, value in fields(data).items():
        assert isinstance(value, dict | list) or reopened[path] == value, path


def test_a_nested_loss_is_seen():
    old = {"a": {"b": 1, "c": [{"d": 2}]}, "e": 3}
    assert lost_fields(old, {"a": {"b": 0.5, "c": [{}]}, "e": "3", "f": 4}) == ["/a/c/0/d", "/e"]


def check_same_result(old_file, new):
    old = json.loads(stored(old_file))
    old["steps"] = {step: cost for step, cost in old["steps"].items() if step not in RETIRED_STEPS}
    old["notes"] = []  # advice comes and goes
    assert not lost_fields(old, new)
    held = {part: old[part] for part in ("terms", "parameters", "columns") if part in old}
    for path, value in fields(held).items():
        assert isinstance(value, dict | list) or [fields(new)[path]] == within_a_unit([value]), path
    assert (len(new["terms"]), new["method"]) == (len(old["terms"]), old["method"])


@pytest.mark.parametrize("release, name", every(RESULTS))
def test_a_result_keeps_its_terms_and_fields(run, release, name):
    printed = run(f"{of(RESULTS, release)[name]} --format csv --output new.json").out
    assert cells(printed) == within_a_unit(cells(stored(f"result-{name}.csv")))
    check_same_result(f"result-{name}.json", json.loads(stored("new.json")))


@pytest.mark.parametrize("release, name", every(PLANS))
def test_a_plan_keeps_its_fields(run, release, name):
    printed = run(f"--plan {of(PLANS, release)[name]} --format csv --output new.json").out
    old, new = json.loads(stored(f"plan-{name}.json")), json.loads(stored("new.json"))
    assert not lost_fields(old, new)
    assert old["parameters"].items() <= new["parameters"].items()
    before, now = (dict(csv.reader(io.StringIO(t))) for t in (stored(f"plan-{name}.csv"), printed))
    assert before.keys() <= now.keys()


@pytest.mark.parametrize("release, name", every(RESULTS))
def test_a_stored_result_opens_whole(name):
    old = json.loads(stored(f"result-{name}.json"))
    parts = {
        "terms": tuple(Term(**term) for term in old["terms"]),
        "notes": tuple(old["notes"]),
        "cost": Cost(**old["cost"]),
        "steps": {step: Cost(**cost) for step, cost in old["steps"].items()},
    }
    check_holds_all(Result(**old | parts), old)


@pytest.mark.parametrize("release, name", every(PICKLES))
def test_a_pickled_result_opens_whole(release, name):
    old = pickle.loads(Path(f"pickled-{name}.pickle").read_bytes())
    check_holds_all(old, json.loads(stored(f"pickled-{name}.json")))
    new = simulate(**of(PICKLES, release)[name])
    check_same_result(f"pickled-{name}.json", new.to_dict())
    assert [type(term.value) for term in old.terms] == [type(term.value) for term in new.terms]
    assert old == pickle.loads(pickle.dumps(old)) and repr(old.terms[0]) in repr(old)
    if "length" in old.parameters:
        assert old.signal() == within_a_unit(new.signal())
    pytest.importorskip("pandas")
    assert old.to_pandas()["key"].tolist() == [term.key for term in new.terms]


@pytest.mark.parametrize("release, name", every(JOBS))
def test_a_stored_job_gives_the_same_result(run, release, name):
    options, inputs = of(JOBS, release)[name]
    assert run(f"job new.toml {options}").out == stored(f"job-{name}.fingerprint")
    for job in (f"job-{name}.toml", "new.toml"):
        printed = run(f"--job {job} {inputs} --format json").out
        check_same_result(f"job-{name}.json", json.loads(printed))


@pytest.mark.parametrize("release", [release for release, name in every(JOBS) if name == "tls"])
def test_a_stored_job_runs_between_its_parties(run, start, port):
    assert run("fingerprint job-receiver.toml").out == stored("job-receiver.fingerprint")
    Path("job.toml").write_text(stored("job-receiver.toml").replace(":11366", f":{port}"))
    other = start("--job job.toml --private-key bolt.key b.csv --format json")
    printed = run("--job job.toml --private-key acme.key a.csv --format json").out
    check_same_result("job-receiver.json", json.loads(printed))
    assert json.loads(other.communicate(timeout=120)[0])["terms"] is None
    assert other.returncode == 0


@pytest.mark.parametrize("release", RELEASES)
@pytest.mark.parametrize("name", ["acme", "bolt"])
def test_a_stored_certificate_keeps_its_fingerprint(run, name):
    assert run(f"fingerprint {name}.crt").out == stored(f"{name}.fingerprint")
