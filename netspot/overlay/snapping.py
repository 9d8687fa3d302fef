"""Moving events onto their nearest streets."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from pyproj import CRS

from netspot.arrays import Bools, Floats, Ints
from netspot.events.table import EventTable
from netspot.io.crs import transform
from netspot.network.geometry import EdgeShapes
from netspot.network.grid import SAME_POINT, SegmentGrid, make_grid, nearby_order, nearest_segments
from netspot.network.streets import StreetNetwork
from netspot.overlay.outline import Snapped
from netspot.runtime.parallel import over_ranges
from netspot.traversal.graph import Graph


class Homes(NamedTuple):
    """The one `edge` and `offset` that stand for each junction of a `graph`."""

    graph: Graph
    edge: Ints
    offset: Floats

    @classmethod
    def of(cls, graph: Graph, *preferences: Floats | Bools) -> "Homes":
        """Put each junction on its edge with the greatest `preferences`."""
        junction = np.repeat(np.arange(len(graph.first_arc) - 1), np.diff(graph.first_arc))
        keys = [-values[graph.arc_id >> 1].astype(float) for values in preferences[::-1]]
        arc = graph.arc_id[np.lexsort((*keys, junction))[graph.first_arc[:-1]]]
        return cls(graph, arc >> 1, (arc & 1) * graph.length[arc >> 1])

    def moved(self, edge: Ints, offset: Floats) -> tuple[Ints, Floats]:
        """Return edges and offsets, with those on a junction at its home."""
        at, junction = _on_junctions(self.graph, edge, offset)
        edge, offset = edge.copy(), offset.copy()
        edge[at], offset[at] = self.edge[junction], self.offset[junction]
        return edge, offset


@dataclass(frozen=True, eq=False)
class Snapper:
    """All of a network that snapping needs, and so all that a worker is sent."""

    crs: CRS | None
    shapes: EdgeShapes
    grid: SegmentGrid
    homes: Homes
    max_snap: float

    @classmethod
    def of(cls, network: StreetNetwork, max_snap: float) -> Self:
        """Index a network's streets."""
        graph = network.graph
        grid = make_grid(network.shapes.ends, float(graph.length.mean()) / 3)
        return cls(network.crs, network.shapes, grid, Homes.of(graph, graph.density), max_snap)

    def __call__(self, table: EventTable) -> tuple[EventTable, Snapped]:
        """Return the table, and the nearest place of each of its rows."""
        x, y = transform(table.x, table.y, table.crs, self.crs)
        edge, offset, distance = np.empty(len(x), np.int64), np.empty(len(x)), np.empty(len(x))

        def snap(start: int, stop: int) -> None:
            part, shapes = start + nearby_order(self.grid, x[start:stop], y[start:stop]), self.shapes
            segment, share, distance[part] = nearest_segments(self.grid, x[part], y[part], self.max_snap)
            low = shapes.low[segment]
            on, offset[part] = self.homes.moved(shapes.edge[segment], low + share * (shapes.high[segment] - low))
            edge[part] = np.where(segment < 0, -1, on)

        over_ranges(snap, len(x), 140_000, label="Snapping events")
        return table, Snapped(x, y, table.count, edge, offset, distance)


def homes_in_busiest_class(network: StreetNetwork, parts: Iterable[tuple[Ints, Floats, Ints]]) -> Homes | None:
    """With classes of street, put each junction on that edge where they expect most of these events.

    `parts` give each row's edge, offset and count. To learn which edge that is, a junction's events are first shared
    among its edges. An edge with a count comes first.
    """
    graph, strata = network.graph, network.strata
    if strata is None or strata.labels is None:
        return None
    degree, edges = np.diff(graph.first_arc), len(graph.length)
    at_junction, along = np.zeros(len(degree)), np.zeros(edges)
    for edge, offset, count in parts:
        at, junction = _on_junctions(graph, edge, offset)
        at_junction += np.bincount(junction, count[at], len(degree))
        along += np.bincount(edge, count * ~at, edges)
    shared = at_junction / degree
    expected = strata.fitted(graph, np.arange(edges), along + shared[graph.tail] + shared[graph.head]).density
    return Homes.of(graph, strata.counted, expected.round(9))


def _on_junctions(graph: Graph, edge: Ints, offset: Floats) -> tuple[Bools, Ints]:
    """Mark the places on a junction, and return the junction of each of those."""
    at = (offset <= SAME_POINT) | (offset >= graph.length[edge] - SAME_POINT)
    return at, np.where(offset[at] <= SAME_POINT, graph.tail[edge[at]], graph.head[edge[at]])
