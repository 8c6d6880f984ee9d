"""The loops that build tables. `tables` defines them, under the same names."""

import numpy as np
from numba.extending import register_jitable

from protocols.twoparty.kernels.compiler import INTEGER, loop, reads, writes
from protocols.twoparty.kernels.lanes import (
    load_block,
    load_where,
    prefetch,
    splat,
    store,
    trailing_zeros,
    xor_of,
)

_AHEAD = 16
_ONE_ENTRY = 1 << 40
_ZERO, _ONE, _TOP = np.array([0, 1, 63], np.uint64)
_FIRST_BYTES = np.repeat(np.array([255, 0], np.uint8), 16)  # from offset 16 − n, n bytes are set


@loop(writes("uint8"), reads("int32", 2), reads("uint8"), INTEGER, INTEGER)
def solve_filter(
    table: np.ndarray, places: np.ndarray, contents: np.ndarray, cells: int, cell_bytes: int
) -> None:
    entries, segments = places.shape
    tallies = np.empty((segments, cells), np.int64)
    waiting = np.empty((segments, cells + 1), np.int32)  # each segment's cells with one entry
    ends = np.empty(segments, np.int64)
    for segment in range(segments):
        for cell in range(cells):
            tallies[segment, cell] = 0
        for entry in range(entries):
            tallies[segment, places[entry, segment]] += _ONE_ENTRY + entry
        end = 0
        for cell in range(cells):
            waiting[segment, end] = cell
            end += tallies[segment, cell] >> 40 == 1
        ends[segment] = end

    # Peeling in waves, and listing without a branch, lets the cache misses overlap.
    order, own_segments = np.empty(entries + 1, np.int32), np.empty(entries + 1, np.int32)
    peeled, idle, segment = 0, 0, 0
    while idle < segments:
        first = peeled
        for at in range(ends[segment]):
            tally = tallies[segment, waiting[segment, at]]
            order[peeled], own_segments[peeled] = tally - _ONE_ENTRY, segment
            peeled += tally >> 40 == 1
        ends[segment] = 0
        for at in range(first, peeled):
            prefetch(places, segments * order[min(at + 2 * _AHEAD, peeled - 1)])
            entry, later = order[at], order[min(at + _AHEAD, peeled - 1)]
            for other in range(segments):
                prefetch(tallies, other * cells + places[later, other])
                cell = places[entry, other]
                tallies[other, cell] -= _ONE_ENTRY + entry
                waiting[other, ends[other]] = cell
                ends[other] += tallies[other, cell] >> 40 == 1
        idle = idle + 1 if peeled == first else 0
        segment = (segment + 1) % segments

    for at in range(peeled - 1, -1, -1):
        prefetch(places, segments * order[max(at - 2 * _AHEAD, 0)])
        entry, later = order[at], order[max(at - _AHEAD, 0)]
        prefetch(contents, later * cell_bytes)
        for other in range(segments):
            prefetch(table, (other * cells + places[later, other]) * cell_bytes)
        own = (own_segments[at] * cells + places[entry, own_segments[at]]) * cell_bytes
        for start in range(0, cell_bytes, 16):
            error = load_block(contents, entry * cell_bytes + start)
            for other in range(segments):
                error ^= load_block(
                    table, (other * cells + places[entry, other]) * cell_bytes + start
                )
            error = error & load_block(_FIRST_BYTES, max(16 + start - cell_bytes, 0))
            store(table, own + start, load_block(table, own + start) ^ error)


@register_jitable(inline="always")
def _band_sum(cells: np.ndarray, first: int, bands: np.ndarray, band: int) -> np.uint64:
    """Of the 256 cells from `first` on, those that the four flat words from `band` on choose."""
    total = splat(0)
    for word in range(4):
        bits = bands[np.uint64(band + word)]
        for cell in range(0, 64, 8):
            total ^= load_where(cells, first + 64 * word + cell, bits >> np.uint64(cell))
    return np.uint64(xor_of(total))


