import gzip
import io
import tarfile
import zipfile

import pyarrow as pa
import pytest

from hh_mpc.inputs.formats import archives


def zipped(files):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return file.getvalue()


def tarred(files):
    file = io.BytesIO()
    with tarfile.open(fileobj=file, mode="w") as archive:
        for name, content in files.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return file.getvalue()


def zstd(content):
    return pa.compress(content, "zstd", asbytes=True)


PACKERS = [zipped, tarred, lambda files: zstd(tarred(files))]


@pytest.mark.parametrize("pack", PACKERS)
def test_an_archive_is_read_as_a_folder(totals, pack, tmp_path):
    files = {"./d/a.csv": b"k,v\na,1\n", "../b.gz": gzip.compress(b'{"a":2,"b":4}')}
    files |= {"__MACOSX/d/._a.csv": b"\0", "d/.DS_Store": b"\0", "README.txt": b"About\nthis\n"}
    assert totals(pack(files)) == {"a": 3, "b": 4}
    assert [path.name for path in tmp_path.iterdir()] == ["a.csv"]


@pytest.mark.parametrize("pack", PACKERS)
def test_parts_of_a_vector_are_joined_by_name(vector, pack):
    assert vector(pack({"p10": b"3\n", "p2": b"1\n2\n"}), value=1) == [1, 2, 3]


@pytest.mark.parametrize("pack", PACKERS)
def test_a_fault_names_the_member(refusal, pack):
    assert refusal(pack({"x": b"a,1\n", "y": b"a,1\nb,x\n"})).startswith("a.csv/y, line 2")
    assert "holds no files of data" in refusal(pack({".hidden": b"a,1\n"}))


def test_joined_frames_are_all_read(totals):
    assert totals(zstd(b"a,1\n") + zstd(b"a,2\n")) == {"a": 3}


@pytest.mark.parametrize("pack", PACKERS)
def test_an_archive_that_is_cut_short_is_refused(refusal, pack):
    content = pack(dict.fromkeys("xyz", b"a,1\n" * 100))
    for end in (700, 1024, 1100, 2048) if pack is tarred else (len(content) // 2, -3):
        assert "damaged" in refusal(content[:end])


@pytest.mark.parametrize(
    "pack",
    [gzip.compress, zstd, lambda x: zipped({"x": x}), lambda x: gzip.compress(tarred({"x": x}))],
)
def test_expansion_past_the_limit_is_refused_before_parsing(refusal, totals, monkeypatch, pack):
    monkeypatch.setattr(archives, "FREE_BYTES", 2**20)
    assert "expands past the limit" in refusal(pack(b"a,1\nb,x\n" + b"a,1\n" * 2**21))
    assert totals(pack(b"a,1\n" * 2**17)) == {"a": 2**17}


def test_the_limit_spans_all_layers(refusal, monkeypatch):
    monkeypatch.setattr(archives, "FREE_BYTES", 2**20)
    inner = gzip.compress(b"a,1\n" * 2**17)
    assert "expands past" in refusal(gzip.compress(tarred({str(n): inner for n in range(30)})))
    for _ in range(archives.MAX_DEPTH):
        inner = gzip.compress(inner)
    assert "packed more than 4 times" in refusal(inner)
