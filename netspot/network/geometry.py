"""The shapes of edges: from offsets to coordinates, lines and street names."""

import gc
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from netspot.arrays import Floats, Ints, Objects
from netspot.network.grid import SAME_POINT
from netspot.network.ordering import order_by
from netspot.runtime.compiling import kernel
from netspot.traversal.graph import Graph, ranges, starts


class Pieces(NamedTuple):
    """Stretches ``low:high`` of edges."""

    edge: Ints
    low: Floats
    high: Floats

    def take(self, chosen: Ints) -> "Pieces":
        """Return the chosen pieces."""
        return Pieces(self.edge[chosen], self.low[chosen], self.high[chosen])


def lines_of(xy: Floats, first: Ints, groups: Ints | None = None) -> Objects:
    """Return the lines that have the vertices ``first[i]:first[i + 1]``, or multi-lines of such `groups` of those."""
    # Python's collector would take five times as long to look through the new objects as it takes to make them.
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        lines: Objects = (
            shapely.linestrings(xy, indices=np.repeat(np.arange(len(first) - 1), np.diff(first)))
            if groups is None
            else shapely.from_ragged_array(shapely.GeometryType.MULTILINESTRING, xy, (first, groups))
        )
    finally:
        if was_collecting:
            gc.enable()
    return lines


def whole_edges(length: Floats) -> Pieces:
    """Return all edges, of these lengths, as pieces."""
    return Pieces(np.arange(len(length)), np.zeros(len(length)), length)


@dataclass(frozen=True, eq=False)
class EdgeShapes:
    """The straight segments of all edges; edge e has ``first[e]:first[e + 1]``, from its tail to its head.

    A segment runs along `ends` (x0, y0, x1, y1) from the offset `low` to `high`. `name` indexes `names`, or
    is −1. `row` is that of the street file which drew it.
    """

    first: Ints
    edge: Ints
    ends: Floats
    low: Floats
    high: Floats
    name: Ints
    names: Objects
    row: Ints

    def _located(self, edge: Ints, offset: Floats) -> tuple[Ints, Floats]:
        """Return the segment at offsets on edges, the earlier one at a corner, and the x and y there."""
        edge, offset = np.require(edge, np.int64, ["C", "W"]), np.require(offset, np.float64, ["C", "W"])
        segment, xy = np.empty(len(edge), np.int64), np.empty((len(edge), 2))
        _locate(self.first, self.ends, self.low, self.high, edge, offset, segment, xy)
        return segment, xy

    def _segment_at(self, edge: Ints, offset: Floats) -> Ints:
        return self._located(edge, offset)[0]

    def points(self, edge: Ints, offset: Floats) -> Floats:
        """Return the x and y, as two columns, of offsets on edges."""
        return self._located(edge, offset)[1]

    def names_at(self, edge: Ints, offset: Floats) -> Ints:
        """Return the name, or −1, at offsets on edges."""
        return self.name[self._segment_at(edge, offset)]

    def edge_names(self) -> Objects:
        """Return the name of each edge's longest named segment, or None."""
        named = np.flatnonzero(self.name >= 0)
        named = named[order_by((self.high - self.low)[named])]
        longest = np.full(len(self.first) - 1, -1)
        np.maximum.at(longest, self.edge[named], np.arange(len(named)))
        # The last entries are for −1: no name.
        names: Objects = np.array([*map(str, self.names), None], dtype=object)[np.append(self.name[named], -1)[longest]]
        return names

    def _segments_of(self, pieces: Pieces) -> tuple[Ints, Ints]:
        return ranges(self._segment_at(pieces.edge, pieces.low), self._segment_at(pieces.edge, pieces.high) + 1)

    def rows_of(self, pieces: Pieces) -> list[Ints]:
        """Return the rows of the street file that drew each piece."""
        inset = np.minimum(SAME_POINT, (pieces.high - pieces.low) / 2)
        segment, piece = self._segments_of(Pieces(pieces.edge, pieces.low + inset, pieces.high - inset))
        piece, row = np.divmod(np.unique(piece * (self.row.max() + 1) + self.row[segment]), self.row.max() + 1)
        return np.split(row, np.flatnonzero(np.diff(piece)) + 1)

    def vertices(self, pieces: Pieces) -> tuple[Floats, Ints]:
        """Return the x and y of the pieces' vertices. Piece p has those at ``first[p]:first[p + 1]``."""
        (begin, at_begin), (end, at_end) = (self._located(pieces.edge, offset) for offset in (pieces.low, pieces.high))
        first = starts(end - begin + 2)
        # Every vertex but a piece's first and last is the end of a segment.
        xy = self.ends.reshape(-1, 2).take(2 * ranges(begin - 1, end + 1)[0] + 1, axis=0)
        xy[first[:-1]], xy[first[1:] - 1] = at_begin, at_end
        return xy, first

    def lines(self, pieces: Pieces) -> Objects:
        """Return a line for each piece."""
        return lines_of(*self.vertices(pieces))

    def covers(self, pieces: Pieces, owner: Ints, count: int) -> tuple[Objects, Objects]:
        """Return the multi-line and the street names, most covered first, for each of `count` owners of pieces."""
        shapes = np.full(count, shapely.MultiLineString(), dtype=object)
        streets = np.full(count, "", dtype=object)
        if not len(owner):
            return shapes, streets
        pieces, owner = _joined(pieces, owner)
        shapely.multilinestrings(self.lines(pieces), indices=owner, out=shapes)
        segment, piece = self._segments_of(pieces)
        meters = np.minimum(self.high[segment], pieces.high[piece]) - np.maximum(self.low[segment], pieces.low[piece])
        parts = pd.DataFrame({"owner": owner[piece], "name": self.name[segment], "meters": meters})
        named = parts[parts.name >= 0].groupby(["owner", "name"], as_index=False).sum().round(3)
        ranked = named[named.meters > 0].sort_values("meters", ascending=False, kind="stable")
        names = self.names[ranked.name.to_numpy()]
        for hotspot, rows in ranked.groupby("owner").indices.items():
            streets[hotspot] = "; ".join(names[rows])
        return shapes, streets


