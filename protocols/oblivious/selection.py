"""The largest rows of a secret list, in order: shuffle it, and then compare in the open.

Each key is extended downwards by its row's number from before the shuffle, so no two are equal.
The order of the shuffled keys is then a uniformly random permutation, whatever the keys are. That
order is all that the opened comparisons show, and all that their number depends on (Hamada,
Kikuchi, Ikarashi, Chida and Takahashi, ICISC 2012).
"""

from asyncio import Future

import numpy as np

from protocols.oblivious.digits import row_numbers, side_by_side, split
from protocols.oblivious.passes import Ranking, comparisons, passes
from protocols.oblivious.records import Numbers, R
from protocols.twoparty.bridge import AnyRuntime, SecureArray, coroutine
from protocols.twoparty.gates.circuits import carry_cost
from protocols.twoparty.gates.shuffle import shuffle_cost
from protocols.twoparty.gates.work import Work, message


@coroutine
async def select_largest(mpc: AnyRuntime, records: R, count: int) -> tuple[R, SecureArray]:
    """The `count` records with the largest keys, in descending order, and their rows' numbers.

    Of equal keys the later row comes first. Opens to both parties how shuffled keys compare.
    """
    await mpc.returnType(Future)
    size, width = len(records), number_bits(len(records))
    rows = mpc.np_shuffle(side_by_side(mpc, row_numbers(size, width), records.packed(mpc)))
    numbers, digits = split(rows, width)
    shuffled, ranking = records.layout.unpack(digits), Ranking(size, count)
    distinct = mpc.np_from_bits(side_by_side(mpc, numbers, shuffled.key(mpc)))
    while pairs := ranking.next_pairs():
        ranking.learn((await mpc.output(distinct[pairs[0]] < distinct[pairs[1]])).astype(bool))
    largest = np.argsort(ranking.ranks)[:count]
    return shuffled[largest], numbers[largest]


async def sort(mpc: AnyRuntime, digits: SecureArray) -> SecureArray:
    """Rows of digits, from the largest down."""
    in_order, _ = await select_largest(mpc, Numbers(digits), len(digits))
    return in_order.digits


def selection_cost(size: int, key_bits: int, cargo_bits: int, count: int) -> Work:
    """On average."""
    if size < 2:
        return Work()
    key_bits, turns = key_bits + number_bits(size), passes(size, count)
    each = round(comparisons(size, count, turns) / turns)
    one_pass = carry_cost(each, key_bits) + message(each / 4)
    return shuffle_cost(size, key_bits + cargo_bits) + one_pass * turns


def number_bits(size: int) -> int:
    return max((size - 1).bit_length(), 1)
