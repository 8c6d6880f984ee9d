"""The loops of oblivious transfer. `ot` and `gates` define them, under the same names."""

from typing import Any

import numpy as np
from numba.extending import register_jitable

from protocols.twoparty.kernels.compiler import INTEGER, loop, reads, writes
from protocols.twoparty.kernels.lanes import (
    blocks_before,
    doubled,
    join,
    load_block,
    load_four_blocks,
    load_two_blocks,
    prefetch,
    sigma,
    splat,
    store,
    store_first_bytes,
)

_AHEAD = 12
_ONE = np.uint64(1)
_REDUCTION = np.array([0x87, 1] * 4, np.uint64)  # what the other word's top bit becomes
_IF_SET = np.array([[0, 0], [-1, -1]]).view(np.uint64)
_MASKS = np.array([[-1, -1] * 4, [-2, -1] * 4]).view(np.uint64)  # all bits; all but the lowest


@register_jitable(inline="always")
def _four_of_one_side(blocks: np.ndarray, at: int) -> Any:
    first = join(load_block(blocks, at), load_block(blocks, at + 4))
    return join(first, join(load_block(blocks, at + 8), load_block(blocks, at + 12)))


@loop(writes("uint64", 3), reads("uint64", 3), writes("uint64", 2), reads("int64"))
def split_level(
    nodes: np.ndarray, chained: np.ndarray, sums: np.ndarray, hidden: np.ndarray
) -> None:
    count, trees, _ = chained.shape
    leaves = 2 * count == len(nodes)
    keep, earlier = load_four_blocks(_MASKS, 8 * leaves), splat(0)
    for node in range(count):
        for word in range(0, 2 * trees, 8):
            at = 2 * trees * node + word
            parent = load_four_blocks(nodes, at)
            left = sigma(parent ^ load_four_blocks(chained, at) ^ blocks_before(earlier, parent))
            earlier = parent
            store(sums, word, load_four_blocks(sums, word) ^ left)
            store(nodes, at, left & keep)
            store(nodes, at + 2 * trees * count, (parent ^ left) & keep)
    for tree in range(len(hidden)):
        correction = load_block(sums, 2 * tree) & load_block(_MASKS, 8 * leaves)
        for node in range(hidden[tree] & (count - 1), 2 * count, count):
            at = 2 * (trees * node + tree)
            store(nodes, at, load_block(nodes, at) ^ correction)
        if leaves:
            nodes[hidden[tree], tree, 0] |= _ONE


@register_jitable(inline="always")
def _picks(words: np.ndarray, row: int) -> tuple[np.int64, ...]:
    at = np.uint64(3 * row)
    a, b, c = np.int64(words[at]), np.int64(words[at + _ONE]), np.int64(words[at + _ONE + _ONE])
    tenth = (a >> 54 & 63) << 12 | (b >> 54 & 63) << 6 | c >> 54 & 63
    return a, b, c, a >> 18, b >> 18, c >> 18, a >> 36, b >> 36, c >> 36, tenth


@loop(writes("uint64", 3), *[reads("uint64", 2)] * 3, INTEGER, reads("uint64", 4))
def encode(
    out: np.ndarray,
    sent: np.ndarray,
    received: np.ndarray,
    code: np.ndarray,
    skip: int,
    secret: np.ndarray,
) -> None:
    mask, twins, words = len(secret) - 1, secret.shape[1] - 1, code.reshape(-1)
    row, last, scale = 0, (skip + len(out) - 1) >> twins, 2 + twins
    while row < len(out):
        at, twin = (skip + row) >> twins, (skip + row) & twins
        # The secret does not stay in a cache that others share, and misses must overlap.
        for pick in _picks(words, min(at + _AHEAD, last)):
            prefetch(secret, (pick & mask) << scale)
        total = join(load_block(sent, 2 * row), load_block(received, 2 * row))
        if twin < twins and row + 1 < len(out):
            both = join(
                total, join(load_block(sent, 2 * row + 2), load_block(received, 2 * row + 2))
            )
            for pick in _picks(words, at):
                both ^= load_four_blocks(secret, 8 * (pick & mask))
            store(out, 4 * row, both)
            row += 2
        else:
            for pick in _picks(words, at):
                total ^= load_two_blocks(secret, ((pick & mask) << scale) + 4 * twin)
            store(out, 4 * row, total)
            row += 1


