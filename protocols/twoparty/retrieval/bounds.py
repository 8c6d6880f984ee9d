"""Upper bounds on the two ways in which a retrieval returns a wrong record."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from protocols.twoparty.retrieval.parameters import (
    ERROR_VARIANCE,
    MODULUS,
    MODULUS_BITS,
    PLAIN_MODULUS,
    REPLY_BODY_BITS,
    REPLY_MASK_BITS,
    SLOTS,
)

NOISE_LIMIT = MODULUS / (2 * PLAIN_MODULUS)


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


def noise_failure(rows: int, query_bits: int, ciphertexts: int) -> float:
    """Bound the chance that one of `ciphertexts` sums of `rows` products decrypts wrongly.

    The bound holds for any table. It takes the bits that rounding drops to be uniform.
    """
    terms, largest_plain = rows * SLOTS, PLAIN_MODULUS // 2
    # Scaling a query by q/t and rounding it each shift a coefficient by up to 1/2.
    offset = terms * largest_plain + SLOTS + _step(REPLY_BODY_BITS) / 2
    query_variance = ERROR_VARIANCE + _step(query_bits) ** 2 / 12
    # Sub-Gaussian deviations add, whether or not the two sources are independent.
    deviation = largest_plain * math.sqrt(terms * query_variance)
    deviation += _step(REPLY_MASK_BITS) * math.sqrt(SLOTS / 12)
    deviations = max(NOISE_LIMIT - offset, 0) / deviation
    return _rounded_up(math.log(2 * SLOTS * ciphertexts) - deviations**2 / 2)


def _step(bits: int) -> int:
    return 1 << (MODULUS_BITS - bits)


@lru_cache
def _log_factorials(bits: int) -> NDArray[np.float64]:
    return np.cumsum(np.log(np.maximum(np.arange(1 << bits), 1)))


def _rounded_up(log_probability: float) -> float:
    """Round up to a power of two, so that machines whose logarithms differ still agree.

    The slack keeps exact powers off the boundary, and covers ties among the sorting keys.
    """
    exponent = math.ceil(log_probability / math.log(2) + 0.001)
    return math.ldexp(1.0, min(max(exponent, -1000), 0))
