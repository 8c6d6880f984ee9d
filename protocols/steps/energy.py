"""The exact energy ‖a + b‖₂² = ‖a‖₂² + ‖b‖₂² + 2⟨a, b⟩, in shares. Nothing is opened."""

import operator
from asyncio import Future
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from protocols.oblivious.join import join, join_cost
from protocols.planning.exact_shape import EnergyShape
from protocols.planning.plan import Plan
from protocols.twoparty.bridge import SecureArray, coroutine
from protocols.twoparty.gates.products import dot_cost
from protocols.twoparty.gates.work import Work
from protocols.twoparty.parties import PartyRuntime
from protocols.twoparty.vectors import OwnShards, OwnVector

_LIMB_BITS = 21
_SQUARES_AT_ONCE = 1 << 16  # products of two limbs then sum within an int64


@coroutine
async def exact_energy(
    mpc: PartyRuntime, secint: Any, plan: Plan, shape: EnergyShape, own: Sequence[OwnShards]
) -> SecureArray:
    """An array of one element."""
    await mpc.returnType(Future)
    width, total = plan.widths.value, own_energies(mpc, secint, own)
    vectors = [each.at_once() for each in own]
    if shape.join:
        for [listed] in join(mpc, secint, vectors, shape.join, width):
            values = None if listed.own is None else listed.own.values
            total += mpc.own_dot(listed.lister, values, width, listed.peer_values) * 2
        return total
    for parts in zip(*(x.dense_batches(shape.batches) for x in vectors), strict=True):
        b = mpc.input_sum(
            secint, [x * party for party, x in zip(mpc.held, parts, strict=True)], width
        )
        total += mpc.own_dot(0, mpc.of(0, parts), width, b) * 2
    return total


def energy_cost(plan: Plan, shape: EnergyShape) -> Work:
    work = join_cost(shape.join) if shape.join else Work()
    for size, times in Counter(shape.batches).items():
        work += dot_cost(size, plan.widths.value, plan.widths.value, plan.field_bits, 1) * times
    return work


def own_energies(mpc: PartyRuntime, secint: Any, own: Sequence[OwnShards]) -> SecureArray:
    """‖a‖₂² + ‖b‖₂², of which each party's own is its share."""
    energies = (each.shards.each(_energy).total("own energy", operator.add) for each in own)
    return mpc.input_sum(secint, [np.array([energy], object) for energy in energies])


def _energy(vector: OwnVector) -> int:
    values, shifts, total = vector.values, _LIMB_BITS * np.arange(3), 0
    weights = 1 << (shifts[:, None] + shifts).astype(object)
    for start in range(0, len(values), _SQUARES_AT_ONCE):
        limbs = np.right_shift(abs(values[start : start + _SQUARES_AT_ONCE]), shifts[:, None])
        limbs &= (1 << _LIMB_BITS) - 1
        total += ((limbs @ limbs.T).astype(object) * weights).sum()
    return total
