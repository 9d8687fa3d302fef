"""Rings by dual grid pruning with local maxima, multiple cells and the best enclosing ring (Eftelioglu 2018)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from netspot.significance.scanning import UNTESTED_TOP
from planar.geometry.limits import Found, Limits, PointPattern, events_within
from planar.geometry.points import with_cases
from planar.geometry.radial import new_scratch
from planar.geometry.shapes import Hotspot, Ring
from planar.grids.count_grid import Square
from planar.grids.search import GridSearch, Level
from planar.rings.four_point import best_four_point_ring

# Inner circles pass through three of the events nearest to the last one: this many, or fewer among many points.
_RIM, _RIM_AMONG_MANY, _MANY = 12, 7, 200
_ROUNDS = 4


@dataclass(frozen=True)
class LocalRings(GridSearch):
    """Rings whose centers are first tried about `center_cell` apart, and whose radii `width_cell` apart."""

    center_cell: float
    width_cell: float

    @cached_property
    def levels(self) -> list[Level]:
        """One grid, with a center in every few cells."""
        least, width, most = self.limits[:3]
        radii = np.append(np.arange(least, most - self.width_cell / 2, self.width_cell), most)
        gap = min(max(math.floor(width / self.width_cell + 1e-9), 1), len(radii) - 1)
        if gap == 0:
            radii, gap = np.array([least, most]), 1
        return [Level(self.width_cell, max(round(self.center_cell / self.width_cell), 1), radii, len(radii) - gap, gap)]

    def seconds(self) -> float:
        """Estimate the simulations' time. Without any, each of the `top` rings takes as long as one, in turn."""
        if self.settings.simulations:
            return super().seconds()
        rings = min(self.settings.top or UNTESTED_TOP, len(self.plane.pattern.located.x))
        return replace(self, settings=replace(self.settings, simulations=rings, workers=1)).seconds()

    def candidates(self) -> Iterator[Hotspot]:
        """Yield the best ring, then search anew without its events: at its center it may have hidden another."""
        pattern, limits = self.plane.pattern, self.limits
        while found := next(self.shapes(pattern, limits, self.settings.min_llr), None):
            ring, cases = Ring.of(found), pattern.located.cases.copy()
            yield self.plane.hotspot(ring)
            if limits.disjoint:
                cases[ring.places(pattern)] = 0
            pattern, limits = pattern._replace(located=with_cases(pattern.located, cases)), limits.avoiding(*ring)

    def enclosed(self, pattern: PointPattern, limits: Limits, near: Found) -> Found:
        """Return the best four-point ring through the events on the rim of the hole, moving on while it improves."""
        best, scratch = near._replace(score=0.0), new_scratch(pattern.located)
        points_per_event = pattern.totals.whole / pattern.totals.events if pattern.totals.bernoulli else 1
        for _ in range(_ROUNDS):
            last, width = best, best.outer - best.inner
            places, distance = events_within(pattern, last.x, last.y, last.inner - width, last.outer + width)
            size = min(_RIM if len(places) * points_per_event < _MANY else _RIM_AMONG_MANY, len(places))
            if size < 3:
                break
            rim = places[np.argpartition(np.abs(distance - last.inner), size - 1)[:size]]
            nearby = limits._replace(max_outer=min(limits.max_outer, last.outer + 2 * width))
            family = Square(last.x, last.y, last.outer), 0.0, math.inf
            best = best_four_point_ring(pattern, nearby, rim, size, family, last, scratch)
            if best.score <= last.score * (1 + 1e-4):
                break
        return best
