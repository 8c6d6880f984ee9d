import random
import socket
from unittest.mock import Mock

import pytest

from hh_mpc.errors import InputError, PeerError
from hh_mpc.network import handshake
from hh_mpc.network.handshake import FRAME_BYTES, Offer, agree, decode, encode, frame_of
from protocols.twoparty.channel import Channel

SHARED = {"--top": 10, "--method": "sketch", "--error": False, "--basis": None}
OWN = {"--max-keys": 1024}


def meet(pool, *offers):
    def run(sock, offer):
        with Channel(sock, offer.party, 20) as channel:
            return agree(channel, offer.shared, offer.own)

    return [pool.submit(run, *side) for side in zip(socket.socketpair(), offers, strict=True)]


def agree_with(frame):
    return agree(
        Mock(party=0, rounds=0, exchange_openings=lambda *_: bytearray(frame)), SHARED, OWN
    )


def test_each_party_learns_the_others_own_values(pool):
    reordered = dict(reversed(SHARED.items()))
    sides = meet(pool, Offer(0, SHARED, OWN), Offer(1, reordered, {"--max-keys": None}))
    assert [side.result() for side in sides] == [{"--max-keys": None}, OWN]


@pytest.mark.parametrize(
    "name, value, first, second",
    [
        ("--top", 20, "10", "20"),
        ("--method", "counts", "sketch", "counts"),
        ("--error", True, "off", "on"),
        ("--error", 0, "off", "0"),
        ("--basis", "haar", "not set", "haar"),
        ("--length", None, "absent", "not set"),
    ],
)
def test_a_mismatch_names_the_parameter_and_both_values(pool, name, value, first, second):
    sides = meet(pool, Offer(0, SHARED, OWN), Offer(1, SHARED | {name: value}, OWN))
    assert [str(side.exception()) for side in sides] == [
        f"the parties' parameters differ: {name} is {here} here and {there} at the peer"
        for here, there in [(first, second), (second, first)]
    ]


def test_the_same_index_on_both_sides(pool):
    for side in meet(pool, Offer(1, SHARED, OWN), Offer(1, SHARED, OWN)):
        assert "both sides are party 1" in str(side.exception())


def test_another_version_is_explained_whatever_follows_it():
    with pytest.raises(PeerError, match=f"version 999 and this party version {handshake.VERSION}"):
        agree_with((b"hh-mpc" + (999).to_bytes(2)).ljust(FRAME_BYTES, b"\xff"))


def test_a_flipped_bit_anywhere_is_damage_and_never_another_version():
    intact = encode(Offer(1, SHARED, OWN))
    for bit in range(8 * FRAME_BYTES):
        frame = bytearray(intact)
        frame[bit // 8] ^= 1 << bit % 8
        with pytest.raises(PeerError, match="damaged"):
            decode(frame)


@pytest.mark.parametrize("own", [{}, OWN | {"x": 1}, {"--max-keys": "1"}, {"--max-keys": 1.0}])
def test_own_values_must_have_our_names_and_plain_types(own):
    with pytest.raises(PeerError, match="handshake"):
        agree_with(encode(Offer(1, SHARED, own)))


@pytest.mark.parametrize(
    "text",
    [b"", b"7", b"[" * 1000, b"[1,{}]", b"[2,{},{}]", b"[true,{},{}]", b"[1,[],{}]"],
    ids=len,
)
def test_json_of_another_shape_is_malformed(text):
    with pytest.raises(PeerError, match="malformed"):
        decode(frame_of(text))


def test_parameters_that_do_not_fit_are_this_partys_error():
    with pytest.raises(InputError):
        encode(Offer(0, {"--basis": "x" * FRAME_BYTES}, {}))


@pytest.mark.parametrize("seed", range(3))
def test_any_offer_round_trips_and_its_text_is_shown_escaped(seed):
    rng = random.Random(seed)

    def text():
        return "".join(rng.choices('ab "\\\n\r\0\x1b\x7f\x9b\u202e\ud800é', k=rng.randrange(12)))

    for _ in range(200):
        value = rng.choice([text(), rng.randint(-(2**70), 2**70), True, None])
        offer = rng.choice(
            [
                Offer(1, SHARED | {text(): value, "--method": text()}, OWN),
                Offer(1, SHARED, {text(): 1}),
            ]
        )
        assert decode(encode(offer)) == offer
        with pytest.raises(PeerError, match=r"\A[ -~]+\Z"):
            agree_with(encode(offer))


@pytest.mark.parametrize("seed", range(3))
def test_mutated_json_gives_plain_values_or_a_printable_peer_error(seed):
    rng = random.Random(seed)
    intact = encode(Offer(1, SHARED, OWN))[8:-16].rstrip()
    for _ in range(500):
        frame = bytearray(intact)
        for _ in range(rng.randint(1, 3)):
            start = rng.randrange(len(frame))
            junk = rng.choice([rng.randbytes(1), bytes(rng.choices(b'[]{}",:.-e019\\', k=2)), b""])
            frame[start : start + rng.randrange(3)] = junk
        try:
            own = agree_with(frame_of(bytes(frame)))
        except PeerError as error:
            assert str(error).isascii() and str(error).isprintable()
        else:
            assert list(own) == ["--max-keys"] and type(own["--max-keys"]) is int
