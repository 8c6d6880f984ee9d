import importlib
from pathlib import Path

import pytest

from tests.released.cases import RELEASES


@pytest.mark.parametrize("release", RELEASES)
def test_every_released_module_path_imports():
    names = Path("modules.txt").read_text().split()
    names.remove("hh_mpc.__main__")  # which the tests of the command run
    lost = {}
    for name in names:
        try:
            importlib.import_module(name)
        except ImportError as error:
            lost[name] = str(error)
    assert len(names) > 90 and not lost, "name each one's successor in protocols/moved.py"
