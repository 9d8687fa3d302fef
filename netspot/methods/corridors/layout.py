"""Routes laid out as rows of stations and spans, so that a stretch of street is a range of numbers.

A *station* is where a route passes a hub or ends. Span s leads from station s to s + 1, along both sides of a divided
road. Events are counted on *grounds*, which cover the streets once: each span has one, and so has each hub, which all
routes through it share.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from netspot.arrays import Bools, Floats, Ints
from netspot.methods.corridors.ways import ways_across
from netspot.network.geometry import Pieces, gathered, whole_edges
from netspot.network.sites import owners_at
from netspot.network.sites.routes import Routes
from netspot.network.streets import StreetNetwork
from netspot.traversal.graph import ranges, starts

# In meters: legs of a route that are farther apart along it belong to two visits of their hub.
_WIDEST_VISIT = 150.0
_ROUNDING = 1e-6


class Stations(NamedTuple):
    """The stations of all routes, in order; route r has ``first[r]:first[r + 1]``.

    Attributes
    ----------
    is_last
        Marks the last station of each route, whose span is empty.
    start, end
        The positions on its route at which a station begins and ends. Neither falls along a route.
    ground
        The ground of a station's hub. Span s has the ground s. A route that comes back to a hub gets an empty
        ground there, so that no stretch counts an event twice.
    meters, span_meters
        The street that is drawn for a station and for its span, with both sides of a divided road.
    """

    first: Ints
    is_last: Bools
    start: Floats
    end: Floats
    ground: Ints
    meters: Floats
    span_meters: Floats


class RouteStretch(NamedTuple):
    """A route from one station to a later one, both included."""

    first: int
    last: int


@dataclass(frozen=True, eq=False)
class Layout:
    """The stations of a network's routes, with their grounds and lines. `lay_out` makes it.

    Attributes
    ----------
    stations, of_leg
        The stations, and that of each leg of the routes, or −1 for a link's.
    pieces, first, ground, grounds
        The edges cut into pieces, of which edge e has ``first[e]:first[e + 1]``, the ground of each, and the number
        of grounds.
    lines, line_slot
        What is drawn, in order of slot: 2s for station s, and 2s + 1 for its span.
    """

    stations: Stations
    of_leg: Ints
    pieces: Pieces
    first: Ints
    ground: Ints
    grounds: int
    lines: Pieces
    line_slot: Ints

    @property
    def route_lengths(self) -> Floats:
        """The length of each route that has more than one station, with that of a divided road counted once."""
        first, last = self.stations.first[:-1], self.stations.first[1:] - 1
        return (self.stations.end[last] - self.stations.start[first])[last > first]

    def ground_at(self, edge: Ints, offset: Floats) -> Ints:
        """Return the ground of each place."""
        return owners_at(self.first, self.pieces.high, self.ground, edge, offset)

    def by_ground(self, per_meter: Floats) -> Floats:
        """Sum, for each ground, what its pieces have per meter."""
        meters = self.pieces.high - self.pieces.low
        return np.bincount(self.ground, meters * per_meter, self.grounds).astype(float, copy=False)

    def grounds_of(self, stretch: RouteStretch) -> Ints:
        """Return the grounds of a stretch's spans and stations."""
        return np.union1d(np.arange(*stretch), self.stations.ground[stretch.first : stretch.last + 1])

    def lines_of(self, stretch: RouteStretch) -> Pieces:
        """Return the street that is drawn for a stretch."""
        return self.lines.take(np.arange(*np.searchsorted(self.line_slot, [2 * stretch.first, 2 * stretch.last + 1])))

    def length_of(self, stretch: RouteStretch) -> float:
        """Return a stretch's length, with that of a divided road counted once."""
        return float(self.stations.end[stretch.last] - self.stations.start[stretch.first])

    def nearest_ends(self, min_length: float) -> Ints:
        """Return, for each station, the first that ends a long enough stretch from it, or else the next route's first.

        Every later station of the route ends such a stretch too.
        """
        first, start, end = self.stations.first, self.stations.start, self.stations.end
        route = np.repeat(np.arange(len(first) - 1), np.diff(first))
        # Complex numbers sort by route and then by position.
        nearest = np.searchsorted(route + 1j * end, route + 1j * (start + min_length - _ROUNDING))
        return np.maximum(nearest, np.arange(len(route)) + 1)


def lay_out(streets: StreetNetwork) -> Layout:
    """Find the stations of all routes, and cut the streets into their grounds and lines."""
    routes = streets.routes
    visits, of_leg = _visits(routes)
    count, hubs = len(visits), int(routes.hub.max()) + 1
    spans, span_slot = _spans(routes, of_leg, visits.middle.to_numpy())
    links, link_station = _links_across(streets, of_leg)
    lines, slot = gathered([spans, links])[0], np.concatenate([span_slot, 2 * link_station])
    meters = np.bincount(slot, lines.high - lines.low, 2 * count).astype(float, copy=False)
    stations = Stations(
        first=starts(np.unique(visits.route, return_counts=True)[1]),
        is_last=~visits.duplicated("route", keep="last").to_numpy(),
        start=visits.start[::-1].groupby(visits.route).cummin()[::-1].to_numpy(copy=True),
        end=visits.end.groupby(visits.route).cummax().to_numpy(copy=True),
        ground=count + np.where(visits.duplicated(["route", "hub"]), hubs, visits.hub).astype(np.int64),
        meters=meters[::2].copy(),
        span_meters=meters[1::2].copy(),
    )
    pieces, ground = _grounds(streets, spans, span_slot, count)
    order = np.argsort(slot, kind="stable")
    first = starts(np.bincount(pieces.edge))
    return Layout(stations, of_leg, pieces, first, ground, count + hubs + 1, lines.take(order), slot[order])


