"""The events to predict at each site, their interval, and what is typical of similar sites."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import gammainc, gammaincinv, nbdtrik

from netspot.arrays import Bools, Floats, Ints
from netspot.errors import InputError
from netspot.messages import Message
from netspot.methods.prediction.empirical_bayes import Rates, estimate_rates
from netspot.methods.prediction.features import SiteFeatures
from netspot.methods.prediction.regression import Regression, fit_coefficients
from netspot.methods.prediction.trends import CityLevel, Drift, History, city_level, site_drift
from netspot.methods.prediction.weights import weight_classes
from netspot.runtime.parallel import over_ranges

LEVEL = 0.9

_TAILS, _ROUNDING = ((1 - LEVEL) / 2, (1 + LEVEL) / 2), 1e-9
_MOST_ADDED = 32
# Where rates wander, a site that stands above its kind is likelier to sink than to rise. The logarithm of its lead
# fades by the city's pace times so many years, and by at most this share. Both were fitted to replayed years.
_FADING_YEARS, _MOST_FADING = 5.0, 0.11
# The coming years differ from the last by more than any past shows: the squared relative spread that this adds, and
# the years for which a site wanders on at its own pace.
_UNFORESEEN, _WANDERING_YEARS = 0.08, 2.0
# The noise of the neighbors' counts moves a prediction too, by about this multiple of the fit's variance.
_REFITTING = 2.0
_TRAIT_DEVIATION = 2.0
_SITES_AT_ONCE = 10_000


class Estimate(NamedTuple):
    """What is known of one kind of events: their `counts`, the `rates` behind those, and their `drift`.

    `others` is the estimate of the events that served as evidence.
    """

    counts: Floats
    rates: Rates
    drift: Drift
    others: "Estimate | None"

    @property
    def per_event(self) -> Floats:
        """What one more event at a site adds to its estimate."""
        return np.minimum(self.rates.variance / self.rates.mean, 1)

    @property
    def own_share(self) -> Floats:
        """The share of each estimate that is owed to the site's own events."""
        return np.minimum(self.per_event * self.counts / self.rates.mean, 0.999)

    def change(self, links: int = 1) -> Floats:
        """Return the factor from each site's average rate to its coming one, beside that of the city.

        A lead fades once for each of the `links` between these events and those to predict, since any may change.
        """
        fading = links * min(_FADING_YEARS * self.drift.usual, _MOST_FADING)
        inherited = 1.0 if self.others is None else self.others.change(links + 1)
        followed = self.own_share * self.drift.ratio + (1 - self.own_share) * inherited
        change: Floats = followed * (self.rates.typical / self.rates.mean) ** fading
        return change

    def repeated(self, sites: Ints, random: np.random.Generator) -> Floats:
        """Draw the factor by which the estimates of some sites would differ, had chance given other events."""
        mean, variance = self.rates.mean[sites], self.rates.variance[sites]
        drawn = random.poisson(random.gamma(mean**2 / variance, variance / mean))
        own, rest = self.per_event[sites] * drawn / mean, 1 - self.own_share[sites]
        rest = rest * random.lognormal(0, np.sqrt(_REFITTING * self.rates.fit_error[sites]))
        factor: Floats = own + (rest if self.others is None else rest * self.others.repeated(sites, random))
        return factor


class Term(NamedTuple):
    """One class of events: what they add to the `predicted` figure of each site, their `weight`, and their origin."""

    predicted: Floats
    weight: float
    estimate: Estimate
    level: CityLevel


