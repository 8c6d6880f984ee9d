"""Heavy hitters of values that are never negative, with no sketch and no estimate.

With E = Σ(aᵢ² + bᵢ²) over the keys not yet output, E ≤ ‖r‖² ≤ 2E, and each party knows its own
part of E. A key that is among neither party's B + ⌈2/θ⌉ largest has more than 2/θ keys at least as
large left on each side, so it fails the loop's test. Only those nominees need looking up.
"""

from asyncio import Future
from collections.abc import Sequence
from typing import Any

import numpy as np

from protocols.norm_loop import norm_loop
from protocols.planning.plan import Plan
from protocols.sample_sum import sample_sum
from protocols.selection import merge
from protocols.terms import OpenTerm, largest_terms, make_terms
from protocols.twoparty.bridge import SecureArray, coroutine
from protocols.twoparty.parties import PartyRuntime
from protocols.twoparty.vectors import OwnVector, digits_of

_HALF_BITS = 21
_SQUARES_AT_ONCE = 1 << 20  # products of two halves then sum within an int64


@coroutine
async def counts_method(
    mpc: PartyRuntime, secint: Any, plan: Plan, own: Sequence[OwnVector]
) -> list[OpenTerm]:
    """Terms that contain Q(θ) and are a prefix of Q(θ/2).

    What a party sees follows from its own input, the true top B terms and the peer's own norm.
    """
    await mpc.returnType(Future)
    mpc.begin_step("nominate")
    nominees = [
        _nominate(vector, plan.nominees[party], plan.index_bits)
        for party, vector in zip(mpc.held, own, strict=True)
    ]
    shapes = [(1, count, plan.index_bits) for count in plan.nominees]
    first, second = mpc.input_digits(secint, nominees, shapes)
    candidates = merge(mpc, first, second, key_from=0)[0]

    mpc.begin_step("sample sum")
    sums = sample_sum(mpc, plan, own, candidates)
    ranked = largest_terms(mpc, plan, make_terms(mpc, plan, candidates, sums))

    mpc.begin_step("norm loop")
    return await norm_loop(mpc, plan, ranked, _OwnEnergies(mpc, secint, own))


def _nominate(vector: OwnVector, count: int, index_bits: int) -> np.ndarray:
    """The digits of a party's largest keys, by falling index. Copies of index 0 pad the list."""
    largest = vector.indices
    if len(vector) > count:
        largest = largest[np.argpartition(vector.values, -count)[-count:]]
    digits = np.zeros((1, count, index_bits), np.uint8)
    digits[0, : len(largest)] = digits_of(largest[np.lexsort(largest.T)[::-1]], index_bits)
    return digits


class _OwnEnergies:
    """E, as the sum of the parts that the parties keep for themselves."""

    scale = 1

    def __init__(self, mpc: PartyRuntime, secint: Any, own: Sequence[OwnVector]) -> None:
        self._mpc, self._secint, self._own = mpc, secint, own
        self._parts = [_sum_of_squares(vector.values) for vector in own]

    def estimate(self) -> SecureArray:
        parts = [np.array([part], dtype=object) for part in self._parts]
        return self._mpc.input_sum(self._secint, parts)

    def remove(self, index: int, value: int) -> None:
        for party, vector in enumerate(self._own):
            self._parts[party] -= int(vector.values_at([index])[0]) ** 2


def _sum_of_squares(values: np.ndarray) -> int:
    total = 0
    for start in range(0, len(values), _SQUARES_AT_ONCE):
        high, low = np.divmod(values[start : start + _SQUARES_AT_ONCE], 1 << _HALF_BITS)
        total += (int(high @ high) << 2 * _HALF_BITS) + (int(high @ low) << _HALF_BITS + 1)
        total += int(low @ low)
    return total
