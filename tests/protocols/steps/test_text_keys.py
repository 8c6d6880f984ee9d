import numpy as np
import pyarrow as pa
import pytest

from protocols.steps.key_hash import hash_keys
from protocols.steps.opening import OpenTerms
from protocols.steps.own_vector import Entries, own_vector
from protocols.steps.text_keys import MAX_KEY_BYTES, OwnKeys, name_terms
from protocols.twoparty.errors import PeerError
from tests.protocols.harness import between_parties, local_runtime, plan_for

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


def own_keys(plan, keys, seed):
    texts = pa.array(keys, pa.binary())
    entries = Entries(np.ones(len(keys), np.int64), texts).in_shards()
    return entries.paired(own_vector(plan, 0, entries, seed).shards, OwnKeys.of)


def naming(plan, wanted, sides):
    async def main(mpc):
        blocks = hash_keys(pa.array(wanted), plan.widths.index, mpc.seed)
        terms = OpenTerms(np.ones(len(blocks), bool), blocks, None)
        receives = plan.parameters.result_to in (None, *mpc.held)
        own = [own_keys(plan, sides[party], mpc.seed) for party in mpc.held]
        names = await name_terms(mpc, plan, terms if receives else None, own)
        return names and names.texts()

    return main


MODES = [{}, {"keys_only": True}, {"result_to": 0}, {"result_to": 1}]


@pytest.mark.parametrize("mode", MODES)
def test_either_party_can_name_a_term(mode):
    plan = plan_for({}, {}, None, (8, 8), method="exact", top=4, **mode)
    names = between_parties(naming(plan, KEYS, ([KEYS[0], b"other", KEYS[2]], KEYS[1:])))
    expected = [key.decode() for key in KEYS]
    assert names == [expected if mode.get("result_to", p) == p else None for p in (0, 1)]


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("key", [b"key", b""])
def test_a_term_that_neither_party_can_name_is_an_error(mode, key):
    plan, mpc = plan_for({}, {}, None, (8, 8), method="exact", **mode), local_runtime()
    with pytest.raises(PeerError, match="does not match its hash"):
        mpc.run(naming(plan, [key], ([b"one"], [b"other"]))(mpc))


def test_a_name_must_match_its_hash(monkeypatch):
    plan, mpc = plan_for({}, {}, None, (8, 8), method="exact"), local_runtime()
    monkeypatch.setattr("protocols.steps.text_keys.find", lambda *_: np.array([0]))
    with pytest.raises(PeerError, match="does not match its hash"):
        mpc.run(naming(plan, [b"key"], ([b"kez"], [b"kez"]))(mpc))


def test_a_key_is_never_cut_to_fit_its_slot():
    plan = plan_for({}, {}, None, (8, 8), method="exact", result_to=0, key_bytes=(1024, 3))
    mpc = local_runtime()
    assert mpc.run(naming(plan, [b"key"], ([], [b"key"]))(mpc)) == ["key"]
    with pytest.raises(ValueError, match="longer than 3 bytes"):
        mpc.run(naming(plan, [b"key"], ([], [b"key", b"four"]))(mpc))


def test_every_party_does_the_work_of_its_bound():
    plan = plan_for({}, {}, None, (64, 8), method="exact")
    for count in (0, 3, 64):
        [keys] = own_keys(plan, [b"%d" % number for number in range(count)], b"seed")
        assert len(np.unique(keys.blocks, axis=0)) == 64
