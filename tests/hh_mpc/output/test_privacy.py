"""The plan's claims: the distance for the whole run, what was chosen, and who learns what."""

import json

import pytest


@pytest.fixture
def plan(run_here):
    return lambda flags: json.loads(run_here("--plan", "--format", "json", *flags.split())[0])


@pytest.mark.parametrize(
    "flags, way",
    [
        ("--method counts --max-keys 2^24", ""),
        ("--max-keys 2^20", "The method is exact"),
        ("--method sketch --max-keys 2^17", "computed exactly"),
        ("--method sketch --length 2^24 --top 100", "secret samples"),
        ("--method sketch --max-keys 2^24 --keys-only", "the only way here"),
        ("--error --length 2^20", "computed exactly"),
    ],
)
def test_a_run_at_the_failure_bound_says_so(plan, flags, way):
    facts = plan(flags)
    assert facts["distance"]["whole_run"] == 0
    assert way in facts["choices"]
    assert "may show more" not in facts["reveals"]


@pytest.mark.parametrize("flags", ["--max-keys 2^20", "--length 2^20 --error"])
def test_the_rival_method_is_quoted_as_its_flag_would_run_it(plan, flags):
    traffic = plan(f"{flags} --method sketch")["predicted"]["traffic_bytes"]
    facts = plan(flags)
    why = ", which saves too little" if traffic < facts["predicted"]["traffic_bytes"] else "."
    assert f"--method sketch would send {traffic / 1e6:,.0f} MB{why}" in facts["choices"]


def test_the_distance_is_for_the_loop_and_the_error_together(plan):
    facts = plan("--max-keys 2^24 --error")
    parts = facts["distance"]
    whole = parts["each_borderline_term"] + parts["the_error_estimate"]
    assert parts["whole_run"] == pytest.approx(whole)
    assert "in up to 1 run in 200:" in facts["reveals"] and 1 / 210 < whole < 1 / 200
    assert "over 1 GB and over 4 times as much" in facts["choices"]


def test_a_distance_near_one_is_called_no_bound(plan):
    assert "no useful bound" in plan("--length 4096 --basis fourier --top 300")["reveals"]


def test_a_tighter_bound_on_values_lowers_the_distance_of_rounding(plan):
    loose, tight = (
        plan(f"--length 4096 --basis fourier {flags}")["distance"]
        for flags in ("", "--max-value 100")
    )
    assert loose["whole_run"] == pytest.approx(10 * 2**-9, rel=0.01)
    assert tight["whole_run"] == 10 * tight["each_rounded_coefficient"] < 2**-17


@pytest.mark.parametrize(
    "flags, said, not_said",
    [
        ("--method exact --keys-only", "without values", "by subtraction"),
        ("--method counts --keys-only", "how many of them are heavy", "by subtraction"),
        ("--method exact --result-to 1", "Party 0 learns only the bounds on keys", "Each party"),
        ("--method exact --min-value 5", "that reach --min-value", "norm"),
        ("--method sketch --min-value 5", "the sum's Euclidean norm", "that reach --min-value"),
    ],
)
def test_the_claim_follows_the_output_controls(plan, flags, said, not_said):
    claim = plan(f"--max-keys 100 {flags}")["reveals"]
    assert said in claim
    assert not_said not in claim
