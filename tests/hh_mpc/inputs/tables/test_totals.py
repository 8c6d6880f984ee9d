import random
from collections import Counter

import numpy as np
import pyarrow as pa

from hh_mpc.inputs.pile import Store
from hh_mpc.inputs.tables import totals as module
from hh_mpc.inputs.tables.amounts import Amounts
from hh_mpc.inputs.tables.totals import Totals, amounts_of

LARGEST = 2**63 - 1


def test_huge_rows_cancel_exactly(totals):
    assert totals(f"a,{LARGEST}\n" * 3 + f"a,{-LARGEST}\n" * 3 + "a,-7\n") == {"a": -7}


def test_a_total_does_not_wrap_round(refusal):
    message = refusal(f"a,{2**62}\n" * 4 + "a,1\n", max_value=2**40)
    assert "key 'a'" in message and "--max-value" in message


def test_the_bound_is_inclusive(totals):
    assert totals("a,9\nb,-9\n", max_value=9) == {"a": 9, "b": -9}


def test_memory_follows_distinct_keys(monkeypatch):
    monkeypatch.setattr(module, "_SPARE_ROWS", 100)
    rng, running, expected = random.Random(1), Totals(Store()), Counter()
    for _ in range(200):
        rows = [(str(rng.randrange(20)), rng.randint(-(2**40), 2**40)) for _ in range(50)]
        running.add(
            pa.array([key for key, _ in rows]), Amounts(np.array([value for _, value in rows]))
        )
        for key, value in rows:
            expected[key] += value
        assert running.pile.rows <= 3 * 20 + 100
    whole = running.compact().whole()
    keys, sums = whole.keys, amounts_of(whole)
    assert dict(zip(keys.to_pylist(), sums.whole, strict=True)) == expected
