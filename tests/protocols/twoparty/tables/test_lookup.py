"""AES in shares, and the two ways of reading private data at a secret place."""

from dataclasses import replace

import numpy as np
import pytest

from protocols.shards import Sharded
from protocols.twoparty.bridge import share_of
from protocols.twoparty.gates import shared_aes
from protocols.twoparty.gates.forms import pack_rows
from protocols.twoparty.gates.gmw import SharedGates
from protocols.twoparty.gates.rings import WordRing
from protocols.twoparty.ot.random_ot import RandomTransfers
from protocols.twoparty.retrieval.layout import plan_retrieval
from protocols.twoparty.retrieval.transfer import pir_available
from protocols.twoparty.symmetric import WORD, Permutation
from protocols.twoparty.tables.dense_table import shape_dense
from protocols.twoparty.tables.lookup import look_up, lookup_cost, plan_lookup
from protocols.twoparty.tables.sealed_table import shape_keyed
from protocols.twoparty.vectors import (
    OwnTable,
    digits_of,
    index_blocks,
    position_blocks,
    value_rows,
)
from tests.protocols.harness import between_parties, looks_uniform, over_channel, spent

FAILURE = 2.0**-36
BOTH_WAYS = [
    False,
    pytest.param(True, marks=pytest.mark.skipif(not pir_available(), reason="no seal")),
]


