"""All three kinds of workers give the same values."""

import operator
from functools import partial

import numpy as np
import pyarrow as pa
import pytest

from hh_mpc.errors import InputError
from hh_mpc.workers import workers_for
from protocols.shards import Job, Sharded
from protocols.twoparty.tables.sealed_table import UnluckySecret
from tests.hh_mpc.workers import jobs


@pytest.fixture(params=["in memory", "within the budget", "spilling", "on a cluster"])
def workers(request, tmp_path):
    options = {}
    if request.param == "on a cluster":
        options = {"scheduler": request.getfixturevalue("cluster").address}
    elif request.param != "in memory":
        options = {
            "temp_dir": tmp_path,
            "memory_limit": 1 if request.param == "spilling" else 2**30,
        }
    with workers_for(**options) as chosen:
        yield chosen


def test_values_come_back_as_they_were(workers):
    grid = np.arange(60, dtype=np.uint16).reshape(6, 10)
    for array in (grid, grid.T, grid[::2, 3:], grid[:0], grid > 7, np.array([2**70, 1])):
        back = workers.fetch(workers.keep(array))
        assert (back.dtype, back.shape, back.tolist()) == (array.dtype, array.shape, array.tolist())
        assert back.flags.writeable and back.flags.aligned  # as the compiled kernels need them
    texts = pa.array([None if at % 7 == 0 else "é" * at for at in range(300)])
    columns = [texts, texts[13:41], texts[5:5], texts.dictionary_encode()[200:]]
    for column in [*columns, pa.chunked_array(columns[:3]), pa.table({"k": texts})[290:]]:
        assert workers.fetch(workers.keep(column)).equals(column)
    back = workers.fetch(workers.keep(jobs.rows(1000)[998:]))
    assert (back.keys.to_pylist(), back.values.tolist()) == (["key 998", "key 999"], [998, 999])
    for plain in (None, b"", (len, "a tuple that Dask could take for a task"), {"a": [1]}):
        assert workers.fetch(workers.keep(plain)) == plain


def test_regrouping(workers):
    grid = np.arange(7 * 15).reshape(7, 15)
    shards = Sharded.of(list(grid), workers).each(partial(jobs.cut, 5))
    regrouped = shards.regrouped("regroup", 5, jobs.joined).gathered("gather")
    assert np.array_equal(regrouped, [part.ravel() for part in np.hsplit(grid, 5)])


@pytest.mark.parametrize("count", [1, 2, 17])
def test_a_total_keeps_the_order_and_empties_the_list(workers, count):
    heard = []
    workers.on_progress = lambda *report: heard.append(report)
    listed = [Job(partial(list, [at])) for at in range(count)]
    assert workers.total("join", listed, operator.add) == list(range(count))
    assert listed == []
    named = [report for report in heard if report[0]]
    assert named == sorted(named) and named[-1] == ("join", count, count)


def test_no_jobs(workers):
    assert workers.run("nothing", []) == workers.scatter("nothing", [], 3) == []


@pytest.mark.parametrize("kind", [InputError, UnluckySecret, MemoryError, OSError])
def test_the_error_of_the_first_job_that_fails_arrives_as_itself(workers, kind):
    calls = [workers.run, partial(workers.scatter, count=2), partial(workers.total, combine=max)]
    for call in calls:
        failing = [partial(jobs.fail, kind("first"), 0.05), partial(jobs.fail, KeyError("second"))]
        with pytest.raises(kind, match="^first$"):
            call("fail", [*map(Job, failing)])
