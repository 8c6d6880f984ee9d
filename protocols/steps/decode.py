"""Step 2: decode the joint sketch, in shares, to candidates for every term that matters."""

from asyncio import Future
from collections.abc import Awaitable

from protocols.oblivious.digits import rough_size, xor
from protocols.oblivious.selection import selection_cost, sort
from protocols.planning.sketch_shape import HEAT, SketchShape
from protocols.twoparty.bridge import AnyRuntime, SecureArray, coroutine, ready
from protocols.twoparty.gates.circuits import addition_cost, carry_cost
from protocols.twoparty.gates.forms import choosing_cost
from protocols.twoparty.gates.work import Work, gate

_HEAT_DEPTH = HEAT.bit_length() - 1


@coroutine
async def decode(mpc: AnyRuntime, sketch: SecureArray, shape: SketchShape) -> SecureArray:
    """Sorted rows of index digits, among them every index that `votes` rows decode to.

    Once sorted, that many equal indices lie side by side, so a stride of that length meets them.
    Only the shuffled order is opened.
    """
    await mpc.returnType(Future)
    in_order = await sort(mpc, await decode_heats(mpc, sketch, shape.counter_bits))
    return in_order[shape.votes - 1 :: shape.votes]


async def decode_heats(mpc: AnyRuntime, sketch: SecureArray, width: int) -> SecureArray:
    """The index in the largest bucket of each heat. Nothing is opened.

    Where one term dominates a bucket, an index bit is 1 exactly when its counter's sign differs
    from the total's. Other buckets decode to harmless nonsense.
    """
    buckets = sketch.reshape(-1, sketch.shape[2])
    sizes = mpc.np_from_bits(rough_size(mpc, mpc.np_to_bits(buckets[:, 0], width)))
    winners = ready(buckets)
    for level in range(_HEAT_DEPTH):
        second_wins = sizes[0::2] < sizes[1::2]
        winners = _advance(mpc, winners, second_wins)
        if level + 1 < _HEAT_DEPTH:
            sizes = mpc.np_where(second_wins, sizes[1::2], sizes[0::2])
    negative = mpc.np_sgn(await winners, l=width, LT=True)
    return xor(negative[:, 1:], negative[:, :1])


@coroutine
async def _advance(
    mpc: AnyRuntime, pairs: Awaitable[SecureArray], second_wins: SecureArray
) -> SecureArray:
    """The counters follow their totals. Many take a few rounds, which the next match hides."""
    await mpc.returnType(Future)
    buckets = await pairs
    return mpc.np_where(second_wins.reshape(-1, 1), buckets[1::2], buckets[0::2])


def decoding_cost(shape: SketchShape) -> Work:
    width, counters, heats = shape.counter_bits, shape.index_bits + 1, shape.rows * shape.heats
    later = choosing_cost(heats, counters, width)
    for pairs in (heats << level for level in range(1, _HEAT_DEPTH)):
        next_match = gate(pairs, width) + carry_cost(pairs // 2, width)
        later += choosing_cost(pairs, counters, width) | next_match
    work = addition_cost(heats * HEAT, width) + carry_cost(heats * HEAT // 2, width) + later
    work += carry_cost(heats * counters, width - 1)
    return work + selection_cost(heats, shape.index_bits, 0, heats)
