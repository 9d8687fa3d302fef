import numpy as np
import pytest
from scipy import integrate, optimize, stats
from scipy.special import gammaln

from netspot.methods.prediction.dispersion import (
    Dispersion,
    SeenCounts,
    fit_dispersion,
    log_likelihood,
    posterior_moments,
)
from netspot.methods.prediction.regression import Regression, fit_coefficients


@pytest.mark.parametrize("seed", range(8))
def test_coefficients_match_scipy(seed):
    random = np.random.default_rng(seed)
    terms, offset, dispersion = random.normal(size=(5, 300)), random.normal(size=300), random.uniform(0.01, 2, 300)
    terms[1] += terms[0]
    mean = np.exp(offset + random.normal(0, 0.5, 5) @ terms)
    counts = random.poisson(random.gamma(1 / dispersion, dispersion * mean)).astype(float)
    ridge, bounded = random.uniform(0.1, 5, 5), random.random(5) < 0.6

    def loss(coefficients):
        chance = 1 / (1 + dispersion * np.exp(offset + coefficients @ terms))
        return ridge @ coefficients**2 / 2 - stats.nbinom.logpmf(counts, 1 / dispersion, chance).sum()

    best = optimize.minimize(loss, np.zeros(5), bounds=[(0 if b else -3, 3) for b in bounded], tol=1e-12)
    found, curvature = fit_coefficients(Regression(counts, offset, terms, bounded), dispersion, ridge, np.zeros(5))
    assert found == pytest.approx(best.x, abs=1e-4)
    step = random.normal(0, 1e-3, 5)
    assert step @ curvature @ step == pytest.approx(loss(found + step) + loss(found - step) - 2 * loss(found), rel=1e-3)


def test_the_likelihood_matches_scipy():
    counts, mean, dispersion = np.array([0.0, 1, 7, 300]), np.array([0.1, 3, 2, 250]), np.array([5, 1e-4, 1, 0.1])
    expected = stats.nbinom.logpmf(counts, 1 / dispersion, 1 / (1 + dispersion * mean)) + gammaln(counts + 1)
    assert log_likelihood(counts, mean, dispersion) == pytest.approx(expected.sum())


@pytest.mark.parametrize("count", [0, 2, 15])
def test_the_posterior_matches_integration(count):
    def moment(power):
        def density(rate):
            prior = sum(share * stats.gamma.pdf(rate, 1 / a, scale=2 * a) for share, a in ((0.9, 0.14), (0.1, 0.74)))
            return rate**power * prior * stats.poisson.pmf(count, rate)

        return integrate.quad(density, 0, 80)[0]

    dispersion = Dispersion(np.zeros(1), np.ones(1), np.array([0.2]), np.ones(1))
    found = np.ravel(posterior_moments(np.array([float(count)]), np.array([2.0]), dispersion))
    assert found == pytest.approx([moment(1) / moment(0), moment(2) / moment(0)], rel=1e-5)


@pytest.mark.parametrize("tilt", [-0.5, 0.0, 0.5])
def test_the_dispersion_is_recovered(tilt):
    random = np.random.default_rng(0)
    mean = random.lognormal(1, 0.7, 20_000)
    true = 0.5 * (mean / 3) ** tilt
    counts = random.poisson(random.gamma(1 / true, true * mean)).astype(float)
    assert fit_dispersion(counts, mean, *np.zeros((2, len(mean)))).average == pytest.approx(true, rel=0.15)


@pytest.mark.parametrize("counts", [[0, 0], [1, 0], [*range(12), 5000, 0.5, 3.25]])
def test_few_many_and_fractional_counts_have_the_same_formula(counts):
    counts, random = np.array(counts, dtype=float), np.random.default_rng(0)
    shape, odds = random.lognormal(0, 2, (2, len(counts)))
    expected = gammaln(counts + shape) - gammaln(shape) + counts * np.log(odds) - (counts + shape) * np.log1p(odds)
    assert SeenCounts(counts).log_probabilities(shape, odds) == pytest.approx(expected)
