"""Every function, class and argument that a release documents or exports."""

import asyncio
import json
import re
import socket
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import hh_mpc
from hh_mpc import Cost, InputError, PeerError, Result, Term
from tests.released.cases import RELEASES

A, B = {"apples": 50, "pears": 40}, {"plums": 60, "pears": 35}
TOP = (Term("pears", 75), Term("plums", 60))


def test_the_exports():
    functions = {"heavy_hitters", "heavy_hitters_async", "simulate", "simulate_async"}
    assert functions | {"Cost", "InputError", "PeerError", "Result", "Term"} <= set(hh_mpc.__all__)
    assert Path(hh_mpc.__file__).with_name("py.typed").exists()
    assert re.match(r"\d+\.\d+", hh_mpc.__version__)


@pytest.mark.parametrize("release", RELEASES)
def test_every_keyword_is_used_here():
    keywords = set(Path("keywords.txt").read_text().split())
    used = re.findall(r'(\w+)(?:=|": )', Path(__file__).read_text("utf-8"))
    assert len(keywords) > 25 and not keywords - set(used)


def test_the_classes_take_their_fields_in_order():
    term, cost = Term(3, 1.5, "mean"), Cost(1.0, 2, 3, 4)
    assert (term.key, term.value, term.label, Term(3, 1).label) == (3, 1.5, "mean", None)
    assert (cost.seconds, cost.bytes_sent, cost.bytes_received, cost.rounds) == (1, 2, 3, 4)
    fields = {
        "terms": (term,),
        "method": "exact",
        "parameters": {"length": 4},
        "guarantee": "good",
        "reveals": "little",
        "error": 0.5,
        "notes": ("note",),
        "cost": cost,
        "steps": {"set up": Cost()},
        "columns": {"key": ["name"]},
        "distance": {"whole_run": 0.25},
        "choices": "few",
    }
    assert Term("a | b", 1, None, ("a", "b")).parts == ("a", "b")
    result = Result(*fields.values())
    assert {name: getattr(result, name) for name in fields} == fields
    assert result.signal().tolist() == [0, 0, 0, 1.5]
    assert len({term, Term(key=3, value=1.5, label="mean")}) == 1


def test_the_agreed_options_and_the_result():
    heard = []
    result = hh_mpc.simulate(
        a=A,
        b={"PLUMS": 60, "Pears": 35},
        top=2,
        method="exact",
        epsilon=Fraction(1, 2),
        security=20,
        max_value=100,
        max_keys=8,
        basis=None,
        error=True,
        pir=False,
        fold_case=True,
        progress=heard.append,
    )
    assert result.terms == TOP and type(result.terms[0].value) is int
    assert 50 / 1.5 <= result.error <= 50
    agreed = {"top": 2, "epsilon": 0.5, "security": 20, "max_value": 100}
    assert agreed.items() <= result.parameters.items()
    assert result.steps and set(result.steps) <= set(heard)
    assert json.loads(json.dumps(result.to_dict()))["terms"][0]["value"] == 75
    assert result.guarantee.endswith(".") and result.reveals.endswith(".")


def test_the_documented_defaults_may_be_spelled_out():
    unset = "epsilon max_keys basis pir key value length delimiter encoding header decimal gaps"
    unset += " result_to min_value max_key_bytes max_memory time sheet sql database job"
    options = dict.fromkeys(unset.split()) | {"scheduler": None, "decimals": 3, "skip_keys": ()}
    terms = hh_mpc.simulate(A, B, top=2, method="auto", max_value=2**32, **options).terms
    assert terms == TOP
    spelled = {"result_to": "both", "keys_only": False, "min_value": 0, "decimals": None}
    assert hh_mpc.simulate(A, B, top=2, max_memory=2**32, **spelled).terms == TOP


def test_the_options_that_reveal_less():
    limits = {"max_key_bytes": 8, "max_memory": "4GB"}
    result = hh_mpc.simulate(A, B, result_to=0, keys_only=True, min_value=Decimal("59.5"), **limits)
    assert result.terms == (Term("pears", None), Term("plums", None))


