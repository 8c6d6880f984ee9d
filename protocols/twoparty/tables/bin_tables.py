"""Whether the key in each of one party's bins is among the other's keys for that bin, in shares.

This is circuit-based private set intersection (Pinkas, Schneider, Tkachenko and Yanai, EUROCRYPT
2019). The *lister* has one key in each bin, and the *holder* offers each of its keys to a few bins.
The holder draws a tag and a mask for each bin, and sends an XOR filter. At each offer it holds the
bin's tag and the masked value, encrypted under the bin's function of the key. The lister knows that
function at its own key alone, so it reads uniform bytes, match or not. Nothing is opened.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from protocols.twoparty.gates import circuits
from protocols.twoparty.gates.forms import as_words, times_bits, unpack_rows
from protocols.twoparty.gates.gmw import SharedGates
from protocols.twoparty.gates.rings import WordRing
from protocols.twoparty.gates.work import Work, gate, message, whole_bytes
from protocols.twoparty.ot import oprf
from protocols.twoparty.symmetric import WORD
from protocols.twoparty.tables.filter_shape import FilterShape
from protocols.twoparty.tables.sealed_table import draw_below
from protocols.twoparty.tables.xor_filter import build_filter


@dataclass(frozen=True)
class Listing:
    """One lister's bins in a region, and the holder's filter for them, with or without values."""

    lister: int
    bins: int
    filter: FilterShape
    value_bytes: int
    tag_bits: int

    @property
    def cell_bytes(self) -> int:
        return self.value_bytes + whole_bytes(self.tag_bits)


@dataclass(frozen=True)
class BinShape:
    """One party lists, or each in turn. A region's bins are numbered after the last region's."""

    listings: tuple[Listing, ...]
    fingerprint_bits: int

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
    regions, peer = len(own.offers), 1 - gates.party
    own_functions, peer_functions = oprf.bin_functions(
        gates.transfers,
        gates.channel,
        own.listed,
        regions * shape.bins_of(peer),
        shape.fingerprint_bits,
    )
    shares, filters, expected = {}, np.empty(0, np.uint8), 0
    for listing in shape.listings:
        if listing.lister == peer:
            shares[peer] = gates.coins.array((regions * listing.bins, listing.cell_bytes))
            filters = _offer(peer_functions, own.offers, shares[peer], listing).reshape(-1)
        else:
            expected = regions * listing.filter.size * listing.cell_bytes
    reply = np.frombuffer(gates.channel.exchange(filters, expected), np.uint8)
    for listing in shape.listings:
        if listing.lister != peer:
            shares[gates.party] = _read(own_functions, reply, listing)
    tests = (partial(_compare, gates, shares[each.lister], each) for each in shape.listings)
    return gates.tasks.together(*tests)


def match_cost(shape: BinShape, regions: int) -> Work:
    bins = [regions * shape.bins_of(party) for party in (0, 1)]
    transfers, traffic = oprf.cost(bins[0], bins[1], shape.fingerprint_bits)
    filters = regions * sum(each.filter.size * each.cell_bytes for each in shape.listings)
    tests = Work()
    for listing in shape.listings:
        values = gate(bins[listing.lister], 8 * listing.value_bytes) * (listing.value_bytes > 0)
        tests |= circuits.zero_test_cost(bins[listing.lister], listing.tag_bits) + values
    return Work(traffic, 1, transfers) + message(filters) + tests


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


def _offer(
    functions: oprf.PeerBins, regions: list[Offers], draws: np.ndarray, listing: Listing
) -> np.ndarray:
    """A filter for each region. `draws` holds each bin's mask, which wraps, and then its tag."""
    shape, ring, cell_bytes = listing.filter, WordRing(listing.value_bytes), draws.shape[1]
    filters = np.empty((len(regions), shape.segments, shape.cells, cell_bytes), np.uint8)
    for region, offers in enumerate(regions):
        bins, copies = offers.bins.reshape(-1) + region * listing.bins, offers.bins.shape[1]
        fingerprints = offers.fingerprints.repeat(copies, axis=0)
        places, pads = _split(
            functions.evaluate(bins, fingerprints, _size(shape, cell_bytes)), shape
        )
        contents = draws.take(bins, axis=0)
        if listing.value_bytes:
            masks = contents[:, : listing.value_bytes]
            masks[:] = ring.to_bytes(
                as_words(offers.values).repeat(copies) - ring.from_bytes(masks)
            )
        contents ^= pads[:, :cell_bytes]
        filters[region] = build_filter(places, contents, shape.cells)
    return filters


def _read(functions: oprf.OwnBins, filters: np.ndarray, listing: Listing) -> np.ndarray:
    shape, cell_bytes = listing.filter, listing.cell_bytes
    places, pads = _split(functions.outputs(_size(shape, cell_bytes)), shape)
    cells, entries = filters.reshape(-1, cell_bytes), pads[:, :cell_bytes].copy()
    region_starts = np.arange(len(places)) // listing.bins * shape.size
    for segment, column in enumerate(places.T):
        entries ^= cells.take(region_starts + segment * shape.cells + column, axis=0)
    return entries


def _size(shape: FilterShape, cell_bytes: int) -> int:
    """A function gives a word for each segment, and then the pad."""
    return 8 * (shape.segments + whole_bytes(cell_bytes))


def _split(outputs: np.ndarray, shape: FilterShape) -> tuple[np.ndarray, np.ndarray]:
    places = draw_below(shape.cells, outputs.view(WORD)[:, : shape.segments])
    return places, outputs[:, 8 * shape.segments :]


def _compare(gates: SharedGates, rows: np.ndarray, listing: Listing) -> Matches:
    """On a match the parties have equal tags, and values that add up to the holder's."""
    values, tags = np.hsplit(rows, [listing.value_bytes])
    matched = circuits.is_zero(gates, unpack_rows(tags, listing.tag_bits))
    if not listing.value_bytes:
        return matched, np.zeros(len(rows), WORD)
    ring = WordRing(listing.value_bytes)
    return matched, times_bits(gates, matched, ring.from_bytes(values), ring)