@kernel
def _locate(
    first: Ints, ends: Floats, low: Floats, high: Floats, edge: Ints, offset: Floats, segment: Ints, xy: Floats
) -> None:
    for place in range(len(edge)):
        at, last = first[edge[place]], first[edge[place] + 1] - 1
        while at < last:
            middle = (at + last) >> 1
            if high[middle] >= offset[place]:
                last = middle
            else:
                at = middle + 1
        segment[place], span = at, high[at] - low[at]
        share = (offset[place] - low[at]) / span if span > 0 else 0.0
        for axis in range(2):
            start, stop = ends[at, axis], ends[at, axis + 2]
            xy[place, axis] = stop if share >= 1 else start + share * (stop - start)


@dataclass(frozen=True, eq=False, kw_only=True)
class Edges:
    """How the edges connect, where the junctions are, and the edges' shapes, in a metric `crs` or in plane units."""

    crs: CRS | None
    graph: Graph
    junction_xy: Floats
    shapes: EdgeShapes

    @cached_property
    def length(self) -> float:
        """The length of all streets."""
        return float(self.graph.length.sum())

    @cached_property
    def lines(self) -> Objects:
        """A line for each edge."""
        return self.shapes.lines(whole_edges(self.graph.length))


def _joined(pieces: Pieces, owner: Ints) -> tuple[Pieces, Ints]:
    """Sort pieces by owner, and merge those that follow one another on an edge."""
    order = order_by(owner, pieces.edge, pieces.low)
    edge, low, high, owner = pieces.edge[order], pieces.low[order], pieces.high[order], owner[order]
    breaks = (owner[1:] != owner[:-1]) | (edge[1:] != edge[:-1]) | (low[1:] > high[:-1] + 1e-9)
    begins, ends = np.append(True, breaks), np.append(breaks, True)
    return Pieces(edge[begins], low[begins], high[ends]), owner[begins]


def gathered(pieces: Sequence[Pieces]) -> tuple[Pieces, Ints]:
    """Return several owners' pieces as one list, with the owner of each."""
    nothing = Pieces(np.empty(0, np.int64), np.empty(0), np.empty(0))
    owner = np.repeat(np.arange(len(pieces)), [len(part.edge) for part in pieces])
    return Pieces(*map(np.concatenate, zip(nothing, *pieces, strict=True))), owner