@loop(reads("uint64", 3), reads("int64"), reads("uint64", 3), writes("uint64", 4), writes("uint8"))
def spread(
    blocks: np.ndarray,
    sides: np.ndarray,
    offsets: np.ndarray,
    inputs: np.ndarray,
    choice: np.ndarray,
) -> None:
    kinds, count, parts, _ = inputs.shape
    for kind in range(kinds):
        for part in range(parts):
            offset, side = load_block(offsets, 2 * (kind * parts + part)), 2 * sides[kind]
            first, fours = 2 * (kind * count * parts + part), count // 4 * 4 * (parts == 1)
            wide = join(join(offset, offset), join(offset, offset))
            for row in range(0, fours, 4):
                store(inputs, first + 2 * row, _four_of_one_side(blocks, 4 * row + side) ^ wide)
            for row in range(fours, count):
                store(inputs, first + 2 * parts * row, load_block(blocks, 4 * row + side) ^ offset)
    for row in range(0, count - 3, 4):
        store_first_bytes(choice, row, _four_of_one_side(blocks, 4 * row + 2) & splat(1))
    for row in range(count // 4 * 4, count):
        choice[row] = blocks[row, 1, 0] & _ONE


@loop(reads("uint64", 4), reads("uint64", 4), writes("uint8", 2), INTEGER, INTEGER)
def cut_pads(
    inputs: np.ndarray, chained: np.ndarray, pads: np.ndarray, start: int, size: int
) -> None:
    # Whole blocks are stored. The next pad overwrites the excess, and the last has room for it.
    kinds, count, parts, _ = inputs.shape
    for kind in range(kinds):
        at, target = 2 * kind * count * parts, kind * pads.shape[1] + start * size
        first = count // 4 * 4 if size == 1 else 0
        before = load_four_blocks(inputs, at - 8) if first and kind else splat(0)
        for row in range(0, first, 4):
            blocks = load_four_blocks(inputs, at)
            hashes = blocks ^ load_four_blocks(chained, at) ^ blocks_before(before, blocks)
            store_first_bytes(pads, target + row, hashes)
            before, at = blocks, at + 8
        earlier = load_block(inputs, at - 2) if at else load_block(_IF_SET, 0)
        for row in range(first, count):
            for part in range(parts):
                block = load_block(inputs, at)
                pad = block ^ load_block(chained, at) ^ earlier
                store(pads, target + row * size + 16 * part, pad)
                earlier, at = block, at + 2


@loop(writes("uint8", 2), reads("uint8", 2), reads("uint8"))
def add_where(totals: np.ndarray, rows: np.ndarray, bits: np.ndarray) -> None:
    count, size = rows.shape
    if size == 1:
        for row in range(count):
            totals[row, 0] ^= rows[row, 0] * bits[row]
        return
    for row in range(count):
        done = size // 16 * 16
        for at in range(row * size, row * size + done, 16):
            addend = load_block(rows, at) & load_block(_IF_SET, 2 * (bits[row] & 1))
            store(totals, at, load_block(totals, at) ^ addend)
        for column in range(done, size):
            totals[row, column] ^= rows[row, column] * bits[row]


@loop(reads("uint64", 4), INTEGER, writes("uint64", 2))
def weigh(blocks: np.ndarray, side: int, sums: np.ndarray) -> None:
    bits, count = blocks.shape[:2]
    fours, reduction = count // 4 * 4, load_four_blocks(_REDUCTION, 0)
    sums[:] = 0
    for bit in range(bits - 1, -1, -1):
        first = 4 * bit * count + 2 * side
        for row in range(0, fours, 4):
            total = doubled(load_four_blocks(sums, 2 * row), reduction)
            store(sums, 2 * row, total ^ _four_of_one_side(blocks, first + 4 * row))
        for row in range(fours, count):
            one = doubled(load_block(sums, 2 * row), load_block(_REDUCTION, 0))
            store(sums, 2 * row, one ^ load_block(blocks, first + 4 * row))


@loop(writes("uint64", 2), reads("uint8", 2), reads("uint64", 3))
def add_multiples(points: np.ndarray, factors: np.ndarray, multiples: np.ndarray) -> None:
    for row in range(len(points)):
        point = load_block(points, 2 * row)
        for column in range(len(multiples)):
            point ^= load_block(multiples, 2 * (256 * column + factors[row, column]))
        store(points, 2 * row, point)
