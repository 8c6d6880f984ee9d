import json
from dataclasses import replace

import pytest

from hh_mpc.errors import InputError
from hh_mpc.output.report import FORMATS, render, render_facts
from hh_mpc.result import Cost, Result, Term
from hh_mpc.text import human_bytes

RESULT = Result(
    terms=(Term("Michael", 101388), Term("中文", -2500), Term("Zoe\u0308", 7)),
    method="sketch",
    parameters={"top": 3},
    guarantee="Close to the best.",
    reveals="The terms and the norm.",
    notes=("A note.",),
    cost=Cost(1.23, 2_500_000, 900, 41),
)
IN_BASIS = replace(
    RESULT,
    terms=(Term(0, 1234.5, "mean"), Term(1461, -20.25, "cosine, period 24.0 samples")),
    parameters={"length": 17544, "basis": "fourier", "decimals": 2},
    error=12.5,
)
FACTS = {"method": "exact", "total_bytes": 1234567, "sizes": {"max_keys": 4096, "tls": False}}


def test_table_is_aligned_by_columns_on_screen():
    assert render(RESULT, "table").splitlines() == [
        "#  key        value",
        "-  -------  -------",
        "1  Michael  101,388",
        "2  中文      -2,500",
        "3  Zoe\u0308            7",
        "",
        "Method     sketch",
        "Guarantee  Close to the best.",
        "Revealed   The terms and the norm.",
        "Cost       1.2 s, 2.5 MB sent, 900 B received, 41 rounds",
    ]


@pytest.mark.parametrize(
    ("added", "bound"),
    [(0.0, "2^-20"), (0.00411, "0.0042 + 2^-20"), (0.04, "0.04 + 2^-20"), (1.0, "1, which is no")],
)
def test_the_distance_is_a_bound_that_includes_the_failure_bound(added, bound):
    facts = {"parameters": {"security": 20}, "distance": {"whole_run": added, "a_part": added}}
    plan = render_facts(facts, "table")
    for table in (render(replace(RESULT, **facts), "table"), plan):
        assert f"Distance at most {bound} " in " ".join(table.split())
    assert ("a part" in plan) == bool(added)
    assert json.loads(render_facts(facts, "json")) == facts


def test_table_shows_labels_and_the_error():
    table = render(IN_BASIS, "table")
    assert "2      1461       -20.25      -0.22  cosine, period 24.0 samples\n" in table
    assert "about 12.50" in table
    assert "about 0.00" in render(replace(IN_BASIS, error=0.0), "table")


def test_long_key_is_whole_and_stretches_no_other_row():
    table = render(replace(RESULT, terms=(Term("x" * 500, 2), Term("y", 1))), "table")
    assert "x" * 500 in table and "\n2  y        1\n" in table


def test_no_terms():
    empty = replace(RESULT, terms=())
    assert render(empty, "table").startswith("No term is large enough to report.\n\nMethod")
    assert render(empty, "csv") == "key,value\n"
    assert json.loads(render(empty, "json"))["terms"] == []


def test_csv_keeps_keys_as_text_and_values_as_numbers():
    result = replace(RESULT, terms=(Term("=A1", -3), Term('a,"b"', 2**41 + 1)))
    assert render(result, "csv") == 'key,value\n\'=A1,-3\n"a,""b""",2199023255553\n'
    assert render(IN_BASIS, "csv") == (
        'key,value,label\n0,1234.5,mean\n1461,-20.25,"cosine, period 24.0 samples"\n'
    )


@pytest.mark.parametrize("format", FORMATS)
def test_no_control_character_gets_out(format):
    key = "\x1b]0;x\x07\r\x7f\x9b\u202e\ud800"
    result = replace(RESULT, terms=(Term(key, 1),), reveals=key)
    for report in (render(result, format), render_facts({"file": key}, format)):
        assert report.replace("\n", "").isprintable()
    assert json.loads(render(result, "json")) == result.to_dict()


def test_facts_in_each_format():
    assert render_facts(FACTS, "table").splitlines() == [
        "Method       exact",
        "Total bytes  1.2 MB",
        "Sizes",
        "  max keys   4,096",
        "  tls        no",
    ]
    assert json.loads(render_facts(FACTS, "json")) == FACTS
    assert render_facts(FACTS, "csv") == (
        "fact,value\nmethod,exact\ntotal_bytes,1234567\nsizes.max_keys,4096\nsizes.tls,false\n"
    )


def test_sentences_wrap_and_small_numbers_survive():
    listing = render_facts({"reveals": "word " * 40, "failure": 2.0**-30, "basis": None}, "table")
    assert max(map(len, listing.splitlines())) <= 80
    assert listing.endswith("Failure  9.313e-10\nBasis    not set\n")


def test_human_bytes_rounds_into_the_next_unit():
    sizes = [human_bytes(count) for count in (999, 1000, 999_999, 2e15)]
    assert sizes == ["999 B", "1.0 kB", "1.0 MB", "2,000.0 TB"]


def test_unknown_format_is_refused():
    with pytest.raises(InputError, match="table, json, csv"):
        render(RESULT, "xml")
