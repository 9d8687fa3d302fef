"""Finding the events that lie beyond the streets, and would pile up on their rim if they were snapped.

The outline holds the streets, the blocks that they enclose, and a margin for events that are located beside their
street. Where many events go on beyond that margin the streets have been cut off, and the outline is drawn tighter.
All that it needs of the events are sums, so they may come in parts.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from netspot.arrays import Bools, Floats, Ints
from netspot.network.geometry import EdgeShapes
from netspot.network.grid import SAME_POINT, SegmentGrid, make_grid, nearest_segments
from netspot.overlay.flooding import flooded, sums_around
from netspot.traversal.graph import Graph, ranges

# An event this near a street is on it, and up to the margin it may be a house beside it.
_ON_STREET = 1.0
_LEAST_MARGIN = 50.0
# So many events within blocks tell how far from their streets events are usually located.
_LEAST_SAMPLE = 30
# The streets count as cut off where so many events, and this share of those at the rim, lie beyond the margin.
_CUT_EVENTS, _CUT_SHARE = 3, 0.1
# Up to so many cells from a cut, a street is missing where this many times the usual share of events is off street.
_CUT_CELLS, _CUT_EXCESS = 5, 5
# How much of a missing street's spread is kept around its middle line.
_FAN_KEPT = 0.1
_MOST_CELLS = 4_000_000
# Distances from the street are counted in steps of this size, up to so many.
_STEP, _MOST_STEPS = _ON_STREET / 2, 1_000_000


class Snapped(NamedTuple):
    """Events with their nearest places on the streets. Too far from any, the edge is −1 and the distance infinite."""

    x: Floats
    y: Floats
    weight: Ints  # how many events a row stands for
    edge: Ints
    offset: Floats
    distance: Floats

    def take(self, chosen: Bools | Ints) -> "Snapped":
        """Return the chosen events."""
        return Snapped(*(column[chosen] for column in self))  # type: ignore[arg-type]


class _Raster(NamedTuple):
    """Square cells over the streets. The outermost ones also stand for all that lies beyond."""

    corner: Floats
    cell: float
    shape: tuple[int, int]

    @classmethod
    def around(cls, ends: Floats, least_cell: float) -> "_Raster":
        low, high = np.array([(axis.min(), axis.max()) for axis in ends.reshape(-1, 2).T]).T
        size = high - low
        cell = float(max(least_cell, np.sqrt(size.prod() / _MOST_CELLS), 10 * size.max() / _MOST_CELLS))
        columns, rows = (size // cell + 7).astype(int).tolist()
        return cls(low - 3 * cell, cell, (columns, rows))

    def cells(self, x: Floats, y: Floats) -> Ints:
        """Return the flat index of each point's cell. A point that could not be projected gets an outermost one."""
        column = np.fmin(np.fmax((x - self.corner[0]) / self.cell, 0), self.shape[0] - 1).astype(np.int64)
        row = np.fmin(np.fmax((y - self.corner[1]) / self.cell, 0), self.shape[1] - 1).astype(np.int64)
        index: Ints = column * self.shape[1] + row
        return index


class _Marked(NamedTuple):
    """A raster with some `cells` marked."""

    raster: _Raster
    cells: Bools

    def holds(self, events: Snapped) -> Bools:
        """Mark the events in those cells."""
        held: Bools = self.cells.ravel()[self.raster.cells(events.x, events.y)]
        return held


