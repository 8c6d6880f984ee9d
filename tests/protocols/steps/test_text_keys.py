import pyarrow as pa
import pytest

from protocols.steps.key_hash import hash_keys
from protocols.steps.text_keys import MAX_KEY_BYTES, name_terms
from protocols.twoparty.errors import PeerError
from tests.protocols.harness import between_parties, local_runtime

KEYS = [b"", "naïve\0".encode(), b"x" * MAX_KEY_BYTES]


def indices_of(keys, seed):
    return [
        int.from_bytes(block.tobytes(), "little") for block in hash_keys(pa.array(keys), 70, seed)
    ]


def test_indices_fit_their_width_and_depend_on_the_seed():
    keys = [b"%d" % number for number in range(200)]
    indices = indices_of(keys, b"one") + indices_of(keys, b"two")
    assert len(set(indices)) == 400
    assert max(indices).bit_length() == 70


def test_either_party_can_name_a_term():
    async def main(mpc):
        own = [[KEYS[0], None, KEYS[2]], [None, KEYS[1], KEYS[2]]][mpc.pid]
        return name_terms(mpc, indices_of(KEYS, mpc.seed), 70, [own])

    assert between_parties(main) == [[key.decode() for key in KEYS]] * 2


@pytest.mark.parametrize("texts", [[[None], [None]], [[b"key"], [b"other"]], [[None], [b"other"]]])
def test_a_name_must_match_its_hash(texts):
    mpc = local_runtime()
    with pytest.raises(PeerError, match="does not match its hash"):
        name_terms(mpc, indices_of([b"key"], mpc.seed), 70, texts)
