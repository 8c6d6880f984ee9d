import sys
from dataclasses import replace

import pytest

from benchmarks import harness, peers, report, results, workloads
from benchmarks.__main__ import measure, publish
from benchmarks.groups import GROUPS, QUICK, Case, Group
from benchmarks.measurement import Run, WrongAnswer, check_top

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="memory is read from /proc")

LARGEST = [["a", -9], ["b", 5], ["c", 5], ["d", 1]]


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))


def test_steps_add_up_to_the_total_through_the_relay():
    run = harness.heavy_hitters(workloads.signed_keys(64, 100), "exact", round_trip_seconds=0.001)
    steps = run.details["steps"].values()
    assert sum(step["bytes_sent"] + step["bytes_received"] for step in steps) == run.traffic > 0
    assert sum(step["rounds"] for step in steps) == run.rounds > 0


def test_a_run_stands_beside_its_own_plan():
    run = harness.beside_its_plan(workloads.vectors(64), "exact", top=3)
    assert run.details["terms"] == 3
    assert run.details["planned"]["traffic_bytes"] == pytest.approx(run.traffic, rel=0.1)


def test_waits_are_the_quickest_runs_difference_in_one_way_delays(monkeypatch):
    seconds = {0: iter([3.0, 2.0]), 0.04: iter([5.0, 9.0])}

    def run(_workload, _method, round_trip_seconds):
        return Run(0, next(seconds[round_trip_seconds]), 0, 7, 0)

    monkeypatch.setattr(harness, "heavy_hitters", run)
    row = results.Row("job", report.OURS, harness.over_a_slow_link(None, "exact", 0.04, 2), "")
    assert report.latency([row]).endswith("| job | 2.00 | 5.00 | 150 | 7 |")


def test_a_table_from_other_code_does_not_stay_on_the_page(tmp_path, monkeypatch):
    page = tmp_path / "page.md"
    page.write_text(report.PAGE.read_text("utf-8"), "utf-8")
    monkeypatch.setattr(report, "PAGE", page)

    def measured(code, group):
        monkeypatch.setattr(results, "code_digest", lambda: code)
        row = results.Row(f"{code} job", report.OURS, Run(1, 1, 1, 1, 1), "a machine")
        results.save(group, QUICK.name, [row])
        publish(QUICK, list(GROUPS), write=True)
        return page.read_text("utf-8")

    assert "older job" in measured("older", "keys")
    text = measured("newer", "counts")
    assert "newer job" in text and "older job" not in text and report.not_measured("keys") in text


def test_a_wrong_answer_ends_the_run():
    workload = workloads.vectors(64)
    with pytest.raises(WrongAnswer):
        harness.heavy_hitters(replace(workload, largest=workload.largest[::-1]), "exact")


@pytest.mark.parametrize(
    "terms, theta, is_right",
    [
        ([["a", -9], ["c", 5], ["b", 5]], 0, True),
        ([["a", -9]], 0.5, True),
        ([["a", -9]], 0.4, False),
        ([["a", -9], ["b", 5], ["b", 5]], 0, False),
        ([["a", 9], ["b", 5], ["c", 5]], 0, False),
        ([["a", -9], ["d", 1]], 0.5, False),
        (LARGEST, 0, False),
    ],
)
def test_a_list_may_break_ties_either_way_and_stop_at_a_light_term(terms, theta, is_right):
    if is_right:
        check_top(terms, LARGEST, 132, 3, theta)
    else:
        with pytest.raises(WrongAnswer):
            check_top(terms, LARGEST, 132, 3, theta)


def test_a_failing_party_ends_the_run_with_its_message(tmp_path):
    workload = workloads.vectors(64)
    paths = [workload.paths[0], str(tmp_path / "absent.npy")]
    with pytest.raises(RuntimeError, match="absent.npy|withdrawn"):
        harness.heavy_hitters(replace(workload, paths=paths), "exact")


def test_pandas_agrees_with_the_generated_counts():
    assert peers.pandas_top(workloads.counted_keys(1000, 100)).traffic == 0


def test_a_failed_case_loses_no_other_and_resuming_runs_it_alone(monkeypatch):
    seconds = iter([1, None, 3, 4])

    def cases(_sizes):
        for job in "abc":
            yield Case(job, "tool", lambda: Run(float(next(seconds)), 0, 0, None, 0))

    def saved():
        return {row.job: row.run.wall_seconds for row in results.load("trial", QUICK.name)}

    monkeypatch.setitem(GROUPS, "trial", Group(cases))
    assert not measure("trial", QUICK, resume=False)
    assert saved() == {"a": 1, "c": 3}
    assert measure("trial", QUICK, resume=True)
    assert list(saved().items()) == [("a", 1), ("b", 4), ("c", 3)]
