"""The bounds for samples on folds, against exact distributions and against real folds."""

import functools
import itertools
import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from numpy.polynomial import polynomial
from scipy.special import factorial
from scipy.stats import binom

from protocols.planning import sample_shape
from protocols.planning.chances import fold_moment, square_excess
from protocols.planning.fold_shape import CLIP_LEVEL, Folds
from protocols.planning.parameters import ParameterError, Parameters
from protocols.planning.sample_shape import shape_folded_samples, shape_samples
from protocols.shards import Sharded
from protocols.steps.folds import transformed
from tests.protocols.harness import own_vector

PARAMETERS = Parameters((2**23, 2**23))
FAILURE = 3 / 8 * 2**-30
RESIDUALS = {
    "two equal": (5, -5),
    "three equal": (1, 1, 1),
    "flat": (1,) * 300,
    "halving": (64, 32, 16, 8, 4, 2, 1),
    "one large": (17,) + (1,) * 300,
}


@functools.cache
def squares(residual, folds, seeds):
    """y²/‖r‖² at every position, for each seed."""
    vector = own_vector(dict(enumerate(RESIDUALS[residual])))
    runs = (transformed(Sharded.of([vector]), folds, b"%d" % seed) for seed in range(seeds))
    samples = np.array([np.concatenate([fold.values for fold in run]) for run in runs])
    return samples**2 / (vector.values**2).sum()


def errors_of_two_equal_entries(folds):
    """Z is the signed share of the folds in which they meet."""
    meet = 2.0 ** -(folds.place_bits + 1)
    chances = functools.reduce(np.convolve, [[meet, 1 - 2 * meet, meet]] * folds.count)
    return np.linspace(-1, 1, len(chances)), chances


def planted_chances(sizes):
    """Σ min(1, c_i²/c_j²) for each j."""
    return np.minimum((sizes / sizes[:, None]) ** 2, 1).sum(axis=1)


def stop_distance(shape, chances, others):
    """Between where the loop stops, for two lists of chances to fire."""
    first, second = (binom.cdf(shape.limit, shape.count, x.clip(max=1)) for x in (chances, others))
    return abs(np.diff(first - second, prepend=0, append=0)).sum(axis=-1) / 2


@pytest.fixture
def few_places(monkeypatch):
    monkeypatch.setattr(sample_shape, "FEWEST_PLACES", 1 << 12)


@pytest.mark.parametrize("residual", RESIDUALS)
def test_the_error_of_real_folds_has_the_stated_mean_variance_and_tail(residual):
    folds = Folds(8, 5)
    each_fold = squares(residual, Folds(1024, 5), 16).reshape(-1, folds.length)
    errors = each_fold.mean(axis=1) - 1
    clipped = each_fold.clip(max=CLIP_LEVEL).mean(axis=1) - 1
    shares = np.square(RESIDUALS[residual]) / np.square(RESIDUALS[residual]).sum()
    variance = 2 / folds.length * (1 - (shares**2).sum())
    assert abs(errors.mean()) < 4 * math.sqrt(variance / len(errors))
    assert errors.var() == pytest.approx(variance, rel=0.25)
    levels = np.array([0.1, 0.2, 0.3, 0.5])
    for excess in (errors, -clipped):
        assert ((excess[:, None] >= levels).mean(axis=0) <= folds.beyond(levels)).all()
    assert folds.beyond(levels)[-1] < 0.1