@loop(writes("uint64", 3), reads("int32", 2), reads("uint64", 3), reads("uint64", 3))
def solve_bands(
    cells: np.ndarray, starts: np.ndarray, bands: np.ndarray, contents: np.ndarray
) -> None:
    words, filters, length = cells.shape
    size, entries = 4 + words, starts.shape[1]
    rows, value = np.empty((length, size), np.uint64), np.empty(words, np.uint64)
    flat = rows.reshape(-1)
    for number in range(filters):
        for cell in range(length):
            rows[cell, 0] = 0
        for entry in range(entries):
            later = size * starts[number, min(entry + _AHEAD // 2, entries - 1)]
            for line in range(4):
                prefetch(rows, later + 8 * line)
            at, band = np.uint64(starts[number, entry]), bands[number, entry]
            a, b, c, d = band[0], band[1], band[2], band[3]
            for word in range(words):
                value[word] = contents[number, entry, word]
            while a | b | c | d:
                if not a:
                    at, a, b, c, d = at + _TOP + _ONE, b, c, d, _ZERO
                    continue
                down = trailing_zeros(a)
                at, up = at + down, _TOP - down
                a, b = a >> down | b << _ONE << up, b >> down | c << _ONE << up
                c, d = c >> down | d << _ONE << up, d >> down
                if not rows[at, 0]:
                    rows[at, 0], rows[at, 1], rows[at, 2], rows[at, 3] = a, b, c, d
                    for word in range(words):
                        rows[at, 4 + word] = value[word]
                    break
                a, b, c, d = a ^ rows[at, 0], b ^ rows[at, 1], c ^ rows[at, 2], d ^ rows[at, 3]
                for word in range(words):
                    value[word] ^= rows[at, 4 + word]
        for cell in range(length - 1, -1, -1):
            if rows[cell, 0]:
                for word in range(words):
                    first = (word * filters + number) * length + cell
                    error = rows[cell, 4 + word] ^ _band_sum(cells, first, flat, size * cell)
                    cells[word, number, cell] ^= error


@loop(writes("uint64", 3), reads("uint64", 3), reads("int32", 2), reads("uint64", 3))
def read_bands(found: np.ndarray, cells: np.ndarray, starts: np.ndarray, bands: np.ndarray) -> None:
    words, filters, length = cells.shape
    rows, flat = starts.shape[1], bands.reshape(-1)
    for number in range(filters):
        for word in range(words):
            for row in range(rows):
                first = (word * filters + number) * length + starts[number, row]
                found[number, row, word] = _band_sum(cells, first, flat, 4 * (number * rows + row))


@loop(writes("int32"), writes("uint8"), reads("uint64", 2), reads("uint64"))
def find_pilots(
    found: np.ndarray, taken: np.ndarray, hashes: np.ndarray, multipliers: np.ndarray
) -> None:
    left, size = hashes.shape
    cells, half = np.uint64(len(taken)), np.uint64(32)
    waiting, rows = np.arange(left), hashes.copy()
    claimants, wins = np.empty(left + 1, np.int64), np.empty(left, np.bool_)

    def cell(at: int, entry: int, pilot: int) -> np.uint64:
        return (rows[at, entry] * multipliers[pilot] >> half) * cells >> half

    for pilot in range(len(multipliers)):
        # Most buckets fail at their first cell. Sifting without a branch keeps that quick.
        count = 0
        for at in range(left):
            claimants[count] = at
            count += taken[cell(at, 0, pilot)] == 0
        for entry in range(1, size):
            before, count = count, 0
            for claim in range(before):
                claimants[count] = at = claimants[claim]
                count += taken[cell(at, entry, pilot)] == 0
        for claim in range(count):
            for entry in range(size):
                taken[cell(claimants[claim], entry, pilot)] += 1
        for claim in range(count):
            wins[claim] = True
            for entry in range(size):
                wins[claim] &= taken[cell(claimants[claim], entry, pilot)] == 1
        for claim in range(count - 1, -1, -1):
            at = claimants[claim]
            if wins[claim]:
                found[waiting[at]], left = pilot, left - 1
                waiting[at] = waiting[left]
                for entry in range(size):
                    rows[at, entry] = rows[left, entry]
            else:
                for entry in range(size):
                    taken[cell(at, entry, pilot)] = 0
        if not left:
            return


@loop(writes("int32"), reads("int32", 2))
def match_keys(table: np.ndarray, choices: np.ndarray) -> None:
    # Each key searches breadth first for a chain of moves that ends in an empty bin. If there is
    # none, no later key has one through those bins either, so the matching is a maximum one.
    keys, hashes = choices.shape
    searched_by, came_from = np.empty(len(table), np.int32), np.empty(len(table), np.int32)
    queue = np.empty(len(table), np.int32)
    for each in range(len(table)):
        searched_by[each] = -1
    for key in range(keys):
        mover, source, free, head, tail = key, -1, -1, 0, 0
        while True:
            for choice in range(hashes):
                target = choices[mover, choice]
                if table[target] < 0:
                    free = target
                    break
                if searched_by[target] < key:
                    searched_by[target], came_from[target], queue[tail] = key, source, target
                    tail += 1
            if free >= 0 or head == tail:
                break
            source = queue[head]
            mover, head = table[source], head + 1
        if free < 0:
            for at in range(tail):
                searched_by[queue[at]] = keys
            continue
        while source >= 0:
            table[free] = table[source]
            free, source = source, came_from[source]
        table[free] = key
