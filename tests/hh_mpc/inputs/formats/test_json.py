"""JSON of every ordinary shape."""

import json
from decimal import Decimal

import pandas as pd
import pytest

from hh_mpc.inputs.formats import text
from hh_mpc.inputs.formats.json import stream as json_stream

TOTALS = {"a": 3, "b": Decimal("0.5")}
RECORDS = [{"k": "a", "v": 1}, {"v": 0.5, "k": "b"}, {"k": "a", "v": 2}]
MAPPING = {"a": 3, "b": 0.5}
FRAME = pd.DataFrame(RECORDS)
SERIES = pd.Series(MAPPING, name="v")

SHAPES = {
    "array": RECORDS,
    "mapping": MAPPING,
    "mapping of text": {"a": "3", "b": "0.5", "c": None},
    "mapping under a field": {"day": "monday", "counts": MAPPING},
    "mapping beside metadata": {"meta": {"by": "x"}, "counts": MAPPING},
    "records under a field": {"count": 3, "next": None, "errors": [], "results": RECORDS},
    "records deeper down": {"took": 1, "hits": {"total": {"value": 3}, "hits": RECORDS}},
    "pairs": [["a", 3], ["b", 0.5]],
    "rows with a header": [["k", "v"], ["a", 3], ["b", 0.5]],
    "columns": {"k": ["a", "b"], "v": [3, 0.5]},
    "a record under each key": {"a": {"v": 3}, "b": {"v": 0.5}},
    **{f"frame as {how}": json.loads(FRAME.to_json(orient=how)) for how in ("columns", "split")},
    **{f"series as {how}": json.loads(SERIES.to_json(orient=how)) for how in ("table", "split")},
    "frame with an index": json.loads(SERIES.to_frame().to_json()),
}


@pytest.fixture(params=[False, True], ids=["whole", "in pieces"])
def window(request, monkeypatch):
    if request.param:
        monkeypatch.setattr(json_stream, "WINDOW_CHARACTERS", 30)


@pytest.mark.parametrize("indent", [None, 2])
@pytest.mark.parametrize("document", SHAPES.values(), ids=SHAPES)
def test_shapes(totals, document, indent):
    assert totals(json.dumps(document, indent=indent)) == TOTALS


@pytest.mark.parametrize(
    "content",
    [
        json.dumps(RECORDS),
        "".join(json.dumps(record, indent=1) + "\n" for record in RECORDS),
        "".join(json.dumps({"Records": [record]}) + "\n" for record in RECORDS),
        "".join(json.dumps([record]) + "\n" for record in RECORDS),
        "[\n" + ",\n".join(map(json.dumps, RECORDS)) + "\n]",
        json.dumps({"k": "title", "links": [{"href": "x"}], "data": {"rows": RECORDS}, "v": 9}),
        FRAME.to_json(),
        FRAME.to_json(orient="index"),
    ],
)
def test_named_fields_are_found(totals, window, content):
    assert totals(content, key="k", value="v") == TOTALS


def test_lists(totals, vector):
    assert totals('["a", "b", "a"]') == totals('{"users": ["a", "b", "a"]}') == {"a": 2, "b": 1}
    assert vector("[1, 2.5]", value=1) == vector('{"unit":"V","x":[1, 2.5]}', real=True) == [1, 2.5]
    assert vector('{"2026-03-02": 2, "2026-03-01": 1}', real=True) == [1, 2]
    assert totals("[]") == totals("{}") == totals('{"Records": []}', key="x") == {}


def test_rows_as_arrays_on_lines_and_numbers_as_keys(totals):
    assert totals('["a", 1]\n["a", 2]\n') == {"a": 3}
    assert totals('{"id": 7.0, "n": 1}\n{"id": 7, "n": 2}\n') == {"7": 3}


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ('{"a": 5, "b": 3, "meta": {"x": 1}}', {}),
        ('{"message": "denied", "errors": []}', {}),
        ('{"id": 1, "items": [{"sku": "a"}]}\n{"id": 2}\n', {"key": ["id", "items.sku"]}),
    ],
)
def test_a_doubtful_document_is_refused(refusal, content, options):
    assert "--key" in refusal(content, **options) or "not among" in refusal(content, **options)


def test_a_bracket_does_not_make_a_table_json(totals):
    assert totals("[0-9],5\n[10-19],2\n") == {"[0-9]": 5, "[10-19]": 2}
    assert totals('[1],5\n["a"],2\n') == {"[1]": 5, '["a"]': 2}


