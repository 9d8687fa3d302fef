"""The shapes of edges: from offsets to coordinates, lines and street names."""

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
from netspot.traversal.graph import Graph, ranges, starts


class Pieces(NamedTuple):
    """Stretches ``low:high`` of edges."""

    edge: Ints
    low: Floats
    high: Floats

    def take(self, chosen: Ints) -> "Pieces":
        """Return the chosen pieces."""
        return Pieces(self.edge[chosen], self.low[chosen], self.high[chosen])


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

    @cached_property
    def _keys(self) -> Objects:
        # Complex numbers sort by their real part and then their imaginary part, with no rounding.
        keys: Objects = self.edge + 1j * self.high
        return keys

    def _segment_at(self, edge: Ints, offset: Floats) -> Ints:
        return np.minimum(np.searchsorted(self._keys, edge + 1j * offset), self.first[edge + 1] - 1)

    def _point_on(self, segment: Ints, offset: Floats) -> Floats:
        ends, span = self.ends[segment], self.high[segment] - self.low[segment]
        share = np.divide(offset - self.low[segment], span, out=np.zeros(len(span)), where=span > 0)[:, None]
        return np.where(share >= 1, ends[:, 2:], ends[:, :2] + share * (ends[:, 2:] - ends[:, :2]))

    def points(self, edge: Ints, offset: Floats) -> Floats:
        """Return the x and y, as two columns, of offsets on edges."""
        return self._point_on(self._segment_at(edge, offset), offset)

    def names_at(self, edge: Ints, offset: Floats) -> Ints:
        """Return the name, or −1, at offsets on edges."""
        return self.name[self._segment_at(edge, offset)]

    def edge_names(self) -> Objects:
        """Return the name of each edge's longest named segment, or None."""
        named = np.flatnonzero(self.name >= 0)
        named = named[np.argsort((self.high - self.low)[named], kind="stable")]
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

    def lines(self, pieces: Pieces) -> Objects:
        """Return a line for each piece."""
        segment, piece = self._segments_of(pieces)
        corners = self._point_on(segment, np.minimum(self.high[segment], pieces.high[piece]))
        begins = starts(np.bincount(piece, minlength=len(pieces.edge)))[:-1]
        xy = np.insert(corners, begins, self.points(pieces.edge, pieces.low), axis=0)
        lines: Objects = shapely.linestrings(xy, indices=np.insert(piece, begins, np.arange(len(begins))))
        return lines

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
    order = np.lexsort((pieces.low, pieces.edge, owner))
    edge, low, high, owner = pieces.edge[order], pieces.low[order], pieces.high[order], owner[order]
    breaks = (owner[1:] != owner[:-1]) | (edge[1:] != edge[:-1]) | (low[1:] > high[:-1] + 1e-9)
    begins, ends = np.append(True, breaks), np.append(breaks, True)
    return Pieces(edge[begins], low[begins], high[ends]), owner[begins]


def gathered(pieces: Sequence[Pieces]) -> tuple[Pieces, Ints]:
    """Return several owners' pieces as one list, with the owner of each."""
    nothing = Pieces(np.empty(0, np.int64), np.empty(0), np.empty(0))
    owner = np.repeat(np.arange(len(pieces)), [len(part.edge) for part in pieces])
    return Pieces(*map(np.concatenate, zip(nothing, *pieces, strict=True))), owner