@pytest.mark.parametrize("place_bits, tilt", [(5, 1), (8, 1), (8, 3), (19, 6), (19, 9)])
def test_the_bound_on_moments_holds_for_any_number_of_equal_entries(place_bits, tilt):
    """Exactly, from the generating function of how many entries share each place."""
    places, ratios = 2**place_bits, []
    for entries, sign in itertools.product(range(2, 13), (1, -1)):
        sharing = np.arange(entries + 1)[:, None]
        errors = ((2 * sharing.T - sharing) ** 2 - sharing) / entries * (sharing >= sharing.T)
        moments = (binom.pmf(sharing.T, sharing, 0.5) * np.exp(sign * tilt * errors)).sum(axis=1)
        series = moments / factorial(sharing[:, 0])
        for _ in range(place_bits):
            series = polynomial.polymul(series, series)[: entries + 1]
            series /= 2.0 ** sharing[:, 0]
        exact = math.log(series[entries] * math.factorial(entries))
        ratios.append(exact / fold_moment(np.array([float(tilt)]), places).item())
    assert (0.4 if tilt == 1 else 0) < max(ratios) <= 1


@pytest.mark.parametrize("folds", [Folds(16, 8), Folds(16, 19), Folds(32, 18)])
def test_the_bound_on_the_tail_holds_for_two_equal_entries(folds):
    errors, chances = errors_of_two_equal_entries(folds)
    assert (chances[::-1].cumsum()[::-1] <= folds.beyond(errors))[errors > 0].all()
    assert folds.errors()[1].sum() == pytest.approx(1)


@pytest.mark.parametrize("entries", [2, 5, 25, 1000])
def test_the_bound_on_what_clipping_loses_holds_for_equal_entries(entries):
    positive, levels = np.arange(entries + 1), np.linspace(0.1, 30, 300)
    losses = ((2 * positive - entries) ** 2 / entries - levels[:, None]).clip(0)
    assert 0.1 < (losses @ binom.pmf(positive, entries, 0.5) / square_excess(levels)).max() <= 1


@pytest.mark.parametrize("places", [2**12, 2**23])
@pytest.mark.parametrize("top, security", [(1, 1), (10, 30), (1000, 40)])
def test_two_large_entries_that_meet_neither_cut_q_short_nor_pass_a_light_term(
    monkeypatch, places, top, security
):
    monkeypatch.setattr(sample_shape, "FEWEST_PLACES", places)
    parameters, failure = replace(PARAMETERS, top=top), 3 / 8 * 2.0**-security
    shape = shape_folded_samples(parameters, failure)
    errors, chances = errors_of_two_equal_entries(shape.folds)
    heaviest = float(top - 1 + 1 / parameters.theta) / shape.scale
    assert binom.sf(shape.limit, shape.count, heaviest * (1 + errors)) @ chances <= failure / 3
    for (lower_end, _), (_, bound) in itertools.pairwise(shape.tails()):
        fire = (1 + lower_end) / shape.scale * (1 + errors)
        assert binom.cdf(shape.limit, shape.count, fire.clip(max=1)) @ chances <= bound + 1e-15
    assert top * shape.tails()[-1][1] <= failure


@pytest.mark.parametrize("places", [2**12, 2**23])
def test_q_passes_at_every_point_of_the_errors_tail(monkeypatch, places):
    """The chance of an error that large, and of a false stop at it, are small together."""
    monkeypatch.setattr(sample_shape, "FEWEST_PLACES", places)
    shape, errors = shape_folded_samples(PARAMETERS, FAILURE), np.linspace(0, 2, 400)

    def false_stop(stretch):
        fire = (9 + 30) / replace(shape, stretch=stretch).scale * (1 + errors)
        return (shape.folds.beyond(errors) * binom.sf(shape.limit, shape.count, fire)).max()

    assert false_stop(shape.stretch) <= FAILURE / 3 < false_stop(shape.stretch * 0.93)


