"""Tail bounds that the sizes share. They need no SciPy, which is slow to import."""

import math

import numpy as np
from numpy.typing import ArrayLike

# A weighted sum of random signs has a tail at most this many times the normal one
# (Bentkus and Dzindzalieta, Bernoulli 2015).
GAUSSIAN_FACTOR = 3.18


def normal_beyond(deviations: np.ndarray) -> np.ndarray:
    return np.vectorize(math.erfc)(deviations / math.sqrt(2)) / 2


def sign_sum_beyond(level: float, energies: np.ndarray) -> np.ndarray:
    """A bound on the chance that a sum of random signs, of that variance, reaches the level."""
    gaussian = GAUSSIAN_FACTOR * normal_beyond(level / np.sqrt(energies.clip(min=1e-12)))
    return np.minimum(gaussian, (energies / level**2).clip(max=1) / 2)


def square_excess(levels: np.ndarray) -> np.ndarray:
    """A bound on E(y² − level)₊, for a sum y of random signs with variance 1."""
    return 4 * GAUSSIAN_FACTOR * normal_beyond(np.sqrt(levels))


def fold_moment(tilts: np.ndarray, places: int) -> np.ndarray:
    """A bound on ln E exp(±tilt·Z), where Z is the relative error in the energy of one fold."""
    pairs = 2 * (np.cosh(tilts) - 1) / places
    growth = np.exp(1 + tilts) / (2 * places)
    series = np.divide(growth**3, 1 - growth, np.full_like(growth, np.inf), where=growth < 1)
    return pairs + places * 2 / math.sqrt(6 * math.pi) * series


def binomial_at_most(limit: int, trials: ArrayLike, chance: ArrayLike) -> np.ndarray:
    """The chance of at most `limit` successes. The other two arguments broadcast."""
    trials, chance = np.asarray(trials), np.clip(chance, 1e-300, 1 - 1e-15)
    log_term, log_odds = trials * np.log1p(-chance), np.log(chance / (1 - chance))
    total = np.exp(log_term)
    for successes in range(limit):
        log_term = log_term + log_odds + np.log((trials - successes).clip(1e-300) / (successes + 1))
        total = total + np.exp(log_term)
    return np.minimum(total, 1)


def binomial_exactly(successes: int, trials: int, chance: ArrayLike) -> np.ndarray:
    failures, chance = trials - successes, np.asarray(chance)
    ways = math.lgamma(trials + 1) - math.lgamma(successes + 1) - math.lgamma(failures + 1)
    return np.exp(ways + successes * np.log(chance) + failures * np.log1p(-chance))


def binomial_above(limit: int, trials: int, chance: ArrayLike) -> np.ndarray:
    """A bound on the chance of more than `limit` successes: a geometric series from the next."""
    chance = np.minimum(chance, 1 - 1e-15)
    ratio = (trials - limit - 1) / (limit + 2) * chance / (1 - chance)
    first = binomial_exactly(limit + 1, trials, chance)
    return np.divide(first, 1 - ratio, np.ones_like(first), where=first < 1 - ratio)


def binomial_slope(limit: int, trials: int, least: ArrayLike, most: ArrayLike) -> np.ndarray:
    """How steeply binomial_at_most can fall, for a chance between the two. It has one peak."""
    steepest = np.clip(limit / (trials - 1), least, most)
    return trials * binomial_exactly(limit, trials - 1, steepest)
