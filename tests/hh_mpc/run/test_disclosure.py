"""--result-to, --keys-only and --min-value, as users and their programs meet them."""

import json
import threading
from collections import defaultdict
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest

from hh_mpc import InputError, PeerError, simulate
from hh_mpc.output.report import render
from protocols.steps.opening import OpenTerms
from protocols.steps.text_keys import Names
from protocols.twoparty.channel import Channel
from tests.hh_mpc.processes import TOP, A, B, pairs

JSON = ("--format", "json")


@pytest.mark.parametrize("receiver", [0, 1])
def test_the_other_party_has_no_terms_and_no_word_on_them(between, receiver):
    results = between(A, B, top=20, result_to=receiver)
    assert pairs(results[receiver])[:3] == TOP
    other = results[1 - receiver]
    assert other.terms is json.loads(render(other, "json"))["terms"] is None
    assert other.notes == (
        f"The run is complete. As agreed, only party {receiver} has the result.",
    )
    assert render(other, "table").startswith(f"Only party {receiver} has the result.\n")
    assert render(other, "csv") == "key,value\n"
    with pytest.raises(ValueError, match="no terms"):
        other.to_pandas()


def test_the_party_without_the_result_exits_with_0(party, run_here, port):
    other = party(1, "b.csv", "--result-to", 0, *JSON)
    output, _ = run_here("-M2", "-I0", "-B", port - 1, "a.csv", "--result-to", 0, *JSON)
    assert pairs(json.loads(output))[:3] == TOP
    assert other.result()["terms"] is None


@pytest.mark.parametrize("method", ["exact", "sketch", "counts"])
@pytest.mark.parametrize("inputs", [(A, B), ([5, 0, 90], [1, 70, 0])], ids=["keys", "vector"])
def test_the_receiver_says_goodbye_before_it_goes_through_the_terms(
    between, monkeypatch, method, inputs
):
    calls = defaultdict(list)

    def spy_on(owner, name):
        real = getattr(owner, name)

        def spy(self):
            calls[threading.get_ident()].append(name)
            return real(self)

        monkeypatch.setattr(owner, name, spy)

    for watched in ((Channel, "close"), (OpenTerms, "__iter__"), (Names, "texts")):
        spy_on(*watched)
    assert between(*inputs, method=method, result_to=0, top=2, epsilon=2, security=10)[0].terms
    other, receiver = sorted(calls.values(), key=len)
    assert other == receiver[:1] == ["close"] and "__iter__" in receiver


def test_a_key_that_fails_its_hash_does_not_show_at_the_other_party(
    party, run_here, port, monkeypatch
):
    other = party(1, "b.csv", "--result-to", 0, *JSON)
    monkeypatch.setattr("protocols.steps.text_keys._packed", lambda _: np.ones((10, 8), np.uint8))
    _, log = run_here("-M2", "-I0", "-B", port - 1, "a.csv", "--result-to", 0, status=3)
    assert "does not match its hash" in log
    assert other.result()["terms"] is None and other.process.returncode == 0


def test_one_command_shows_the_receivers_result(start):
    command = start("-M2", "a.csv", "b.csv", "--result-to", 1, "--negate", "--top", 1, *JSON)
    assert pairs(command.result()) == pairs(simulate(A, B, result_to=1, negate=True, top=1))
    assert pairs(command.result()) == [("only b", -60)]


def test_keys_only_has_no_value_in_any_form(run_here):
    files = ("--output", "r.json", "--plot", "r.svg")
    table, _ = run_here("a.csv", "b.csv", "--keys-only", "--top", 2, *files)
    assert table.startswith("#  name\n-  ------\n1  both\n2  only b\n")
    assert pairs(json.loads(Path("r.json").read_text())) == [("both", None), ("only b", None)]
    assert "only b" in Path("r.svg").read_text()
    result = simulate([1.0, 2.0], [5.0, 0.0], basis="haar", keys_only=True, top=1)
    assert render(result, "csv") == "key,value,label\n0,,mean\n"
    with pytest.raises(ValueError, match="only keys"):
        result.signal()


@pytest.mark.parametrize(
    ("threshold", "count"),
    [(0.1 + 0.2, 3), (Decimal("0.301"), 2), (2, 2), ("2.01", 1), (10**20, 0)],
)
def test_the_threshold_is_a_magnitude_in_the_users_units(threshold, count):
    result = simulate({"x": -5, "y": 2}, {"z": 0.3, "w": 0.29}, min_value=threshold)
    assert [term.key for term in result.terms] == ["x", "y", "z"][:count]
    assert "below --min-value" in result.notes[-1]


@pytest.mark.parametrize(("threshold", "count"), [(2, 2), (2.001, 1)])
def test_in_a_basis_the_threshold_is_for_coefficients(threshold, count):
    result = simulate([3, 3, 2, 2], [0, 0, 0, 0.0], basis="haar", min_value=threshold / 2)
    assert [term.value for term in result.terms] == [5, 1][:count]


def test_the_parties_must_agree_on_all_three(between):
    first, _ = between(A, B, ({"result_to": 0, "keys_only": True, "min_value": 2.5}, {}))
    assert isinstance(first, PeerError)
    assert str(first).endswith(
        "--result-to is 0 here and both at the peer; --keys-only is on here and off at the peer; "
        "--min-value is 2.5 here and 0 at the peer"
    )


def test_a_long_key_arrives_whole_and_its_length_does_not_show(between):
    long, short = (between(A, {key: 99}, top=1, result_to=0)[0] for key in ("é" * 512, "e"))
    assert pairs(long) == [("é" * 512, 99)]
    assert long.cost.bytes_received == short.cost.bytes_received


def test_a_key_beyond_the_padded_length_is_refused_and_never_cut():
    long = {"k" * 65: 99}
    with pytest.raises(InputError, match="65 bytes.*padded to 64; give --max-key-bytes 128"):
        simulate(A, long, result_to=0, max_keys=2**20)
    assert pairs(simulate(A, long, result_to=0, max_key_bytes=65, top=1)) == [("k" * 65, 99)]
    assert pairs(simulate(long, A, result_to=0, max_key_bytes=16, top=1)) == [("k" * 65, 99)]
