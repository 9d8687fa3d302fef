"""The shapes of planar hotspots."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from netspot.arrays import Ints
from netspot.significance.hollow import Hole
from netspot.significance.scanning import Candidate
from planar.geometry.area import disc_area
from planar.geometry.limits import Found, PointPattern
from planar.geometry.points import within

_SIDES = 256


class Ring(NamedTuple):
    """A ring or, with an `inner` radius of 0, a circle. Both of its borders belong to it."""

    x: float
    y: float
    inner: float
    outer: float

    @classmethod
    def of(cls, found: Found) -> "Ring":
        """Return the shape that a kernel found."""
        return cls(found.x, found.y, found.inner, found.outer)

    @property
    def center(self) -> tuple[float, float]:
        """Its x and y."""
        return self.x, self.y

    def places(self, pattern: PointPattern) -> Ints:
        """Return the places that it holds."""
        slack = pattern.area.slack + 1e-12 * self.outer
        return within(pattern.located, self.x, self.y, self.inner - slack, self.outer + slack)[0]

    def hole(self, pattern: PointPattern) -> Hole:
        """Return the events and the measure within its inner border. Events on that border are the ring's."""
        if not self.inner:
            return Hole(0.0, 0.0)
        located, area, totals = pattern
        held = np.setdiff1d(self._replace(inner=0.0).places(pattern), self.places(pattern), assume_unique=True)
        inside = located.points[held].sum() if totals.bernoulli else disc_area(area, self.x, self.y, self.inner)
        return Hole(located.cases[held].sum(), max(inside, 0.0))

    def polygon(self, ground: shapely.Geometry) -> shapely.Geometry:
        """Return a polygon around it, or, if its center is far from the `ground`, around the sector that faces it."""
        corners = shapely.get_coordinates(ground.envelope) @ (1, 1j) - complex(*self.center)
        if self.inner or np.abs(corners).min() < ground.envelope.length / 2:
            center, widened = shapely.Point(self.center), self.outer / math.cos(math.pi / _SIDES)
            hole = center.buffer(self.inner, quad_segs=_SIDES // 4)
            return center.buffer(widened, quad_segs=_SIDES // 4).difference(hole)
        facing = corners[0] / abs(corners[0])
        seen = np.angle(corners / facing)
        margin = np.ptp(seen) / 10
        angles, step = np.linspace(seen.min() - margin, seen.max() + margin, _SIDES, retstep=True)
        arc = complex(*self.center) + facing * np.exp(1j * angles) * self.outer * (1 + 1e-14) / math.cos(step / 2)
        return shapely.Polygon([self.center, *np.column_stack([arc.real, arc.imag])])


class Rectangle(NamedTuple):
    """A rectangle, its sides included."""

    xmin: float
    ymin: float
    xmax: float
    ymax: float

    @property
    def center(self) -> tuple[float, float]:
        """The x and y of its middle."""
        return (self.xmin + self.xmax) / 2, (self.ymin + self.ymax) / 2

    def places(self, pattern: PointPattern) -> Ints:
        """Return the places that it holds."""
        x, y = pattern.located.x, pattern.located.y
        return np.flatnonzero((x >= self.xmin) & (x <= self.xmax) & (y >= self.ymin) & (y <= self.ymax))

    def hole(self, _field: PointPattern) -> Hole:
        """Return an empty hole, since it has none."""
        return Hole(0.0, 0.0)

    def polygon(self, _ground: shapely.Geometry) -> shapely.Geometry:
        """Return it as a polygon."""
        return shapely.box(*self)


@dataclass(frozen=True)
class Hotspot(Candidate):
    """A shape, the `ground` that was searched for it, the `statistic` that it is tested by, and its `hole`."""

    shape: Ring | Rectangle
    ground: shapely.Geometry
    statistic: float
    hole: Hole

    @property
    def score(self) -> float:
        """What is compared with the simulations."""
        return self.statistic

    def outline(self) -> shapely.Geometry:
        """Return the shape's part of the ground, as a multipolygon."""
        common = shapely.intersection(self.shape.polygon(self.ground), self.ground)
        parts = shapely.get_parts(common)
        return shapely.MultiPolygon(list(parts[shapely.area(parts) > 0]))
