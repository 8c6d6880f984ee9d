"""Each operation on secure arrays against plain integers, with two parties and with one."""

import itertools
import operator
import pickle

import numpy as np
import pytest

from protocols.twoparty.bridge import UnsupportedOperation, share_of
from protocols.twoparty.gates import circuits
from tests.protocols.harness import between_parties, local_runtime

WIDTH = 40
EDGES = [-(2**39), -(2**39) + 1, -(2**20), -2, -1, 0, 1, 2, 2**20, 2**39 - 2, 2**39 - 1]
X, Y = np.array(list(itertools.product(EDGES, EDGES)), dtype=object).T


def in_field(mpc, secint, values, sender):
    known = values.copy() if sender in mpc.held else np.zeros_like(values)  # MPyC reduces in place
    return mpc.input(secint.array(known), senders=sender if len(mpc.parties) == 2 else 0)


def in_words(mpc, secint, values, _sender):
    noise = np.random.default_rng(0).integers(-(2**63), 2**63, values.shape)
    parts = [noise, values.astype(np.int64) - noise]
    return mpc.input_sum(secint, [parts[party] for party in mpc.held], WIDTH)


def in_bits(mpc, secint, values, sender):
    digits = mpc.np_to_bits(in_field(mpc, secint, values, sender), WIDTH)
    return mpc.np_from_bits(digits, signed=True)


def results_of(main, private):
    if private:
        return between_parties(main)
    mpc = local_runtime()
    return [mpc.run(main(mpc))]


OPERATIONS = {
    **{name: getattr(operator, name) for name in ("lt", "le", "gt", "ge", "eq", "ne")},
    **{name: getattr(operator, name) for name in ("add", "sub", "mul")},
    "affine": lambda x, y: 3 * x - y * -2 + 7,
    "public operand": lambda x, y: 2 * (x < 2) + (y == -1),
    "abs": lambda x, y: abs(x),
    "where": lambda x, y: np.where(x < y, x, y),
    "where, public": lambda x, y: np.where(x < y, -5, y),
    "where, rows": lambda x, y: np.where(
        (x < y)[5::11].reshape(11, 1), *(z.reshape(11, 11) for z in (x, y))
    ),
    "rearrange": lambda x, y: np.concatenate((x[::-2], y.reshape(11, 11)[:, 3])),
    "sum": lambda x, y: x.reshape(11, 11).sum(axis=1),
}


@pytest.mark.parametrize("private", [True, False], ids=["two parties", "one process"])
@pytest.mark.parametrize("forms", list(itertools.product([in_field, in_words, in_bits], repeat=2)))
def test_operations_at_edge_values_with_all_in_flight(forms, private):
    async def main(mpc):
        secint = mpc.SecInt(WIDTH)
        x, y = forms[0](mpc, secint, X, 0), forms[1](mpc, secint, Y, 1)
        pending = {name: mpc.output(secure(x, y)) for name, secure in OPERATIONS.items()}
        pending["sign"] = mpc.output(mpc.np_sgn(x))
        order = sorted(pending, reverse=mpc.pid == 1)  # the parties wait in opposite orders
        return {name: (await pending[name]).tolist() for name in order}

    expected = {name: plain(X, Y).tolist() for name, plain in OPERATIONS.items()}
    for result in results_of(main, private):
        assert result == expected | {"sign": np.sign(X).tolist()}


