import argparse
import subprocess
import sys
from dataclasses import fields

import pytest

from hh_mpc.errors import InputError
from hh_mpc.inputs.flags import add_arguments
from hh_mpc.inputs.options import ReadOptions


def parse(*arguments):
    parser = argparse.ArgumentParser()
    add_arguments(parser.add_argument_group("input"))
    return vars(parser.parse_args(arguments))


def test_flags_and_fields_agree():
    agreed = {"real", "max_value", "decimals"}
    assert set(parse()) == {field.name for field in fields(ReadOptions)} - agreed
    assert ReadOptions(**parse()) == ReadOptions()
    given = parse("--no-header", "--delimiter", "tab", "--skip-key", "All", "--no-quotes")
    expected = ReadOptions(header=False, delimiter="\t", skip_keys="All", quotes=False)
    assert ReadOptions(**given) == expected


@pytest.mark.parametrize(
    "options",
    [
        {"length": 0},
        {"length": 2**62 + 1},
        {"length": 2**27 + 1, "real": True},
        {"max_value": 2**40 + 1},
        {"skip_rows": -1},
        {"delimiter": "::"},
        {"encoding": "hex"},
        {"decimal": ";"},
        {"gaps": "fill"},
        {"scheduler": ""},
    ],
)
def test_a_bad_option_is_refused_by_its_flag(options):
    with pytest.raises(InputError, match="--" + next(iter(options)).replace("_", "-")):
        ReadOptions(**options)


def test_options_import_nothing_heavy():
    code = "import sys, hh_mpc.inputs.flags; print({'numpy', 'pyarrow'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
