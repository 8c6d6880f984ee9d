import sys
from dataclasses import replace
from xml.etree import ElementTree

import pytest

from hh_mpc.errors import InputError
from hh_mpc.output.plot import check_plot, draw, save_plot
from hh_mpc.result import Result, Term

pytest.importorskip("matplotlib")
# Matplotlib reports a missing glyph or a collapsed layout as a warning.
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def result_of(terms, **parameters):
    return Result(tuple(terms), "exact", parameters, "", "")


def test_check_refuses_before_the_run(tmp_path, monkeypatch):
    with pytest.raises(InputError, match=r"\.png"):
        check_plot(tmp_path / "a.docx")
    with pytest.raises(InputError, match="cannot write"):
        check_plot(tmp_path / "absent" / "a.png")
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(InputError, match=r"hh-mpc\[plot\]"):
        check_plot(tmp_path / "a.png")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    "name, magic, result",
    [
        ("none.PNG", b"\x89PNG", result_of([])),
        ("many.pdf", b"%PDF", result_of([Term(i, (-1) ** i * (1000 - i)) for i in range(1000)])),
        ("one.jpg", b"\xff\xd8", result_of([Term(0, 2.0, "mean")], basis="dct", length=1)),
    ],
)
def test_saves_in_the_format_of_the_suffix(tmp_path, name, magic, result):
    save_plot(result, tmp_path / name)
    assert [path.read_bytes()[: len(magic)] for path in tmp_path.iterdir()] == [magic]


def test_keys_stay_text(tmp_path):
    keys = [r"$\nonsense{$", "--><b>", "a\x1b\u202e", "\U0010fffd", "W" * 1000, "中文", ""]
    result = result_of([Term(key, -5) for key in keys])
    names = [label.get_text() for label in draw(result).axes[0].get_yticklabels()]
    assert names[:5] == [*keys[:2], r"a\x1b\u202e", r"\U0010fffd", "W" * 29 + "..."]
    save_plot(result, tmp_path / "a.svg")
    assert not ElementTree.parse(tmp_path / "a.svg").findall(".//{*}b")


@pytest.mark.parametrize("parameters", [{}, {"keys_only": True}, {"basis": "dct", "length": 2}])
def test_column_names_and_units_are_shown_as_text(tmp_path, parameters):
    columns = {"key": ["$\\bad{$"], "value": ["$\\net{\x1b"], "unit": "€"}
    result = replace(result_of([Term(0, 1.5, "mean")], **parameters), columns=columns)
    save_plot(result, tmp_path / "a.svg")
    assert "$\\net{\\x1b (€)" in (tmp_path / "a.svg").read_text("utf-8")


def test_long_signal_keeps_its_spike():
    result = result_of([Term(2**17 + 777, 2**0.5, "")], basis="haar", length=2**18)
    whole, close_up = draw(result).axes
    assert whole.dataLim.intervaly == pytest.approx([-1, 1])
    assert close_up.dataLim.containsx(2 * 777)
