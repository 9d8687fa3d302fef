"""Finding the streets that the lines or points of a file of counts were drawn for."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from netspot.arrays import Bools, Floats, Ints, Objects
from netspot.errors import InputError
from netspot.io.crs import DEGREES, Extent, looks_like_degrees, transform_shapes
from netspot.messages import Message, Text, distance
from netspot.network.alongside import Complex, Pairs, as_complex, near_pairs
from netspot.network.counts import Chosen, TrafficCounts
from netspot.network.geometry import Edges, EdgeShapes, Pieces
from netspot.network.segments import explode
from netspot.network.sites.routes import Routes
from netspot.traversal.graph import ranges

# In meters: how far a count may lie from its street, and from the far side of a divided road.
NEAR = 25.0
_FAR_SIDE = 45.0
# In meters: the widest median between two lines that have no name to tell that they are one road.
_UNNAMED_MEDIAN = 22.0
# In meters: differences of position up to this are inexact drawing.
_INEXACT = 2.0
# In meters: a point cannot tell apart streets whose distances differ by less.
_POINT_DOUBT = 10.0
# In degrees: the widest angle between a street and its count, and between the two sides of a road.
_PARALLEL, _ABREAST = 30.0, 15.0
# Of two routes that cross at a point, the longer has the count only if the other is at most this share of it.
_CLEARLY_SHORTER = 0.9
# In meters: how far a road's line may move from one year's file to the next.
_REDRAWN = 5.0
_LONGEST_STRETCH = 200.0
_PROBES = 9


class Matched(NamedTuple):
    """The `exposure` of each of the `stretches` that the edges are cut into, or 0."""

    stretches: Pieces
    exposure: Floats


def matched_to(
    streets: Edges, routes: Callable[[], Routes], extent: Extent, name: str, counts: TrafficCounts, chosen: Chosen
) -> tuple[Matched, tuple[Text, ...]]:
    """Match the `chosen` counts of a file to the streets called `name`, and say how many of them found one."""
    drawn: Any = counts.shapes
    drawn = drawn[chosen.values[drawn.index] > 0]
    given, row, crs, notes = drawn.to_numpy(), drawn.index.to_numpy(), drawn.crs, []
    if crs is None and streets.crs is not None and extent.crs is not None:
        crs = DEGREES if looks_like_degrees(*shapely.get_coordinates(given).T) else extent.crs
        notes.append(f"{counts.source} names no CRS, and was read as {crs.name}.")
    shapes = transform_shapes(given, crs, streets.crs)
    xy, bounds = streets.shapes.ends.reshape(-1, 2), shapely.bounds(shapes)
    inside = (bounds[:, :2] <= xy.max(axis=0) + NEAR) & (bounds[:, 2:] >= xy.min(axis=0) - NEAR)
    near = inside.all(axis=1) & np.isfinite(bounds).all(axis=1)
    lines, points = (np.flatnonzero(near & (shapely.get_dimensions(shapes) == dimension)) for dimension in (1, 0))

    stretches, values, age = _stretches(streets.graph.length), chosen.values[row], chosen.age[row]
    by_lines, lines_used = _match_lines(streets.shapes, stretches, shapes[lines], values[lines], age[lines])
    by_points, points_used = _match_points(streets, routes, stretches, shapes[points], values[points], age[points])
    if not by_lines.any() and not by_points.any():
        x, y = shapely.get_coordinates(given[0])[0]
        raise InputError(
            Message(
                "{file}: no line runs along a street of {name} within {near}, and no point lies that near to just one. "
                "Its first count is at ({x:.8g}, {y:.8g}). Check that both files cover the same place, and their CRS.",
                file=counts.source,
                name=name,
                near=distance(streets.crs, NEAR),
                x=x,
                y=y,
            )
        )
    used = len(np.union1d(row[lines[lines_used]], row[points[points_used]]))
    notes.append(f"{counts.source}: {used:,} of {len(np.unique(row)):,} rows with a count were matched to streets.")
    return Matched(stretches, np.where(by_lines > 0, by_lines, by_points)), tuple(notes)


def _stretches(length: Floats) -> Pieces:
    parts = np.ceil(length / _LONGEST_STRETCH - 1e-9).clip(1).astype(np.int64)
    part, edge = ranges(np.zeros_like(parts), parts)
    return Pieces(edge, length[edge] * (part / parts[edge]), length[edge] * ((part + 1) / parts[edge]))


def _match_lines(
    streets: EdgeShapes, stretches: Pieces, lines: Objects, values: Floats, age: Floats
) -> tuple[Floats, Bools]:
    """Return the count of each stretch that runs along lines for most of its length, and the lines that gave any."""
    ends, line = explode(lines)
    real = (ends[:, :2] != ends[:, 2:]).any(axis=1)
    if not real.any():
        return np.zeros(len(stretches.edge)), np.zeros(len(lines), dtype=bool)
    ends, line = ends[real], line[real]
    at, heading, name = _probes(streets, stretches)
    counts = near_pairs(ends, at, _FAR_SIDE)
    counts = counts.take(counts.parallel_to(heading[counts.point], _PARALLEL) & (counts.beyond <= _INEXACT))
    # Roads are drawn anew over the years, so of the lines that are about as near, that of the nearest year counts.
    nearest = counts.best(counts.distance)
    slack = np.where(counts.beyond > 0, 0, _REDRAWN)
    is_farther = counts.distance > nearest.distance[np.searchsorted(nearest.point, counts.point)] + slack
    counts = counts.best(is_farther, age[line[counts.segment]], counts.distance, -values[line[counts.segment]])
    counts = counts.take(_is_own(streets, counts, at[counts.point], heading[counts.point], name[counts.point]))

    stretch, line = counts.point // _PROBES, line[counts.segment]
    followed = (2 * np.bincount(stretch) > _PROBES)[stretch]
    used = np.bincount(line[followed], minlength=len(lines)) > 0
    return _medians(stretch[followed], values[line[followed]], len(stretches.edge)), used


def _probes(streets: EdgeShapes, stretches: Pieces) -> tuple[Complex, Complex, Ints]:
    """Return evenly spaced points on every stretch, with the street's direction and name there."""
    share = (np.arange(_PROBES) + 0.5) / _PROBES
    edge = stretches.edge.repeat(_PROBES)
    offset = (stretches.low[:, None] + share * (stretches.high - stretches.low)[:, None]).ravel()
    segment = np.searchsorted(streets.edge + 1j * streets.high, edge + 1j * offset)
    way = as_complex(streets.ends[segment, 2:] - streets.ends[segment, :2])
    return as_complex(streets.points(edge, offset)), way / np.abs(way), streets.name[segment]


