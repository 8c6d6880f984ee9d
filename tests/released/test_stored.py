"""Today's output beside the release's: the same terms, and no field lost."""

import csv
import io
import json
import re
from pathlib import Path

import pytest

from hh_mpc import Cost, Result, Term
from tests.released.record import PLANS, RESULTS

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


def test_a_nested_loss_is_seen():
    old = {"a": {"b": 1, "c": [{"d": 2}]}, "e": 3}
    assert lost_fields(old, {"a": {"b": 0.5, "c": [{}]}, "e": "3", "f": 4}) == ["/a/c/0/d", "/e"]


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_keeps_its_terms_and_fields(run, name):
    printed = run(f"{RESULTS[name]} --format csv --output new.json").out
    assert cells(printed) == within_a_unit(cells(stored(f"result-{name}.csv")))
    old, new = json.loads(stored(f"result-{name}.json")), json.loads(stored("new.json"))
    old["steps"] = {step: cost for step, cost in old["steps"].items() if step not in RETIRED_STEPS}
    old["notes"] = []  # advice comes and goes
    assert not lost_fields(old, new)
    for path, value in fields({part: old[part] for part in ("terms", "parameters")}).items():
        assert isinstance(value, dict | list) or [fields(new)[path]] == within_a_unit([value]), path
    assert new["method"] == old["method"]


@pytest.mark.parametrize("name", PLANS)
def test_a_plan_keeps_its_fields(run, name):
    printed = run(f"--plan {PLANS[name]} --format csv --output new.json").out
    old, new = json.loads(stored(f"plan-{name}.json")), json.loads(stored("new.json"))
    assert not lost_fields(old, new)
    assert old["parameters"].items() <= new["parameters"].items()
    before, now = (dict(csv.reader(io.StringIO(t))) for t in (stored(f"plan-{name}.csv"), printed))
    assert before.keys() <= now.keys()


@pytest.mark.parametrize("name", RESULTS)
def test_a_stored_result_opens_whole(name):
    old = json.loads(stored(f"result-{name}.json"))
    parts = {
        "terms": tuple(Term(**term) for term in old["terms"]),
        "notes": tuple(old["notes"]),
        "cost": Cost(**old["cost"]),
        "steps": {step: Cost(**cost) for step, cost in old["steps"].items()},
    }
    reopened = fields(Result(**old | parts).to_dict())
    for path, value in fields(old).items():
        assert isinstance(value, dict | list) or reopened[path] == value, path


@pytest.mark.parametrize("name", ["acme", "bolt"])
def test_a_stored_certificate_keeps_its_fingerprint(run, name):
    assert run(f"fingerprint {name}.crt").out == stored(f"{name}.fingerprint")
