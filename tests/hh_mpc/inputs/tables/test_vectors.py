import io

import numpy as np
import pytest

from hh_mpc.inputs.data import Dense, Sparse


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("bikes\n4\n0\n-1\n\n\n", {"value": "bikes"}, [4, 0, -1]),
        ("4\n0\n-1\n", {"value": "1"}, [4, 0, -1]),
        ("Hourly counts\nbikes\n4\n5\n\nall rounded\n", {"value": "1"}, [4, 5]),
        ("hour,bikes\n1,4\n\n,\n2,5\n", {"value": "bikes"}, [4, 5]),
        ("v\n1.5\n-2e-3\n1.234\n", {"real": True}, [1.5, -0.002, 1.234]),
        ("v\n1,5\n2,25\n", {"real": True}, [1.5, 2.25]),
        ("1,5\n2\n", {"real": True}, [1.5, 2]),
        ("1,5\n2,5\n", {"real": True, "decimal": ","}, [1.5, 2.5]),
        ("t;v\n1;1.234\n2;0,5\n", {"real": True, "value": "v"}, [1234, 0.5]),
        ("i,v\n2,0.5\n0,1\n2,0.25\n", {"real": True, "length": 4}, [1, 0, 0.75, 0]),
        ("", {"real": True, "length": 2}, [0, 0]),
        ("v\n", {"value": "v"}, []),
        (npy(np.array([1, -2], ">i2")), {}, [1, -2]),
        (npy(np.array([[1.0], [2.0]], np.float16)), {}, [1, 2]),
        (npy(np.array([True, False])), {}, [1, 0]),
        (npy(np.array([0.5, 2])), {"real": True, "length": 2}, [0.5, 2]),
    ],
)
def test_dense(read, content, options, expected):
    data = read(content, **options).data
    assert isinstance(data, Dense) and data.values.tolist() == expected
    assert data.values.dtype == (np.float64 if options.get("real") else np.int64)


@pytest.mark.parametrize("content", ["v\n1\n\n3\n", "v\n1\nNA\n3\n", "t,v\n0,1\n1,\n2,3\n"])
def test_a_gap_never_shifts_positions_unasked(refusal, vector, read, content):
    assert "line 3: the vector has no value here; give --gaps" in refusal(content, value="v")
    assert vector(content, value="v", gaps="zero") == [1, 0, 3]
    assert vector(content, value="v", gaps="skip") == [1, 3]
    assert "line 3: read 1 row" in read(content, value="v", gaps="zero").notes[0]


def test_a_last_entry_that_sums_the_others_gets_a_warning(read):
    assert "grand total" in read("v\n1\n2\n3\n4\n10\n", value="v").notes[0]


def test_sparse(read, totals):
    content = f"index,value\n{2**62 - 1},5\n0,1\n007,2\n7,3\n9,0\n"
    assert totals(content, length=2**62) == {2**62 - 1: 5, 0: 1, 7: 5}
    data = read(content, length=2**62).data
    assert isinstance(data, Sparse) and data.length == 2**62
    assert totals("3\n3\n1\n", key=1, length=4) == {3: 2, 1: 1}


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        ("i,v\n4,1\n", {"length": 4}, "line 2: '4' is not a position from 0 to 3; check --length"),
        ("i,v\n-1,1\n", {"length": 4}, "line 2: '-1' is not a position"),
        ("v\n1\n2\n", {"value": "v", "length": 3}, "length 2, but --length is 3"),
        ("v\n1\n-10\n", {"value": "v", "max_value": 9}, "line 3: '-10' is beyond --max-value"),
        ("1,5\n2,5\n", {"value": "1", "real": True}, "commas may be part of the numbers"),
        ("t;v\n1;1.234\n", {"value": "v", "real": True}, "--decimal"),
        ("t,v\n1,2\n", {"real": True}, "choose with --value"),
        (npy(np.array([np.inf])), {"real": True}, "position 0: 'inf' is not a number"),
        (npy(np.array([np.nan])), {"real": True}, "--gaps"),
        (npy(np.array([2**64 - 1], np.uint64)), {}, "too large"),
        (npy(np.array([-(2**63)])), {}, "--max-value"),
        (npy(np.zeros((2, 2))), {}, "shape (2, 2)"),
        (npy(np.array([{}])), {}, "not object"),
        (npy(np.arange(4))[:-1], {}, "size does not match"),
        (npy(np.arange(4))[:20], {}, "header is damaged"),
    ],
)
def test_refusals(refusal, content, options, words):
    assert words in refusal(content, **options)


def test_length_limit_is_checked_before_reading(refusal):
    file = io.BytesIO()
    header = {"descr": "<i8", "fortran_order": False, "shape": (2**40,)}
    np.lib.format.write_array_header_1_0(file, header)
    assert "at most 1,073,741,824 entries" in refusal(file.getvalue())
