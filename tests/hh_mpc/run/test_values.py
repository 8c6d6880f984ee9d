"""Money, composite keys, differences, frames and queries, from the input to the result."""

import decimal
import json
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from hh_mpc import InputError, PeerError, Term, simulate
from hh_mpc.output.report import render
from tests.hh_mpc.processes import A, B, pairs, write_table

JSON = ("--format", "json")
FLOWS = pd.DataFrame({"src": ["a", "a", "b|c"], "port": [80, 22, 80], "bytes": [5, 2, 4]})


def values(result):
    return [repr(term.value) for term in result.terms]


@pytest.mark.parametrize("method", ["exact", "counts"])
def test_the_run_takes_the_larger_of_the_parties_decimals(between, method):
    for result in between({"x": 19, "y": 1}, {"x": 0.9, "y": 9.0001}, top=2, method=method):
        assert values(result) == ["Decimal('19.9000')", "Decimal('10.0001')"]
        assert result.parameters["decimals"] == 4
        assert result.parameters["max_value"] == 2**40 // 10**4
        assert "totals need (0 and 4)" in result.reveals


def test_values_are_exact_whatever_the_callers_decimal_context():
    with decimal.localcontext(prec=3):
        result = simulate([0.1, 4_000_000_000.01], [0.2, 4_000_000_000.01])
    assert values(result) == ["Decimal('8000000000.02')", "Decimal('0.30')"]


def test_given_decimals_round_and_whole_numbers_stay_int():
    assert values(simulate({"x": 1.26}, {"x": 1}, decimals=1)) == ["Decimal('2.3')"]
    assert values(simulate({"x": 1260}, {"x": 1000}, decimals=-2)) == ["2300"]
    assert values(simulate({"x": 2.0}, {"x": 1})) == ["3"]


def test_the_bound_on_values_and_the_error_are_in_the_users_units():
    a = {"x": 99.99, "y": 0.5}
    result = simulate(a, a, max_value=100, top=1, error=True, epsilon=0.5)
    assert values(result) == ["Decimal('199.98')"]
    assert 1 / 1.5 <= result.error <= 1
    with pytest.raises(InputError, match="beyond --max-value 99"):
        simulate(a, a, max_value=99)


def test_totals_too_large_for_the_peers_decimals_are_not_told_to_it(between):
    own, peer = between({"x": 3_999_999_999}, {"x": 0.000001})
    assert isinstance(own, InputError) and "must give --decimals 2" in str(own)
    assert isinstance(peer, PeerError) and "withdrawn" in str(peer) and "999" not in str(peer)
    assert "shows it that a total is beyond ±1,099,511.627776; with --decimals" in str(own)


def test_going_on_with_the_peers_decimals_is_listed_as_revealed(between):
    for result in between({"x": 0.000001}, {"x": 1_099_511}):
        assert "party 1's totals are within ±1,099,511.627776, or it would stop" in result.reveals
        assert "party 0's totals" not in result.reveals


@pytest.mark.parametrize(
    ("other", "options"),
    [({"x": 5}, {"decimals": 6}), ({"x": 5}, {"max_value": 2**20}), ({"x": 1e-6}, {}), ({}, {})],
)
def test_no_limit_is_listed_where_no_party_could_stop_at_it(other, options):
    assert "totals are within" not in simulate({"x": 0.000001}, other, **options).reveals


@pytest.mark.parametrize("flags", ["", "--decimals 2", "--max-value 2^20"])
def test_a_plan_for_one_party_warns_of_the_peers_decimals(run_here, flags):
    plan = json.loads(run_here("--plan", "a.csv", "--format", "json", *flags.split())[0])
    assert ("--decimals hides" in plan["reveals"]) == (not flags)


def test_every_format_has_exactly_the_digits(run_here):
    write_table("a.csv", {'x "value": 7': "$1234.50", "y": "$0.000001"})
    write_table("b.csv", {})
    printed = {f: run_here("a.csv", "b.csv", "--format", f)[0] for f in ("table", "json", "csv")}
    assert '"value": 1234.500000\n' in printed["json"] and '"value": 0.000001\n' in printed["json"]
    assert json.loads(printed["json"])["terms"] == simulate("a.csv", "b.csv").to_dict()["terms"]
    assert printed["csv"].endswith(",1234.500000\ny,0.000001\n")
    assert printed["table"].split()[:4] == ["#", "name", "amount", "($)"]
    assert "1,234.500000" in printed["table"]


