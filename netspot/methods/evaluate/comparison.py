"""What the untreated sites say: how many events each site would have had later, and how far real places stray."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree
from scipy.special import softmax

from netspot.arrays import Bools, Floats, Ints
from netspot.methods.prediction.dispersion import log_likelihood
from netspot.methods.prediction.features import SiteFeatures
from netspot.methods.prediction.regression import Regression, fit_coefficients

# The regression may bend at the sites that part these shares of the events.
_BENDS = (0.4, 0.8)
_INTERCEPT_DEVIATION, _TERM_DEVIATION = 2.0, 0.1
# While fitting, a site's later rate is taken to spread this much, so that no one busy site decides.
_DISPERSION = 0.1
# A place is compared with so many placebos, of which at least a third must be had.
_PLACEBOS = 90
_BLOBS = 600
# The variances of drift that are weighed, and the center and the deviation of their logarithms before the placebos.
_DRIFTS = np.geomspace(0.002, 1.5, 40)
_USUAL_DRIFT, _DRIFT_DEVIATION = 0.06, 1.2
# In meters: places this near to each other share the drift of their neighborhood.
_NEIGHBORHOOD = 1500.0


class Counterfactual(NamedTuple):
    """The later events to expect at each site, and what gives the error of the fit in any sum of them."""

    mean: Floats
    terms: Floats
    covariance: Floats

    def doubt(self, sites: Ints) -> float:
        """Return the variance that the fit adds to the sum for some sites."""
        slope = np.einsum("ts,s->t", self.terms[:, sites], self.mean[sites])
        return float(np.einsum("t,tu,u", slope, self.covariance, slope))


def expect(is_intersection: Bools, estimate: Floats, before: Floats, after: Floats, untreated: Bools) -> Counterfactual:
    """Regress the untreated sites' later counts on their `estimate` from the years before, for each kind of site.

    That learns the city's trend and the return to the mean together. The last term tells how much of a site's own
    luck the estimate has kept.
    """
    trend = after[untreated].sum() / estimate[untreated].sum()
    mean, size = estimate * trend, len(_BENDS) + 3
    terms, covariance = np.zeros((2 * size, len(mean))), np.zeros((2 * size, 2 * size))
    ridge = np.append(_INTERCEPT_DEVIATION, np.full(size - 1, _TERM_DEVIATION)) ** -2.0
    for kind, own in ((is_intersection, slice(size)), (~is_intersection, slice(size, None))):
        if not kind.any():
            continue
        log, known = np.log(mean[kind]), untreated[kind]
        rising = np.sort(log)
        mass = np.cumsum(np.exp(rising))
        ends = np.array([-np.inf, *rising[np.searchsorted(mass, mass[-1] * np.array(_BENDS))], np.inf])
        luck = np.log((before + 0.5) / (estimate + 0.5))[kind]
        values = np.vstack([np.ones(len(log)), log.clip(ends[:-1, None], ends[1:, None]), luck])
        values[1:] -= np.average(values[1:], axis=1, weights=mean[kind])[:, None]
        free = np.zeros(size, dtype=bool)
        regression = Regression(after[kind][known], log[known], values[:, known], free)
        fitted, curvature = fit_coefficients(regression, np.full(known.sum(), _DISPERSION), ridge, np.zeros(size), 1e-3)
        mean[kind] = Regression(after[kind], log, values, free).mean(fitted)
        terms[own, kind], covariance[own, own] = values, np.linalg.inv(curvature)
    return Counterfactual(mean, terms, covariance)


@dataclass(frozen=True, eq=False)
class Placebos:
    """The `untreated` sites, with the events that came `after` and were `expected`. Nothing was done to them."""

    features: SiteFeatures
    xy: Floats
    untreated: Bools
    after: Floats
    expected: Floats

    def drift(self, sites: Ints, *, is_area: bool) -> float:
        """Return the squared relative error of `expected`, beyond chance, at untreated places like these sites.

        They are single sites of the same kind, or as many sites along a route or around a point, and of those the
        ones that expect the most nearly as many events.
        """
        size = len(sites)
        if size == 1:
            alike = self.untreated & (self.features.is_intersection == self.features.is_intersection[sites])
            came, mean = self.after[alike], self.expected[alike]
        else:
            came, mean = self._around_points(size) if is_area else self._along_routes(size)
        came, mean = came[mean > 0], mean[mean > 0]
        nearest = np.argsort(abs(np.log(mean / self.expected[sites].sum())), kind="stable")[:_PLACEBOS]
        fit = [log_likelihood(came[nearest], mean[nearest], np.full(len(nearest), drift)) for drift in _DRIFTS]
        return float((softmax(fit - (np.log(_DRIFTS / _USUAL_DRIFT) / _DRIFT_DEVIATION) ** 2 / 2) * _DRIFTS).sum())

    def shared_variance(self, places: list[Ints]) -> float:
        """Return what their neighborhoods' drift adds to the variance of the events at several places together."""
        centers = np.array([self.xy[sites].mean(axis=0) for sites in places])
        one, other = cKDTree(centers).query_pairs(_NEIGHBORHOOD, output_type="ndarray").T
        expected = np.array([self.expected[sites].sum() for sites in places])
        return 2 * self._neighborhood_drift * float((expected[one] * expected[other]).sum()) if len(one) else 0.0

    @cached_property
    def _neighborhood_drift(self) -> float:
        """The covariance of the relative errors at two sites in one square of a grid."""
        square = np.unique((self.xy // _NEIGHBORHOOD) @ [1, 1j], return_inverse=True)[1]
        errors, means = (
            (np.bincount(square, values) ** 2).sum() - (values**2).sum()
            for values in (self._counted[0] - self._counted[1], self._counted[1])
        )
        return max(float(errors / means), 0.0) if means > 0 else 0.0

    @cached_property
    def _counted(self) -> Floats:
        return np.array([self.after, self.expected]) * self.untreated

    def _along_routes(self, size: int) -> tuple[Floats, Floats]:
        """Return the sums of stretches of so many sites, or of fewer where the routes have too few such."""
        stops = self.features.stops
        totals = np.pad(np.cumsum(self._counted[:, stops.site], axis=1), ((0, 0), (1, 0)))
        number = np.arange(len(stops.site)) - np.searchsorted(stops.route, stops.route)
        while True:
            first = np.flatnonzero(number[: max(len(number) - size + 1, 0)] % size == 0)
            first = first[stops.route[first] == stops.route[first + size - 1]]
            if len(first) >= _PLACEBOS // 3 or size == 1:
                came, mean = (totals[:, first + size] - totals[:, first]).round(9)
                return came, mean
            size //= 2

    def _around_points(self, size: int) -> tuple[Floats, Floats]:
        """Return the sums of so many sites around points that are spread as the events are."""
        site = np.flatnonzero(self.untreated)
        mass = np.cumsum(self.expected[site])
        size = max(min(size, len(site) // (_PLACEBOS // 3)), 1)
        count = min(_BLOBS, len(site) // size)
        centers = np.unique(np.searchsorted(mass, (np.arange(count) + 0.5) / count * mass[-1]))
        members = site[self._tree.query(self.xy[site[centers]], [*range(1, size + 1)])[1]]
        return self.after[members].sum(axis=1), self.expected[members].sum(axis=1)

    @cached_property
    def _tree(self) -> cKDTree:
        return cKDTree(self.xy[self.untreated])
