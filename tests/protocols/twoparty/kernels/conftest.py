import pytest

from protocols.twoparty import kernels


@pytest.fixture
def compiled():
    """The compiled loops by name. Where numba is installed, they must load."""
    pytest.importorskip("numba")
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv(kernels.SWITCH, raising=False)
        assert kernels.prepare(print)
    return dict(kernels._compiled)


@pytest.fixture
def both_forms(compiled):
    """Call a function with the NumPy forms, and again with the compiled ones."""

    def run(function):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(kernels, "_compiled", {})
            patch.setenv(kernels.SWITCH, "numpy")
            reference = function()
        return reference, function()

    return run