def test_two_currencies_are_not_added_without_a_word(between):
    assert "Your values are in $. The peer's" in between({"x": "$1.50"}, {"x": 2})[0].notes[0]
    with pytest.raises(InputError, match=r"is in \$ and .* in €"):
        simulate({"x": "$1.50"}, {"x": "2.00 €"})


def test_a_difference_is_called_one():
    assert "a difference" in render(simulate({"x": 1}, {"x": 3}, negate=True), "table")
    assert "a difference" not in render(simulate({"x": 1}, {"x": 3}), "table")


@pytest.mark.parametrize("basis, wave", [("fourier", 0), ("dct", 0.5)])
def test_waves_are_shown_at_their_height_in_the_samples_units(basis, wave):
    samples = 20 + 7 * np.cos((np.arange(96) + wave) * np.pi / 12)
    rows = render(simulate(samples, np.zeros(96), basis=basis), "table").splitlines()
    assert [rows[at].split()[3] for at in (0, 2, 3)] == ["amplitude", "20.000", "7.000"]


def test_composite_keys_have_parts_under_each_partys_own_names(between):
    theirs = FLOWS.set_axis(["host", "service", "size"], axis=1)
    own = ({"key": ["src", "port"], "value": "bytes"}, {"key": [1, 2], "value": "size"})
    first, second = between(FLOWS, theirs, own, top=2)
    assert first.terms == second.terms
    assert first.terms[0] == Term("a | 80", 10, parts=("a", "80"))
    assert first.to_dict()["terms"][1]["parts"] == ["b|c", "80"]
    assert (second.columns["key"], second.columns["value"]) == (["host", "service"], ["size"])
    table = first.to_pandas()
    assert list(table) == ["key", "value", "src", "port"]
    assert table.to_numpy().tolist()[0] == ["a | 80", 10, "a", "80"]


def test_keys_with_other_numbers_of_parts_are_refused(between):
    first, _ = between(FLOWS, FLOWS, ({"key": ["src", "port"]}, {"key": "src"}))
    assert "text keys of 2 parts here and text keys at the peer" in str(first)


def test_an_empty_side_under_a_bound_has_the_parts_that_it_names(between):
    own = ({"max_keys": 8, "key": ["a", "b"]}, {})
    result, _ = between({}, {("x", "y"): 1}, own)
    assert result.terms[0].parts == ("x", "y")


def test_an_empty_file_keeps_the_names_that_it_is_given(folder):
    (folder / "empty.csv").write_text("")
    assert simulate("empty.csv", {"x": 1}, key="k", value="v").columns["value"] == ["v"]


def test_a_short_list_names_rounding_as_a_cause():
    assert "more --decimals" in simulate({"a": 0.4, "b": 5}, {}, decimals=0).notes[-1]
    assert "no option gives more" in simulate({"a": 0.4, "b": 5}, {}).notes[-1]


def test_a_plain_key_with_a_bar_has_no_parts():
    assert simulate({"a | b": 1}, {}).terms == (Term("a | b", 1),)


def test_of_two_inputs_the_second_is_negated(start):
    differences = [("only b", -60), ("only a", 50), ("both", 5)]
    assert pairs(simulate(A, B, negate=True, top=3)) == differences
    command = start("-M2", "a.csv", "b.csv", "--negate", "--top", 3, *JSON)
    assert pairs(command.result()) == differences


def test_a_query_stands_in_for_a_file_in_its_place(start, run_here, between):
    pytest.importorskip("sqlalchemy")
    with closing(sqlite3.connect("shop.db")) as database:
        database.executescript("CREATE TABLE t (k, n); INSERT INTO t VALUES ('both', 100);")
    query = ("--sql", "SELECT k, n FROM t", "--database", f"sqlite:///{Path('shop.db').resolve()}")
    options = ("--negate", "--top", 1, *JSON)
    assert pairs(json.loads(run_here(*query, "a.csv", *options)[0])) == [("both", 60)]
    assert pairs(start("-M2", "a.csv", *query, *options).result()) == [("both", -60)]
    own = ({"sql": query[1], "database": query[3]}, {})
    assert pairs(between(None, A, own, top=1)[1]) == [("both", 140)]


def test_a_large_run_says_what_it_will_send(between, monkeypatch):
    assert not any("will send" in note for note in between({"x": 1}, {"x": 2})[0].notes)
    monkeypatch.setattr("hh_mpc.run.outcome.AFFORDABLE_BYTES", 1000)
    for result in between({"x": 1}, {"x": 2}):
        assert any("this run will send about" in note for note in result.notes)
