import itertools

import numpy as np
import pytest

from protocols.oblivious.networks import group_size, sorting_network, valley_network
from protocols.oblivious.selection import select_largest
from protocols.steps.sample_sum import replace_repeats
from protocols.twoparty.vectors import digits_of
from tests.protocols.harness import local_runtime


def apply(network, columns):
    for layer in network:
        assert len({*layer.first, *layer.second}) == 2 * len(layer.first)
        pair = columns[layer.first], columns[layer.second]
        columns[layer.first], columns[layer.second] = np.maximum(*pair), np.minimum(*pair)
    return columns


@pytest.mark.parametrize("wires", range(1, 14))
def test_sorting_network_sorts_every_list_of_bits(wires):
    columns = np.array(list(itertools.product((0, 1), repeat=wires))).T
    assert (np.diff(apply(sorting_network(wires), columns), axis=0) <= 0).all()


@pytest.mark.parametrize("wires", range(1, 35))
def test_valley_network_sorts_every_valley_of_bits(wires):
    cuts = itertools.combinations_with_replacement(range(wires + 1), 2)
    columns = np.array([[not start <= at < end for at in range(wires)] for start, end in cuts], int)
    assert (np.diff(apply(valley_network(wires), columns.T), axis=0) <= 0).all()


def on_numbers(step, numbers, width):
    async def main(mpc):
        digits = digits_of(np.asarray(numbers)[..., None], width)
        secret, _ = mpc.input_digits(mpc.SecInt(32), [digits, digits], [digits.shape] * 2)
        return (await mpc.output(mpc.np_from_bits(step(mpc, secret)))).tolist()

    mpc = local_runtime()
    return mpc.run(main(mpc))


@pytest.mark.parametrize("size", [1, 2, 9, 10, 11, 39, 40, 41, 1024, 1025])
@pytest.mark.parametrize("count", [1, 3, 10])
def test_selection_carries_each_record_with_its_key(size, count):
    rng = np.random.default_rng(size)
    keys = np.stack([rng.permutation(size) + 1 for _ in range(3)])
    records = keys * 16 + rng.integers(16, size=keys.shape)
    found = on_numbers(lambda mpc, secret: select_largest(mpc, secret, 4, count), records, 16)
    assert found == np.sort(records)[:, ::-1][:, :count].tolist()


def test_selection_takes_few_comparisons_a_record(monkeypatch):
    compared = []
    runtime = type(local_runtime())
    less = runtime.np_less
    monkeypatch.setattr(
        runtime, "np_less", lambda *args: compared.append(args[1].size) or less(*args)
    )
    on_numbers(lambda mpc, secret: select_largest(mpc, secret, 0, 10), [range(2**16)], 16)
    assert group_size(2**16, 10) > 1
    assert sum(compared) < 1.2 * 2**16


def test_repeats_become_distinct_dummies_that_no_real_index_equals():
    assert on_numbers(replace_repeats, [3, 3, 3, 2, 1, 1, 0, 0, 0], 2) == [
        *(3, 16 + 1, 16 + 2, 2, 1, 16 + 5, 0, 16 + 7, 16 + 8)
    ]
