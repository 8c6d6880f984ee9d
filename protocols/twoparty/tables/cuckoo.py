"""Cuckoo hashing without a stash: every key gets a bin of its own, out of the few it may use."""

import bisect
import functools
import math

import numpy as np

from protocols.twoparty.kernels import kernel

EMPTY = -1

_EXACT_SIZES = 40
_BEST_Z = {3: 2.149, 4: 3.594, 5: 4.8}  # by the number of hashes; any z gives a valid bound


def place(choices: np.ndarray, bins: int) -> np.ndarray:
    """The key in each bin, or EMPTY, given a row of allowed bins for each key.

    The matching is a maximum one. Keys that it cannot place, which `failure` counts, are left out
    without a sign. The choices and the result are secret, and the time taken depends on them.
    """
    if not 0 <= choices.min(initial=0) <= choices.max(initial=0) < bins:
        raise ValueError("a key has chosen a bin that does not exist")
    table = np.full(bins, EMPTY, np.int32)
    _match_keys(table, np.ascontiguousarray(choices, np.int32))
    return table


@kernel
def _match_keys(table: np.ndarray, choices: np.ndarray) -> None:
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import maximum_bipartite_matching

    keys, hashes = choices.shape
    starts = np.arange(keys + 1, dtype=np.int32) * hashes
    graph = csr_matrix((np.ones(choices.size, bool), choices.ravel(), starts), (keys, len(table)))
    table[:] = maximum_bipartite_matching(graph, perm_type="row")


@functools.lru_cache(maxsize=1024)
def bins_needed(keys: int, failure_bits: float, hashes: int = 3) -> int:
    """The bins, in `hashes` equal parts, for which `failure` is at most 2^-failure_bits.

    Large tables take 1.30 bins a key with three hashes, 1.13 with four, and 1.06 with five.
    """

    def suffices(part: int) -> bool:
        return failure(keys, hashes * part, hashes) <= 2.0**-failure_bits

    fewest = enough = keys // hashes + 1
    while not suffices(enough):
        fewest, enough = enough, enough + enough // 6 + 1
    return hashes * bisect.bisect_left(range(enough), True, lo=fewest, key=suffices)


def failure(keys: int, bins: int, hashes: int = 3) -> float:
    """Bound the chance that the keys do not fit, if each has a uniform bin in each of h parts.

    By Hall's theorem some s keys then have fewer than s bins among them. Take a smallest such set.
    It has exactly s − 1 bins, and each is chosen at least twice, or a key could be left out. With
    g(z) = e^z − 1 − z, there are s!·[z^s] g(z)^u ways to send s keys onto u bins like that. So with
    m bins a part, the expected number of such sets is

        C(keys, s) · Σ_{u_1 + … + u_h = s − 1} Π_j C(m, u_j) · s!·[z^s] g(z)^{u_j} / m^s.

    Small s are summed exactly. For the rest, [z^s] g^u ≤ g(z)^u / z^s at any z > 0, which leaves
    Σ Π C(m, u_j) = C(hm, s − 1).
    """
    part = bins // hashes
    if keys > hashes * part:
        return 1.0
    if keys <= hashes:
        return 0.0
    small = range(hashes + 1, min(keys, _EXACT_SIZES) + 1)
    log_sets, log_ways_bound = _parts_of_bound(keys, hashes)
    log_ways = log_ways_bound + _log_choices(hashes * part, keys - 1)
    log_ways[hashes : small.stop - 1] = [_log_ways(size, part, hashes) for size in small]
    log_terms = log_sets + log_ways - hashes * math.log(part) * np.arange(1, keys + 1)
    return min(float(np.exp(np.clip(log_terms[hashes:], -700, 0)).sum()), 1.0)


def _log_choices(total: int, most: int) -> np.ndarray:
    """log C(total, j) for j from 0 to `most`."""
    taken = np.arange(most)
    return np.concatenate([[0], np.cumsum(np.log((total - taken) / (taken + 1)))])


@functools.lru_cache(maxsize=1)
def _parts_of_bound(keys: int, hashes: int) -> tuple[np.ndarray, np.ndarray]:
    """For s from 1 to `keys`, the logarithms of C(keys, s) and of (s!/z^s)^h · g(z)^(s − 1)."""
    sizes, z = np.arange(1, keys + 1), _BEST_Z[hashes]
    ways = hashes * np.cumsum(np.log(sizes / z)) + (sizes - 1) * math.log(math.expm1(z) - z)
    return _log_choices(keys, keys)[1:], ways


def _log_ways(size: int, part: int, hashes: int) -> float:
    """The logarithm of the sum over the u_j, without its powers of m."""
    most = min(size // 2, part)
    # Dividing the weight of u bins by m^u, and restoring it below, keeps it in a float's range.
    weights = np.exp(_log_choices(part, most) - np.arange(most + 1) * math.log(part))
    weights *= _crowded_maps()[size, : most + 1]
    sums = functools.reduce(np.convolve, [weights] * hashes)
    return math.log(sums[size - 1]) + (size - 1) * math.log(part)


@functools.cache
def _crowded_maps() -> np.ndarray:
    """[s, u]: the maps of s keys onto u bins that give every bin at least two."""
    maps = np.zeros((_EXACT_SIZES + 1, _EXACT_SIZES // 2 + 1))
    maps[0, 0] = 1
    used = np.arange(1, maps.shape[1])
    for size in range(2, _EXACT_SIZES + 1):
        maps[size, 1:] = used * (maps[size - 1, 1:] + (size - 1) * maps[size - 2, :-1])
    return maps