def test_an_error_moves_the_stop_by_at_most_its_logarithm_times_the_steepness():
    shape, rng = shape_folded_samples(PARAMETERS, FAILURE), np.random.default_rng(0)
    steepness = sample_shape.error_distance(shape.limit, shape.count, Folds(2, 0)) - 1 / 2
    borderline, ratios = shape.scale * shape.limit / shape.count, []
    for top, error in itertools.product([1, 2, 5, 20] * 15, [-0.9, -0.3, -0.01, 0.001, 0.1, 2]):
        sizes = np.sort(np.exp(rng.normal(0, rng.choice([0.05, 0.3, 1]), top)))[::-1]
        planted, unplanted = planted_chances(sizes), borderline / sizes**2
        ideal, moved = ((planted + unplanted * (1 + z)) / shape.scale for z in (0, error))
        ratios.append(stop_distance(shape, ideal, moved) / abs(math.log1p(error)) / steepness)
    assert 0.9 < max(ratios) <= 1


@pytest.mark.parametrize("top", [1, 2, 10, 100, 1000])
@pytest.mark.parametrize("residual", ["flat", "two equal", "one large"])
def test_the_distance_on_real_folds_is_under_its_bound(few_places, top, residual):
    """Each seed's distance is exact, clipping included. The terms straddle the threshold."""
    shape = shape_folded_samples(replace(PARAMETERS, top=top, epsilon=Fraction(1, 20)), FAILURE)
    borderline = shape.scale * shape.limit / shape.count - top / 2
    sizes = (borderline * np.exp((np.arange(top) - top // 2) / top)) ** -0.5
    planted = planted_chances(sizes)
    ordered = np.sort(squares(residual, shape.folds, 100))
    levels, distances = (shape.stretch * sizes) ** 2, []
    for each in ordered:
        below = each.searchsorted(levels)
        total = np.append(0, each.cumsum())[below] + (len(each) - below) * levels
        real, ideal = ((planted + mean / sizes**2) / shape.scale for mean in (total / len(each), 1))
        distances.append(stop_distance(shape, real, ideal))
    assert np.mean(distances) < shape.distance < 0.12
    assert residual != "flat" or np.mean(distances) > shape.distance / 2


@pytest.mark.parametrize("security", [1, 8, 20, 30, 41, 60])
@pytest.mark.parametrize("top", [1, 3, 10, 100, 1000])
def test_the_distance_is_under_two_to_the_minus_eight(top, security):
    for epsilon in (Fraction(1, 1000), Fraction(1, 2), Fraction(100)):
        parameters = replace(PARAMETERS, top=top, epsilon=epsilon)
        shape = shape_folded_samples(parameters, 3 / 8 * 2.0**-security)
        assert 2**-11 < shape.distance <= 2**-8
        assert 2**shape.position_bits == shape.folds.length == 2**23
        assert shape.stretch**2 / shape.scale >= 1 - shape.limit / shape.count  # as proofs assume


def test_the_sizes_at_the_defaults():
    shape = shape_folded_samples(PARAMETERS, FAILURE)
    assert (shape.count, shape.limit, shape.stretch, shape.folds) == (3090, 73, 62, Folds(16, 19))
    assert math.log2(shape.distance) == pytest.approx(-9.0, abs=0.05)


@pytest.mark.parametrize("most, position_bits", [(0.5, 23), (2**-9.3, 24), (2**-10.3, 26)])
def test_the_folds_grow_just_enough_for_a_smaller_distance(most, position_bits):
    shape = shape_folded_samples(PARAMETERS, FAILURE, most)
    assert shape.distance <= most
    assert shape.position_bits == position_bits


@pytest.mark.parametrize("most", [0, 2**-11])
def test_a_distance_out_of_reach_is_refused(most):
    with pytest.raises(ParameterError, match="cannot reach a distance"):
        shape_folded_samples(PARAMETERS, FAILURE, most)


def test_entries_that_need_more_than_a_word_are_refused():
    longest = Parameters((2**40, 2**40), 2**40, max_value=2**38)
    shape = shape_samples(longest, 2**40, FAILURE)
    assert (shape.position_bits, shape.entry_bits, shape.folds, shape.distance) == (40, 64, None, 0)
    with pytest.raises(ParameterError, match="too large to sample"):
        shape_samples(replace(longest, max_value=2**39), 2**40, FAILURE)
