"""Change over the years: the level of the whole city, and how far each site has drifted from it."""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from netspot.arrays import Floats, Ints
from netspot.events.span import DAYS_PER_YEAR
from netspot.methods.prediction.dispersion import SeenCounts

# A period that lacks this part of a year still has that year whole.
_NEARLY = 0.05
# A city's years differ by this share without any trend, besides chance.
_YEARLY_NOISE = 0.03
# In standard errors: how far the last years must be from all for a trend, and how near to share one level.
_CLEAR_TREND, _SAME_LEVEL = 3.0, 1.5
_LEAST_YEARS = 3
# Records take a while to come in. A last month is thin with less than this share of its events a year before, if the
# thin ones are few and together short by so many standard errors.
_THIN, _MOST_THIN, _CLEARLY_THIN = 0.65, 5, 4.0
# The paces at which a site's rate may wander: the variance that a year adds to its logarithm.
_PACES = 0.0008 * 2.5 ** np.arange(8)
# The logarithms of the sites' paces have this standard deviation about their city's.
_PACE_SPREAD = 1.1
# The pace of real cities, which is assumed as far as the data can't tell, and how far it may be off.
_REAL_PACE, _REAL_PACE_DEVIATION = 0.01, 0.01
# A site whose change is beyond so many standard errors says no more about its city than one at that limit.
_OUTLYING = 4.0
# In any city so many sites change abruptly, as when a street is rebuilt.
_ABRUPT = 0.002
# A site's change is clear if it makes its counts this many times as likely, and is at least this factor.
_CLEAR_ODDS, _CLEAR_FACTOR = 100.0, 1.2


class History(NamedTuple):
    """How many `steps` of so many `years` each row lies before the end of the data, or −1 where it has no date.

    The `period` is the length of the data in years, so the oldest step may be a part of one. The last so many `thin`
    months seem to be recorded only in part, and their rows count as undated: the rest are this share of those `dated`.
    """

    steps: Ints
    years: float
    period: float
    thin: int = 0
    dated: float = 1.0


def history_of(days: Floats, period: float, empty: int, rows: Ints | None = None) -> History:
    """Return the history of rows that lie so many `days` before the end of a `period` of years, or have NaN.

    The longest gaps, which have so many `empty` days in all, were not recorded and are closed. Each entry may stand for
    so many `rows`.
    """
    dated = (days >= 0) & (days <= period * DAYS_PER_YEAR + empty)
    age, rows = days[dated], None if rows is None else rows[dated]
    if empty:
        held = np.unique(age)
        gaps = np.diff(held, prepend=held[0])
        gaps[gaps < 0.98 * DAYS_PER_YEAR] = 0
        age = age - (np.cumsum(gaps) * empty / max(gaps.sum(), 1))[np.searchsorted(held, age)]
    age = age / DAYS_PER_YEAR
    thin = _thin_months(np.bincount((age * 12).astype(np.int64), rows, 24)) if period >= 2 - _NEARLY else 0
    years, age = 1.0 if period - thin / 12 >= 2 - _NEARLY else period / 4, age - thin / 12
    steps = np.full(len(days), -1)
    steps[dated] = np.where(age < 0, -1, age / years)
    return History(steps, years, period, thin, float(np.average(age >= 0, weights=rows)))


def _thin_months(monthly: Ints) -> int:
    """Return how many last months have clearly fewer events than a year before, while those before them have not."""
    last, before = monthly[:12], monthly[12:24]
    thin = int(np.argmin(last < _THIN * before))
    is_clear = (before - last)[:thin].sum() > _CLEARLY_THIN * np.sqrt((before + last)[:thin].sum())
    return thin if is_clear and thin <= _MOST_THIN and last[thin:].sum() > _THIN * before[thin:].sum() else 0


class CityLevel(NamedTuple):
    """The `factor` from the period's average to what the city has now, and the squared relative `doubt` of that."""

    factor: float = 1.0
    doubt: float = 0.0
    is_trend: bool = False


class Drift(NamedTuple):
    """Each site's rate now over its average, as a `ratio` beside the city's, and the `pace` at which it wanders.

    `direction` is 1 or −1 where a rise or a fall is clear, and otherwise 0. `usual` is the city's mean pace.
    """

    ratio: Floats
    pace: Floats
    direction: Ints
    usual: float

    @classmethod
    def none(cls, sites: int) -> "Drift":
        """Return the drift of sites of whose past nothing is known."""
        return cls(np.ones(sites), np.zeros(sites), np.zeros(sites, np.int64), 0.0)


