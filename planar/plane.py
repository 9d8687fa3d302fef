"""What the planar methods search: points in a study area, under a null model."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import shapely
from pyproj import CRS

from netspot.arrays import Floats, Ints
from netspot.errors import InputError
from netspot.messages import Message
from netspot.significance.likelihood import log_likelihood_ratios
from netspot.significance.nulls import NullModel, Proportional, Relabeled
from planar.geometry.area import disc_area, make_area
from planar.geometry.limits import PointPattern
from planar.geometry.places import distinct_places
from planar.geometry.points import make_point_grid, with_cases
from planar.geometry.shapes import Hotspot, Rectangle, Ring
from planar.study import Study, projected

_MOST_SIMULATED = 10**8


@dataclass(frozen=True, eq=False)
class Plane:
    """Distinct places in the study area's `shape`, with coordinates in `crs`, under a `null` model."""

    pattern: PointPattern
    shape: shapely.Geometry
    crs: CRS | None
    null: NullModel

    @classmethod
    def of(cls, study: Study, threads: int | None = None, *, as_read: bool = False) -> tuple[Self, Ints]:
        """Return the plane, in meters or in the coordinates `as_read`, and the place of each row."""
        table = study.table
        x, y, crs = (table.x, table.y, table.crs) if as_read else (study.x, study.y, study.crs)
        x, y, place = distinct_places(x, y, threads)
        cases = np.bincount(place, table.cases).astype(float, copy=False)
        points = cases if table.case is None else np.bincount(place, table.count).astype(float, copy=False)
        shape = projected(np.array([study.shape]), study.crs, crs)[0]
        plane, position = cls._made(
            x, y, cases, points, shape, crs, _null_model(study, cases.sum(), points.sum(), shape.area)
        )
        return plane, position[place]

    @classmethod
    def _made(
        cls,
        x: Floats,
        y: Floats,
        cases: Floats,
        points: Floats,
        shape: shapely.Geometry,
        crs: CRS | None,
        null: NullModel,
    ) -> tuple[Self, Ints]:
        area = make_area(shape)
        located, position = make_point_grid(x, y, cases, points, area.box)
        return cls(PointPattern(located, area, null.totals), shape, crs, null), position

    @property
    def sides(self) -> tuple[float, float]:
        """The width and height of the bounding box."""
        west, south, east, north = self.pattern.area.box
        return east - west, north - south

    @property
    def points(self) -> int:
        """How many points a simulated data set has."""
        return len(self.pattern.located.x) if self.null.has_controls else int(self.null.events)

    @property
    def event_places(self) -> int:
        """How many places have an event, and not just controls."""
        return int(np.count_nonzero(self.pattern.located.cases))

    def radius_holding(self, share: float) -> float:
        """Return the radius of a circle with this share of the study area."""
        return math.sqrt(share * self.shape.area / math.pi)

    def unclipped(self) -> Self:
        """Return the plane as a search sees it that takes every circle for whole."""
        everywhere = make_area(self.shape.envelope.buffer(2 * sum(self.sides), join_style="mitre").envelope)
        return replace(self, pattern=self.pattern._replace(area=everywhere))

    def null_pattern(self, random: np.random.Generator, events: int | None = None) -> PointPattern:
        """Return one data set of the null model, if need be with another number of `events`."""
        return replace(self.null, events=events or self.null.events).draw(self, random)

    @property
    def points_by_place(self) -> Floats:
        """The cases plus controls at each place."""
        return self.pattern.located.points

    def with_cases(self, cases: Floats) -> PointPattern:
        """Return the same places with so many cases at each."""
        return self.pattern._replace(located=with_cases(self.pattern.located, cases))

    def scattered(self, events: int, random: np.random.Generator) -> PointPattern:
        """Return events spread evenly, at random, over the study area."""
        _, area, totals = self.pattern
        if events > _MOST_SIMULATED:
            raise InputError(
                Message(
                    "{events:,} events are too many to simulate. Check --count, or give --simulations=0.", events=events
                )
            )
        u, v = random.random((2, events))
        if area.is_box:
            x, y = area.box[0] + u * self.sides[0], area.box[1] + v * self.sides[1]
        else:
            corners, shares = self._triangles
            a, b, c = np.repeat(corners, random.multinomial(events, shares), axis=2)
            x, y = a + np.sqrt(u) * (b - a + v * (c - b))
        ones = np.ones(events)
        return PointPattern(make_point_grid(x, y, ones, ones, area.box)[0], area, totals._replace(events=float(events)))

    @cached_property
    def _triangles(self) -> tuple[Floats, Floats]:
        """The study area's triangles, by corner, axis and triangle, and their shares of it."""
        triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(self.shape))
        sizes = shapely.area(triangles)
        return shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3].transpose(1, 2, 0), sizes / sizes.sum()

    def hotspot(self, shape: Ring | Rectangle, statistic: float | None = None) -> Hotspot:
        """Count and score a shape. It is tested by its `statistic`, if that is not its likelihood ratio."""
        located, area, totals = self.pattern
        held = shape.places(self.pattern)
        count, inside = located.cases[held].sum(), located.points[held].sum()
        if isinstance(shape, Ring) and not self.null.has_controls:
            inside = disc_area(area, shape.x, shape.y, shape.outer) - disc_area(area, shape.x, shape.y, shape.inner)
        llr = float(log_likelihood_ratios(np.array([count]), np.array([inside]), totals)[0])
        score = llr if statistic is None else statistic
        return Hotspot(llr, count, inside, totals, shape, self.shape, score, shape.hole(self.pattern))

    def without(self, hotspot: Hotspot) -> Self | None:
        """Return the plane with a hotspot's points and ground removed, or None if nothing is left to compare."""
        located = self.pattern.located
        left = np.ones(len(located.x), dtype=bool)
        left[hotspot.shape.places(self.pattern)] = False
        shape = shapely.difference(self.shape, hotspot.outline())
        cases, points = located.cases[left], located.points[left]
        null = self.null.remaining(cases.sum(), points.sum(), shape.area)
        if null is None or null.events < 3 or shape.area <= 1e-9 * self.shape.area:
            return None
        return self._made(located.x[left], located.y[left], cases, points, shape, self.crs, null)[0]


def _null_model(study: Study, cases: float, points: float, area: float) -> NullModel:
    if study.table.case is not None:
        return Relabeled(cases, points)
    ground = "the study area" if study.area_given else "their bounding box"
    meaning = Message("what counts is more <events> per area, whatever its streets or population")
    return Proportional(cases, area, f"as many spread evenly over {ground}: " + meaning)
