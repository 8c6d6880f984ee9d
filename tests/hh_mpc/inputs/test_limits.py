"""An input that is too large is refused early, and a full machine is not blamed on the file."""

import errno
import subprocess
import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from hh_mpc import InputError, simulate
from hh_mpc.inputs.load import load_in_shards
from hh_mpc.inputs.options import ReadOptions
from hh_mpc.inputs.pile import Store
from hh_mpc.inputs.tables import tally

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's resource limits")
OUT_OF_MEMORY = "out of memory while reading; give --temp-dir"


def unreadable_vector(path, length):
    """Its first entry would be refused, and the file takes no room on disk."""
    np.lib.format.open_memmap(path, "w+", np.float16, (length,))[0] = np.nan
    return path


@pytest.mark.parametrize(
    ("length", "options", "words"),
    [
        (2**30 + 1, {}, "at most 1,073,741,824 entries"),
        (2**27 + 1, {"method": "exact"}, "134,217,728 entries, which is the limit of --method ex"),
        (2**27 + 1, {"top": 5000}, "the limit of --method exact"),
        (2**27 + 1, {"basis": "haar"}, "134,217,728 entries, which is the limit of --basis"),
        (2**28, {"max_memory": "1GB"}, "of memory; give --temp-dir"),
        (2**28, {"max_memory": "4GB"}, "a.npy: with 268,435,456 entries, .* with --temp-dir"),
        (2**28, {"max_memory": "4GB", "temp_dir": "."}, "position 0: the vector has no value"),
    ],
)
def test_a_known_length_is_refused_before_any_entry_is_read(
    tmp_path, monkeypatch, length, options, words
):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=words):
        simulate(unreadable_vector("a.npy", length), [1], **options)


def test_a_plan_is_made_for_a_vector_whose_run_would_not_fit(run_here):
    np.save("long.npy", np.zeros(2**22 + 1, np.int8))
    assert "memory" in run_here("--plan", "long.npy", "--max-memory", "50MB")[0]


def test_other_input_is_refused_as_it_passes_the_limit(tmp_path):
    (path := tmp_path / "a.csv").write_text("k,v\na,1\nb,1\nc,1\n")
    with pytest.raises(InputError, match="more than 2 distinct keys"):
        load_in_shards(path, ReadOptions(), Store(most=2))
    with pytest.raises(InputError, match="at most 2 entries"):
        load_in_shards(path, ReadOptions(value="v"), Store(most=2))


def test_a_series_with_dates_keeps_the_lower_limit(refusal, vector, monkeypatch):
    monkeypatch.setattr(tally, "MAX_HELD", 1)
    series = "day,v\n2026-01-01,1\n2026-01-02,2\n"
    assert "the limit of a series with dates" in refusal(series, value="v")
    assert vector(series, value="v", time="none") == [1, 2]


@pytest.mark.parametrize(
    "error",
    [
        pa.ArrowMemoryError("realloc of size 64 failed"),
        OSError(errno.ENOMEM, "Cannot allocate memory"),
        OSError("ZSTD decompress failed: Allocation error : not enough memory"),
        RuntimeError("can't start new thread"),
        pa.ArrowException("Unknown error: Failed to launch worker thread: Resource temporarily"),
        ImportError("libarrow.so: failed to map segment from shared object"),
    ],
)
@pytest.mark.parametrize("source", ["a,1\n", {"a": 1}, None])
def test_each_way_to_run_out_of_memory_is_named(refusal, monkeypatch, error, source):
    def fail(*_):
        raise error

    monkeypatch.setattr(tally.RowReader, "keyed", fail)
    query = {} if source else {"sql": "SELECT 'a', 1"}
    assert refusal(source, **query).startswith(OUT_OF_MEMORY)


def test_a_query_that_only_speaks_of_memory_keeps_its_own_fault(refusal):
    assert refusal(None, sql="SELECT 'out of memory'::INT").startswith("--sql: Conversion")
    hungry = "SET memory_limit = '2MB'; SELECT 'a', len(list(range)) FROM range(9999999)"
    assert refusal(None, sql=hungry).startswith(OUT_OF_MEMORY)


# Leaves so many megabytes of address space, once everything is imported.
CAPPED = """
import resource, pyarrow.parquet, hh_mpc.run.party
size = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize() + ({} << 20)
resource.setrlimit(resource.RLIMIT_AS, (size, size))
"""


@on_linux
@pytest.mark.parametrize("form", ["csv", "parquet", "npy"])
def test_under_a_real_limit_memory_is_named_and_the_peer_is_told(party, run_here, port, form):
    numbers = np.arange(2**22)
    if form == "csv":
        Path("large").write_text("\n".join(f"key {at},1" for at in range(2**20)))
    elif form == "parquet":
        pq.write_table(pa.table({"key": numbers, "count": numbers}), "large")
    else:
        with open("large", "wb") as file:
            np.save(file, numbers)
    capped = party(1, "large", "--max-memory", "1TB", prelude=CAPPED.format(64))
    _, log = run_here("-M2", "-I0", "-B", port - 1, "a.csv", status=3)
    assert "withdraw" in log
    assert OUT_OF_MEMORY in capped.error(2)


@on_linux
def test_a_full_disk_is_not_blamed_on_the_file(party, run_here, port):
    np.save("large.npy", np.arange(2**20))
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2**20, 2**20))"
    capped = party(1, "large.npy", "--temp-dir", ".", "--max-memory", "4MB", prelude=full)
    _, log = run_here("-M2", "-I0", "-B", port - 1, "a.csv", status=3)
    assert "withdraw" in log
    error = capped.error(2)
    assert "cannot write to --temp-dir" in error and "large.npy" not in error


@on_linux
@pytest.mark.parametrize(("status", "errors"), [(-9, b""), (-6, b"memory allocation of 8 bytes")])
def test_a_workbook_is_not_blamed_for_the_machines_limit(refusal, monkeypatch, status, errors):
    ended = subprocess.CompletedProcess([], status, b"", errors)
    monkeypatch.setattr(subprocess, "run", lambda *_, **__: ended)
    monkeypatch.setattr("resource.getrlimit", lambda _: (2**27, 2**27))
    assert refusal(b"\xd0\xcf\x11\xe0").startswith(OUT_OF_MEMORY)
