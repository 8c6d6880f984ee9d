"""The loops of oblivious transfer. `ot` and `gates` define them, under the same names."""

import numpy as np

from protocols.twoparty.kernels.compiler import INTEGER, loop, reads, writes
from protocols.twoparty.kernels.lanes import (
    blocks_before,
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
_ZERO, _ONE, _TOP, _REDUCTION = np.array([0, 1, 63, 0x87], np.uint64)
_IF_SET = np.array([[0, 0], [-1, -1]]).view(np.uint64)
_MASKS = np.array([[-1, -1] * 4, [-2, -1] * 4]).view(np.uint64)  # all bits; all but the lowest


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


@loop(writes("uint64", 3), *[reads("uint64", 2)] * 3, reads("uint64", 3))
def encode(
    out: np.ndarray, sent: np.ndarray, received: np.ndarray, code: np.ndarray, secret: np.ndarray
) -> None:
    mask = len(secret) - 1
    for row in range(len(out)):
        # The secret does not stay in a cache that others share, and misses must overlap.
        later, spare = min(row + _AHEAD, len(out) - 1), np.int64(0)
        for column in range(3):
            word = np.int64(code[later, column])
            for pick in range(3):
                prefetch(secret, 4 * (word >> 18 * pick & mask))
            spare = spare << 6 | word >> 54 & 63
        prefetch(secret, 4 * (spare & mask))

        total = join(load_block(sent, 2 * row), load_block(received, 2 * row))
        spare = np.int64(0)
        for column in range(3):
            word = np.int64(code[row, column])
            for pick in range(3):
                total ^= load_two_blocks(secret, 4 * (word >> 18 * pick & mask))
            spare = spare << 6 | word >> 54 & 63
        store(out, 4 * row, total ^ load_two_blocks(secret, 4 * (spare & mask)))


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
            first = 2 * (kind * count * parts + part)
            for row in range(count):
                store(inputs, first + 2 * parts * row, load_block(blocks, 4 * row + side) ^ offset)
    words = blocks.reshape(-1)
    for row in range(count):
        choice[row] = words[4 * row + 2] & _ONE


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


@loop(reads("uint64", 4), INTEGER, writes("uint64", 2), writes("uint64", 2))
def weigh(blocks: np.ndarray, side: int, sums: np.ndarray, choices: np.ndarray) -> None:
    bits, count = blocks.shape[:2]
    words = blocks.reshape(-1)
    for row in range(count):
        low = high = choice_low = choice_high = _ZERO
        for bit in range(bits - 1, -1, -1):
            at = np.uint64(4 * (bit * count + row) + 2 * side)
            carry = (high >> _TOP) * _REDUCTION
            high = (high << _ONE | low >> _TOP) ^ words[at + _ONE]
            low = low << _ONE ^ carry ^ words[at]
            choice_high = choice_high << _ONE | choice_low >> _TOP
            choice_low = choice_low << _ONE | words[at] & _ONE
        sums[row, 0], sums[row, 1] = low, high
        choices[row, 0], choices[row, 1] = choice_low, choice_high


@loop(writes("uint64", 2), reads("uint8", 2), reads("uint64", 3))
def add_multiples(points: np.ndarray, factors: np.ndarray, multiples: np.ndarray) -> None:
    for row in range(len(points)):
        point = load_block(points, 2 * row)
        for column in range(len(multiples)):
            point ^= load_block(multiples, 2 * (256 * column + factors[row, column]))
        store(points, 2 * row, point)