def test_money_under_composite_keys():
    result = hh_mpc.simulate({("x", "tea"): 1}, {("x", "tea"): 0.25}, negate=True)
    assert result.terms == (Term("x | tea", Decimal("0.75"), None, ("x", "tea")),)
    pd = pytest.importorskip("pandas")
    columns = {"shop": "x", "item": "tea", "net": [1.1, 2], "tax": 0.05, "currency": ["EUR", "USD"]}
    options = {"key": ["shop", "item"], "value": ["net", "tax"], "ignore_currency": True}
    result = hh_mpc.simulate(pd.DataFrame(columns), pd.DataFrame(columns), **options)
    row = {"key": "x | tea", "value": Decimal("6.40"), "shop": "x", "item": "tea"}
    assert result.to_pandas().to_dict("records") == [row]
    assert result.to_dict()["terms"][0]["value"] == 6.4


def test_a_series_with_dates():
    result = hh_mpc.simulate("days.csv", "days.csv", value="kwh", time="day", top=1)
    assert result.terms == (Term(2, -18, "2026-03-03"),)
    assert result.signal().tolist() == [0, 0, -18, 0]
    assert (result.times() == np.arange("2026-03-01", "2026-03-05", dtype="M8[D]")).all()


def test_a_sheet_and_a_query():
    Path("book.xls").write_text("<html><table><tr><td>x</td><td>2</td></tr></table></html>")
    assert hh_mpc.simulate("book.xls", "book.xls", sheet=1).terms == (Term("x", 4),)
    pytest.importorskip("sqlalchemy")
    query = "SELECT 'plums' AS name, 60 AS amount UNION SELECT 'pears', 35"
    assert hh_mpc.simulate(A, None, sql=query, database="sqlite://", top=2).terms == TOP


def test_a_stored_job_with_one_receiver(port):
    job = Path("job-receiver.toml")
    job.write_text(job.read_text().replace(":11366", f":{port}"))
    with ThreadPoolExecutor() as pool:
        other = pool.submit(hh_mpc.heavy_hitters, "b.csv", job=job, private_key="bolt.key")
        result = hh_mpc.heavy_hitters("a.csv", job=str(job), private_key="acme.key")
    assert [term.key for term in result.terms] == ["pears", "plums"]
    assert other.result().terms is None


def test_the_input_options():
    Path("table").write_bytes('title\nn:who\n1.000:"é\n5:World\nsome:x\n'.encode("cp850"))
    options = {"key": "who", "value": 1, "delimiter": ":", "encoding": "cp850", "header": True}
    options |= {"decimal": ",", "quotes": False, "skip_rows": 1, "skip_bad_rows": True}
    result = hh_mpc.simulate("table", [Path("table")], skip_keys=["World"], **options)
    assert result.terms == (Term('"é', 2000),)
    assert any("skipped" in note for note in result.notes)
    assert hh_mpc.simulate({7: 2}, {7: 3}, length=2**40).terms == (Term(7, 5),)
    assert hh_mpc.simulate([1, None, 3], np.arange(3), gaps="zero", top=1).terms == (Term(2, 5),)


def test_series():
    pd = pytest.importorskip("pandas")
    assert hh_mpc.simulate(pd.Series(A), B, top=2).terms == TOP
    assert hh_mpc.simulate(pd.Series([1, 5]), [1, 1], top=1).terms == (Term(1, 6),)
    named = pd.Series([4], [7]).rename_axis("key")
    assert hh_mpc.simulate(named, {7: 1}).terms == (Term("7", 5),)


def test_the_example_of_a_basis():
    hours = np.arange(24 * 28)
    daily, weekly = 9 * np.cos(2 * np.pi * hours / 24), 4 * np.sin(2 * np.pi * hours / 168)
    result = hh_mpc.simulate(daily, weekly, basis="fourier", top=2)
    labels = ["cosine, period 24.0 samples", "sine, period 168.0 samples"]
    assert [term.label for term in result.terms] == labels
    assert np.allclose(result.signal(), daily + weekly, atol=1e-3)


@pytest.mark.parametrize("basis", ["dct", "hadamard", "haar", "db1", "db38"])
def test_the_other_bases(basis):
    [term] = hh_mpc.simulate([0.5] * 4, [1] * 4, basis=basis, decimals=2, top=1).terms
    assert term == Term(0, 3.0, "mean") and type(term.value) is float


def test_two_parties_blocking_and_as_a_coroutine(port):
    def options(party, own, peer):
        files = {"cert": f"{own}.crt", "private_key": f"{own}.key", "peer_cert": f"{peer}.crt"}
        addresses = ["localhost:1", ("localhost", port)]
        return files | {"party": party, "addresses": addresses, "timeout": 120, "insecure": False}

    async def both():
        return await asyncio.gather(
            hh_mpc.heavy_hitters_async(data=A, top=2, **options(0, "acme", "bolt")),
            asyncio.to_thread(hh_mpc.heavy_hitters, data=B, top=2, **options(1, "bolt", "acme")),
            hh_mpc.simulate_async(a=A, b=B, top=2),
        )

    first, second, simulated = asyncio.run(both())
    assert first.terms == second.terms == simulated.terms == TOP
    assert first.cost.bytes_sent == second.cost.bytes_received > 0
    assert sum(step.rounds for step in first.steps.values()) == first.cost.rounds > 0


