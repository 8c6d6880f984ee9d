"""Oblivious sorting and selection. Nothing is opened, and the work depends on sizes alone.

Records are rows of secret binary digits in an array indexed [list, record, digit], and every list
is handled at once. The digits from `key_from` on are the record's key, lowest first.
"""

import numpy as np

from protocols.oblivious.networks import Layer, group_size, sorting_network, valley_network
from protocols.twoparty.bridge import AnyRuntime, SecureArray, coroutine


@coroutine
async def select_largest(
    mpc: AnyRuntime, records: SecureArray, key_from: int, count: int
) -> SecureArray:
    """The `count` largest records of each list, in descending order.

    They all lie in the `count` groups with the largest leaders. Finding the leaders takes one
    comparison a record, and what follows takes about the square root of that.
    """
    lists, size, digits = records.shape
    count = min(count, size)
    await mpc.returnType((type(records), (lists, count, digits)))
    group = group_size(size, count)
    if group > 1:
        groups = _blocks(mpc, records, group)
        leaders = _tournament(mpc, groups[:, :, key_from:], 0, 1)
        bundles = [
            groups.reshape(lists, -1, group * digits),
            leaders.reshape(lists, -1, digits - key_from),
        ]
        best = _tournament(mpc, mpc.np_concatenate(bundles, axis=2), group * digits, count)
        records = best[:, :, : group * digits].reshape(lists, -1, digits)
    return _tournament(mpc, records, key_from, count)


def sort(mpc: AnyRuntime, records: SecureArray, key_from: int) -> SecureArray:
    """Each list in descending order."""
    return _apply(mpc, sorting_network(records.shape[1]), records, key_from)


def merge(mpc: AnyRuntime, first: SecureArray, second: SecureArray, key_from: int) -> SecureArray:
    """Pairs of descending lists, each merged into one."""
    valley = mpc.np_concatenate([first, second[:, ::-1]], axis=1)
    return _apply(mpc, valley_network(valley.shape[1]), valley, key_from)


def _tournament(mpc: AnyRuntime, records: SecureArray, key_from: int, count: int) -> SecureArray:
    """Sort blocks of `count`, then keep the larger half of pairs of blocks until one is left."""
    lists, _, digits = records.shape
    blocks = sort(mpc, _blocks(mpc, records, count), key_from).reshape(lists, -1, count, digits)
    while (pairs := blocks.shape[1] // 2) > 0:
        first = blocks[:, :pairs].reshape(-1, count, digits)
        second = blocks[:, pairs : 2 * pairs, ::-1].reshape(-1, count, digits)
        valleys, _ = _in_order(mpc, first, second, key_from)
        winners = _apply(mpc, valley_network(count), valleys, key_from)
        winners = winners.reshape(lists, pairs, count, digits)
        blocks = mpc.np_concatenate([winners, blocks[:, 2 * pairs :]], axis=1)
    return blocks.reshape(lists, count, digits)


def _blocks(mpc: AnyRuntime, records: SecureArray, size: int) -> SecureArray:
    """Cut every list into lists of `size`, padded with records of zeros."""
    lists, length, digits = records.shape
    if length % size:
        padding = np.zeros((lists, -length % size, digits), np.uint8)
        records = mpc.np_concatenate([records, padding], axis=1)
    return records.reshape(-1, size, digits)


def _apply(
    mpc: AnyRuntime, network: list[Layer], records: SecureArray, key_from: int
) -> SecureArray:
    wires = np.arange(records.shape[1])
    stored_at = wires.copy()  # records stay where a layer leaves them, which saves a copy
    for layer in network:
        idle = np.delete(wires, np.concatenate([layer.first, layer.second]))
        first, second, rest = (
            records[:, stored_at[at]] for at in (layer.first, layer.second, idle)
        )
        records = mpc.np_concatenate([*_in_order(mpc, first, second, key_from), rest], axis=1)
        stored_at[np.concatenate([layer.first, layer.second, idle])] = wires
    return records[:, stored_at] if network else records


def _in_order(
    mpc: AnyRuntime, first: SecureArray, second: SecureArray, key_from: int
) -> list[SecureArray]:
    """The larger and the smaller of each pair of records."""
    swap = mpc.np_from_bits(first[:, :, key_from:]) < mpc.np_from_bits(second[:, :, key_from:])
    return mpc.np_if_swap(swap.reshape(*swap.shape, 1), first, second)
