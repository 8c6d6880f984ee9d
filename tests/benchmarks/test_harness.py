import sys
from dataclasses import replace

import pytest

from benchmarks import harness, peers, workloads
from benchmarks.measurement import WrongAnswer

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="memory is read from /proc")


def test_steps_add_up_to_the_total_through_the_relay(tmp_path):
    run = harness.heavy_hitters(workloads.signed_vectors(tmp_path, 6), "exact", 0.001)
    steps = run.steps.values()
    assert sum(step.traffic for step in steps) == run.cost.traffic > 0
    assert sum(step.rounds for step in steps) == run.cost.rounds > 0
    assert max(step.memory for step in steps) == run.cost.memory > 0


def test_a_wrong_answer_ends_the_run(tmp_path):
    workload = workloads.signed_vectors(tmp_path, 6)
    with pytest.raises(WrongAnswer):
        harness.heavy_hitters(replace(workload, largest=workload.largest[::-1]), "exact")


def test_a_failing_party_ends_the_run_with_its_message(tmp_path):
    workload = workloads.signed_vectors(tmp_path, 6)
    paths = [workload.paths[0], str(tmp_path / "absent.npy")]
    with pytest.raises(RuntimeError, match="absent.npy"):
        harness.heavy_hitters(replace(workload, paths=paths), "exact")


def test_pandas_agrees_with_the_generated_counts(tmp_path):
    assert peers.pandas_top(workloads.text_counts(tmp_path, 3)).cost.traffic == 0
