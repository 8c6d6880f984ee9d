"""A party with compiled kernels opposite one without."""

import threading
from dataclasses import replace

import numpy as np
import pytest

from protocols.twoparty import kernels
from protocols.twoparty.gates.gmw import SharedGates
from protocols.twoparty.ot import ferret
from protocols.twoparty.symmetric import WORD, Stream
from tests.protocols.harness import over_channel
from tests.protocols.twoparty.ot.test_oprf import functions_of


@pytest.mark.parametrize("copies", [1, 2])
def test_the_two_forms_interoperate(compiled, monkeypatch, copies):
    monkeypatch.setattr(ferret, "MAIN_SET", replace(ferret.MAIN_SET, copies=copies))
    thread, called = threading.local(), set()

    class ForPartyZero(dict):
        def get(self, name, numpy_form):
            called.add(name)
            return numpy_form if thread.party else self[name]

    monkeypatch.setattr(kernels, "_compiled", ForPartyZero(compiled))
    sizes = [(1_060_003, 1), (3, 1), (9001, 5), (700, 16), (3001, 41)]  # into the second iteration
    inputs = [(Stream().bits((2, size[0])), Stream().array((2, *size))) for size in sizes]
    prints = Stream().array((2, 501, 2), WORD)

    def party(channel):
        own = thread.party = channel.party
        gates = SharedGates(channel, b"seed")
        shares = [gates.select(bits[own], rows[own], 8 * rows.shape[2]) for bits, rows in inputs]
        both = [functions_of(gates.transfers, channel, p, prints[p], 99) for p in (0, 1)]
        bins = np.arange(501)
        return shares, both[own].at_own(bins, 2), both[1 - own].at(bins, prints[1 - own], 2)

    first, second = over_channel(party)
    for (bits, rows), *shares in zip(inputs, first[0], second[0], strict=True):
        assert (shares[0] ^ shares[1] == (rows[0] ^ rows[1]) * (bits[0] ^ bits[1])[:, None]).all()
    assert (first[1] == second[2]).all() and (first[2] == second[1]).all()
    assert called == {
        *("split_level", "encode", "spread", "cut_pads", "add_where", "weigh", "add_multiples")
    }