def city_level(totals: Floats, history: History) -> CityLevel:
    """Return the level of the last years if they show a clear trend. `totals` has the events by step, the last first.

    One odd year is no trend, so the years are smoothed by running medians of three, with Tukey's rule for the last.
    """
    if not totals.any():
        return CityLevel()
    period, average = history.period - history.thin / 12, totals.sum() / history.dated / history.period
    whole, level, is_trend = int(period + _NEARLY), totals.sum() / period, False
    if history.years != 1:
        return CityLevel(level / average)
    yearly = np.pad(totals, (0, whole))[:whole]
    if whole >= _LEAST_YEARS:
        smooth = _running_medians(yearly)
        means = np.cumsum(smooth) / np.arange(1, whole + 1)
        if is_trend := _strays(means, whole) > _CLEAR_TREND:
            years = next(
                years for years in range(1, whole) if _strays(means, years + 1) > _SAME_LEVEL or years + 1 == whole
            )
            level = max(means[years - 1], 1 / years)
    last = yearly[:_LEAST_YEARS]
    return CityLevel(level / average, float(np.clip((np.mean((last - level) ** 2) - level) / level**2, 0, 1)), is_trend)


def _running_medians(yearly: Floats) -> Floats:
    smooth = yearly.copy()
    smooth[1:-1] = np.median([yearly[:-2], yearly[1:-1], yearly[2:]], axis=0)
    smooth[0] = np.median([yearly[0], smooth[1], 3 * smooth[1] - 2 * smooth[2]])
    return smooth


def _strays(means: Floats, years: int) -> float:
    """Return by how many standard errors the mean of so many last years is, at most, from that of fewer."""
    mean, fewer = means[years - 1], np.arange(1, years)
    variance = (max(mean, 1) + (_YEARLY_NOISE * mean) ** 2) * (1 / fewer - 1 / years)
    return float((abs(means[: years - 1] - mean) / np.sqrt(variance)).max())


def site_drift(counts: Floats, years: float) -> Drift:
    """Follow each site through its `counts`, which have a row for each step of so many `years`, the last first.

    A site's share of the city's events wanders at one of several paces. Its own counts say which is likely, and all
    sites together how common each is. So a site is followed as far as its change is beyond chance.
    """
    drift, total, by_step = Drift.none(counts.shape[1]), counts.sum(axis=0), counts.sum(axis=1)
    known = np.flatnonzero(total > 1)
    if np.count_nonzero(by_step) < 2 or not len(known):
        return drift
    counts, shares = counts.take(known, axis=1), by_step / by_step.sum()
    fits, ratios = _filtered(counts[::-1], shares[::-1], np.append(0, _PACES) * years)
    still, fits, ratios = fits[0], fits[1:], ratios[1:]

    usual = _usual_pace(counts, shares, years)
    common = softmax(-((np.log(_PACES / max(usual, _PACES[0])) / _PACE_SPREAD + _PACE_SPREAD / 2) ** 2) / 2)
    common[-2:] += _ABRUPT / 2
    chance = softmax(np.log(common)[:, None] + fits, axis=0)
    drift.pace[:] = usual
    drift.ratio[known], drift.pace[known] = (chance * ratios).sum(axis=0), np.einsum("p,ps->s", _PACES, chance)
    change = np.log(drift.ratio[known])
    drift.direction[known] = np.sign(change) * (
        (fits.max(axis=0) - still > np.log(_CLEAR_ODDS)) & (abs(change) > np.log(_CLEAR_FACTOR))
    )
    return drift._replace(usual=usual)


def _usual_pace(counts: Floats, shares: Floats, years: float) -> float:
    """Return the city's pace, from how much more than chance the mean dates of its sites' events differ.

    `shares` has the part of the city's events in each step. The excess grows with a site's number of events.
    """
    age, total = np.arange(len(shares), dtype=float) * years, counts.sum(axis=0)
    age -= (age * shares).sum()
    by_chance, pull = (age**2 * shares).sum(), age * shares
    squares = np.einsum("t,ts->s", age, counts) ** 2 / (total * by_chance)
    per_pace = (total - 1) * -(np.outer(pull, pull) * abs(age[:, None] - age)).sum() / (2 * by_chance)
    expected = 1 + per_pace * _REAL_PACE
    weight = per_pace / (2 * expected**2)
    found = (weight * (np.minimum(squares, _OUTLYING**2 * expected) - 1)).sum()
    prior = _REAL_PACE_DEVIATION**-2
    return max(float((found + prior * _REAL_PACE) / ((weight * per_pace).sum() + prior)), 0.0)


def _filtered(counts: Floats, shares: Floats, paces: Floats) -> tuple[Floats, Floats]:
    """Return the log likelihood of each site's counts, the oldest first, and its last ratio to the expected ones.

    Both have a row for each of the `paces`. A step is expected to have its share of a site's events. The ratio is gamma
    distributed. Each step widens that, keeping its mean, and then learns from the count.
    """
    total = counts.sum(axis=0)
    shapes, rates = np.ones((2, len(paces), len(total)))
    fits = np.zeros_like(shapes)
    for step, (count, share) in enumerate(zip(counts, shares, strict=True)):
        seen, mean = SeenCounts(count), share * total
        for shape, rate, fit, pace in zip(shapes, rates, fits, paces * (step > 0), strict=True):
            wider = 1 + pace * (shape + 1)
            shape /= wider
            rate /= wider
            fit += seen.log_probabilities(shape, mean / rate)
            shape += count
            rate += mean
    return fits, shapes / rates
