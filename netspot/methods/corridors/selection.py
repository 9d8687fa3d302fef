"""Choosing the corridors: the stretch with the most predicted events per meter, then the next."""

import heapq
import sys
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from netspot.arrays import Bools, Floats, Ints
from netspot.methods.corridors.kernels import TIE, Grounds, Listing, Offers, Rules, renew_offers
from netspot.methods.corridors.layout import Layout, RouteStretch
from netspot.significance.likelihood import Totals
from netspot.traversal.graph import ranges

# Less than the infinite length of a closed span.
_ANY_LENGTH = sys.float_info.max


def closed(layout: Layout, spans: Bools) -> Layout:
    """Return a layout in which no corridor can be chosen along some `spans`."""
    meters = np.where(spans, np.inf, layout.stations.span_meters)
    return replace(layout, stations=layout.stations._replace(span_meters=meters))


def choose_within(layout: Layout, nearest_end: Ints, grounds: Grounds, meters: float) -> list[RouteStretch]:
    """Return the corridors that fit into so many `meters` of street, or the best single stretch if none does."""
    chooser = _Chooser(layout, nearest_end, grounds)
    # Corridors grow freely only once nothing else is left to list.
    for freely in (False, True):
        while (added := chooser.add(Rules(meters, may_start=True, by_evidence=True, freely=freely))) is not None:
            meters -= added
    if not chooser.count:
        chooser.add(Rules(_ANY_LENGTH, may_start=True, by_evidence=False, freely=False))
    return chooser.corridors()


def choose_top(layout: Layout, nearest_end: Ints, grounds: Grounds, top: int) -> list[RouteStretch]:
    """Return `top` corridors, or all that there are. Each grows for as long as the street beyond it is like it."""
    chooser = _Chooser(layout, nearest_end, grounds)
    while chooser.add(Rules(_ANY_LENGTH, may_start=chooser.count < top, by_evidence=False, freely=False)) is not None:
        pass
    return chooser.corridors()


def ranked(layout: Layout, corridors: Sequence[RouteStretch], predicted: Floats) -> tuple[list[RouteStretch], Ints]:
    """Return the corridors by predicted events per length, and the rank of the first on each ground, or 0.

    An intersection counts for the first corridor through it only.
    """
    rank_of = np.zeros(layout.grounds, np.int64)

    def entry(corridor: RouteStretch) -> tuple[float, RouteStretch]:
        grounds = layout.grounds_of(corridor)
        return -predicted[grounds[rank_of[grounds] == 0]].sum() / layout.length_of(corridor), corridor

    waiting = sorted(map(entry, corridors))
    order: list[RouteStretch] = []
    while waiting:
        # A rate can only fall, so one that is up to date and still first is the highest.
        current = entry(waiting[0][1])
        if current != waiting[0]:
            heapq.heapreplace(waiting, current)
            continue
        order.append(heapq.heappop(waiting)[1])
        grounds = layout.grounds_of(order[-1])
        rank_of[grounds[rank_of[grounds] == 0]] = len(order)
    return order, rank_of


class _Chooser:
    """A list that grows by a stretch at a time. It keeps each route's best offer, and renews those that change."""

    def __init__(self, layout: Layout, nearest_end: Ints, grounds: Grounds) -> None:
        stations, length = layout.stations, float(grounds.length.sum())
        routes = len(stations.first) - 1
        self.count = 0
        self._layout = layout
        self._listed: Bools = np.zeros(len(nearest_end), dtype=bool)
        self._free = Grounds(*(values.copy() for values in grounds))
        totals = (Totals(float(counts.sum()), length, False) for counts in (grounds.events, grounds.targets))
        self._listing = Listing(stations, nearest_end, grounds, self._free, self._listed, *totals)
        self._offers = Offers(
            np.zeros(routes), np.zeros(routes, np.int64), np.zeros(routes, np.int64), np.zeros(routes)
        )
        self._rules: Rules | None = None
        by_hub = np.argsort(stations.ground, kind="stable")
        self._hubs = stations.ground[by_hub]
        self._route_at_hub = np.repeat(np.arange(routes), np.diff(stations.first))[by_hub]

    def add(self, rules: Rules) -> float | None:
        """List the best stretch that the rules allow, and return its meters, or None if there is none."""
        offers = self._offers
        if self._rules is None or rules._replace(meters=self._rules.meters) != self._rules:
            renew_offers(self._listing, rules, np.arange(len(offers.rate)), offers)
        self._rules = rules
        renew_offers(self._listing, rules, np.flatnonzero((offers.meters > rules.meters) & (offers.rate >= 0)), offers)
        if offers.rate.max() < 0:
            return None
        route = int(np.argmax(offers.rate * TIE >= offers.rate.max()))
        stretch, meters = RouteStretch(int(offers.first[route]), int(offers.last[route])), float(offers.meters[route])
        self.count += 1 - int(self._listed[stretch.first - 1]) - int(self._listed[stretch.last])
        self._listed[stretch.first : stretch.last] = True
        taken = self._layout.grounds_of(stretch)
        changed = taken[self._free.length[taken] > 0]
        for values in self._free:
            values[taken] = 0
        met = ranges(np.searchsorted(self._hubs, changed), np.searchsorted(self._hubs, changed, side="right"))[0]
        renew_offers(self._listing, rules, np.union1d(self._route_at_hub[met], [route]), offers)
        return meters

    def corridors(self) -> list[RouteStretch]:
        """Return the runs of listed spans."""
        bounds = np.flatnonzero(np.diff(self._listed, prepend=False)).reshape(-1, 2)
        return [RouteStretch(first, last) for first, last in bounds.tolist()]
