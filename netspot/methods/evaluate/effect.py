"""From a count and what was expected to a ratio with its interval, and the textbook's figure beside it."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize_scalar
from scipy.special import betainc, betaincinv

from netspot.arrays import Floats
from netspot.methods.prediction.dispersion import log_likelihood

LEVEL = 0.95
POWER = 0.8

_TAIL = (1 - LEVEL) / 2


class Effect(NamedTuple):
    """The events that came `after` a change, and those `expected` without it.

    The count is negative binomial: its true mean is off by a share whose variance is `drift`. A sum of weights varies
    as a count does whose events each weigh one `unit`.
    """

    after: float
    expected: float
    drift: float
    unit: float = 1.0

    @property
    def ratio(self) -> float:
        """What came over what was expected."""
        return self.after / self.expected

    @property
    def interval(self) -> tuple[float, float]:
        """The ratios that fit the count, by Jeffreys' interval."""
        low, high = (self._ratio_with(self.after / self.unit, tail) for tail in (_TAIL, 1 - _TAIL))
        return min(low, self.ratio), max(high, self.ratio)

    @property
    def is_clear(self) -> bool:
        """Whether no change at all lies outside the interval."""
        low, high = self.interval
        return not low <= 1 <= high

    @property
    def p_value(self) -> float:
        """The two-sided p-value of no change."""
        below = self._chance_below(self.after / self.unit, 1.0)
        return 2 * min(below, 1 - below if self.after else 1.0, 0.5)

    @property
    def least_fall(self) -> float | None:
        """The fall that would have been clear 4 times in 5, or None if not even a fall to nothing would."""
        if self._chance_below(0.0, 1.0) > _TAIL:
            return None
        most = brentq(lambda count: self._chance_below(count, 1.0) - _TAIL, 0, self.expected / self.unit)
        return 1 - self._ratio_with(np.floor(most) + 0.5, 1 - POWER)

    def _ratio_with(self, count: float, chance: float) -> float:
        """Return the ratio under which a count lies above this one with that chance."""
        share = betaincinv(count + 0.5, 1 / self.drift, chance)
        return float(share / (1 - share) * self.unit / (self.drift * self.expected))

    def _chance_below(self, count: float, ratio: float) -> float:
        return float(betainc(1 / self.drift, count + 0.5, 1 / (1 + self.drift * ratio * self.expected / self.unit)))


class Textbook(NamedTuple):
    """The empirical Bayes study of the Highway Safety Manual (2010, chapter 9; Hauer 1997), with a value per place.

    `typical_before` and `typical_after` are the events of a typical place in each period, and `overdispersion` the
    squared relative spread of places about them.
    """

    before: Floats
    after: Floats
    typical_before: Floats
    typical_after: Floats
    overdispersion: Floats

    @classmethod
    def of_all(cls, parts: "list[Textbook]") -> "Textbook":
        """Join several."""
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def figures(self) -> dict[str, float]:
        """Return the ratio of what came to what was expected, corrected for its bias, and its standard error."""
        weight, change = 1 / (1 + self.overdispersion * self.typical_before), self.typical_after / self.typical_before
        expected = (weight * self.typical_before + (1 - weight) * self.before) * change
        doubt = float((expected * change * (1 - weight)).sum() / expected.sum() ** 2)
        plain = float(self.after.sum() / expected.sum())
        variance = plain**2 * (1 / max(float(self.after.sum()), 1) + doubt) / (1 + doubt)
        return {"hsm_ratio": plain / (1 + doubt), "hsm_error": variance**0.5}


def overdispersion(counts: Floats, mean: Floats) -> float:
    """Return the squared relative spread of rates about their means under which these counts are likeliest."""

    def misfit(log: float) -> float:
        return -log_likelihood(counts, mean, np.full(len(mean), np.exp(log)))

    return float(np.exp(minimize_scalar(misfit, bounds=(-8, 4), method="bounded", options={"xatol": 0.01}).x))
