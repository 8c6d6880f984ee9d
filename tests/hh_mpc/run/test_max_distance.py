"""--max-distance, from the flag, the keyword or the job to the plan and the note."""

import json
from fractions import Fraction
from pathlib import Path

import pytest

from hh_mpc import InputError, PeerError, simulate
from protocols.planning.plan import Plan
from tests.hh_mpc.processes import A, B

LARGE = "--max-keys 2^23 --method sketch"


@pytest.fixture
def plan(run_here):
    return lambda flags: json.loads(run_here("--plan", "--format", "json", *flags.split())[0])


@pytest.mark.parametrize("given", ["2^-10", "2**-10", "0.0009765625", 2**-10, Fraction(1, 1024)])
def test_every_spelling_is_the_same_number(given):
    assert simulate(A, B, max_distance=given).parameters["max_distance"] == 2**-10


@pytest.mark.parametrize("given", [-0.1, 1.5, "2^3", "0^-1", "nan", "", "some", True, [0], 10**400])
def test_anything_else_is_refused(given):
    with pytest.raises(InputError, match="--max-distance is a number from 0 to 1"):
        simulate(A, B, max_distance=given)


def test_the_parties_must_agree_on_the_number_and_not_on_its_spelling(between):
    first, _ = between(A, B, ({"max_distance": 0}, {}))
    assert isinstance(first, PeerError)
    assert str(first).endswith("--max-distance is 0.0 here and not set at the peer")
    first, second = between(A, B, ({"max_distance": "2^-2"}, {"max_distance": 0.25}))
    assert first.terms == second.terms and first.parameters["max_distance"] == 0.25


def test_it_bounds_what_the_plan_takes(plan):
    usual = plan(LARGE)
    taken = usual["distance"]["whole_run"]
    assert taken > 0 and usual["parameters"]["max_distance"] is None
    assert plan(f"{LARGE} --max-distance 1")["distance"]["whole_run"] > 0
    for most in (0, taken / 2):
        assert plan(f"{LARGE} --max-distance {most}")["distance"]["whole_run"] <= most


def test_a_job_holds_it_and_one_without_it_leaves_it_unset(plan, run_here, refused):
    run_here("job", "job.toml", "--max-distance", "2^-10")
    for flag in ("", "--max-distance 0.0009765625"):
        assert plan(f"--job job.toml a.csv {flag}")["parameters"]["max_distance"] == 2**-10
    assert "contradicts" in refused("--job", "job.toml", "a.csv", "b.csv", "--max-distance", 1)
    for text, meaning in (
        ("max_distance = 0", 0),
        ("max_distance = 1e-3", 1e-3),
        ("top = 2", None),
    ):
        Path("job.toml").write_text(text)
        assert plan("--job job.toml a.csv")["parameters"]["max_distance"] == meaning


def test_a_run_that_takes_a_distance_says_so_before_it_starts(monkeypatch):
    assert not any("--max-distance" in note for note in simulate(A, B).notes)
    monkeypatch.setattr(Plan, "distance", 0.00261)  # no plan takes one for so small an input
    heard = []
    result = simulate(A, B, method="exact", progress=heard.append)
    [note] = (note for note in result.notes if "--max-distance 0 " in note)
    assert "0.0027" in note and heard.index(note) < heard.index("set up")