@dataclass(frozen=True, eq=False)
class Prediction:
    """What to expect at each site in a coming period as long as the data's.

    Attributes
    ----------
    predicted
        The expected number of target events, or their expected total weight.
    doubt, wandering
        The squared relative spread of the site's true rate: as far as its past is unsure, and as far as it may change.
    past
        What the period of the data had at all sites together.
    terms
        The classes of events that `predicted` is the sum of.
    """

    predicted: Floats
    doubt: Floats
    wandering: Floats
    past: float
    terms: tuple[Term, ...]

    @property
    def events(self) -> Floats:
        """The events to expect, whatever they weigh."""
        return np.asarray(sum(term.predicted / term.weight for term in self.terms))

    def typical(self, features: SiteFeatures) -> Floats:
        """Return what is predicted on average for similar sites."""
        each = float(self.predicted.sum() / self.events.sum())
        return each * typical_of(features, self.predicted / each)

    @property
    def direction(self) -> Ints:
        """1 or −1 where a site's events have clearly risen or fallen beside the city's, and its prediction follows."""
        moved = np.zeros(len(self.predicted))
        clear = np.zeros((2, len(moved)), dtype=bool)
        for term in self.terms:
            moved += term.predicted * np.log(term.estimate.change())
            for estimate in filter(None, (term.estimate, term.estimate.others)):
                clear |= estimate.drift.direction == [[1], [-1]]
        direction: Ints = (clear[0] & (moved > 0)).astype(np.int64) - (clear[1] & (moved < 0))
        return direction

    def bounds(self, periods: float) -> tuple[Floats, Floats]:
        """Return the 90% interval of each site's average over so many coming periods. It holds its true rate too."""
        shape = 1 / ((1 + self.doubt) * (1 + self.wandering) - 1)
        # A sum of weights varies about as a count does whose events all weigh this much.
        step = sum(term.weight * (term.predicted / self.predicted) for term in self.terms) / periods
        sites = np.array([self.predicted, shape, step])
        low, high = np.hstack(over_ranges(lambda i, j: _bounds(*sites[:, i:j]), len(shape), _SITES_AT_ONCE))
        return low, high

    def repeated(self, sites: Ints, random: np.random.Generator) -> Floats:
        """Draw what would be predicted for some sites from as many other events of the same streets."""
        return np.asarray(sum(term.predicted[sites] * term.estimate.repeated(sites, random) for term in self.terms))


def _bounds(predicted: Floats, shape: Floats, step: Floats) -> Floats:
    """Return the interval, as two rows, that holds both a gamma distributed rate and its count of `step`s."""
    chance = shape / (shape + predicted / step)
    low, high = bounds = np.zeros((2, len(shape)))
    for bound, tail in zip(bounds, _TAILS, strict=True):
        bound[:] = _count_quantile(shape, chance, tail) * step
    # Most sites may well have no event, and no rate is lower than that.
    # A quantile is slow to find, and needed only where the count's bound does not hold the rate's anyway.
    some = (low > 0) & (gammainc(shape, low * shape / predicted) > _TAILS[0] - _ROUNDING)
    low[some] = np.minimum(low[some], rate_quantile(predicted[some], shape[some], _TAILS[0]))
    # The mean of a very skewed rate lies above its 95th percentile.
    np.maximum(high, predicted, out=high)
    some = gammainc(shape, high * shape / predicted) < _TAILS[1] + _ROUNDING
    high[some] = np.maximum(high[some], rate_quantile(predicted[some], shape[some], _TAILS[1]))
    return bounds


def _count_quantile(shape: Floats, chance: Floats, share: float) -> Floats:
    """Return the least count up to which each negative binomial distribution has this `share`.

    Most are small, and found by adding up the first probabilities in a fraction of the time of a search.
    """
    count, left, mass = np.zeros(len(shape)), np.arange(len(shape)), chance**shape
    total = mass
    for number in range(1, _MOST_ADDED):
        goes_on = total < share
        left, mass, total = left[goes_on], mass[goes_on], total[goes_on]
        count[left], mass = number, mass * (1 - chance[left]) * (shape[left] + number - 1) / number
        total = total + mass
    left = left[total < share]
    count[left] = np.ceil(nbdtrik(share, shape[left], chance[left]))
    return count


def rate_quantile(mean: Floats, shape: Floats, share: float) -> Floats:
    """Return the rate that this `share` of each gamma distribution lies below."""
    rate: Floats = mean * gammaincinv(shape, share) / shape
    return rate


