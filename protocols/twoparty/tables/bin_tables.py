"""Whether the key in each of one party's bins is among the other's keys for that bin, in shares.

This is circuit-based private set intersection (Pinkas, Schneider, Tkachenko and Yanai, EUROCRYPT
2019). The *lister* has one key in each bin, and the *holder* offers each of its keys to a few bins.
The holder has a random tag and mask for each bin, and sends filters. At each offer they hold the
bin's tag and the masked value, encrypted under the bin's function of the key. The lister knows that
function at its own key alone, so it reads uniform bytes, match or not. Nothing is opened.

Of each pair of OTs, the one in which the lister chooses goes into a function, and the other into a
tag. Two offers with one fingerprint in one bin are the same row of a filter, which keeps the first.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from protocols.twoparty.gates.forms import as_words, pack_rows, times_bits, unpack_rows
from protocols.twoparty.gates.gmw import SharedGates
from protocols.twoparty.gates.rings import WordRing
from protocols.twoparty.gates.tags import Tags, are_guessed, guessing_cost
from protocols.twoparty.gates.work import Work, gate, message, whole_bytes
from protocols.twoparty.ot.oprf import BinFunctions, flip_bytes
from protocols.twoparty.symmetric import WORD
from protocols.twoparty.tables import band_filter
from protocols.twoparty.tables.band_filter import BAND_WORDS, BandShape
from protocols.twoparty.tables.sealed_table import draw_below

# A key may be in one bin of each part of a region. Five need 1.06 bins a key, and four 1.13.
PARTS = 5

_TRANSFERS_AT_ONCE, _CELLS_AT_ONCE = 1 << 16, 1 << 18


@dataclass(frozen=True)
class Listing:
    """One lister's bins in a region, and the holder's filter for each part of them."""

    lister: int
    bins: int
    filter: BandShape
    value_bytes: int
    tag_bits: int
    fingerprint_bits: int

    @property
    def cell_bytes(self) -> int:
        return self.value_bytes + whole_bytes(self.tag_bits)

    @property
    def cell_words(self) -> int:
        return -(-self.cell_bytes // 8)

    @property
    def filter_bytes(self) -> int:
        return PARTS * self.filter.cells * self.cell_bytes

    @property
    def transfers(self) -> int:
        """For each bin."""
        return max(self.tag_bits, self.fingerprint_bits)


@dataclass(frozen=True)
class BinShape:
    """One party lists, or each in turn. A region's bins are numbered after the last region's."""

    listings: tuple[Listing, ...]

    def bins_of(self, party: int) -> int:
        return sum(each.bins for each in self.listings if each.lister == party)


@dataclass(frozen=True)
class Offers:
    """A holder's keys in one region: for each, a row of bins, a fingerprint and an int64 value."""

    bins: np.ndarray
    fingerprints: np.ndarray
    values: np.ndarray


@dataclass(frozen=True)
class Binned:
    """One party's fingerprint in each of its bins, and its offers in each region."""

    listed: np.ndarray
    offers: list[Offers]


Matches = tuple[np.ndarray, np.ndarray]  # shares of a bit, and of the holder's value or zero


def match(gates: SharedGates, own: Binned, shape: BinShape) -> list[Matches]:
    """The matches of each listing."""
    return gates.tasks.together(*(partial(_match, gates, own, each) for each in shape.listings))


def match_cost(shape: BinShape, regions: int) -> Work:
    total = Work()
    for listing in shape.listings:
        bins = regions * listing.bins
        work = message(
            flip_bytes(bins, listing.fingerprint_bits) + regions * listing.filter_bytes, 2
        )
        work += Work(transfers=bins * listing.transfers) + guessing_cost(bins, listing.tag_bits)
        total |= work + gate(bins, 8 * listing.value_bytes) * (listing.value_bytes > 0)
    return total


def match_in_the_clear(parties: Sequence[Binned], shape: BinShape) -> list[Matches]:
    results = []
    for listing in shape.listings:
        listed = parties[listing.lister].listed
        matched, values = np.zeros(len(listed), np.uint8), np.zeros(len(listed), WORD)
        for region, offers in enumerate(parties[1 - listing.lister].offers):
            for bins in offers.bins.T + region * listing.bins:
                same = (listed[bins] == offers.fingerprints).all(axis=1)
                matched[bins[same]], values[bins[same]] = 1, as_words(offers.values[same])
        results.append((matched, values))
    return results


