"""Heavy hitters of values that are never negative, with no sketch and no estimate.

With E = Σ(aᵢ² + bᵢ²) over the keys not yet output, E ≤ ‖r‖² ≤ 2E, and each party knows its own
part of E. A key that is among neither party's B + ⌈2/θ⌉ largest has more than 2/θ keys at least as
large left on each side, so it fails the loop's test. Only those nominees need looking up.
"""

from asyncio import Future
from collections.abc import Sequence
from typing import Any

import numpy as np

from protocols.oblivious.selection import merge, sort
from protocols.planning.plan import Plan
from protocols.steps.norm_loop import norm_loop
from protocols.steps.sample_sum import replace_repeats
from protocols.steps.terms import OpenTerm, largest_terms, make_terms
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
    candidates, own_values = _distinct_nominees(mpc, secint, plan, own)

    mpc.begin_step("sample sum")
    # A nominee comes with its party's own value, so it is looked up in the other's table alone.
    of_first, of_second = candidates[: plan.nominees[0]], candidates[plan.nominees[0] :]
    in_first, in_second = mpc.look_up(own, [of_second, of_first], plan.lookups)
    sums = own_values + mpc.np_concatenate([in_second, in_first])
    sums = mpc.np_where(candidates[:, -1], 0, sums)
    terms = make_terms(mpc, plan, candidates[:, : plan.index_bits], sums)
    ranked = largest_terms(mpc, plan, terms)

    mpc.begin_step("norm loop")
    return await norm_loop(mpc, plan, ranked, _OwnEnergies(mpc, secint, own))


def _distinct_nominees(
    mpc: PartyRuntime, secint: Any, plan: Plan, own: Sequence[OwnVector]
) -> tuple[SecureArray, SecureArray]:
    """Party 0's nominees and then party 1's, with their own values. Repeats become dummies."""
    width = plan.magnitude_bits
    lists = [_nominate(vector, plan, party) for party, vector in zip(mpc.held, own, strict=True)]
    shapes = [(1, count, width + 1 + plan.index_bits) for count in plan.nominees]
    first, second = mpc.input_digits(secint, lists, shapes)
    merged = merge(mpc, first, second, key_from=width + 1)[0]
    rows = mpc.np_concatenate(
        [replace_repeats(mpc, merged[:, width + 1 :]), merged[:, : width + 1]], axis=1
    )
    by_party = sort(mpc, rows.reshape(1, *rows.shape), key_from=rows.shape[1] - 1)[0]
    return by_party[:, : -width - 1], mpc.np_from_bits(by_party[:, -width - 1 : -1])


def _nominate(vector: OwnVector, plan: Plan, party: int) -> np.ndarray:
    """A party's largest entries by falling index, as digits: value, 1 for party 0, index."""
    count = plan.nominees[party]
    if len(vector) < count:  # copies of index 0 pad the list, and become repeats
        spare = [0] * (count - len(vector))
        vector = vector.extended(spare, vector.values_at(spare))
    largest = np.argpartition(vector.values, -count)[-count:]
    largest = largest[np.lexsort(~vector.indices[largest].T)]
    fields = [
        digits_of(vector.values[largest, None], plan.magnitude_bits),
        np.full((count, 1), party == 0, np.uint8),
        digits_of(vector.indices[largest], plan.index_bits),
    ]
    return np.hstack(fields)[None]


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
