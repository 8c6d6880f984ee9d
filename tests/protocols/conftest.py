import pytest


@pytest.fixture
def small_fold(monkeypatch):
    """Smaller folds add to the distance, but change no guarantee, and save seconds."""
    monkeypatch.setattr("protocols.planning.estimator_shape.FOLDED_LENGTH", 1)
    monkeypatch.setattr("protocols.planning.estimator_shape.FEWEST_ROWS", 4)
    monkeypatch.setattr("protocols.planning.sample_shape.FEWEST_PLACES", 1 << 15)


@pytest.fixture
def every_pair_compared(monkeypatch):
    """The number of comparisons follows the shuffle's coins. This way it is fixed."""
    monkeypatch.setattr("protocols.oblivious.passes._pivots", lambda size, *_: size)
    monkeypatch.setattr("protocols.oblivious.passes.passes", lambda *_: 1)
    monkeypatch.setattr("protocols.oblivious.selection.passes", lambda *_: 1)
