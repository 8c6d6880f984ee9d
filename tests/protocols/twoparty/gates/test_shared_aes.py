import numpy as np
import pytest

from protocols.twoparty.gates import shared_aes
from protocols.twoparty.gates.gmw import SharedGates
from protocols.twoparty.symmetric import WORD, Permutation, Stream, fresh_key
from tests.protocols.harness import over_channel, spent


@pytest.mark.parametrize(
    "secret, s_boxes", [(shared_aes.ALL_BYTES, 160), ((0, 5, 10, 15), 136), (range(3), 143)]
)
def test_it_is_the_librarys_aes_at_the_stated_cost(secret, s_boxes):
    keys, halves = (fresh_key(), fresh_key()), (slice(30), slice(30, None))
    blocks, mask = Stream().array((2, 75, 16))
    shared = np.isin(range(16), secret)
    shares = blocks ^ mask * shared, np.where(shared, mask, blocks)

    def party(channel):
        gates, own = SharedGates(channel, b"seed"), channel.party
        cost, arguments = shared_aes.cost(75, secret), (shares[own], keys[own], halves[own], secret)
        result, work = spent(
            channel, gates, cost.transfers, lambda: shared_aes.encrypt(gates, *arguments)
        )
        assert work == cost and (work.transfers, work.rounds) == (75 * s_boxes * 10, 30)
        return result

    result = np.bitwise_xor(*over_channel(party))
    for key, half in zip(keys, halves, strict=True):
        assert (result[half] == Permutation(key)(blocks[half].view(WORD)).view(np.uint8)).all()
