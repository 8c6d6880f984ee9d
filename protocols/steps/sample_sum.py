"""Step 3: private sample sum, from secret indices to shares of aᵢ + bᵢ."""

from collections.abc import Sequence

import numpy as np

from protocols.planning.plan import Plan
from protocols.twoparty.bridge import AnyRuntime, SecureArray, coroutine
from protocols.twoparty.parties import PartyRuntime
from protocols.twoparty.vectors import OwnVector, digits_of, position_blocks


@coroutine
async def sample_sum(
    mpc: PartyRuntime, plan: Plan, own: Sequence[OwnVector], candidates: SecureArray
) -> SecureArray:
    """The exact sum at each sorted candidate index, and zero for a repeat or an absent index.

    Each party is opened one pseudorandom address in the other's sealed table for each candidate.
    """
    await mpc.returnType((type(candidates), (len(candidates),)))
    distinct = replace_repeats(mpc, candidates)
    a, b = mpc.look_up(own, [distinct, distinct], plan.lookups)
    if plan.parameters.length is None:
        return a + b
    # A complete table has no check bits, and answers nonsense for an index beyond the vector.
    return mpc.np_where(mpc.np_from_bits(distinct) < plan.parameters.length, a + b, 0)


def replace_repeats(mpc: AnyRuntime, indices: SecureArray) -> SecureArray:
    """Turn repeats in a sorted list into dummies, or equal addresses would give them away.

    A dummy is its position in the list, under a flag bit that no real index has.
    """
    count, index_bits = indices.shape
    width = max(index_bits, (count - 1).bit_length())
    dummies = digits_of(position_blocks(np.arange(count)), width + 1)
    dummies[:, width] = 1
    real = mpc.np_concatenate(
        [indices, np.zeros((count, width + 1 - index_bits), np.uint8)], axis=1
    )
    numbers = mpc.np_from_bits(indices)
    repeated = (numbers[1:] == numbers[:-1]).reshape(-1, 1)
    return mpc.np_concatenate([real[:1], mpc.np_where(repeated, dummies[1:], real[1:])])
