"""Negative binomial regression with a ridge penalty.

A site's count is Poisson, about a rate that is gamma with mean μ = exp(offset + terms · coefficients) and
squared coefficient of variation α, the *dispersion*: the 1/k of Hauer et al. (2002).

Sums over sites use `np.einsum`, never a matrix product, whose last digits depend on the number of BLAS threads.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netspot.arrays import Bools, Floats

_MOST_STEPS = 50
_MOST_HALVINGS = 30
# Keeps exp() finite during a step that overshoots.
_GREATEST_LOG = 50.0


class Regression(NamedTuple):
    """Counts to explain, with a row of `terms` for each coefficient. Those marked `non_negative` stay so."""

    counts: Floats
    offset: Floats
    terms: Floats
    non_negative: Bools

    def mean(self, coefficients: Floats) -> Floats:
        """Return μ."""
        linear = self.offset + np.einsum("t,ts->s", coefficients, self.terms)
        mean: Floats = np.exp(linear.clip(-_GREATEST_LOG, _GREATEST_LOG))
        return mean


def fit_coefficients(
    regression: Regression, dispersion: Floats, ridge: Floats, start: Floats, tolerance: float = 1e-8
) -> tuple[Floats, Floats]:
    """Maximize the log likelihood less ½ Σ ridge · coefficient², by Newton's method within the bounds.

    Return the coefficients and the curvature there, whose inverse is their covariance. The search ends when a
    step would gain less than `tolerance`.
    """
    counts, _, terms, non_negative = regression

    def objective(coefficients: Floats, mean: Floats) -> float:
        fit = counts * np.log(mean) - (counts + 1 / dispersion) * np.log1p(dispersion * mean)
        return float(fit.sum() - (ridge * coefficients**2).sum() / 2)

    coefficients, mean = start, regression.mean(start)
    value = objective(coefficients, mean)
    for _ in range(_MOST_STEPS):
        damping = 1 / (1 + dispersion * mean)
        gradient = np.einsum("ts,s->t", terms, (counts - mean) * damping) - ridge * coefficients
        curvature = _weighted_products(terms, mean * (1 + dispersion * counts) * damping**2) + np.diag(ridge)
        step = _newton_step(gradient, curvature, non_negative & (coefficients <= 0))
        if (gradient * step).sum() / 2 < tolerance:
            break
        for halvings in range(_MOST_HALVINGS):
            trial = coefficients + step / 2**halvings
            trial[non_negative & (trial < 0)] = 0
            trial_mean = regression.mean(trial)
            if (trial_value := objective(trial, trial_mean)) > value:
                coefficients, mean, value = trial, trial_mean, trial_value
                break
        else:
            break
    return coefficients, curvature


class Bends(NamedTuple):
    """The `ends` of the straight parts of a line in log μ, and the `weights` of the sites that center its terms."""

    ends: Floats
    weights: Floats

    @classmethod
    def at(cls, shares: Sequence[float], mean: Floats) -> "Bends":
        """Bend at the sites that part these `shares` of the events, from the least `mean` up."""
        rising = np.sort(mean)
        mass = np.cumsum(rising)
        return cls(
            np.array([-np.inf, *np.log(rising[np.searchsorted(mass, mass[-1] * np.array(shares))]), np.inf]), mean
        )

    def terms(self, log: Floats, *further: Floats) -> Floats:
        """Return the intercept, a term for each part, and any `further` ones."""
        terms = np.vstack([np.ones(len(log)), log.clip(self.ends[:-1, None], self.ends[1:, None]), *further])
        terms[1:] -= np.average(terms[1:], axis=1, weights=self.weights)[:, None]
        return terms


def log_mean_variance(terms: Floats, covariance: Floats) -> Floats:
    """Return the variance of each site's log μ that comes from that of the coefficients."""
    variance: Floats = np.einsum("ts,ts->s", np.einsum("tu,us->ts", covariance, terms), terms)
    return variance


def _weighted_products(terms: Floats, weight: Floats) -> Floats:
    products = np.empty((len(terms), len(terms)))
    for row, term in enumerate(terms):
        products[row, row:] = products[row:, row] = np.einsum("ts,s->t", terms[row:], term * weight)
    return products


def _newton_step(gradient: Floats, curvature: Floats, at_bound: Bools) -> Floats:
    """Return the step of the coefficients that are not held at their bound."""
    held = at_bound & (gradient <= 0)
    while True:
        step = np.zeros(len(gradient))
        step[~held] = np.linalg.solve(curvature[np.ix_(~held, ~held)], gradient[~held])
        if not (outward := at_bound & (step < 0)).any():
            return step
        held |= outward