@dataclass(frozen=True, eq=False)
class Outline:
    """Tells which events lie beyond the streets.

    Attributes
    ----------
    open_land
        The cells in or next to the open land around the streets. None if the streets enclose too few events, as a few
        lines or a tree do: those can only be told to stop short at their dead ends.
    usual
        How far events may lie from their own street.
    bounded
        Whether a study area is the events' outline, except where the streets are cut off within it.
    cut, lacking
        The cells where the streets have been cut off, and those nearby that lack some.
    missing
        Where the streets ran that were cut away.
    """

    graph: Graph
    open_land: _Marked | None
    usual: float
    bounded: bool
    cut: _Marked | None = None
    lacking: _Marked | None = None
    missing: SegmentGrid | None = None

    @property
    def margin(self) -> float:
        """How far from the streets events at their rim may lie."""
        return max(self.usual, _LEAST_MARGIN)

    def at_rim(self, events: Snapped) -> Bools:
        """Mark the events that no block encloses."""
        if self.open_land is not None:
            return self.open_land.holds(events)
        return (events.edge < 0) | _at_dead_end(self.graph, events)

    def near_cuts(self, events: Snapped, at_rim: Bools) -> Bools:
        """Mark the snapped events off the streets near places where those have been cut off."""
        near = np.zeros(len(at_rim), dtype=bool) if self.cut is None else at_rim & self.cut.holds(events)
        if self.lacking is not None:
            near |= self.lacking.holds(events)
        return near & (events.edge >= 0) & (events.distance > _ON_STREET)

    def beyond(self, events: Snapped) -> Bools:
        """Mark the snapped events outside the outline.

        Near a cut, those that are nearer to a street that was cut away than to any other would have been snapped to it.
        """
        at_rim = self.at_rim(events)
        doubtful = self.near_cuts(events, at_rim)
        beyond = doubtful & (events.distance > self.usual)
        if self.missing is not None:
            rest = events.take(doubtful := doubtful & ~beyond)
            beyond[doubtful] = (
                nearest_segments(self.missing, rest.x, rest.y, self.usual)[2] < rest.distance - SAME_POINT
            )
        if not self.bounded:
            beyond |= at_rim & (events.distance > self.margin) & (events.edge >= 0)
        return beyond


def find_outline(
    graph: Graph, shapes: EdgeShapes, parts: Sequence[Callable[[], Snapped]], *, bounded: bool
) -> Outline | None:
    """Return the outline for the events of all `parts`, or None if they give no reason or no means to draw one."""

    def each() -> Iterator[Snapped]:
        return (part() for part in parts)

    if not any((events.distance > _LEAST_MARGIN).any() for events in each()):
        return None
    outline = Outline(graph, _open_land(graph, shapes), 0.0, bounded)
    if (within := _within_blocks(outline, each()))[-1] < _LEAST_SAMPLE:
        outline = replace(outline, open_land=None)
        within = _within_blocks(outline, each())
    if not within[-1]:
        return None
    # Twice what nine in ten do, which is 3.3 σ of GPS error.
    outline = replace(outline, usual=2 * _STEP * float(np.searchsorted(within, 0.9 * within[-1], side="right") + 1))
    outline = _with_cuts(outline, _Raster.around(shapes.ends, 2 * outline.margin), each())
    return outline if outline.cut is None else _with_missing_streets(outline, shapes, each())


