"""Secret samples of the sum's energy, after Indyk and Woodruff (TCC 2006).

A sample is the entry at a secret uniform position of y = H·D·c, for public random signs D and the
±1 Hadamard matrix H. Over the positions, the mean of y² is exactly the energy. Where the indices
are too many to transform, y is the transform of each of a few public folds of c, and that mean is
nearly the energy.

Index i is in a sample with the sign (−1)^⟨p, q⟩, for a *pattern* p of the sample's and q of the
index's. So a secret term can be taken out of it afterwards, and drawing needs no term.

Only a shuffled order and pseudorandom addresses are opened. docs/bounds.md has the proofs.
"""

from asyncio import Future
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from protocols.oblivious.digits import side_by_side, split
from protocols.oblivious.selection import selection_cost, sort
from protocols.planning.sample_shape import SampleShape
from protocols.shards import Sharded
from protocols.steps import folds
from protocols.steps.hadamard import transformed
from protocols.steps.sample_sum import distinct_lookup_cost, repeats, value_table, with_dummies
from protocols.steps.terms import random_digits
from protocols.twoparty.bridge import AnyRuntime, SecureArray, beside, coroutine
from protocols.twoparty.gates import shared_aes
from protocols.twoparty.gates.circuits import addition_cost, carry_cost, zero_test_cost
from protocols.twoparty.gates.work import Work, gate, whole_bytes
from protocols.twoparty.parties import PartyRuntime
from protocols.twoparty.vectors import OwnShards, OwnVector


@dataclass(frozen=True)
class Coins:
    """Secret and independent, for each sample: the digits of a slot, and two numbers.

    `planted` is a bit. `level` is below 2^coin_bits, and is under a share x of that with chance x².
    """

    slot: SecureArray
    planted: SecureArray
    level: SecureArray


@dataclass(frozen=True)
class Samples:
    """Rows of digits for each sample's pattern and its entry of y, and its coins."""

    patterns: SecureArray
    entries: SecureArray
    coins: Coins


@coroutine
async def draw_samples(
    mpc: PartyRuntime, secint: Any, shape: SampleShape, own: Sequence[OwnShards]
) -> Samples:
    await mpc.returnType(Future)
    coins = beside(mpc, lambda: draw_coins(mpc, secint, shape))
    positions = await sort(mpc, random_digits(mpc, secint, shape.count, shape.position_bits))
    patterns = beside(mpc, lambda: sample_patterns(mpc, shape, positions))
    entries = read_transform(mpc, shape, own, positions)
    return Samples(await patterns, entries, await coins)


def drawing_cost(shape: SampleShape) -> Work:
    count, entry = shape.count, shape.entry_bits
    coins = carry_cost(count, shape.coin_bits) * 2 + gate(count, shape.coin_bits)
    reading = distinct_lookup_cost([shape.lookup] * 2, count, 1 << shape.position_bits)
    reading += addition_cost(count, entry + 1) + gate(count, entry + 1) * (count - 1).bit_length()
    if each := shape.folds:
        patterns = zero_test_cost(count * each.count, shape.position_bits - each.place_bits)
        reading |= patterns + gate(count * each.count, each.place_bits + 1)
    return coins | selection_cost(count, shape.position_bits, 0, count) + reading


def draw_coins(mpc: AnyRuntime, secint: Any, shape: SampleShape) -> Coins:
    slot, *uniform = (
        random_digits(mpc, secint, shape.count, max(width, 1))
        for width in (shape.slot_bits, *[shape.coin_bits] * 3)
    )
    first, second, third = map(mpc.np_from_bits, uniform)
    planted = third < (1 << shape.slot_bits + shape.coin_bits) // shape.scale
    return Coins(slot, planted, mpc.np_where(first < second, second, first))


def read_transform(
    mpc: PartyRuntime, shape: SampleShape, own: Sequence[OwnShards], positions: SecureArray
) -> SecureArray:
    """The digits of y at each of the sorted positions.

    A repeat is looked up as a dummy, so that no reader sees it, and then copies its neighbour.
    """
    length, width = 1 << shape.position_bits, shape.entry_bits
    repeated = repeats(mpc, positions)
    distinct = with_dummies(mpc, positions, repeated, length)
    tables = [_transform(x, shape, mpc.seed).each(partial(value_table, width)) for x in own]
    a, b = map(mpc.np_from_bits, mpc.look_up(tables, [distinct] * 2, [shape.lookup] * 2))
    rows = side_by_side(mpc, mpc.np_to_bits(a + b, width), repeated.reshape(-1, 1))
    for level in range((len(rows) - 1).bit_length()):
        earlier = rows[np.maximum(np.arange(len(rows)) - (1 << level), 0)]
        rows = mpc.np_where(rows[:, -1:], earlier, rows)
    return rows[:, :-1]


def sample_patterns(mpc: AnyRuntime, shape: SampleShape, positions: SecureArray) -> SecureArray:
    """The position itself. On folds: its place and a 1 for its own fold, and zeros for the rest."""
    if not (each := shape.folds):
        return positions
    place, fold = split(positions, each.place_bits)
    is_own = mpc.np_from_bits(fold).reshape(-1, 1, 1) == np.arange(each.count).reshape(-1, 1)
    own = side_by_side(mpc, place, np.ones((len(place), 1), np.uint8))
    return mpc.np_where(is_own, own.reshape(len(own), 1, -1), 0).reshape(len(own), -1)


def index_patterns(mpc: PartyRuntime, shape: SampleShape, indices: SecureArray) -> SecureArray:
    """The index itself. On folds: its place and its sign in each, which stay as secret as it is."""
    if not (each := shape.folds):
        return indices
    words = mpc.expand(folds.fold_key(mpc.seed), indices, each.blocks).reshape(len(indices), -1, 32)
    return words[:, : each.count, : each.place_bits + 1].reshape(len(indices), -1)


def parities_cost(shape: SampleShape, terms: int, index_bits: int) -> Work:
    """Of the terms' patterns, and their inner products with the samples'."""
    if not (each := shape.folds):
        return gate(terms * shape.position_bits, shape.count)
    patterns = shared_aes.cost(terms * each.blocks, range(whole_bytes(index_bits)))
    return patterns + gate(terms * each.count * (each.place_bits + 1), shape.count)


def _transform(vector: OwnShards, shape: SampleShape, seed: bytes) -> Sharded[OwnVector]:
    if shape.folds:
        return folds.transformed(vector.shards, shape.folds, seed)
    length = 1 << shape.position_bits
    return transformed(vector.stretches(length), length)
