import sys
from dataclasses import replace

import pytest

from benchmarks import harness, peers, results, workloads
from benchmarks.__main__ import measure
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