def _open_land(graph: Graph, shapes: EdgeShapes) -> _Marked:
    raster = _Raster.around(shapes.ends, float(np.median(graph.length)) / 8)
    origin, step = shapes.ends[:, :2], shapes.ends[:, 2:] - shapes.ends[:, :2]
    parts = (np.abs(step).max(axis=1) // raster.cell).astype(np.int64) + 1
    part, segment = ranges(np.zeros_like(parts), parts + 1)
    free = np.ones(raster.shape, dtype=bool)
    free.ravel()[raster.cells(*(origin[segment] + (part / parts[segment])[:, None] * step[segment]).T)] = False
    return _Marked(raster, np.ascontiguousarray(sums_around(flooded(free), 1) > 0))


def _at_dead_end(graph: Graph, events: Snapped) -> Bools:
    dead = np.diff(graph.first_arc) == 1
    edge, offset = events.edge, events.offset
    at_end: Bools = (dead[graph.tail[edge]] & (offset == 0)) | (dead[graph.head[edge]] & (offset == graph.length[edge]))
    return at_end


def _within_blocks(outline: Outline, parts: Iterator[Snapped]) -> Floats:
    """Return how many of the events within blocks lie up to each step from their street."""
    counts = np.zeros(_MOST_STEPS + 1)
    for events in parts:
        inner = (events.edge >= 0) & ~outline.at_rim(events)
        own = np.bincount(
            np.minimum(events.distance[inner] / _STEP, _MOST_STEPS).astype(np.int64), events.weight[inner]
        )
        counts[: len(own)] += own
    return np.cumsum(counts)


def _with_cuts(outline: Outline, raster: _Raster, parts: Iterator[Snapped]) -> Outline:
    """Find the places where the streets have been cut off.

    At a cut, many of the rim's events lie beyond the margin. An extract of whole lines also lacks some streets in
    the blocks nearby, which show by events that lie off the streets far more often than elsewhere.
    """
    rim, far, placed, off = sums = np.zeros((4, *raster.shape))
    inner = off_inner = 0
    for events in parts:
        cells, at_rim, snapped = raster.cells(events.x, events.y), outline.at_rim(events), events.edge >= 0
        is_off = snapped & (events.distance > outline.usual)
        kinds = at_rim, at_rim & (events.distance > outline.margin), snapped, is_off
        for in_cell, chosen in zip(sums, kinds, strict=True):
            np.add.at(in_cell.ravel(), cells[chosen], events.weight[chosen].astype(float))
        inner += events.weight[snapped & ~at_rim].sum()
        off_inner += events.weight[is_off & ~at_rim].sum()
    cut = sums_around(far, 1) >= np.maximum(_CUT_EVENTS, _CUT_SHARE * sums_around(rim, 1))
    if not cut.any():
        return outline
    outline = replace(outline, cut=_Marked(raster, np.ascontiguousarray(cut)))
    # A few cuts do not make an extract, and are no reason to doubt the events within blocks.
    if far.sum() < _CUT_SHARE * rim.sum():
        return outline
    lacking = sums_around(off, 1) >= np.maximum(_CUT_EVENTS, _CUT_EXCESS * (off_inner / inner) * sums_around(placed, 1))
    lacking &= sums_around(cut, _CUT_CELLS) > 0
    return replace(outline, lacking=_Marked(raster, np.ascontiguousarray(lacking)))


def _with_missing_streets(outline: Outline, shapes: EdgeShapes, parts: Iterator[Snapped]) -> Outline:
    """Near a cut, events just beyond the usual distance show where a street ran: from them to their nearest places."""
    usual, found = outline.usual, []
    for events in parts:
        events = events.take((events.distance > usual) & (events.distance <= 2 * usual))
        guides = events.take(outline.near_cuts(events, outline.at_rim(events)))
        found.append(
            np.unique(np.column_stack([guides.x, guides.y, shapes.points(guides.edge, guides.offset)]), axis=0)
        )
    lines = np.unique(np.vstack(found), axis=0)
    return replace(outline, missing=make_grid(_narrowed(lines, usual), usual)) if len(lines) else outline


def _narrowed(lines: Floats, spread: float) -> Floats:
    """Draw each bundle of lines, which location errors have fanned out, toward its middle, and leave out strays.

    The whole fan would take events from the streets that remain, and make all other streets look busy. Its middle
    alone would leave them some of the missing street's.
    """
    from scipy import sparse
    from scipy.spatial import KDTree

    # Merging lines that start close together bounds the number of pairs.
    _, group, size = np.unique(lines[:, :2] // (spread / 4), axis=0, return_inverse=True, return_counts=True)
    sums = np.column_stack([np.bincount(group.ravel(), column) for column in lines.T])
    merged = centers = sums / size[:, None]
    tree = KDTree(merged[:, :2])
    for _ in range(2):
        pairs = KDTree(centers[:, :2]).sparse_distance_matrix(tree, spread, output_type="ndarray")
        near = sparse.coo_array((np.ones(len(pairs)), (pairs["i"], pairs["j"])), shape=(len(size), len(size))).tocsr()
        support = near @ size
        centers = near @ sums / support[:, None]
    narrow = centers + _FAN_KEPT * (merged - centers)
    real = (support >= np.average(support, weights=size) / 10) & (narrow[:, :2] != narrow[:, 2:]).any(axis=1)
    return np.asarray(narrow[real] if real.any() else lines)
