"""The empirical Bayes estimate of each site's rate of events (Hauer et al. 2002), with a prior learned from the data.

A regression gives the mean μ and the dispersion α of the rates of sites like this one. With n events, the site's
own rate is then gamma with shape 1/α + n and rate 1/(αμ) + 1.
"""

from typing import NamedTuple

import numpy as np

from netspot.arrays import Bools, Floats
from netspot.methods.prediction.dispersion import fit_dispersion, posterior_moments
from netspot.methods.prediction.features import SiteFeatures
from netspot.methods.prediction.regression import Bends, Regression, fit_coefficients, log_mean_variance
from netspot.runtime.parallel import over_ranges

# Before the data: how far the intercept, and any other coefficient, may be from what is expected of it.
_INTERCEPT_DEVIATION = 2.0
_TERM_DEVIATION = 0.3
# More rounds of fitting hardly change a ranking, nor does a gain in log likelihood below the tolerance.
_ROUNDS = 2
_TOLERANCE = 0.01
# The regression's line may bend at the sites that part these shares of the events.
_BENDS = (0.2, 0.5, 0.8)
_LEAST_SLOPE = 0.1
_MANY_SITES = 20_000


class Rates(NamedTuple):
    """The `mean` and `variance` of each site's expected number of events.

    `typical` is the mean before the site's own events are seen. `inherited` is the share of the variance that
    comes from not knowing the rate of the other events, and `fit_error` the variance of the log mean that comes from
    the regression's coefficients.
    """

    mean: Floats
    variance: Floats
    typical: Floats
    inherited: Floats
    fit_error: Floats


def estimate_rates(features: SiteFeatures, counts: Floats, others: Rates | None = None) -> Rates:
    """Estimate the rates behind `counts`, which must not be all 0, with those of the `others` as evidence."""
    kinds = (features.is_intersection, ~features.is_intersection)
    baseline = features.size if others is None else others.mean
    baseline = baseline * (counts.sum() / baseline.sum())
    for kind in kinds:
        baseline[kind] *= (counts[kind].sum() + 1) / (baseline[kind].sum() + 1)

    rates = np.empty((len(Rates._fields), len(counts)))
    nearby = features.nearby_rates(counts, baseline)

    def estimate(number: int, _: int) -> None:
        if (kind := kinds[number]).any():
            regression = _regression(features, kind, counts, baseline, nearby[number], others)
            doubt = np.zeros(kind.sum()) if others is None else (others.variance / others.mean**2)[kind]
            rates[:, kind] = _posterior(regression, doubt)

    # With few sites, threads would only take turns.
    over_ranges(estimate, len(kinds), 1, threads=None if len(counts) > _MANY_SITES else 1)
    mean, variance, typical, inherited, fit_error = rates
    scale = counts.sum() / mean.sum()
    return Rates(mean * scale, variance * scale**2, typical, inherited, fit_error)


def _regression(
    features: SiteFeatures, kind: Bools, counts: Floats, baseline: Floats, nearby: Floats, others: Rates | None
) -> Regression:
    """Set up the terms so that coefficients of 0 mean what is expected. The last is for the others' own excess."""
    traits = features.traits.values[:, kind]
    expected = baseline[kind]
    if others is None:
        expected = expected * np.exp(np.einsum("t,ts->s", features.traits.expected, traits))
        expected *= baseline[kind].sum() / expected.sum()
        evidence = np.zeros((1, len(expected)))
    else:
        evidence = np.log([others.typical / features.size, others.mean / others.typical])[:, kind]
    # Sums over sites take half the time if each term is in one piece.
    terms = np.ascontiguousarray(np.vstack([np.ones(len(expected)), nearby, traits, evidence]))
    terms[1:] -= np.average(terms[1:], axis=1, weights=expected)[:, None]
    # Events nearby can only speak for a site. On a small network they are all events but the site's own, and a
    # negative coefficient would read those back.
    non_negative = np.zeros(len(terms), dtype=bool)
    non_negative[1 : 1 + len(nearby)] = True
    return Regression(counts[kind], np.log(expected), terms, non_negative)


def _posterior(regression: Regression, doubt: Floats) -> Rates:
    """Fit the coefficients, their ridge and the dispersion in turn, and allow for the error of the fit.

    `doubt` is the squared coefficient of variation of the others' rates. As far as these events follow the
    others, it adds to the dispersion: a site's own events then count for more where the others say little.
    """
    counts, terms = regression.counts, regression.terms
    ridge = np.append(_INTERCEPT_DEVIATION**-2, np.full(len(terms) - 1, _TERM_DEVIATION**-2))
    coefficients, dispersion = np.zeros(len(terms)), 1 + doubt
    for done in range(1, _ROUNDS + 1):
        coefficients, curvature = fit_coefficients(regression, dispersion, ridge, coefficients, _TOLERANCE)
        covariance = np.asarray(np.linalg.inv(curvature), dtype=np.float64)
        ridge[1:] = _learned_ridge(coefficients[1:], ridge[1:], covariance.diagonal()[1:])
        typical = regression.mean(coefficients)
        if done == _ROUNDS:
            error = log_mean_variance(terms, covariance)
            typical = _recalibrated(counts, typical, error, dispersion)
        inherited = doubt * np.clip(1 + coefficients[-1], 0, 1) ** 2
        spread = fit_dispersion(counts, typical, inherited, _lift(regression, coefficients))
        dispersion = spread.average

    mean, square = posterior_moments(counts, typical, spread)
    # The estimate follows μ by the weight that it gives to it.
    fit_error = error / (1 + dispersion * typical) ** 2
    return Rates(mean, square * (1 + fit_error) - mean**2, typical, inherited / dispersion, fit_error)


def _recalibrated(counts: Floats, typical: Floats, error: Floats, dispersion: Floats) -> Floats:
    """Bend μ, keeping its order, so that it holds at the busiest sites too.

    A straight line in logarithms promises too much where all clues point the same way, and so does a fit to few events.
    The bend is fitted to the μ that each site would have had without its own count, by one step of Newton's method.
    """
    log, damping = np.log(typical), 1 / (1 + dispersion * typical)
    own_part = error * (counts - typical) * damping / np.maximum(1 - error * typical * damping, 0.5)
    bends = Bends.at(_BENDS, typical)

    def line(values: Floats) -> Regression:
        terms = bends.terms(values)
        return Regression(counts, values, terms, np.zeros(len(terms), dtype=bool))

    ridge = np.append(_INTERCEPT_DEVIATION**-2, np.full(len(_BENDS) + 1, _TERM_DEVIATION**-2))
    bend = fit_coefficients(line(log - own_part.clip(-1, 1)), dispersion, ridge, np.zeros(len(ridge)), _TOLERANCE)[0]
    bend[1:] = np.maximum(bend[1:], _LEAST_SLOPE - 1)
    return line(log).mean(bend)


def _lift(regression: Regression, coefficients: Floats) -> Floats:
    """Return how far the events nearby raise each site's log μ above that of most sites."""
    nearby = regression.non_negative
    effect = np.einsum("t,ts->s", coefficients[nearby], regression.terms[nearby])
    lift: Floats = np.maximum(effect - np.median(effect), 0)
    return lift


def _learned_ridge(coefficients: Floats, ridge: Floats, variance: Floats) -> float:
    """Return the penalty that suits the size of the coefficients which the data determine, and two typical ones."""
    determined = (1 - ridge * variance)[coefficients != 0].sum()
    return float((determined + 2) / ((coefficients**2).sum() + 2 * _TERM_DEVIATION**2))