def _is_own(streets: EdgeShapes, counts: Pairs, at: Complex, heading: Complex, name: Ints) -> Bools:
    """Tell which probes lie on the street nearest to their count, or on the other side of that road."""
    nearest = near_pairs(streets.ends, at + counts.toward, NEAR)
    nearest = nearest.take(nearest.parallel_to(counts.heading[nearest.point], _PARALLEL) & (nearest.beyond <= _INEXACT))
    nearest = nearest.best(nearest.distance)
    probe, nearest_name = nearest.point, streets.name[nearest.segment]
    gap, median = counts.distance[probe], np.abs(counts.toward[probe] + nearest.toward)
    one_name = (name[probe] == nearest_name) & ((nearest_name >= 0) | (median <= _UNNAMED_MEDIAN))
    between = (median > gap) & (gap <= np.minimum(1.5 * nearest.distance + _INEXACT, NEAR))
    other_side = (one_name | between) & nearest.parallel_to(heading[probe], _ABREAST)
    own = np.zeros(len(at), dtype=bool)
    own[probe] = (gap <= nearest.distance + _INEXACT) | other_side
    return own


def _match_points(
    streets: Edges, routes: Callable[[], Routes], stretches: Pieces, points: Objects, values: Floats, age: Floats
) -> tuple[Floats, Bools]:
    """Return the count of each stretch on an edge that has points, or across from one, and the points that gave any."""
    if not len(points):
        return np.zeros(len(stretches.edge)), np.zeros(0, dtype=bool)
    shapes, found = streets.shapes, _streets_at(streets, routes(), as_complex(shapely.get_coordinates(points)))
    # A station's coordinates may change from year to year.
    least = pd.Series(age[found.point]).groupby(shapes.edge[found.segment]).transform("min").to_numpy()
    used, found = np.bincount(found.point, minlength=len(points)) > 0, found.take(age[found.point] == least)
    edge, low, high = shapes.edge[found.segment], shapes.low[found.segment], shapes.high[found.segment]
    offset = np.minimum(low + found.share * (high - low), high)
    stretch = np.searchsorted(stretches.edge + 1j * stretches.high, edge + 1j * offset)
    own = _along_edges(stretches, _medians(stretch, values[found.point], len(stretches.edge)))
    counted = np.flatnonzero(own)
    across = _match_lines(
        shapes, stretches, shapes.lines(stretches.take(counted)), own[counted], np.zeros(len(counted))
    )[0]
    return np.where(own > 0, own, across), used


