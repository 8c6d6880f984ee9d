"""Upper bounds on the two ways in which a retrieval returns a wrong record.

Noise is measured as a share of the most that decryption tolerates. docs/retrieval.md derives it.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from protocols.twoparty.retrieval.grid import Grid, halves
from protocols.twoparty.retrieval.parameters import ERROR_VARIANCE, Ring, modulus_bits

# The rest of what decryption tolerates is left for rounding the reply.
PRODUCTS_SHARE = 1 / 4
HALF_ORDERS = np.arange(1, 65)


@lru_cache(maxsize=4096)
def placement_failure(wanted: int, copies: int, columns: int) -> float:
    """Bound the chance that `wanted` cells cannot each have a column of their own.

    By Hall's theorem some s cells then lie within s − 1 columns, u_j of them in copy j. Rows are
    permuted independently, so for given cells that has probability at most the product of
    C(columns, u_j)·(u_j / columns)^s. This is log-concave, hence largest at the most even split.
    """
    if wanted <= copies:
        return 0.0
    if wanted > copies * columns:
        return 1.0
    log_factorial = _log_factorials(max(wanted, columns + 1).bit_length())

    def log_choose(n: NDArray[np.int64] | int, k: NDArray[np.int64] | int) -> NDArray[np.float64]:
        return log_factorial[n] - log_factorial[k] - log_factorial[n - k]

    cells = np.arange(copies + 1, wanted + 1)
    share, larger = np.divmod(cells - 1, copies)
    log_terms = log_choose(wanted, cells) + log_choose(cells - 2, copies - 1)
    for used, count in (share, copies - larger), (share + 1, larger):
        log_terms += count * (log_choose(columns, used) + cells * np.log(used / columns))
    largest = log_terms.max()
    return _rounded_up(largest + math.log(np.exp(np.maximum(log_terms - largest, -50)).sum()))


def noise_failure(grid: Grid) -> float:
    """Bound the chance that any coefficient of the reply decrypts wrongly, for any table."""
    ring = grid.ring
    log_coefficients = math.log(ring.slots * grid.planes * grid.blocks)
    # Switching to the reply's prime and rounding move the body by at most this much.
    room = 1 - (_step(ring.reply_primes, ring.reply_body_bits) + 1) / 2 * _unit(ring, 1)
    mask_step = _step(ring.reply_primes, ring.reply_mask_bits) + 1
    deviation = mask_step * math.sqrt(ring.slots / 12) * _unit(ring, 1)
    log_failure = -math.inf
    if grid.outer:
        room -= PRODUCTS_SHARE
        # Markov's inequality, on whichever moment gives the least.
        log_failure = np.min(_log_moments(grid) - 2 * HALF_ORDERS * math.log(PRODUCTS_SHARE))
    else:
        # Scaling a query by q/t and rounding it each shift a coefficient by up to 1/2.
        room -= grid.rows * ring.slots * (ring.plain_modulus // 2) * _unit(ring, 1)
        # Sub-Gaussian deviations add, whether or not the two sources are independent.
        deviation += sum_deviation(grid)
    log_gaussian = math.log(2) - (max(room, 0) / deviation) ** 2 / 2
    return _rounded_up(log_coefficients + float(np.logaddexp(log_failure, log_gaussian)))


def sum_deviation(grid: Grid) -> float:
    """Bound the deviation of the noise in the holder's sums, before they are rounded."""
    if grid.outer:
        return math.exp(_log_moments(grid)[0] / 2)
    return _table_growth(grid) * _query_deviation(grid) * _unit(grid.ring, 1)


def _log_moments(grid: Grid) -> NDArray[np.float64]:
    """Bound the even moments of a coefficient's noise in a sum of products of ciphertexts.

    Each level of products multiplies the noise by a new mask and by the same key. At a root of
    unity both are taken as complex Gaussians, whose moment 2p is p! times the variance to the p.
    """
    levels = 1 + max(len(grid.inner) - 1, len(grid.outer) - 1, 1).bit_length()
    log_factorial, p = _log_factorials(10), HALF_ORDERS
    of_error = log_factorial[2 * p] - log_factorial[p] - p * math.log(2)
    of_factors = levels * log_factorial[p] + log_factorial[levels * p]
    return of_error + of_factors + 2 * p * math.log(_product_scale(grid))


def _product_scale(grid: Grid) -> float:
    """The deviation that such a sum would have if the key were drawn anew at each level."""
    ring = grid.ring
    bands = math.prod(grid.outer)
    switching = _mask_deviation(ring) * _unit(ring, len(ring.sum_primes))
    inner, outer = (
        _selector_deviation(grid, each) + switching for each in (grid.inner, grid.outer)
    )
    products = _growth(ring) * math.sqrt(bands) * (_table_growth(grid) * inner + outer)
    return products + _relinearising(ring, len(ring.sum_primes), bands * bands)


def _selector_deviation(grid: Grid, radices: tuple[int, ...]) -> float:
    """Bound the noise of a product of one ciphertext for each of these digits."""
    ring, rows = grid.ring, math.prod(radices)
    if len(radices) == 1:
        # The shifts of up to 1 are not random, and may all line up.
        fresh = _query_deviation(grid) + math.sqrt(ring.slots * rows)
        # The last ciphertext has minus the noise of the others, so each noise counts twice.
        return 2 * fresh * _unit(ring, len(ring.primes))
    factors = sum(_selector_deviation(grid, half) for half in halves(radices))
    return _growth(ring) * factors + _relinearising(ring, len(ring.primes), rows)


def _table_growth(grid: Grid) -> float:
    """What a band's sum of products with the largest plaintexts does to a selector's noise."""
    return grid.ring.plain_modulus // 2 * math.sqrt(grid.ring.slots * grid.band_rows)


def _query_deviation(grid: Grid) -> float:
    """SEAL's error and the bits that rounding drops, which are taken to be uniform."""
    return math.sqrt(ERROR_VARIANCE + _step(grid.ring.primes, grid.query_bits) ** 2 / 12)


def _mask_deviation(ring: Ring) -> float:
    """The deviation of body + mask·key when both are uniform within ±1/2."""
    return math.sqrt((1 + 2 * ring.slots / 3) / 12)


def _growth(ring: Ring) -> float:
    """What a product of ciphertexts does to the noise of either factor."""
    return ring.plain_modulus * math.sqrt(ring.slots) * _mask_deviation(ring)


def _relinearising(ring: Ring, primes: int, uses: int) -> float:
    """The key's error times the largest residues, lined up in all `uses`, and SEAL's rounding."""
    residues = primes * ring.slots * max(ring.primes) / ring.key_primes[-1]
    return residues * math.sqrt(ERROR_VARIANCE * uses) * _unit(ring, primes)


def _unit(ring: Ring, primes: int) -> float:
    """The share of q/2t that an error of 1 takes, where q is the product of the first primes."""
    return 2 * ring.plain_modulus / math.prod(ring.primes[:primes])


def _step(primes: tuple[int, ...], bits: int) -> int:
    return 1 << (modulus_bits(primes) - bits)


@lru_cache
def _log_factorials(bits: int) -> NDArray[np.float64]:
    return np.cumsum(np.log(np.maximum(np.arange(1 << bits), 1)))


def _rounded_up(log_probability: float) -> float:
    """Round up to a power of two, so that machines whose logarithms differ still agree.

    The slack keeps exact powers off the boundary, and covers ties among the sorting keys.
    """
    exponent = math.ceil(log_probability / math.log(2) + 0.001)
    return math.ldexp(1.0, min(max(exponent, -1000), 0))
