"""A reading does not depend on the size of the shards, or on who holds them."""

import random
import tracemalloc
from contextlib import closing
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from hh_mpc.errors import InputError
from hh_mpc.inputs.formats import arrays, columnar, text
from hh_mpc.inputs.load import load, load_in_shards
from hh_mpc.inputs.options import ReadOptions
from hh_mpc.inputs.pile import Store
from hh_mpc.inputs.tables import finish, suspects, totals
from hh_mpc.run.agreement import Agreement
from hh_mpc.run.reading import read
from hh_mpc.run.settings import Settings
from hh_mpc.run.watcher import Watcher
from hh_mpc.workers import SpillingWorkers
from protocols import shards
from protocols.run import Entries
from protocols.shards import Job, Workers
from tests.hh_mpc.inputs.random_inputs import write_case

AS_JOBS = "any address"  # with workers of this process, the files are then read in jobs
VERDICTS = [
    *("beyond --max-value", "too large for 12 decimal", "rounded", "looks like a grand total of"),
    *("last entry looks like", "turned into a date", "once read as cp1252", "are read as"),
    *("cannot be added", "count alike", "negative value", "--max-key-bytes", "than --max-keys"),
    *("with a total of 0", "seems to be a copy"),
]


def batches_of(monkeypatch, rows):
    for module in (arrays, columnar):
        monkeypatch.setattr(module, "BATCH_ROWS", rows)


def loaded_from(paths, options):
    try:
        loaded = load(paths, options)
    except InputError as error:
        return str(error)
    data = {name: np.asarray(each).tolist() for name, each in vars(loaded.data).items()}
    return replace(loaded, data=data)


def held_from(paths, options, settings, workers):
    try:
        holding = read(paths, settings, options, 0, Watcher(), workers, only_plan=True)
    except InputError as error:
        return str(error)
    parts, size = list(holding.entries), shards.SHARD_ENTRIES
    whole = Entries.joined(parts)
    assert [*map(len, parts)] == [
        min(size, len(whole) - at) for at in range(0, len(whole) or 1, size)
    ]
    places = next(x for x in (whole.keys, whole.positions, range(len(whole))) if x is not None)
    return replace(holding, entries=sorted(zip(np.asarray(places), whole.values, strict=True)))


def test_tiny_shards_give_the_same_reading(tmp_path, monkeypatch):
    batches_of(monkeypatch, 8)
    for module in (finish, suspects):
        monkeypatch.setattr(module, "INSPECTED_KEYS", 6)
    said = ""
    for seed in range(80):
        rng = random.Random(seed)
        paths, given, chosen = write_case(rng, tmp_path)
        options, settings = ReadOptions(**given), Settings(**chosen)
        loaded, held = loaded_from(paths, options), held_from(paths, options, settings, Workers())
        with monkeypatch.context() as patch, closing(SpillingWorkers(tmp_path, 0)) as spilling:
            patch.setattr(shards, "SHARD_ENTRIES", rng.choice([3, 8, 13]))
            patch.setattr(totals, "_SPARE_ROWS", rng.choice([5, 100]))
            settings = replace(settings, temp_dir=tmp_path)
            assert loaded_from(paths, options) == loaded, seed
            workers = Workers() if seed % 10 else spilling
            options = replace(options, scheduler=rng.choice([None, AS_JOBS]))
            assert held_from(paths, options, settings, workers) == held, seed
        said += f"{loaded} {held}"
    assert [verdict for verdict in VERDICTS if verdict not in said] == []


@pytest.mark.parametrize("form", ["npy", "parquet", "csv", "memmap", "keys"])
def test_an_input_is_never_held_whole(tmp_path, monkeypatch, form):
    monkeypatch.setattr(shards, "SHARD_ENTRIES", 2**14)
    monkeypatch.setattr(text, "BLOCK_CHARACTERS", 2**13)
    monkeypatch.setattr(finish, "INSPECTED_KEYS", 10)
    monkeypatch.setattr(columnar, "_BUFFER_BYTES", 2**14)
    batches_of(monkeypatch, 2**13)
    values, source = np.arange(2**19 if form != "keys" else 2**18) % 1000 + 1, tmp_path / "v.npy"
    options = ReadOptions(value="v", key="k" if form == "keys" else None)
    np.save(source, values)
    if form == "memmap":
        source = np.load(source, "r")
    elif form == "csv":
        source.write_text("\n".join(["v", *map(str, values)]))
    elif form != "npy":
        table = pa.table({"k": np.arange(len(values)), "v": values})
        pq.write_table(
            table, source, use_dictionary=False, compression="none", data_page_size=2**14
        )
    arrow = [pa.total_allocated_bytes()]
    with closing(
        SpillingWorkers(tmp_path, 0, lambda *_: arrow.append(pa.total_allocated_bytes()))
    ) as workers:
        load([1], ReadOptions())  # imports take memory too
        tracemalloc.start()
        holding = read(
            source, Settings(temp_dir=tmp_path), options, 0, Watcher(), workers, only_plan=True
        )
        peak = tracemalloc.get_traced_memory()[1] + max(arrow) - arrow[0]
        tracemalloc.stop()
        assert sum(each.values.sum() for each in holding.entries) == values.sum()
    assert peak < values.nbytes * (2 if form == "keys" else 0.5)  # a key has a rank too


