"""AES in shares, sealed tables, and the two ways of reading private data at a secret place."""

import numpy as np
import pytest

from protocols.twoparty.bridge import share_of
from protocols.twoparty.gates import shared_aes
from protocols.twoparty.gates.gmw import SharedGates
from protocols.twoparty.retrieval.layout import plan_retrieval
from protocols.twoparty.retrieval.transfer import pir_available
from protocols.twoparty.symmetric import WORD, Permutation
from protocols.twoparty.tables.lookup import Lookup
from protocols.twoparty.tables.sealed_table import seal, shape_table
from protocols.twoparty.vectors import digits_of, index_blocks
from tests.protocols.harness import between_parties, looks_uniform, over_channel, own_vector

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


@pytest.mark.parametrize("entries", [0, 1, 5000])
def test_a_sealed_table_looks_random_however_full(entries):
    shape = shape_table(5000, 34, 10, False, FAILURE)
    table = seal(own_vector(dict.fromkeys(range(entries), 1)), bytes(16), shape)
    assert table.shape == (shape.segments, shape.cells, shape.cell_bytes)
    assert looks_uniform(table)


@pytest.mark.parametrize("pir", BOTH_WAYS)
def test_look_up_gives_values_and_zeros_for_absent_indices(pir):
    most = 2**40
    tables = [{0: -most, 2**100: most, 5: -1}, {index: index - 99 for index in range(5, 2000)}]
    wanted = [0, 5, 6, 1999, 2000, 2**100, 2**100 + 1]
    layouts = []
    for table in tables:
        shape = shape_table(len(table), 42, len(wanted), False, FAILURE)
        sizes = shape.segments, shape.cells, shape.cell_bytes, len(wanted)
        layouts.append(Lookup(shape, plan_retrieval(*sizes, FAILURE, pir)))

    async def main(mpc):
        secint, digits = mpc.SecInt(48), digits_of(index_blocks(wanted), 101)
        coin = mpc.np_random_bits(secint, 1)
        indices = mpc.np_where(coin, digits, digits)  # the same digits, in random shares
        found = mpc.look_up([own_vector(tables[mpc.pid])], [indices, indices], layouts)
        return [(await mpc.output(values)).tolist() for values in found]

    assert between_parties(main)[1] == [[table.get(i, 0) for i in wanted] for table in tables]


@pytest.mark.parametrize("pir", BOTH_WAYS)
def test_the_secret_row_is_a_row_of_the_sum_that_neither_share_names(pir):
    matrices = np.random.default_rng(4).integers(-(2**40), 2**40, (2, 4, 400))
    layout = plan_retrieval(1, 4, 8 * 400, 1, FAILURE, pir)

    async def main(mpc):
        seen = set()
        for _ in range(2 if pir else 400):
            row, digits = mpc.secret_row(mpc.SecInt(48), [matrices[mpc.pid]], 43, layout)
            number = int(await mpc.output(digits) @ [1, 2])
            if len(seen) < 3:
                assert (await mpc.output(row) == matrices.sum(axis=0)[number]).all()
                assert looks_uniform(share_of(row).words.view(np.uint8))
            seen.add((int(share_of(digits).planes[0] @ [1, 2]), number))
        return seen

    assert all(pir or len(seen) == 16 for seen in between_parties(main))
