"""The loops of oblivious transfer. `ot` and `gates` define them, under the same names."""

import numpy as np

from protocols.twoparty.kernels.compiler import INTEGER, loop, reads, writes
from protocols.twoparty.kernels.lanes import (
    join,
    load_block,
    load_four_blocks,
    load_two_blocks,
    prefetch,
    sigma,
    store,
)

_AHEAD = 12
_ZERO, _ONE, _TOP, _REDUCTION = np.array([0, 1, 63, 0x87], np.uint64)
_IF_SET = np.array([[0, 0], [-1, -1]]).view(np.uint64)
_MASKS = np.array([[-1, -1] * 4, [-2, -1] * 4]).view(np.uint64)  # all bits; all but the lowest


@loop(writes("uint64", 3), reads("uint64", 3), writes("uint64", 2), reads("int64"))
def split_level(
    nodes: np.ndarray, encrypted: np.ndarray, sums: np.ndarray, hidden: np.ndarray
) -> None:
    count, trees, _ = encrypted.shape
    leaves = 2 * count == len(nodes)
    keep = load_four_blocks(_MASKS, 8 * leaves)
    for node in range(count):
        for word in range(0, 2 * trees, 8):
            at = 2 * trees * node + word
            parent = load_four_blocks(nodes, at)
            left = sigma(parent ^ load_four_blocks(encrypted, at))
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


@loop(reads("uint64", 3), reads("uint64", 3), writes("uint64", 4), writes("uint8"))
def spread(blocks: np.ndarray, offsets: np.ndarray, inputs: np.ndarray, choice: np.ndarray) -> None:
    _, count, parts, _ = inputs.shape
    for part in range(parts):
        counter, with_delta = load_block(offsets, 2 * part), load_block(offsets, 2 * (parts + part))
        for row in range(count):
            at, sent = 2 * (row * parts + part), load_block(blocks, 4 * row)
            store(inputs, at, sent ^ counter)
            store(inputs, at + 2 * count * parts, sent ^ with_delta)
            store(inputs, at + 4 * count * parts, load_block(blocks, 4 * row + 2) ^ counter)
            choice[row] = blocks[row, 1, 0] & _ONE


@loop(reads("uint64", 4), reads("uint64", 4), writes("uint8", 2), INTEGER, INTEGER)
def cut_pads(
    inputs: np.ndarray, encrypted: np.ndarray, pads: np.ndarray, start: int, size: int
) -> None:
    # Whole blocks are stored. The next pad overwrites the excess, and the last has room for it.
    _, count, parts, _ = inputs.shape
    for kind in range(3):
        source, target = 2 * kind * count * parts, kind * pads.shape[1] + start * size
        if parts == 1:
            for row in range(count):
                at = source + 2 * row
                store(pads, target + row * size, load_block(inputs, at) ^ load_block(encrypted, at))
            continue
        for row in range(count):
            for part in range(parts):
                at = source + 2 * (row * parts + part)
                pad = load_block(inputs, at) ^ load_block(encrypted, at)
                store(pads, target + row * size + 16 * part, pad)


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


@loop(reads("uint64", 4), writes("uint64", 3), writes("uint64", 2))
def weigh(blocks: np.ndarray, sums: np.ndarray, choices: np.ndarray) -> None:
    for row in range(len(blocks)):
        sent_low = sent_high = received_low = received_high = choice_low = choice_high = _ZERO
        for bit in range(blocks.shape[1] - 1, -1, -1):
            carry = (sent_high >> _TOP) * _REDUCTION
            sent_high = (sent_high << _ONE | sent_low >> _TOP) ^ blocks[row, bit, 0, 1]
            sent_low = sent_low << _ONE ^ carry ^ blocks[row, bit, 0, 0]
            carry = (received_high >> _TOP) * _REDUCTION
            received_high = (received_high << _ONE | received_low >> _TOP) ^ blocks[row, bit, 1, 1]
            received_low = received_low << _ONE ^ carry ^ blocks[row, bit, 1, 0]
            choice_high = choice_high << _ONE | choice_low >> _TOP
            choice_low = choice_low << _ONE | blocks[row, bit, 1, 0] & _ONE
        sums[row, 0, 0], sums[row, 0, 1] = sent_low, sent_high
        sums[row, 1, 0], sums[row, 1, 1] = received_low, received_high
        choices[row, 0], choices[row, 1] = choice_low, choice_high


@loop(writes("uint64", 2), reads("uint8", 2), reads("uint64", 3))
def add_multiples(points: np.ndarray, factors: np.ndarray, multiples: np.ndarray) -> None:
    for row in range(len(points)):
        point = load_block(points, 2 * row)
        for column in range(len(multiples)):
            point ^= load_block(multiples, 2 * (256 * column + factors[row, column]))
        store(points, 2 * row, point)
