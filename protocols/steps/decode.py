"""Step 2: decode the joint sketch, in shares, to candidates for every term that matters."""

from asyncio import Future

from protocols.oblivious.digits import rough_size, xor
from protocols.oblivious.selection import select_largest, selection_cost
from protocols.planning.sketch_shape import HEAT, SketchShape
from protocols.twoparty.bridge import AnyRuntime, SecureArray, coroutine
from protocols.twoparty.gates.circuits import addition_cost, carry_cost
from protocols.twoparty.gates.work import Work, gate, whole_bytes

_HEAT_DEPTH = HEAT.bit_length() - 1


@coroutine
async def decode(mpc: AnyRuntime, sketch: SecureArray, shape: SketchShape) -> SecureArray:
    """Sorted rows of index digits, among them every index that `votes` rows decode to.

    Once sorted, that many equal indices lie side by side, so a stride of that length meets them.
    Only the shuffled order is opened.
    """
    await mpc.returnType(Future)
    found = [
        decode_rows(mpc, sketch[first : first + shape.rows_at_once], shape.counter_bits)
        for first in range(0, shape.rows, shape.rows_at_once)
    ]
    indices = mpc.np_concatenate(found)
    in_order, _, _ = await select_largest(mpc, indices, None, len(indices))
    return in_order[shape.votes - 1 :: shape.votes]


def decode_rows(mpc: AnyRuntime, rows: SecureArray, width: int) -> SecureArray:
    """The index in the largest bucket of each heat. Nothing is opened.

    Where one term dominates a bucket, an index bit is 1 exactly when its counter's sign differs
    from the total's. Other buckets decode to harmless nonsense.
    """
    buckets = rows.reshape(-1, rows.shape[2])
    sizes = mpc.np_from_bits(rough_size(mpc, mpc.np_to_bits(buckets[:, 0], width)))
    for _ in range(_HEAT_DEPTH):
        second_wins = sizes[0::2] < sizes[1::2]
        sizes = mpc.np_where(second_wins, sizes[1::2], sizes[0::2])
        buckets = mpc.np_where(second_wins.reshape(-1, 1), buckets[1::2], buckets[0::2])
    negative = mpc.np_sgn(buckets, l=width, LT=True)
    return xor(negative[:, 1:], negative[:, :1])


def decoding_cost(shape: SketchShape) -> Work:
    width, counters, found = shape.counter_bits, shape.index_bits + 1, shape.rows * shape.heats
    work = selection_cost(found, shape.index_bits, 0, found)
    for first in range(0, shape.rows, shape.rows_at_once):
        heats = min(shape.rows_at_once, shape.rows - first) * shape.heats
        work += addition_cost(heats * HEAT, width) + carry_cost(heats * counters, width - 1)
        for pairs in (heats << level for level in range(_HEAT_DEPTH)):
            work += carry_cost(pairs, width) + gate(pairs, width)
            work += gate(pairs, 8 * counters * whole_bytes(width))
    return work