@pytest.mark.parametrize("ripple_from", [1, 2**30], ids=["ripple", "logarithmic"])
def test_circuits_on_every_small_input(monkeypatch, ripple_from):
    monkeypatch.setattr(circuits, "RIPPLE_COMPARISONS_FROM", ripple_from)
    monkeypatch.setattr(circuits, "RIPPLE_ADDITIONS_FROM", ripple_from)

    async def main(mpc):
        secint = mpc.SecInt(16)
        for width in range(1, 8):
            half = 1 << width - 1
            x, y = np.array(list(itertools.product(range(-half, half), repeat=2))).T
            total = mpc.input_sum(secint, [(x, y)[mpc.pid]], width)
            wrapped = (x + y + half) % (2 * half) - half
            assert (await mpc.output(total) == wrapped).all()
            assert (await mpc.output(mpc.np_sgn(total, LT=True)) == (wrapped < 0)).all()
            assert (await mpc.output(mpc.np_sgn(total, EQ=True)) == (wrapped == 0)).all()
            assert (await mpc.output(abs(total)) == abs(wrapped)).all()

    between_parties(main)


def test_a_comparison_takes_logarithmic_rounds():
    async def main(mpc):
        x = in_field(mpc, mpc.SecInt(64), X, 0)
        mpc.gates.transfers.secure(100_000)
        before = mpc.gates.channel._channel.rounds
        mpc.np_sgn(x, LT=True)
        return mpc.gates.channel._channel.rounds - before

    assert between_parties(main) == [6, 6]


@pytest.mark.parametrize("form", [in_field, in_bits])
def test_bit_decomposition_and_swapping_whole_rows(form):
    async def main(mpc):
        secint = mpc.SecInt(WIDTH)
        x, y = form(mpc, secint, X, 0), form(mpc, secint, Y, 1)
        swapped = mpc.np_if_swap((y < x).reshape(-1, 1), mpc.np_to_bits(x), mpc.np_to_bits(y))
        return [await mpc.output(each) for each in (*swapped, *mpc.np_if_swap(y < x, x, y))]

    low_digits, high_digits, low, high = between_parties(main)[0]
    for digits, numbers, plain in ((low_digits, low, np.minimum), (high_digits, high, np.maximum)):
        assert (numbers == plain(X, Y)).all()
        assert (digits == numbers[:, None] >> np.arange(WIDTH) & 1).all()


@pytest.mark.parametrize("width, size", [(20, 1), (50, 1025), (62, 37), (64, 5)])
def test_inner_products_beyond_64_bits(width, size):
    values = np.random.default_rng(width).integers(-(2 ** (width - 1)), 2 ** (width - 1), size)
    values[0] = -(2 ** (width - 1))
    signs = np.resize([1, -1, -1], size)

    async def main(mpc):
        row = mpc.input_sum(mpc.SecInt(150), [values - 77 if mpc.pid else np.full(size, 77)], width)
        return [(await mpc.output(mpc.np_vecdot(row, other)))[0] for other in (row, signs)]

    exact = values.astype(object)
    assert between_parties(main) == [[exact @ exact, exact @ signs]] * 2


def test_random_bits_are_uniform_and_known_to_neither_party():
    async def main(mpc):
        bits = mpc.np_random_bits(mpc.SecInt(8), 10_000)
        return share_of(bits).planes[0], await mpc.output(bits)

    for share, bits in between_parties(main):
        assert abs(bits.mean() - 0.5) < 0.035
        assert abs((share == bits).mean() - 0.5) < 0.035


def test_input_sends_nothing_and_the_peers_share_ignores_it():
    async def main(mpc):
        before = mpc.gates.channel._channel.bytes_sent
        both = mpc.input(mpc.SecInt(8).array(np.array([41 + mpc.pid])))
        assert mpc.gates.channel._channel.bytes_sent == before
        assert share_of(both[1 - mpc.pid]).value.tolist() == [0]
        return [await mpc.output(each[0]) for each in both]

    assert between_parties(main) == [[41, 42]] * 2


