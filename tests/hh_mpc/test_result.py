import json
import subprocess
import sys

import numpy as np
import pytest

from hh_mpc.bases import get_basis
from hh_mpc.result import Cost, Result, Term


def result_of(terms, **parameters):
    return Result(tuple(terms), "exact", parameters, "The true top.", "Only the terms.")


def test_signal_places_the_terms():
    assert result_of([Term(2, -7), Term(0, 3)], length=4).signal().tolist() == [3, 0, -7, 0]
    assert result_of([], length=3, basis="haar").signal().tolist() == [0, 0, 0]


@pytest.mark.parametrize("name", ["fourier", "dct", "hadamard", "haar", "db3"])
def test_signal_from_every_coefficient_is_the_vector(name):
    vector = np.random.default_rng(1).normal(size=11)
    terms = [Term(*entry) for entry in enumerate(get_basis(name, 11).forward(vector))]
    np.testing.assert_allclose(result_of(terms, length=11, basis=name).signal(), vector)


def test_text_keys_have_no_signal():
    with pytest.raises(ValueError, match="text keys"):
        result_of([Term("7", 1)]).signal()


def test_to_dict_is_the_documented_json():
    cost = {"seconds": 1.5, "bytes_sent": 2, "bytes_received": 3, "rounds": 4}
    steps = {"sketch": Cost(**cost)}
    result = Result(
        (Term("a", 5),), "sketch", {"top": 1}, "G", "R", 2.0, ("N",), Cost(**cost), steps
    )
    assert result.to_dict() == json.loads(json.dumps(result.to_dict()))
    assert result.to_dict() == {
        "terms": [{"key": "a", "value": 5}],
        "method": "sketch",
        "parameters": {"top": 1},
        "guarantee": "G",
        "reveals": "R",
        "error": 2.0,
        "notes": ["N"],
        "cost": cost,
        "steps": {"sketch": cost},
        "columns": {},
        "distance": {},
        "choices": "",
    }
    in_basis = result_of([Term(0, 1.5, "mean")], length=1, basis="dct")
    assert in_basis.to_dict()["terms"] == [{"key": 0, "value": 1.5, "label": "mean"}]


def test_results_and_reports_import_no_heavy_library():
    code = (
        "import sys, hh_mpc.result, hh_mpc.output.plot, hh_mpc.output.progress;"
        "print(*{'numpy', 'scipy', 'pywt', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == []
