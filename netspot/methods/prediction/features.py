"""What is known about a site apart from its own events: its build, its traffic and the events around it."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from netspot.arrays import Bools, Floats, Ints
from netspot.methods.prediction.neighbors import Neighborhoods, all_around, along_routes
from netspot.network.ordering import order_by
from netspot.network.sites import Sites
from netspot.network.sites.routes import Routes, Stops
from netspot.network.streets import StreetNetwork
from netspot.runtime.parallel import side_by_side
from netspot.traversal.graph import Graph

_ROUTE_DISTANCES = (200.0, 600.0, 2000.0)
_AREA_RADII = (200.0, 600.0)
# Added to the events that a neighborhood has and to those it should have, so that an empty one says little.
_PRIOR_EVENTS = 0.5
# In meters. A shorter site counts as this long, or slivers would pull at the regression.
_LEAST_LENGTH = 1.0
_MOST_STRATA = 20
# All terms share one penalty. A share runs only from 0 to 1, and is stretched to the range of the logarithms.
_STRATUM_SCALE = 3.0


class Traits(NamedTuple):
    """Terms that do not depend on events, a row each, with the coefficients to expect of them."""

    values: Floats
    expected: Floats


@dataclass(frozen=True, eq=False)
class SiteFeatures:
    """The traits and neighborhoods of all sites. `describe_sites` makes them, once for any number of predictions."""

    is_intersection: Bools
    length: Floats
    build: Traits
    traffic: Traits
    stops: Stops
    route_windows: tuple[Neighborhoods, ...]
    area_windows: tuple[Neighborhoods, ...]

    @property
    def size(self) -> Floats:
        """What each site's events are proportional to where nothing else is known."""
        return np.maximum(self.length, _LEAST_LENGTH)

    @property
    def traits(self) -> Traits:
        """The terms of the site's build, and then those of its exposure and class."""
        return Traits(*(np.concatenate(pair) for pair in zip(self.build, self.traffic, strict=True)))

    def nearby_rates(self, counts: Floats, baseline: Floats) -> tuple[Floats, Floats]:
        """Return the logarithms of the events near each site over those that `baseline` expects there, a row each.

        The first array is for the intersections and the second for the blocks. No site's own events count.
        """

        def on_routes() -> tuple[Floats, Ints, Ints]:
            kinds = (self.is_intersection, ~self.is_intersection)
            along = np.array([_log_ratio(own, counts * k, baseline * k) for own in self.route_windows for k in kinds])
            return along, *_extreme_stops(self.stops, along.sum(axis=0))

        def in_areas() -> Floats:
            around = np.empty((len(self.area_windows), len(counts)))
            for row, windows in zip(around, self.area_windows, strict=True):
                row[windows.site] = _log_ratio(windows, counts, baseline)
            return around

        (along, busiest, quietest), around = side_by_side(on_routes, in_areas)
        at_intersections = np.vstack([along[:, busiest], along[:, quietest], around])[:, self.is_intersection]
        return at_intersections, np.vstack([along[:, busiest], around])[:, ~self.is_intersection]


def describe_streets(streets: StreetNetwork) -> SiteFeatures:
    """Describe a network's sites, with its exposure and strata. Where those cut its edges plays no part."""
    plain, strata = streets.plain, streets.strata
    features = describe_sites(plain.graph._replace(density=np.ones(len(plain.graph.length))), plain.sites, plain.routes)
    label = None if strata is None or not np.ptp(strata.label) else strata.label
    return replace(features, traffic=_traffic(streets.graph, streets.sites, label))


def describe_sites(graph: Graph, sites: Sites, routes: Routes, strata: Ints | None = None) -> SiteFeatures:
    """Gather what a prediction needs. The exposure is `graph.density`, and `strata` a class from 0 up per edge."""
    stops = routes.stops(graph, sites)
    build = np.array(_build(graph, sites, routes, stops))
    return SiteFeatures(
        sites.is_intersection,
        sites.length,
        Traits(build, np.zeros(len(build))),
        _traffic(graph, sites, strata),
        stops,
        tuple(along_routes(stops, distance) for distance in _ROUTE_DISTANCES),
        tuple(all_around(sites.center_xy, radius) for radius in _AREA_RADII),
    )


def _traffic(graph: Graph, sites: Sites, strata: Ints | None) -> Traits:
    """Return the terms of the exposure and of the classes, where there are any."""
    terms = _exposure(graph, sites) if np.ptp(graph.density) > 0 else []
    if strata is not None:
        terms += [(_STRATUM_SCALE * values, 0.0) for values in _class_shares(graph, sites, strata)]
    values = np.array([values for values, _ in terms]).reshape(len(terms), len(sites))
    return Traits(values, np.array([expected for _, expected in terms]))


def _log_ratio(windows: Neighborhoods, counts: Floats, baseline: Floats) -> Floats:
    return np.log((windows.sums(counts) + _PRIOR_EVENTS) / (windows.sums(baseline) + _PRIOR_EVENTS))


def _extreme_stops(stops: Stops, value: Floats) -> tuple[Ints, Ints]:
    """Return each site's stop with the greatest value, and that with the least."""
    order = order_by(stops.site, value)
    size = np.bincount(stops.site)
    end = np.cumsum(size)
    return order[end - 1], order[end - size]


def _build(graph: Graph, sites: Sites, routes: Routes, stops: Stops) -> list[Floats]:
    """Return a site's length, that of its longest and shortest route, and how it ends or how many legs it has."""
    route_length = np.log(routes.length[stops.route] + _ROUTE_DISTANCES[0])
    longest, shortest = _extreme_stops(stops, route_length)
    degree, edge = np.diff(graph.first_arc), sites.pieces.edge
    dead_end = np.bincount(sites.owner, (np.minimum(degree[graph.tail], degree[graph.head]) == 1)[edge])
    legs = np.bincount(sites.owner, ~routes.is_link[edge])
    return [
        np.log(np.maximum(sites.length, _LEAST_LENGTH)),
        route_length[longest],
        route_length[shortest] * sites.is_intersection,
        (dead_end > 0).astype(float),
        (legs - dead_end >= 4).astype(float),
    ]


def _exposure(graph: Graph, sites: Sites) -> list[tuple[Floats, float]]:
    """Return the mean exposure of the part of a site that has one, and the share that has none."""
    density, meters = graph.density[sites.pieces.edge], sites.pieces.high - sites.pieces.low
    counted = np.bincount(sites.owner, meters * (density > 0))
    known = counted > 0
    log_mean = np.zeros(len(sites))
    log_mean[known] = np.log(np.bincount(sites.owner, meters * density)[known] / counted[known])
    log_mean[known] -= log_mean[known].mean()
    return [(log_mean, 1.0), (1 - counted / sites.length, 0.0), (known.astype(float), 0.0)]


def _class_shares(graph: Graph, sites: Sites, strata: Ints) -> list[Floats]:
    """Return the share of each site in each of the classes with the most street. The others form one class."""
    by_class = np.bincount(strata, graph.length)
    largest = np.argsort(-by_class, kind="stable")[: min(_MOST_STRATA, np.count_nonzero(by_class))]
    meters, stratum = sites.pieces.high - sites.pieces.low, strata[sites.pieces.edge]
    return [np.bincount(sites.owner, meters * (stratum == chosen)) / sites.length for chosen in largest]
