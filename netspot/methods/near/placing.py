"""Putting facilities on the streets: a point at its nearest place, and a shape on the streets that it touches."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import shapely

from netspot.arrays import Floats, Ints, Objects
from netspot.errors import InputError
from netspot.events.table import OUTSIDE, EventTable
from netspot.io.crs import transform_shapes
from netspot.messages import Message, distance
from netspot.methods.near.reading import Read
from netspot.network.grid import nearest_segments
from netspot.network.streets import StreetNetwork
from netspot.overlay.leaving_out import TOO_FAR
from netspot.overlay.snapping import Snapper
from netspot.traversal.graph import ranges
from netspot.traversal.grounds import GroundList

# In meters: a shape's outline is snapped at steps of this length, and fronts on the streets that are at most so much
# farther away than the nearest.
_STEP, _FRONTAGE = 10.0, 20.0


@dataclass(frozen=True, eq=False)
class Facilities:
    """The rows of a `table` that lie at the streets, with their `names`, `centers` and `grounds`."""

    table: EventTable
    names: Objects
    centers: Floats
    grounds: GroundList

    @classmethod
    def of(cls, read: Read, streets: StreetNetwork, max_snap: float, noun: str) -> Self:
        """Place what was read. Rows beyond `max_snap` from any street, or outside the study area, are dropped."""
        table, shapes = read.table, transform_shapes(read.shapes, read.table.crs, streets.crs)
        shapes[~np.isfinite(shapely.bounds(shapes)).all(axis=1)] = None
        inside = np.ones(len(shapes), dtype=bool)
        if streets.area is not None:
            shapely.prepare(streets.area.shape)
            inside = shapely.intersects(streets.area.shape, shapes)
        # What lies far beyond the streets is cut off, so that a river's outline is not followed to the sea.
        corners = streets.shapes.ends.reshape(-1, 2)
        frame = (*(corners.min(axis=0) - 2 * max_snap - 1), *(corners.max(axis=0) + 2 * max_snap + 1))
        shapes = shapely.intersection(shapes, shapely.box(*frame))
        shapes[~inside] = None
        parts, owner = _single_parts(shapes)
        found = [_frontage(streets, parts, owner, max_snap), _streets_inside(streets, parts, owner)]
        owner, edge, low, high = map(np.concatenate, zip(*found, strict=True))
        kept, owner = np.unique(owner, return_inverse=True)
        is_far = ~np.isin(np.arange(len(shapes)), kept)
        table = table.drop(~inside, OUTSIDE).drop(is_far[inside], TOO_FAR)
        if not len(kept):
            raise InputError(
                Message(
                    "{source}: no {noun} lies within {most} of the streets. Rows dropped: {dropped}. Check that they "
                    "are of the same town, their CRS (--facilities-crs) and --max-snap.",
                    source=table.source,
                    noun=noun,
                    most=distance(streets.crs, max_snap),
                    dropped=table.describe_dropped(),
                )
            )
        centers = shapely.get_coordinates(shapely.point_on_surface(shapes[kept]))
        return cls(table, read.names[kept], centers, GroundList.of(owner, edge, low, high, len(kept)))

    def __len__(self) -> int:
        return len(self.table)


def _single_parts(shapes: Objects) -> tuple[Objects, Ints]:
    owner = np.arange(len(shapes))
    while (shapely.get_type_id(shapes) > shapely.GeometryType.POLYGON).any():
        shapes, of_part = shapely.get_parts(shapes, return_index=True)
        owner = owner[of_part]
    real = shapely.get_num_coordinates(shapes) > 0
    return shapes[real], owner[real]


def _frontage(
    streets: StreetNetwork, parts: Objects, owner: Ints, max_snap: float
) -> tuple[Ints, Ints, Floats, Floats]:
    """Snap points and outlines, and return the owner, edge, low and high end of the stretches that they face."""
    snapper, shapes = Snapper.of(streets, max_snap), streets.shapes
    outlines = np.where(shapely.get_dimensions(parts) == 2, shapely.get_exterior_ring(parts), parts)
    # Without a CRS the unit is unknown, so the streets' own size stands in for it.
    scale = 1.0 if streets.crs is not None else float(np.median(streets.graph.length)) / 100
    xy, part = shapely.get_coordinates(shapely.segmentize(outlines, _STEP * scale), return_index=True)
    segment, share, away = nearest_segments(snapper.grid, xy[:, 0].copy(), xy[:, 1].copy(), max_snap)
    nearest = np.full(len(parts), np.inf)
    np.minimum.at(nearest, part, away)
    at = np.flatnonzero((segment >= 0) & (away <= nearest[part] + _FRONTAGE * scale))
    segment, part = segment[at], part[at]
    along = shapes.low[segment] + share[at] * (shapes.high - shapes.low)[segment]
    edge, offset = snapper.homes.moved(shapes.edge[segment], along)
    # Neighbors on an outline that face one edge also face the street between them.
    goes_on = (np.diff(at) == 1) & (np.diff(part) == 0) & (np.diff(edge) == 0)
    goes_on &= np.abs(np.diff(offset)) <= 2 * _STEP * scale
    following = offset.copy()
    following[:-1][goes_on] = offset[1:][goes_on]
    return owner[part], edge, np.minimum(offset, following), np.maximum(offset, following)


def _streets_inside(streets: StreetNetwork, parts: Objects, owner: Ints) -> tuple[Ints, Ints, Floats, Floats]:
    """Return the same for the stretches that run through polygons."""
    is_polygon, shapes = shapely.get_dimensions(parts) == 2, streets.shapes
    if not is_polygon.any():
        return owner[:0], owner[:0], np.empty(0), np.empty(0)
    polygons, owner = parts[is_polygon], owner[is_polygon]
    polygon, edge = shapely.STRtree(streets.lines).query(polygons, predicate="intersects")
    segment, pair = ranges(shapes.first[edge], shapes.first[edge + 1])
    ends, polygon = shapes.ends[segment], polygon[pair]
    pieces, cut = _single_parts(shapely.intersection(shapely.linestrings(ends.reshape(-1, 2, 2)), polygons[polygon]))
    # A piece of a straight segment lies between two corners of its bounding box.
    box, origin, segment = shapely.bounds(pieces).reshape(-1, 2, 2), ends[cut, None, :2], segment[cut]
    gaps, span = np.abs(box - origin), np.hypot(*(ends[cut, 2:] - ends[cut, :2]).T)
    low, high = (
        shapes.low[segment] + np.minimum(np.hypot(*gap.T) / span, 1) * (shapes.high - shapes.low)[segment]
        for gap in (gaps.min(axis=1), gaps.max(axis=1))
    )
    return owner[polygon[cut]], shapes.edge[segment], low, high