def encrypt_in_shares(keys, blocks):
    """The first half of the blocks under party 0's key, and the second under party 1's."""
    mask = np.random.default_rng(0).integers(256, size=blocks.shape, dtype=np.uint8)

    def party(channel):
        half = slice(channel.party * len(blocks) // 2, (channel.party + 1) * len(blocks) // 2)
        share = mask if channel.party else blocks ^ mask
        return shared_aes.encrypt(SharedGates(channel, b"seed"), share, keys[channel.party], half)

    return np.bitwise_xor(*over_channel(party))


def test_aes_against_fips_197():
    """Appendix C.1 under one party's key, and Appendix B under the other's."""
    keys = [bytes(range(16)), bytes.fromhex("2b7e151628aed2a6abf7158809cf4f3c")]
    plain = bytes.fromhex("00112233445566778899aabbccddeeff 3243f6a8885a308d313198a2e0370734")
    cipher = bytes.fromhex("69c4e0d86a7b0430d8cdb78070b4c55a 3925841d02dc09fbdc118597196a0b32")
    assert (
        encrypt_in_shares(keys, np.frombuffer(plain, np.uint8).reshape(2, 16)).tobytes() == cipher
    )


def test_aes_against_the_library():
    rng = np.random.default_rng(1)
    key, blocks = rng.bytes(16), rng.integers(256, size=(130, 16), dtype=np.uint8)
    assert (
        encrypt_in_shares([key, key], blocks).view(WORD) == Permutation(key)(blocks.view(WORD))
    ).all()


def own_table(values, width):
    return OwnTable(value_rows(np.array(list(values.values())), width), index_blocks(list(values)))


@pytest.mark.parametrize("pir", BOTH_WAYS)
@pytest.mark.parametrize("dense", [False, True])
def test_look_up_gives_values_and_zeros_for_absent_indices(pir, dense):
    most = 2**40
    tables = [{0: -most, 2**100: most, 5: -1}, {index: index - 99 for index in range(2000)}]
    wanted = [[0, 5, 6, 2**100, 2**100 + 1], [0, 99, 1999, 2000, 2001 if dense else 2**100]]
    shapes = [shape_keyed(len(table), 42, 5, FAILURE) for table in tables]
    own = [own_table(table, 42) for table in tables]
    if dense:
        shapes[1], own[1] = shape_dense(2005, 42), OwnTable(own[1].rows)
    layouts = [plan_lookup(shape, 5, FAILURE, pir) for shape in shapes]

    async def main(mpc):
        coin = mpc.np_random_bits(mpc.SecInt(48), 1)
        digits = [digits_of(index_blocks(each), 101) for each in wanted]
        indices = [mpc.np_where(coin, each, each) for each in digits]  # in random shares
        found = mpc.look_up([Sharded.of([own[mpc.pid]])], indices, layouts)
        return [(await mpc.output(mpc.np_from_bits(x, signed=True))).tolist() for x in found]

    expected = [[x.get(i, 0) for i in indices] for x, indices in zip(tables, wanted, strict=True)]
    assert between_parties(main)[1] == expected


def layout_of(kind, rows, queries):
    if kind.startswith("keyed"):
        shape = shape_keyed(rows, 24, queries, FAILURE)
    else:
        shape = shape_dense(rows, 24)
    layout = plan_lookup(shape, queries, FAILURE, kind.endswith("PIR"))
    return replace(layout, pilots=None) if kind == "dense, only cells by PIR" else layout


@pytest.mark.usefixtures("small_regions")
@pytest.mark.parametrize(
    "kinds",
    [
        ("dense", "dense"),
        ("keyed", "dense"),
        ("dense by PIR", "dense by PIR"),
        ("dense by PIR", "dense, only cells by PIR"),
        ("keyed by PIR", "dense by PIR"),
    ],
)
def test_tables_of_many_regions_are_read_at_the_predicted_cost(kinds):
    """So many queries share many a bucket."""
    if "PIR" in kinds[1] and not pir_available():
        pytest.skip("no seal")
    rng, count, queries = np.random.default_rng(5), 3000, 300
    rows = rng.integers(256, size=(2, count, 3), dtype=np.uint8)
    wanted = [rng.permutation(count)[:queries] for _ in kinds]
    layouts = [layout_of(kind, count, queries) for kind in kinds]
    assert all(layout.table.regions > 1 for layout in layouts)
    assert [bool(x.pilots) for x in layouts] == [kind == "dense by PIR" for kind in kinds]
    cost = lookup_cost(layouts, 12)

    def party(channel):
        gates, keyed = SharedGates(channel, b"seed"), kinds[channel.party].startswith("keyed")
        table = OwnTable(rows[channel.party], position_blocks(np.arange(count)) if keyed else None)
        shares = [digits_of(position_blocks(x * channel.party), 12).T for x in wanted]
        arguments = gates, Sharded.of([table]), shares, layouts, bytes(16)
        return spent(channel, gates, cost.transfers, lambda: look_up(*arguments))

    (first, work), (second, _) = over_channel(party)
    for holder in (0, 1):
        assert (pack_rows(first[holder] ^ second[holder]) == rows[holder, wanted[holder]]).all()
    assert (work.rounds, work.transfers) == (cost.rounds, cost.transfers)
    assert work.traffic == pytest.approx(cost.traffic, rel=0.002)


@pytest.mark.parametrize("rows, more_rounds", [(2**12, 0), (2**30, 3)])
def test_only_large_pilots_take_rounds(rows, more_rounds):
    layout = plan_lookup(shape_dense(rows, 34), 5000, FAILURE, None)
    cost = lookup_cost([layout] * 2, 31)
    assert cost.rounds == shared_aes.cost(10_000, range(4)).rounds + 2 + more_rounds
    assert layout.whole_pilots == (0 if more_rounds else rows // 4)
    assert layout.failure <= FAILURE


@pytest.mark.parametrize("pir", BOTH_WAYS)
def test_the_secret_row_is_a_row_of_the_sum_that_neither_share_names(monkeypatch, pir):
    matrices = np.random.default_rng(4).integers(-(2**40), 2**40, (2, 4, 400))
    layout = plan_retrieval(1, 4, 8 * 400, 1, FAILURE, pir)

    rows, take, choices = matrices.sum(axis=0).tolist(), RandomTransfers.take, {}

    def spy(transfers, count, pad_bytes):
        pads = take(transfers, count, pad_bytes)
        if count == 2:  # a party's choices for the two digits are its share of the row's number
            choices[transfers] = int(pads.choice @ [1, 2])
        return pads

    monkeypatch.setattr(RandomTransfers, "take", spy)

    async def main(mpc):
        seen = set()
        for _ in range(2 if pir else 400):
            row = mpc.secret_row(mpc.SecInt(48), [matrices[mpc.pid]], 43, layout)
            words = share_of(row).words
            assert looks_uniform(words.view(np.uint8))
            opened = mpc.gates.open_sum(words, WordRing(8)).view(np.int64).tolist()
            seen.add((choices[mpc.gates.transfers], rows.index(opened)))
        return seen

    assert all(pir or len(seen) == 16 for seen in between_parties(main))
