"""Whole runs on many small shards, with every job run twice, as a cluster may."""

import pickle
from fractions import Fraction

import numpy as np
import pyarrow as pa
import pytest
from scipy.linalg import hadamard

from protocols.run import Entries, run_plan
from protocols.shards import Sharded, Workers
from protocols.steps.hadamard import transformed
from protocols.steps.own_vector import own_vector
from protocols.twoparty.parties import TwoPartyRuntime
from protocols.twoparty.retrieval.transfer import pir_available
from protocols.twoparty.vectors import OwnShards
from tests.protocols.harness import local_runtime, over_channel, plan_for

pytestmark = pytest.mark.usefixtures("small_fold")

LENGTH, SHARD = 3000, 256
OPTIONS = {"top": 3, "epsilon": Fraction(3), "security": 16, "max_value": 2**20}
HEAVY = [(2999, 900_000), (SHARD, 800_000), (SHARD - 1, 700_000)]


class Twice(Workers):
    """Jobs travel as bytes, must give the same bytes again, and must leave their inputs alone."""

    def _result(self, job):
        sent = pickle.dumps(job)
        job = pickle.loads(sent)
        before, result = pickle.dumps(job.inputs), super()._result(job)
        assert pickle.dumps(result) == pickle.dumps(super()._result(pickle.loads(sent)))
        assert pickle.dumps(job.inputs) == before
        return result


@pytest.fixture(autouse=True)
def small_shards(monkeypatch):
    monkeypatch.setattr("protocols.shards.SHARD_ENTRIES", SHARD)
    monkeypatch.setattr("protocols.twoparty.tables.dense_table._REGION_ROWS", 200)
    monkeypatch.setattr("protocols.twoparty.tables.sealed_table._REGION_BITS", [8])
    monkeypatch.setattr("protocols.twoparty.retrieval.transfer.SERVED_AT_ONCE_BYTES", 1)


def entries(party, form, workers):
    values = np.random.default_rng(party).integers(50, size=LENGTH)
    values[party::3] = 0
    for index, total in HEAVY:
        values[index] = total // 4 * (1 + 2 * party)
    held = np.random.default_rng(party).permutation(np.flatnonzero(values))
    if form == "keys":
        return Entries(values[held], pa.array(held).cast(pa.large_string())).in_shards(workers)
    whole = Entries(values) if form == "dense" else Entries(values[held], positions=held)
    return whole.in_shards(workers)


CASES = [
    ("sketch", ("dense", "sparse"), (LENGTH, LENGTH), {"exact_energy": False, "pir": True}),
    ("sketch", ("dense", "sparse"), (2100, 2900), {"exact_energy": False}),
    ("sketch", ("dense", "dense"), (LENGTH, 2100), {"error": True}),
    ("sketch", ("keys", "keys"), (2100, 4000), {"exact_energy": False, "error": True}),
    ("counts", ("keys", "keys"), (2100, 4000), {"result_to": 0, "key_bytes": (8, 8), "pir": True}),
    ("counts", ("keys", "keys"), (2100, 4000), {"keys_only": True}),
    ("counts", ("sparse", "dense"), (2100, LENGTH), {}),
    ("exact", ("keys", "keys"), (2100, 4000), {}),
]


@pytest.mark.parametrize("method, forms, bounds, options", CASES)
def test_the_terms_do_not_depend_on_the_shards(method, forms, bounds, options):
    options = OPTIONS | options | {"pir": options.get("pir", False) and pir_available()}
    length = None if "keys" in forms else LENGTH
    plan = plan_for({}, {}, length, bounds, method=method, **options)
    expected = [
        (index if length else str(index), None if "keys_only" in options else total)
        for index, total in HEAVY
    ]

    def party(channel):
        own = entries(channel.party, forms[channel.party], (Twice(), None)[channel.party])
        return run_plan(TwoPartyRuntime(channel), plan, [own])

    assert over_channel(party)[0].terms == expected
    both = [entries(party, form, None) for party, form in enumerate(forms)]
    assert run_plan(local_runtime(), plan, both).terms == expected


@pytest.mark.parametrize("form, length", [("keys", None), ("sparse", LENGTH), ("dense", LENGTH)])
def test_the_shards_follow_from_the_bound_and_hold_distinct_indices(form, length):
    plan = plan_for({}, {}, length, (2800, 9), method="counts")
    vector = own_vector(plan, 0, entries(0, form, None), b"seed")
    assert vector.shards.each(len).gathered("") == [SHARD] * 10 + [2800 - 10 * SHARD]
    assert len(np.unique(vector.at_once().indices, axis=0)) == 2800


@pytest.mark.parametrize("count", [0, 9, 1024])
def test_no_job_gets_all_the_dummies(count):
    plan, sizes = plan_for({}, {}, 2048, (1024, 9), method="counts"), []

    class Measuring(Workers):
        def _result(self, job):
            sizes.append(sum(map(len, job.inputs)))
            return super()._result(job)

    held = Entries(np.ones(count, np.int64), positions=2 * np.arange(count))
    values = own_vector(plan, 0, held.in_shards(Measuring()), b"seed").stretches(2048)
    assert np.flatnonzero(np.concatenate(list(values))).tolist() == held.positions.tolist()
    assert max(sizes) <= SHARD


@pytest.mark.parametrize("size, length, used", [(8, 4, 3), (8, 64, 64), (8, 64, 41), (2, 64, 33)])
def test_the_transform_by_shards_is_the_whole_one(monkeypatch, size, length, used):
    monkeypatch.setattr("protocols.shards.SHARD_ENTRIES", size)
    values = np.random.default_rng(0).integers(-99, 99, used)
    found = transformed(Sharded.of(np.split(values, range(size, used, size)), Twice()), length)
    vector = OwnShards(found).at_once()
    assert len(vector) == length
    assert (vector.dense(length) == hadamard(length)[:, :used] @ values).all()
