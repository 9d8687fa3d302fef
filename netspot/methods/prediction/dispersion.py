"""How far the rates of like sites spread about their mean, and what a site's own count then says of its rate."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from netspot.arrays import Floats

# The range of the dispersion's level. Its square root has an exponential prior with mean 1.
_LOG_LEVELS = (np.log(1e-5), np.log(1e3))
_GRID_POINTS = 9
# The dispersion may go with a power of the mean, the tilt. This is its prior standard deviation.
_TILT_DEVIATION = 0.4
# Real rates have more outliers than one gamma distribution allows. So these shares of the sites have these
# multiples of the dispersion.
_RIM_SHARES = (0.0, 0.1, 0.2, 0.4, 0.8)
_SHARES_AND_MULTIPLES = ((0.9, 0.7), (0.1, 3.7))
_MOST_FACTORS = 8


class SeenCounts:
    """Counts of events, prepared for many negative binomial distributions.

    Γ(shape + n) / Γ(shape) is a product of n factors, which for the usual few events is the quicker way to it.
    """

    def __init__(self, counts: Floats) -> None:
        seen = np.flatnonzero(counts > 0)
        is_few = (counts[seen] <= _MOST_FACTORS) & (counts[seen] == counts[seen].round())
        few = counts[seen[is_few]].astype(np.int8)
        self.counts, self._many, self._few = counts, seen[~is_few], seen[is_few][np.argsort(-few, kind="stable")]
        # How many of those with few have more than 1, 2, ... events.
        self._with_more = len(few) - np.cumsum(np.bincount(few))[1:-1]

    def log_probabilities(self, shape: Floats, odds: Floats) -> Floats:
        """Return those of the counts where the mean is `shape` times `odds`, without the term in the counts alone."""
        log: Floats = -(shape + self.counts) * np.log(1 + odds)
        step = odds[self._few]
        factor = shape[self._few] * step
        product = factor.copy()
        for size in self._with_more:
            factor[:size] += step[:size]
            product[:size] *= factor[:size]
        log[self._few] += np.log(product)
        n, shape = self.counts[self._many], shape[self._many]
        log[self._many] += gammaln(n + shape) - gammaln(shape) + n * np.log(odds[self._many])
        return log

    def log_likelihood(self, mean: Floats, dispersion: Floats) -> float:
        """Return the sum of the `log_probabilities`."""
        return float(self.log_probabilities(1 / dispersion, dispersion * mean).sum())


class Dispersion(NamedTuple):
    """Each site's dispersion, ``inherited + level * profile``, with the `chance` of each of some `levels`.

    Few events can't tell no spread from a wide one, and an interval must allow for both.
    """

    inherited: Floats
    profile: Floats
    levels: Floats
    chance: Floats

    @property
    def average(self) -> Floats:
        """Each site's dispersion, averaged over the levels."""
        average: Floats = self.inherited + (self.levels * self.chance).sum() * self.profile
        return average


def fit_dispersion(counts: Floats, mean: Floats, inherited: Floats, lift: Floats) -> Dispersion:
    """Learn how much these counts spread about their means, beyond chance and the `inherited` dispersion.

    A site whose log mean owes a `lift` to its neighbors may or may not be like them, as on the rim of a hotspot.
    How much that adds to its dispersion is learned too.
    """
    seen = SeenCounts(counts)
    flat = _fit_level(seen, mean, inherited, 1 + inherited, *_LOG_LEVELS)
    own = flat.average - inherited
    # About this center, the tilt can be found without changing the level.
    information = (own * mean / (1 + flat.average * mean)) ** 2
    size = np.log(mean) - np.average(np.log(mean), weights=information)
    tilts = np.linspace(-1, 1, _GRID_POINTS)
    score = np.array([seen.log_likelihood(mean, inherited + own * np.exp(tilt * size)) for tilt in tilts])
    tilt = np.average(tilts, weights=_chances(score - (tilts / _TILT_DEVIATION) ** 2 / 2))
    low, high = np.log(flat.levels[[0, -1]])
    tilted = _fit_level(seen, mean, inherited, (1 + inherited) * np.exp(tilt * size), low - 1, high + 1)
    # The level is not lowered in return: it also covers the errors of the regression at all other sites.
    rim = np.minimum(lift, 1)
    options = [(share, kept) for share in _RIM_SHARES for kept in (1.0, 0.5)]
    fits = [seen.log_likelihood(mean, inherited + kept * own + share * rim) for share, kept in options]
    return tilted._replace(inherited=inherited + options[int(np.argmax(fits))][0] * rim)


def log_likelihood(counts: Floats, mean: Floats, dispersion: Floats) -> float:
    """Return the negative binomial log likelihood, without its term in the counts alone."""
    return SeenCounts(counts).log_likelihood(mean, dispersion)


def posterior_moments(counts: Floats, mean: Floats, dispersion: Dispersion) -> tuple[Floats, Floats]:
    """Return the mean, and the mean square, of each site's rate given its count.

    For a dispersion of 1/k the rate is gamma, with shape k + n and scale μ/(k + μ).
    """
    (first, second), seen = np.zeros((2, len(counts))), SeenCounts(counts)
    shares, multiples = np.array(_SHARES_AND_MULTIPLES).T[:, :, None]
    for level, chance in zip(dispersion.levels, dispersion.chance, strict=True):
        options = dispersion.inherited + level * dispersion.profile * multiples
        weight = _chances(np.log(shares) + [seen.log_probabilities(1 / each, each * mean) for each in options])
        shape, scale = 1 / options + counts, options * mean / (1 + options * mean)
        first += chance * (weight * shape * scale).sum(axis=0)
        second += chance * (weight * shape * (shape + 1) * scale**2).sum(axis=0)
    return first, second


def _fit_level(
    counts: SeenCounts, mean: Floats, inherited: Floats, profile: Floats, low: float, high: float
) -> Dispersion:
    """Narrow a grid of log levels, from `low` to `high`, until most of its points are likely."""
    while True:
        grid = np.linspace(low, high, _GRID_POINTS)
        levels = np.exp(grid)
        score = np.array([counts.log_likelihood(mean, inherited + level * profile) for level in levels])
        chance = _chances(score + grid / 2 - np.sqrt(levels))
        likely = np.flatnonzero(chance > 1e-3)
        if len(likely) > _GRID_POINTS // 2 or high - low < 0.7:
            return Dispersion(inherited, profile, levels[likely], chance[likely] / chance[likely].sum())
        low, high = grid[max(likely[0] - 1, 0)], grid[min(likely[-1] + 1, _GRID_POINTS - 1)]


def _chances(log_odds: Floats) -> Floats:
    odds = np.exp(log_odds - log_odds.max(axis=0))
    chances: Floats = odds / odds.sum(axis=0)
    return chances