def test_the_errors(port):
    assert issubclass(InputError, ValueError)
    with pytest.raises(InputError, match="--max-value"):
        hh_mpc.simulate(A, B, max_value=10)
    with pytest.raises(TypeError):
        hh_mpc.simulate(A, B, timeout=1)
    with pytest.raises(PeerError):
        hh_mpc.heavy_hitters(A, party=0, addresses=[("localhost", port)] * 2, timeout=0.2)


def test_the_names_that_the_reference_pages_show():
    from hh_mpc.bases import FLOAT_ERROR, get_basis
    from hh_mpc.inputs.load import load
    from hh_mpc.inputs.options import ReadOptions
    from protocols.twoparty.kernels import prepare
    from protocols.twoparty.retrieval.layout import plan_retrieval

    assert 0 < FLOAT_ERROR <= 2**-46
    basis = get_basis("haar", 3)
    assert np.allclose(basis.inverse(basis.forward([1, 2, 3])), [1, 2, 3])
    assert (basis.size, basis.label(0)) == (4, "mean")
    prepare(print)
    assert "4 distinct keys" in load("a.csv", ReadOptions()).summary
    assert load(A, ReadOptions()).summary
    assert 0 < plan_retrieval(4, 6_300_000, 5, 3000, 2**-36, True).traffic < 126e6
    assert 0 < plan_retrieval(1, 2**24, 5, 3000, 2**-36, True).traffic < 5 * 2**24


def on_the_runtime(program, a, b):
    """Both parties' results."""
    from protocols.twoparty.channel import Channel
    from protocols.twoparty.parties import TwoPartyRuntime

    def party(index, sock, own):
        with Channel(sock, index, 120) as channel:
            mpc = TwoPartyRuntime(channel)
            return mpc.run(program(mpc, np.array(own)))

    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(party, (0, 1), socket.socketpair(), (a, b)))


def test_a_program_of_ones_own_on_the_runtime():
    async def program(mpc, own):
        secint = mpc.SecInt(40)
        a, b = mpc.input(secint.array(own))
        less = a < b
        results = [less, 2 * a - b, a * b, abs(a), np.where(less, a, b), mpc.np_sgn(a)]
        results += [mpc.np_if_swap(less, a, b)[0], mpc.np_from_bits(mpc.np_to_bits(b))]
        results.append(mpc.np_vecdot(a.reshape(1, 2), b.reshape(1, 2)).reshape(1))
        coins = await mpc.output(mpc.np_random_bits(secint, 64))
        assert set(coins.tolist()) == {0, 1}
        return [(await mpc.output(each)).tolist() for each in results]

    expected = [[1, 0], [-10, 16], [-12, 18], [3, 9], [-3, 2], [-1, 1], [4, 9], [4, 2], [6]]
    assert on_the_runtime(program, [-3, 9], [4, 2]) == [expected, expected]


def test_the_manuals_program():
    async def who_is_richer(mpc, own):
        a, b = mpc.input(mpc.SecInt(40).array(own))
        return await mpc.output(a < b)

    assert [each.tolist() for each in on_the_runtime(who_is_richer, [5, 7], [6, 7])] == [[1, 0]] * 2


def test_a_shuffle_opened_to_one_party():
    async def program(mpc, own):
        rows = mpc.np_to_bits(mpc.input(mpc.SecInt(16).array(own), senders=0), 8)
        return await mpc.output(mpc.np_from_bits(mpc.np_shuffle(rows)), receivers=1)

    nothing, shuffled = on_the_runtime(program, range(40), [0] * 40)
    assert nothing is None and shuffled.tolist() != sorted(shuffled) == list(range(40))


def test_a_channel_by_itself():
    from protocols.twoparty.channel import Channel

    def party(index, sock):
        with Channel(sock, index, 120) as channel:
            return channel.exchange(b"from %d" % index, 6), channel.rounds

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(party, (0, 1), socket.socketpair())) == [
            (b"from 1", 1),
            (b"from 0", 1),
        ]
