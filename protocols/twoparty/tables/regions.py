"""Cutting a table into regions by the top bits of the address, so that each can be built alone."""

import math
from dataclasses import dataclass

import numpy as np

_TOP_BITS = 32
FEWEST_ADDRESS_BYTES = _TOP_BITS // 8


@dataclass(frozen=True)
class Shard:
    """Rows of bytes that begin with an address. Region r has those from starts[r] to the next."""

    entries: np.ndarray
    starts: np.ndarray

    def region(self, number: int) -> np.ndarray:
        return self.entries[self.starts[number] : self.starts[number + 1]]


def region_of(addresses: np.ndarray, regions: int) -> np.ndarray:
    tops = addresses[:, :FEWEST_ADDRESS_BYTES].view(">u4")[:, 0]
    return tops.astype(np.int64) * regions >> _TOP_BITS


def by_region(entries: np.ndarray, regions: int) -> Shard:
    numbers = region_of(entries, regions)
    starts = np.concatenate([[0], np.bincount(numbers, minlength=regions).cumsum()])
    return Shard(entries.take(grouping_order(numbers, regions), axis=0), starts)


def grouping_order(numbers: np.ndarray, limit: int) -> np.ndarray:
    """A stable sort of numbers below the limit. NumPy takes linear time for 16 bits or fewer."""
    return np.argsort(numbers.astype(np.min_scalar_type(limit - 1)), kind="stable")


def region_capacity(entries: int, regions: int, failure: float) -> int:
    """What every region stays within but for `failure`, if the addresses are uniform."""
    largest_share = -(-(1 << _TOP_BITS) // regions) / (1 << _TOP_BITS)
    return capacity(entries, entries * largest_share, failure / regions)


def capacity(entries: int, mean: float, failure: float) -> int:
    """What a binomial count stays within but for `failure`, by Bernstein's inequality."""
    nats = -math.log(failure)
    return min(math.ceil(mean + nats / 3 + math.sqrt(nats**2 / 9 + 2 * nats * mean)), entries)