@pytest.mark.parametrize(
    "name, use",
    [
        ("mul", lambda mpc, x: x[0] * x[1]),
        ("np_matmul", lambda mpc, x: x @ x),
        ("np_divide", lambda mpc, x: x / x),
        ("np_pow", lambda mpc, x: x**3),
        ("np_sort", lambda mpc, x: np.sort(x)),
        ("np_prod", lambda mpc, x: np.prod(x)),
        ("random_bits", lambda mpc, x: mpc.random_bits(x.sectype, 2)),
        ("is_zero_public", lambda mpc, x: mpc.is_zero_public(x[0])),
        ("transfer", lambda mpc, x: mpc.transfer("text")),
        ("_reshare", lambda mpc, x: mpc._reshare(x)),
        ("start", lambda mpc, x: mpc.start()),
        ("input", lambda mpc, x: mpc.input(x[0])),
    ],
)
def test_unsupported_operations_are_refused_by_name(name, use):
    async def main(mpc):
        with pytest.raises(UnsupportedOperation, match=name):
            use(mpc, mpc.SecInt(8).array(np.array([1, 2])))

    between_parties(main)


def test_nothing_is_unpickled(monkeypatch):
    for name in ("loads", "load", "Unpickler"):
        monkeypatch.delattr(pickle, name)

    async def main(mpc):
        x, y = mpc.input(mpc.SecInt(16).array(np.array([3 + mpc.pid])))
        return (await mpc.output(x * y + (x < y))).tolist()

    assert between_parties(main) == [[13], [13]]


@pytest.mark.parametrize("width", [5, 8, 9, 36, 64])
def test_rows_chosen_in_a_narrow_ring_are_right_also_in_later_sums(width):
    parts = np.random.default_rng(width).integers(-(2**63), 2**63, (2, 2, 6, 3))
    half = 2 ** (width - 1)
    rows = (parts.astype(object).sum(axis=0) + half) % (2 * half) - half

    async def main(mpc):
        secint = mpc.SecInt(150)
        both = mpc.input_sum(secint, [parts[mpc.pid]], width)
        bits = mpc.np_random_bits(secint, 6).reshape(6, 1)
        chosen = mpc.np_where(bits, both[0], both[1]).reshape(-1)
        sums = (mpc.np_vecdot(chosen, other) for other in (chosen, np.ones(18, int)))
        return [await mpc.output(each) for each in (bits, chosen, *sums)]

    bits, chosen, energy, total = between_parties(main)[0]
    assert (chosen == np.where(bits == 1, *rows).reshape(-1)).all()
    assert (energy[0], total[0]) == (chosen @ chosen, chosen.sum())


@pytest.mark.parametrize("private", [True, False], ids=["two parties", "one process"])
@pytest.mark.parametrize("width", [34, 56])
def test_wide_products_and_sums_at_edge_values(private, width):
    edges = [-(2 ** (width - 1)), -1, 0, 1, 2 ** (width - 1) - 1]
    x, y = np.array(list(itertools.product(edges, edges)) * 40 + [edges[:1] * 2] * 9000).T

    async def main(mpc):
        secint = mpc.SecInt(160)
        words = [mpc.input_sum(secint, [z * (p == 1) for p in mpc.held], width) for z in (x, y)]
        bits = [mpc.np_from_bits(mpc.np_to_bits(z[:25], width), signed=True) for z in words]
        results = (
            bits[0] * bits[1],
            mpc.own_dot(0, x if 0 in mpc.held else None, width, words[1]),
            mpc.np_signed_sums((bits[0] < 0).reshape(5, 5), bits[1][:5], width + 4),
        )
        return [(await mpc.output(each)).tolist() for each in results]

    products = x.astype(object) * y
    for found in results_of(main, private):
        assert found == [products[:25].tolist(), [products.sum()], [1, 1, -1, -1, -1]]


@pytest.mark.parametrize("parties", [[0], (1,), 2])
def test_a_list_of_senders_or_receivers_is_refused_before_anything_is_sent(parties):
    async def main(mpc):
        secret = mpc.SecInt(8).array(np.array([7]))
        for use in (mpc.input, mpc.output):
            with pytest.raises(UnsupportedOperation, match="0, 1 or None"):
                use(secret, parties)
        return await mpc.output(mpc.input(secret, 0), receivers=1)

    assert between_parties(main) == [None, [7]]