@pytest.mark.parametrize("as_lines", [False, True])
def test_nested_and_late_fields(totals, refusal, small_blocks, as_lines):
    records = [{"user": {"name": "a"}, "n": 1}] * 600
    records += [{"user.name": "b"}, {"user": None}, {"user": {"name": 7, "geo": {"cc": "NO"}}}]
    content = "\n".join(map(json.dumps, records)) if as_lines else json.dumps(records)
    assert totals(content, key="user.name") == {"a": 600, "b": 1, "7": 1}
    assert totals(content, key="user.geo.cc") == {"NO": 1}
    assert "'m' is not among the columns 1 'user.name'" in refusal(content, key=1, value=["n", "m"])


def test_a_field_need_not_be_in_every_file(totals, tmp_path):
    (tmp_path / "x").write_text('[{"level": "info"}]')
    (tmp_path / "y").write_text('[{"error": "denied"}]')
    assert totals(["x", "y"], key="error") == {"denied": 1}


def test_two_lists_of_records_need_a_choice(refusal, totals, monkeypatch):
    content = json.dumps({"old": RECORDS[:1] * 9, "new": RECORDS})
    assert "both 'old' and 'new' hold records" in refusal(content, key="k")
    assert totals(content, key="new.k", value="new.v") == TOTALS
    monkeypatch.setattr(json_stream, "WINDOW_CHARACTERS", 30)
    assert "both 'old' and 'new' hold records" in refusal(content, key="k")


def test_a_document_may_be_longer_than_a_line_may(totals, window, small_blocks, monkeypatch):
    monkeypatch.setattr(text, "MAX_LINE_CHARACTERS", 100)
    records = [{"k": "},{", "x": [{"y": 1}, {"y": 2}], "v": 1}] * 300
    assert totals(json.dumps({"Records": records}), key="k", value="v") == {"},{": 300}
    assert len(totals(json.dumps({f"k{n}": 1 for n in range(300)}))) == 300


def test_a_document_that_is_cut_short_is_refused(refusal, window):
    content = json.dumps({"Records": RECORDS * 3}, indent=1)
    for end in range(20, len(content), 7):
        line = content[:end].strip().count("\n") + 1
        assert f"line {line}: not valid JSON" in refusal(content[:end], skip_bad_rows=True)


@pytest.mark.parametrize("wrapper", ["%s", '{"counts": %s}'])
def test_a_repeated_key_of_a_mapping_is_summed(totals, window, wrapper):
    assert totals(wrapper % '{"a": 1, "b": 0.5, "a": 1, "a": null, "a": 1}') == TOTALS


@pytest.mark.parametrize(
    "content",
    [
        '[{"k": "a", "v": 1, "v": 2}]',
        '{"k": "a", "v": 1}\n{"k": "a", "v": 1, "v": 2}\n',
        '{"k": "a", "v": 1}\n{"k": null, "v": 1, "k": "b"}\n',
        '[["k", "v", "v"], ["a", 1, 2]]',
        '{"columns": ["k", "v", "v"], "data": [["a", 1, 2]]}',
        '{"k": ["a"], "v": [1], "v": [2]}',
        '{"rows": [{"k": "a", "v": 1}], "rows": [{"k": "b", "v": 1}]}',
    ],
)
def test_a_repeated_field_is_refused(refusal, content):
    assert "comes twice" in refusal(content, key="k", value="v")


def test_a_repeated_field_matters_only_if_it_is_read(totals, refusal):
    content = '{"k": "a", "u": {"x": 1}}\n{"k": "a", "u": {"x": 1}, "u": {"x": 2}}\n'
    assert totals(content, key="k") == {"a": 2}
    assert "line 2: field 'u.x' comes twice" in refusal(content, key="u.x")


def test_records_inside_records(totals):
    orders = [{"id": 1, "lines": RECORDS[:2]}, {"id": 2, "lines": RECORDS[2:]}]
    assert totals(json.dumps(orders), key="lines.k", value="lines.v") == TOTALS
    assert totals(json.dumps([{"page": 1}, RECORDS]), key="k", value="v") == TOTALS
    table = {"columns": ["k", "v"], "rows": [*MAPPING.items()]}
    assert totals(json.dumps(table), key="k", value="v") == TOTALS


def test_a_series_of_pandas_is_ordered_by_its_dates(vector):
    assert vector('{"1767312000000": 2, "1767225600000": 1}', value="value") == [1, 2]
