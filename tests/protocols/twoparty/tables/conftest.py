import pytest


@pytest.fixture
def small_regions(monkeypatch):
    monkeypatch.setattr("protocols.twoparty.tables.dense_table._REGION_ROWS", 1 << 10)
    monkeypatch.setattr("protocols.twoparty.tables.sealed_table._REGION_BITS", [10])
