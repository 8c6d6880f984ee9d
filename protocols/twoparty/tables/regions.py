"""Cutting a table into regions by the top bits of the address, so that each can be built alone."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from protocols.twoparty.vectors import grouping_order

_TOP_BITS = 32
FEWEST_ADDRESS_BYTES = _TOP_BITS // 8


@dataclass(frozen=True)
class Shard:
    """Rows of bytes that begin with an address. Region r has those from starts[r] to the next."""

    entries: np.ndarray
    starts: np.ndarray

    def region(self, number: int) -> np.ndarray:
        return self.entries[self.starts[number] : self.starts[number + 1]]


def merged(shards: Sequence[Shard], regions: range) -> Shard:
    """The entries that the shards have in these regions, which are then numbered from 0."""
    starts = sum(shard.starts[regions.start : regions.stop + 1] for shard in shards)
    entries = np.concatenate([shard.region(region) for region in regions for shard in shards])
    return Shard(entries, np.subtract(starts, np.min(starts)))


def region_of(addresses: np.ndarray, regions: int) -> np.ndarray:
    tops = addresses[:, :FEWEST_ADDRESS_BYTES].view(">u4")[:, 0]
    return tops.astype(np.int64) * regions >> _TOP_BITS


def by_region(entries: np.ndarray, regions: int) -> Shard:
    numbers = region_of(entries, regions)
    starts = np.concatenate([[0], np.bincount(numbers, minlength=regions).cumsum()])
    return Shard(entries.take(grouping_order(numbers, regions), axis=0), starts)


def region_capacity(entries: int, regions: int, failure: float) -> int:
    """What every region stays within but for `failure`, if the addresses are uniform."""
    largest_share = -(-(1 << _TOP_BITS) // regions) / (1 << _TOP_BITS)
    return capacity(entries, entries * largest_share, failure / regions)


def capacity(entries: int, mean: float, failure: float) -> int:
    """What a binomial count stays within but for `failure`, by Bernstein's inequality."""
    nats = -math.log(failure)
    return min(math.ceil(mean + nats / 3 + math.sqrt(nats**2 / 9 + 2 * nats * mean)), entries)
