"""Join the parties' entries by index, without showing which indices they share.

A public hash cuts the indices into regions, which bounds memory. In each region the lister puts its
entries into bins by cuckoo hashing, one to a bin, and the holder offers each of its own to all the
bins that it could be in. A region that overflows, or a table that does not build, loses entries and
gives no sign. The failure bound counts both. Nothing is opened.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from protocols.twoparty.bridge import SecureArray
from protocols.twoparty.gates.work import Work
from protocols.twoparty.parties import PartyRuntime
from protocols.twoparty.symmetric import WORD, Permutation, derive_key
from protocols.twoparty.tables import cuckoo
from protocols.twoparty.tables.band_filter import shape_band
from protocols.twoparty.tables.bin_tables import (
    PARTS,
    Binned,
    BinShape,
    Listing,
    Offers,
    match_cost,
)
from protocols.twoparty.tables.regions import capacity
from protocols.twoparty.tables.sealed_table import draw_below
from protocols.twoparty.vectors import OwnVector

REGION_KEYS = 1 << 18
BINS_AT_ONCE = 5 << 18  # of each listing; the regions of a batch share their rounds
# A region may overflow, and its cuckoo table or a filter fail. These bounds fall so steeply with
# size that a small share of the failure does for them.
_CAUSES, _SMALL_SHARE = 3, 1 / 16


@dataclass(frozen=True)
class JoinShape:
    regions: int
    bins: BinShape
    failure: float

    @property
    def region_bins(self) -> int:
        return sum(listing.bins for listing in self.bins.listings)

    @property
    def batches(self) -> list[int]:
        """How many regions each batch has."""
        most = max(listing.bins for listing in self.bins.listings)
        count = -(-self.regions // max(BINS_AT_ONCE // most, 1))
        return [(self.regions + batch) // count for batch in range(count)]

    @property
    def batch_bins(self) -> tuple[int, ...]:
        return tuple(regions * self.region_bins for regions in self.batches)


@dataclass(frozen=True)
class Listed:
    """One party's bins. `own` has their entries, zeros for empty bins, at the lister alone."""

    lister: int
    own: OwnVector | None
    matched: SecureArray
    peer_values: SecureArray


def shape_join(
    entries: tuple[int, int], value_bytes: int, wanted: int, failure: float
) -> JoinShape:
    """The smaller party lists, and gets the other's values.

    If some entries are `wanted` that the other may hold alone, it lists too, and gets no values. A
    false match there only hides an entry, so just the wanted ones need protecting.
    """
    regions = -(-max(entries) // REGION_KEYS)
    first = int(entries[1] < entries[0])
    allowed = failure * _SMALL_SHARE / (_CAUSES * 2 * regions)  # for each party and region
    most = [capacity(bound, bound / regions, allowed) for bound in entries]
    bins = [cuckoo.bins_needed(keys, -math.log2(allowed), PARTS) for keys in most]
    # How many offers must differ from the key in their bin, and how many guesses from their tag.
    risks: list[float] = [PARTS * entries[1 - first], regions * bins[first]]
    if wanted:
        risks += [wanted * PARTS**2 * most[first] / bins[1 - first], wanted]
    bits = _bits_against(risks, failure * (1 - _SMALL_SHARE))
    listings = []
    for lister, size in ((first, value_bytes), (1 - first, 0))[: len(risks) // 2]:
        fingerprint_bits, tag_bits, *bits = bits
        band = shape_band(most[1 - lister], allowed / PARTS)
        listings.append(Listing(lister, bins[lister], band, size, tag_bits, fingerprint_bits))
    return JoinShape(regions, BinShape(tuple(listings)), failure)


def _bits_against(risks: list[float], failure: float) -> list[int]:
    """Bit lengths, about the least in sum, for which Σ risk/2^bits is at most `failure`."""
    bits = [max(math.ceil(math.log2(risk / failure)), 1) for risk in risks]
    while sum(chances := [x / 2**n for x, n in zip(risks, bits, strict=True)]) > failure:
        bits[chances.index(max(chances))] += 1
    return bits


def join(
    mpc: PartyRuntime, secint: Any, own: Sequence[OwnVector], shape: JoinShape, width: int
) -> Iterator[list[Listed]]:
    """Each listing's bins, a batch of regions at a time. Values have that signed `width`."""
    regions = [_regions(vector, shape.regions, mpc.seed) for vector in own]
    for count in shape.batches:
        yield _listed(mpc, secint, [[next(x) for _ in range(count)] for x in regions], shape, width)


def join_cost(shape: JoinShape) -> Work:
    batches = Counter(shape.batches).items()
    return sum((match_cost(shape.bins, regions) * times for regions, times in batches), Work())


def _listed(
    mpc: PartyRuntime, secint: Any, regions: list[list[OwnVector]], shape: JoinShape, width: int
) -> list[Listed]:
    placed = [_place(regions.pop(0), party, shape.bins, mpc.seed) for party in mpc.held]
    matches = mpc.match(secint, [binned for binned, _ in placed], shape.bins, width)
    entries = [in_bins for _, in_bins in placed]
    return [
        Listed(listing.lister, mpc.of(listing.lister, entries), *found)
        for listing, found in zip(shape.bins.listings, matches, strict=True)
    ]


def _regions(vector: OwnVector, count: int, seed: bytes) -> Iterator[OwnVector]:
    hashes = Permutation(derive_key(seed, "join regions"))(vector.indices)
    region_of = draw_below(count, hashes[:, 0]).astype(np.uint16)
    del hashes
    ends = np.bincount(region_of, minlength=count).cumsum()
    for members in np.split(np.argsort(region_of, kind="stable"), ends[:-1]):
        yield OwnVector(vector.indices.take(members, axis=0), vector.values[members])


def _place(
    regions: list[OwnVector], party: int, shape: BinShape, seed: bytes
) -> tuple[Binned, OwnVector]:
    """What a party brings to the match, and the entry in each of its own bins."""
    cipher, own_bins = Permutation(derive_key(seed, "join bins")), shape.bins_of(party)
    listed, indices = np.zeros((2, len(regions), own_bins, 2), WORD)
    values, offers = np.zeros((len(regions), own_bins), np.int64), []
    for region, vector in enumerate(regions):
        words = cipher.expand(vector.indices, PARTS // 2 + 2)
        fingerprints = words[:, -2:].copy()
        offers.append(
            Offers(_choices(words, shape.bins_of(1 - party)), fingerprints, vector.values)
        )
        if own_bins and len(vector):
            entries = cuckoo.place(_choices(words, own_bins), own_bins)
            full = entries != cuckoo.EMPTY
            listed[region] = fingerprints.take(entries, axis=0) * full[:, None]
            indices[region] = vector.indices.take(entries, axis=0) * full[:, None]
            values[region] = vector.values[entries] * full
    in_bins = OwnVector(indices.reshape(-1, 2), values.reshape(-1))
    return Binned(listed.reshape(-1, 2), offers), in_bins


def _choices(words: np.ndarray, bins: int) -> np.ndarray:
    """A bin in each of the table's equal parts, so that a key's bins are distinct."""
    part = max(bins // PARTS, 1)
    return draw_below(part, words[:, :PARTS]) + part * np.arange(PARTS, dtype=np.int32)
