"""A perfect hash in the manner of PTHash (Pibiri and Trani, SIGIR 2021).

Entries fall into small buckets. A bucket's *pilot* is the number of a hash function that sends its
entries to cells of their own. The largest buckets choose first, while most cells are free.
"""

import functools

import numpy as np

from protocols.twoparty.kernels import kernel
from protocols.twoparty.symmetric import WORD, Stream, derive_key
from protocols.twoparty.vectors import grouping_order

PILOT = np.dtype("<u2")

_PILOTS = 1 << 16
_NONE = -1
_TRIALS_AT_ONCE = 1 << 13


def cells_under(pilots: np.ndarray, hashes: np.ndarray, cells: int) -> np.ndarray:
    """Where each pilot sends each hashed entry."""
    return _scaled(hashes * _multipliers().take(pilots), cells)


def choose_pilots(
    buckets: np.ndarray, hashes: np.ndarray, count: int, cells: int
) -> np.ndarray | None:
    """The pilots of `count` buckets, given each entry's bucket and hash. None if one finds none.

    They follow from the set of entries, whatever its order.
    """
    sizes = np.bincount(buckets, minlength=count)
    starts, grouped = sizes.cumsum() - sizes, hashes.take(grouping_order(buckets, count))
    pilots, taken = np.zeros(count, PILOT), np.zeros(cells, np.uint8)
    for size in np.flatnonzero(np.bincount(sizes))[::-1]:
        if size:
            members = np.flatnonzero(sizes == size)
            found = np.full(len(members), _NONE, np.int32)
            rows = grouped.take(starts[members, None] + np.arange(size))
            _find_pilots(found, taken, rows, _multipliers())
            if found.min() == _NONE:
                return None
            pilots[members] = found
    return pilots


@kernel
def _find_pilots(
    found: np.ndarray, taken: np.ndarray, hashes: np.ndarray, multipliers: np.ndarray
) -> None:
    """Seat buckets of one size, each a row of `hashes`, by trying one pilot after the other.

    All waiting buckets whose cells are free claim them. One wins if no cell is claimed twice.
    """
    waiting, first = np.arange(len(hashes)), 0
    while len(waiting) and first < len(multipliers):
        # Looking at many pilots at once skips those that are of no use to any bucket.
        tried = multipliers[first:][: 1 + _TRIALS_AT_ONCE // (len(waiting) * hashes.shape[1])]
        cells = _scaled(hashes.take(waiting, axis=0).T[:, None] * tried[:, None], len(taken))
        free = taken.take(cells).max(axis=0) == 0
        for step in np.flatnonzero(free.any(axis=1)):
            claimants = np.flatnonzero(free[step] & (found[waiting] == _NONE))
            claims = cells[:, step, claimants]
            still_free = ~taken[claims].any(axis=0)
            claimants, claims = claimants[still_free], claims[:, still_free]
            np.add.at(taken, claims, np.uint8(1))
            wins = (taken[claims] == 1).all(axis=0)
            taken[claims[:, ~wins]] = 0
            found[waiting[claimants[wins]]] = first + step
        waiting, first = waiting[found[waiting] == _NONE], first + len(tried)


def _scaled(words: np.ndarray, limit: int) -> np.ndarray:
    return ((words >> np.uint64(32)) * np.uint64(limit) >> np.uint64(32)).view(np.int64)


@functools.cache
def _multipliers() -> np.ndarray:
    """A public odd word for each pilot."""
    return Stream(derive_key(b"", "table pilots")).array((_PILOTS,), WORD) | np.uint64(1)