def predict(
    features: SiteFeatures,
    site: Ints,
    count: Ints | Floats | None = None,
    *,
    target: Bools | None = None,
    weight: Floats | None = None,
    history: History | None = None,
) -> Prediction:
    """Predict the target events at every site, from rows that each have a `site` and a whole `count` (default 1).

    Rows outside the `target`, or with a `weight` of 0, serve as evidence. Rows of like weight are predicted as a
    class, with all other rows as evidence, and the weights are applied to those predictions. With a `history`, the
    prediction follows the trends of the city and of its sites.

    Raises
    ------
    InputError
        If no event is in the target and has a weight above 0.
    """
    sites = len(features.length)
    # Counts are held in a row for each step of the history, after one for the rows that have no date.
    cell, steps = (site, 1) if history is None else ((history.steps + 1) * sites + site, history.steps.max() + 2)
    classes = weight_classes(cell, count, target, weight, steps * sites)
    if not classes:
        raise InputError(
            Message("No event is left to predict. Check that --target matches a row whose --weight is above 0.")
        )
    every = np.bincount(cell, count, steps * sites).reshape(steps, sites).astype(float, copy=False)

    def estimated(counts: Floats, others: Estimate | None = None) -> Estimate:
        total = counts.sum(axis=0)
        drift = Drift.none(sites) if history is None else site_drift(counts[1:], history.years)
        return Estimate(total, estimate_rates(features, total, others and others.rates), drift, others)

    # Weights are taken relative to the heaviest, so that their unit changes nothing but the last product.
    unit, terms, past = classes[-1].weight, [], 0.0
    mean, shared_deviation, own_variance, wandering = np.zeros((4, sites))
    for group in classes:
        counts = group.counts.reshape(steps, sites)
        estimate = estimated(counts, estimated(others) if (others := every - counts).any() else None)
        level = CityLevel() if history is None else city_level(counts[1:].sum(axis=1), history)
        rates, pace = estimate.rates, (estimate.others or estimate).drift.pace
        coming = rates.mean * estimate.change()
        coming *= group.weight / unit * level.factor * counts.sum() / coming.sum()
        variance = rates.variance * (coming / rates.mean) ** 2
        mean += coming
        shared_deviation += np.sqrt(variance * rates.inherited)
        own_variance += variance * (1 - rates.inherited) + group.doubt * coming**2
        wandering += coming * (_UNFORESEEN + level.doubt + _WANDERING_YEARS * pace)
        past += group.weight * counts.sum()
        terms.append(Term(unit * coming, group.weight, estimate, level))
    return Prediction(unit * mean, (shared_deviation**2 + own_variance) / mean**2, wandering / mean, past, tuple(terms))


def typical_of(features: SiteFeatures, predicted: Floats) -> Floats:
    """Return the events that are `predicted` on average for sites of the same kind, length, exposure and class.

    Events nearby play no part, since a whole street may be worse than others like it.
    """
    typical, traits = np.empty(len(features.length)), np.vstack([np.log(features.size), features.traffic.values])
    expected = np.append(1.0, features.traffic.expected)
    for kind in filter(np.any, (features.is_intersection, ~features.is_intersection)):
        events, terms = predicted[kind], traits.compress(kind, axis=1)
        terms -= terms.mean(axis=1)[:, None]
        offset = np.einsum("t,ts->s", expected, terms)
        offset += np.log(events.sum() / np.exp(offset).sum())
        regression = Regression(
            events, offset, np.vstack([np.ones(len(events)), terms]), np.zeros(len(terms) + 1, bool)
        )
        ridge, poisson = np.full(len(terms) + 1, _TRAIT_DEVIATION**-2), np.full(len(events), 1e-6)
        mean = regression.mean(fit_coefficients(regression, poisson, ridge, np.zeros(len(ridge)), 1e-3)[0])
        typical[kind] = mean * events.sum() / mean.sum()
    return typical
