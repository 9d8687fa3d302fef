"""What a search for circles or rings is given, and finds. A circle is a ring with an inner radius of 0."""

import math
from typing import NamedTuple

import numpy as np

from netspot.arrays import Floats, Ints
from netspot.runtime.compiling import borrowing, kernel
from netspot.significance.likelihood import Totals
from planar.geometry.area import Area
from planar.geometry.points import PointGrid, within


class PointPattern(NamedTuple):
    """The points, the study area, and what they hold in all."""

    located: PointGrid
    area: Area
    totals: Totals


class Found(NamedTuple):
    """A circle or ring with its score, which is 0 where nothing was found."""

    score: float
    x: float
    y: float
    inner: float
    outer: float


NOTHING = Found(0.0, 0.0, 0.0, 0.0, 0.0)


class Limits(NamedTuple):
    """The shapes that may be found. For circles `min_inner` is 0, and `min_width` the least radius.

    `taken` has a row for each earlier hotspot: x, y, inner and outer radius. A new one shares no ground with
    these if `disjoint`; otherwise neither's center lies within the other's outer radius.
    """

    min_inner: float
    min_width: float
    max_outer: float
    disjoint: bool
    taken: Floats = np.empty((0, 4))

    def unhindered(self) -> "Limits":
        """Return the limits with no hotspot to keep apart from, as a simulation has them."""
        return self._replace(taken=self.taken[:0])

    def avoiding(self, x: float, y: float, inner: float, outer: float) -> "Limits":
        """Return the limits with one more hotspot to keep apart from."""
        return self._replace(taken=np.vstack([self.taken, (x, y, inner, outer)]))


@kernel
def events_within(pattern: PointPattern, x: float, y: float, inner: float, outer: float) -> tuple[Ints, Floats]:
    """Do as `within`, for the places that a shape may pass through: with controls, only those that have a case."""
    places, distances = within(pattern.located, x, y, inner, outer)
    size = 0
    for i in range(len(places)):
        places[size], distances[size] = places[i], distances[i]
        size += pattern.located.cases[places[i]] > 0 or not pattern.totals.bernoulli
    return places[:size], distances[:size]


@borrowing
def largest_outer(limits: Limits, x: float, y: float, inner: float) -> float:
    """Return the largest outer radius that keeps a shape apart from earlier hotspots; it may be negative."""
    largest = limits.max_outer
    for i in range(len(limits.taken)):
        apart = math.sqrt((limits.taken[i, 0] - x) ** 2 + (limits.taken[i, 1] - y) ** 2)
        # Shapes that touch would share an event, so the other one is made a hair larger.
        hole, outer = limits.taken[i, 2] * (1 - 1e-6), limits.taken[i, 3] * (1 + 1e-6)
        if not limits.disjoint:
            largest = min(largest, apart * (1 - 1e-6) if apart > outer else -1.0)
        elif apart + outer > inner:
            largest = min(largest, max(apart - outer, hole - apart))
    return largest


@kernel
def largest_outers(limits: Limits, x: Floats, y: Floats, inner: Floats) -> Floats:
    """Return `largest_outer` each of many centers."""
    largest = np.empty(len(x))
    for i in range(len(x)):
        largest[i] = largest_outer(limits, x[i], y[i], inner[i])
    return largest