def test_a_common_key_does_not_overfill_its_group(monkeypatch):
    monkeypatch.setattr(shards, "SHARD_ENTRIES", 400)
    summed, sizes = totals._summed, []
    monkeypatch.setattr(totals, "_summed", lambda p: sizes.append(sum(map(len, p))) or summed(p))
    pairs = [(f"k{at}" if at % 2 else "common", 1) for at in range(4000)]
    assert load(pairs, ReadOptions()).data.values[0] == 2000
    assert max(sizes) <= 400


class Forgetful(Workers):
    """Like a cluster whose workers keep dying, it reads a file again whenever that is needed."""

    def __init__(self, after_reading=lambda: None):
        super().__init__()
        self.after_reading, self.reads = after_reading, 0

    def run(self, step, jobs):
        self.reads += len(jobs)
        return jobs

    def fetch(self, piece):
        if not isinstance(piece, Job):
            return piece
        value = self._result(piece)
        self.after_reading()
        return value


def in_jobs(path, workers, **options):
    options = ReadOptions(scheduler=AS_JOBS, **options)
    return load_in_shards(path, options, Store(workers)).data.whole()


@pytest.mark.parametrize("later", ["k,v\nab,1\nc,3\n", "k,v\na,1\nbc,2\n", "k,v\nab,1\n"])
def test_a_file_that_changes_before_it_is_read_again_is_refused(tmp_path, later):
    path = tmp_path / "a.csv"
    path.write_text("k,v\nab,1\nc,2\n")
    assert in_jobs(path, Forgetful()).values.tolist() == [1, 2]
    with pytest.raises(InputError, match="a.csv: the file changed during the run"):
        in_jobs(path, Forgetful(lambda: path.write_text(later)))


def test_a_file_that_is_replaced_between_its_parts_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(shards, "SHARD_ENTRIES", 8)
    batches_of(monkeypatch, 8)
    path, other, workers = tmp_path / "a.npy", tmp_path / "b.npy", Workers()
    np.save(path, np.arange(30))
    np.save(other, np.arange(30) + 1)
    workers.on_progress = lambda *at: at == ("reading", 1, 4) and other.replace(path)
    with pytest.raises(InputError, match="the file changed"):
        in_jobs(path, workers)


@pytest.mark.parametrize(
    ("cells", "jobs"), [([2.5] + [1.234] * 23, 3), (["2,5"] + ["1,234"] * 23, 1)]
)
def test_parquet_is_split_unless_its_numbers_are_text(tmp_path, monkeypatch, cells, jobs):
    monkeypatch.setattr(shards, "SHARD_ENTRIES", 8)
    pq.write_table(pa.table({"v": cells}), tmp_path / "a", row_group_size=4)
    workers = Forgetful()
    assert in_jobs(tmp_path / "a", workers, value="v").values.tolist() == [25000] + [12340] * 23
    assert workers.reads == jobs


def test_progress_is_reported_while_a_file_is_read(tmp_path):
    np.save(tmp_path / "a.npy", np.zeros(2**20, np.int64))
    heard = []
    load_in_shards(tmp_path / "a.npy", ReadOptions(), Store(Workers(lambda *at: heard.append(at))))
    assert heard[:4] == [("megabytes read", done, 9) for done in (2, 4, 6, 8)]


@pytest.mark.parametrize("count", [1, 8, 19])
def test_the_peers_places_take_as_many_products_as_the_bound(monkeypatch, count):
    monkeypatch.setattr(shards, "SHARD_ENTRIES", 8)
    settings, own = Settings(max_keys=30), {f"k{at}": 1 for at in range(count)}
    holding = read(own, settings, ReadOptions(), 0, Watcher(), Workers())
    peer = replace(holding.announcement, decimals=2)
    entries = holding.entries_for(Agreement(settings, (holding.announcement, peer)))
    filler = []
    monkeypatch.setattr(np, "multiply", lambda ones, _: filler.append(len(ones)))
    assert Entries.joined(list(entries)).values.tolist() == [100] * count
    assert count + sum(filler) == 30
