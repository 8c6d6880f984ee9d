import sys

import pyarrow as pa
import pytest

from hh_mpc.inputs.tables.keys import normalise, normalise_all


def test_keys_stay_text(totals):
    keys = ["NA", "null", "nan", "007", "7", "1e5", "7.0", "true", "-", '5"', "2020-01-01"]
    assert totals("k,v\n" + "".join(f"{key},1\n" for key in keys)) == dict.fromkeys(keys, 1)


@pytest.mark.parametrize("unit", ["s", "ms", "ns"])
def test_a_time_has_one_spelling(totals, unit):
    times = pa.array([0], pa.timestamp(unit))
    assert totals(pa.table({"k": times})) == {"1970-01-01 00:00:00": 1}


def test_case_is_folded_only_on_request(totals):
    content = "k,v\nStraße,1\nSTRASSE,2\nE\u0301,4\né,8\n"
    assert totals(content) == {"Straße": 1, "STRASSE": 2, "É": 4, "é": 8}
    assert totals(content, fold_case=True) == {"strasse": 3, "é": 12}


@pytest.mark.parametrize("fold_case", [False, True])
def test_the_shortcuts_agree_with_the_definition(fold_case):
    points = [*range(1, 0x3100), *range(0x4E00, 0xD800, 7), *range(0xE000, sys.maxunicode, 97)]
    keys = [f"{chr(point)}A{chr(point)}" for point in points]
    expected = [normalise(key, fold_case) for key in keys]
    assert normalise_all(pa.array(keys), fold_case).to_pylist() == expected