def _match(gates: SharedGates, own: Binned, listing: Listing) -> Matches:
    """On a match the parties' rows have values that add up to the holder's, and then equal tags."""
    regions, ring = len(own.offers), WordRing(listing.value_bytes)
    functions, tags = _draw(gates, listing, regions * listing.bins)
    if gates.party == listing.lister:
        functions.settle(own.listed)
        filters = np.frombuffer(
            gates.channel.exchange(b"", regions * listing.filter_bytes), np.uint8
        )
        rows = _read(functions, filters, listing)
        del filters
        guesses = unpack_rows(rows[:, listing.value_bytes :], listing.tag_bits)
    else:
        functions.settle(None)
        rows, guesses = _secrets(gates, tags, listing), None
        gates.channel.exchange(_offer(functions, own.offers, rows, listing), 0)
    del functions
    matched = are_guessed(gates, tags, guesses)
    if not listing.value_bytes:
        return matched, np.zeros(len(rows), WORD)
    return matched, times_bits(gates, matched, rows.view(WORD)[:, 0], ring)


def _draw(gates: SharedGates, listing: Listing, bins: int) -> tuple[BinFunctions, Tags]:
    transfers, width = gates.transfers, listing.transfers
    transfers.secure(bins * width)  # so no other task takes any in between
    functions = BinFunctions(
        transfers, gates.channel, listing.lister, bins, listing.fingerprint_bits
    )
    tags = Tags.empty(gates.party != listing.lister, bins, listing.tag_bits)
    for start in range(0, bins, step := _TRANSFERS_AT_ONCE // width):
        part = slice(start, min(start + step, bins))
        blocks = transfers.correlated(width * (part.stop - start)).reshape(width, -1, 2, 2)
        functions.draw(blocks[: listing.fingerprint_bits], part)
        tags.draw(transfers, blocks[: listing.tag_bits], part)
    return functions, tags


def _secrets(gates: SharedGates, tags: Tags, listing: Listing) -> np.ndarray:
    """Each bin's mask, which wraps, and then its tag. Bits to spare are random too."""
    rows = gates.coins.array((tags.planes.shape[1], 8 * listing.cell_words))
    spare = rows[:, listing.cell_bytes - 1] & (0xFF00 >> -listing.tag_bits % 8 & 0xFF)
    rows[:, listing.value_bytes : listing.cell_bytes] = pack_rows(tags.planes)
    rows[:, listing.cell_bytes - 1] |= spare
    return rows


def _offer(
    functions: BinFunctions, regions: list[Offers], secrets: np.ndarray, listing: Listing
) -> np.ndarray:
    """The filters' bytes, indexed [byte of a cell, region, part, cell]."""
    shape, of_value = listing.filter, np.uint64(256**listing.value_bytes - 1)
    filters = np.empty((listing.cell_bytes, len(regions), PARTS, shape.cells), np.uint8)
    step = max(_CELLS_AT_ONCE // shape.cells, 1)
    for (region, offers), first in itertools.product(enumerate(regions), range(0, PARTS, step)):
        bins = offers.bins.T[first : first + step] + region * listing.bins
        fingerprints = np.tile(offers.fingerprints, (len(bins), 1))
        outputs = functions.at(bins.ravel(), fingerprints, _blocks(listing))
        starts, bands, pads = _split(outputs, len(bins), listing)
        contents = secrets.view(WORD).take(bins, axis=0)
        if listing.value_bytes:
            masks = contents[..., 0]
            masks ^= (masks ^ as_words(offers.values) - masks) & of_value
        cells = band_filter.build(shape, starts, bands, contents ^ pads)
        for byte, plane in enumerate(filters[:, region, first : first + step]):
            plane[:] = cells[byte // 8].view(np.uint8)[:, byte % 8 :: 8]
    return filters


def _read(functions: BinFunctions, filters: np.ndarray, listing: Listing) -> np.ndarray:
    """A row of bytes for each bin."""
    planes = filters.reshape(listing.cell_bytes, -1, PARTS, listing.filter.cells)
    rows = np.empty((planes.shape[1], listing.bins, listing.cell_words), WORD)
    cells = np.zeros((listing.cell_words, *planes.shape[2:]), WORD)
    for region, found in enumerate(rows):
        for byte, plane in enumerate(planes[:, region]):
            cells[byte // 8].view(np.uint8)[:, byte % 8 :: 8] = plane
        bins = np.arange(listing.bins) + region * listing.bins
        starts, bands, pads = _split(functions.at_own(bins, _blocks(listing)), PARTS, listing)
        found[:] = (band_filter.read(cells, starts, bands) ^ pads).reshape(found.shape)
    return rows.reshape(-1, listing.cell_words).view(np.uint8)


def _blocks(listing: Listing) -> int:
    """A function gives a band, a word for its start, and the pad."""
    return -(-(BAND_WORDS + 1 + listing.cell_words) // 2)


def _split(outputs: np.ndarray, parts: int, listing: Listing) -> tuple[np.ndarray, ...]:
    words = outputs.reshape(parts, -1, outputs.shape[1])
    starts = draw_below(listing.filter.starts, outputs[:, BAND_WORDS]).reshape(parts, -1)
    return starts, words[..., :BAND_WORDS], words[..., BAND_WORDS + 1 :][..., : listing.cell_words]