def _visits(routes: Routes) -> tuple[pd.DataFrame, Ints]:
    """Return the `route`, `hub`, `start`, `middle` and `end` of the stations, in order, and the station of each leg."""
    legs = pd.DataFrame({"route": routes.of_part.repeat(2), "hub": routes.hub, "at": routes.position.ravel()})
    legs = legs[~routes.is_link[routes.parts.edge].repeat(2)].sort_values(["route", "hub", "at"])
    step = legs.diff()
    visit = ((step.route != 0) | (step.hub != 0) | (step["at"] > _WIDEST_VISIT)).cumsum() - 1
    visits = legs.groupby(visit).agg(
        route=("route", "first"), hub=("hub", "first"), start=("at", "min"), end=("at", "max")
    )
    visits["middle"] = ((visits.start + visits.end) / 2).round(6)
    visits = visits.sort_values(["route", "middle", "hub"])
    of_leg = np.full(len(routes.hub), -1)
    of_leg[legs.index] = np.argsort(visits.index.to_numpy())[visit.to_numpy(np.int64)]
    return visits.reset_index(drop=True), of_leg


def _spans(routes: Routes, of_leg: Ints, middle: Floats) -> tuple[Pieces, Ints]:
    """Return the parts that are no links, cut level with each station that they pass, and the slot of each piece.

    Only a side of a divided road passes a station: one on the other side. A short loop is part of its station.
    """
    part = np.flatnonzero(of_leg[::2] >= 0)
    low, high = np.sort(of_leg.reshape(-1, 2)[part], axis=1).T
    span, owner = ranges(low, np.maximum(high, low + 1))
    part, is_loop = part[owner], (low == high)[owner]
    whole, position = routes.parts.take(part), routes.position[part]

    def offset_at(station: Ints) -> Floats:
        along = (middle[station] - position[:, 0]) * np.sign(position[:, 1] - position[:, 0])
        at_ends = [station == of_leg[2 * part], station == of_leg[2 * part + 1]]
        return np.select(at_ends, [whole.low, whole.high], np.clip(whole.low + along, whole.low, whole.high))

    ends = np.sort([offset_at(span), np.where(is_loop, whole.high, offset_at(span + ~is_loop))], axis=0)
    real = np.flatnonzero(ends[1] > ends[0])
    return Pieces(whole.edge, ends[0], ends[1]).take(real), (2 * span + ~is_loop)[real]


def _links_across(streets: StreetNetwork, of_leg: Ints) -> tuple[Pieces, Ints]:
    """Return the links that carry each route across its stations, and the station of each.

    They lead from each leg to its partner, and to the station's first leg, which ties the sides of a divided road.
    """
    routes, leg = streets.routes, np.flatnonzero(of_leg >= 0)
    leg = leg[np.argsort(of_leg[leg], kind="stable")]
    leading = leg[np.searchsorted(of_leg[leg], of_leg[leg])]
    paired, tied = leg[leg < routes.partner[leg]], (leg < routes.partner[leg]) | (routes.partner[leg] < 0)
    leg, other = np.concatenate([paired, leg[tied]]), np.concatenate([routes.partner[paired], leading[tied]])
    junction = routes.legs.junction
    link, way = ways_across(streets.graph, routes.is_link, routes.hub[leg], junction[leg], junction[other])
    station, link = np.divmod(np.unique(of_leg[leg[way]] * len(routes.is_link) + link), len(routes.is_link))
    return whole_edges(streets.graph.length).take(link), station


def _grounds(streets: StreetNetwork, spans: Pieces, slot: Ints, stations: int) -> tuple[Pieces, Ints]:
    """Cut the sites where spans end, and return the pieces with their grounds.

    A hub's ground is its intersections, with the first meters of every street there, and its links and short loops.
    """
    sites, routes = streets.sites, streets.routes
    span_key = spans.edge + 1j * spans.high
    key = np.unique(np.concatenate([sites.pieces.edge + 1j * sites.pieces.high, span_key]))
    edge, high = key.real.astype(np.int64), key.imag.copy()
    pieces = Pieces(edge, np.where(np.diff(edge, prepend=-1) == 0, np.roll(high, 1), 0.0), high)

    site_piece = np.searchsorted(sites.pieces.edge + 1j * sites.pieces.high, key)
    at_intersection = sites.is_intersection[sites.owner[site_piece]]
    edge_end = np.where(sites.pieces.low[site_piece] > 0, 2 * routes.first[edge + 1] - 1, 2 * routes.first[edge])
    part = np.searchsorted(routes.parts.edge + 1j * routes.parts.high, key)
    ground = stations + routes.hub[np.where(at_intersection, edge_end, 2 * part)]

    block, order = np.flatnonzero(~at_intersection & ~routes.is_link[edge]), np.argsort(span_key)
    span, is_span = np.divmod(slot[order[np.searchsorted(span_key[order], key[block])]], 2)
    ground[block] = np.where(is_span, span, ground[block])
    return pieces, ground
