from decimal import Decimal

import pytest

from hh_mpc.errors import InputError
from hh_mpc.inputs.formats import text
from hh_mpc.inputs.load import load
from hh_mpc.inputs.options import ReadOptions


def _in_users_units(loaded):
    values = loaded.data.values.tolist()
    return (
        [Decimal(value).scaleb(-loaded.decimals) for value in values] if loaded.decimals else values
    )


@pytest.fixture
def read(tmp_path, monkeypatch):
    """Load a source. Text and bytes are first saved as a.csv, in the working folder."""
    monkeypatch.chdir(tmp_path)

    def read(source, **options):
        if isinstance(source, str | bytes):
            (tmp_path / "a.csv").write_bytes(source.encode() if isinstance(source, str) else source)
            source = "a.csv"
        return load(source, ReadOptions(**options))

    return read


@pytest.fixture
def totals(read):
    def totals(source, **options):
        loaded = read(source, **options)
        data = loaded.data
        keys = data.keys.to_pylist() if hasattr(data, "keys") else data.positions.tolist()
        assert len(set(keys)) == len(keys)
        assert data.values.dtype == "int64"
        return dict(zip(keys, _in_users_units(loaded), strict=True))

    return totals


@pytest.fixture
def vector(read):
    return lambda source, **options: _in_users_units(read(source, **options))


@pytest.fixture
def refusal(read):
    """The message with which a source is refused: always one printable line."""

    def refusal(source, **options):
        with pytest.raises(InputError) as caught:
            read(source, **options)
        assert str(caught.value).isprintable()
        return str(caught.value)

    return refusal


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(text, "BLOCK_CHARACTERS", 200)
