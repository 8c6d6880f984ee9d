"""Step 2: decode the joint sketch, in shares, to a list of candidates that contains Q(θ/2)."""

from protocols.oblivious.selection import select_largest, sort
from protocols.planning.sketch_shape import HEAT, SketchShape
from protocols.twoparty.bridge import AnyRuntime, SecureArray, coroutine


@coroutine
async def decode(mpc: AnyRuntime, sketch: SecureArray, shape: SketchShape) -> SecureArray:
    """The indices in each row's largest buckets, as sorted rows of digits. Nothing is opened.

    Where one term dominates a bucket, an index bit is 1 exactly when its counter's sign differs
    from the total's. Other buckets decode to harmless nonsense.
    """
    index_bits, width = shape.index_bits, shape.counter_bits
    await mpc.returnType((type(sketch), (shape.rows * shape.kept, index_bits)))
    kept = []
    for first in range(0, shape.rows, shape.rows_at_once):
        rows, sizes = _heat_winners(mpc, sketch[first : first + shape.rows_at_once], width)
        negative = mpc.np_sgn(rows, l=width, LT=True)
        digits = (negative[:, :, 1:] == negative[:, :, :1]) == 0
        buckets = mpc.np_concatenate([digits, mpc.np_to_bits(sizes, width)], axis=2)
        kept.append(select_largest(mpc, buckets, index_bits, shape.kept)[:, :, :index_bits])
    candidates = mpc.np_concatenate(kept).reshape(1, -1, index_bits)
    return sort(mpc, candidates, key_from=0)[0]


def _heat_winners(
    mpc: AnyRuntime, rows: SecureArray, width: int
) -> tuple[SecureArray, SecureArray]:
    """The largest bucket of every few, and its size. Moving counters costs less than decoding."""
    sizes = mpc.np_absolute(rows[:, :, 0], l=width)
    for _ in range(HEAT.bit_length() - 1):
        half = rows.shape[1] // 2
        second_wins = sizes[:, :half] < sizes[:, half:]
        sizes = mpc.np_where(second_wins, sizes[:, half:], sizes[:, :half])
        rows = mpc.np_where(second_wins.reshape(-1, half, 1), rows[:, half:], rows[:, :half])
    return rows, sizes
