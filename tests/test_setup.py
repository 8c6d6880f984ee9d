import platform
import runpy
import sys
import sysconfig
import types
from pathlib import Path

import pytest


@pytest.mark.parametrize(
    "libc, free_threaded, optional",
    [
        (("glibc", "2.36"), None, {"numba", "seal-python"}),
        (("glibc", "2.17"), None, set()),
        (("musl", "1.2.5"), None, set()),
        (("", ""), None, set()),
        (("glibc", "2.36"), 1, {"numba"} if sys.version_info >= (3, 14) else set()),
    ],
)
def test_packages_are_required_only_where_they_have_wheels(
    monkeypatch, libc, free_threaded, optional
):
    monkeypatch.chdir(Path(__file__).parents[1])
    monkeypatch.setitem(sys.modules, "setuptools", types.SimpleNamespace(setup=None))
    monkeypatch.setattr(sys, "platform", "linux")
    monkeypatch.setattr(platform, "libc_ver", lambda: libc)
    monkeypatch.setattr(sysconfig, "get_config_var", lambda _name: free_threaded)
    names = {line.split()[0] for line in runpy.run_path("setup.py")["requirements"]()}
    assert {"mpyc", "numpy"} < names and names & {"numba", "seal-python"} == optional