def _streets_at(streets: Edges, routes: Routes, at: Complex) -> Pairs:
    """Pair points with the nearest segment of each edge that they count. At a junction that is the longer street."""
    shapes = streets.shapes
    near = near_pairs(shapes.ends, at, NEAR)
    order = np.lexsort((near.segment, near.distance))
    key = near.point * len(streets.graph.length) + shapes.edge[near.segment]
    near = near.take(order[np.unique(key[order], return_index=True)[1]])

    def of_point(chosen: Pairs) -> Pairs:
        return chosen.take(np.searchsorted(chosen.point, near.point))

    def route_length(pairs: Pairs) -> Floats:
        return routes.length[routes.of_edge[shapes.edge[pairs.segment]]].round(6)

    near = near.take(near.distance <= of_point(near.best(near.distance)).distance + _POINT_DOUBT)
    main = of_point(near.best(-route_length(near), near.distance))
    on_main = routes.of_edge[shapes.edge[near.segment]] == routes.of_edge[shapes.edge[main.segment]]
    along = on_main | near.parallel_to(main.heading, _PARALLEL)
    doubtful = near.point[~along & (route_length(near) > _CLEARLY_SHORTER * route_length(main))]
    near = near.take(along & ~np.isin(near.point, doubtful))
    nearest = of_point(near.best(near.distance))
    same_name = shapes.name[near.segment] == shapes.name[nearest.segment]
    return near.take(same_name | (near.distance <= nearest.distance + _INEXACT))


def _along_edges(stretches: Pieces, exposure: Floats) -> Floats:
    """Give each stretch the count of the nearest one of its edge that has one; of two, the larger."""
    counted = np.flatnonzero(exposure)
    if not len(counted):
        return exposure
    stretch = np.arange(len(exposure))
    sides = counted[np.clip(np.searchsorted(counted, stretch) + np.array([[-1], [0]]), 0, len(counted) - 1)]
    steps = np.where(stretches.edge[sides] == stretches.edge, np.abs(sides - stretch), np.inf)
    filled: Floats = (exposure[sides] * (np.isfinite(steps) & (steps == steps.min(axis=0)))).max(axis=0)
    return filled


def _medians(group: Ints, values: Floats, groups: int) -> Floats:
    """Return the middle one of each group's values, of two the larger, or 0."""
    found = pd.Series(values).groupby(group).quantile(0.5, interpolation="higher")
    medians: Floats = found.reindex(np.arange(groups), fill_value=0.0).to_numpy(dtype=float)
    return medians
