import pytest


@pytest.fixture
def small_fold(monkeypatch):
    """Fewer rows change the norm estimate's distance, but not its range, and save seconds."""
    monkeypatch.setattr("protocols.planning.estimator_shape.FOLDED_LENGTH", 1)
    monkeypatch.setattr("protocols.planning.estimator_shape.FEWEST_ROWS", 4)
