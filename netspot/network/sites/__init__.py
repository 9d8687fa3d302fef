"""Sites: the intersections and blocks that cover the streets exactly once."""

from dataclasses import dataclass

import numpy as np
from pyproj import CRS

from netspot.arrays import Bools, Floats, Ints, Objects
from netspot.io.crs import transform
from netspot.network.geometry import EdgeShapes, Pieces, lines_of
from netspot.network.ordering import order_by
from netspot.runtime.compiling import inline, kernel
from netspot.traversal.graph import SLACK, Graph, ranges, starts

LONGEST_BLOCK = 200.0
# A shorter site is ranked as if it had this many meters, or slivers would head the list.
LEAST_RANKED_LENGTH = 30.0
# In meters: what an intersection keeps of the edges of a junction far from its center.
_LEAST_APPROACH = 5.0
# In meters: how much of each edge belongs to the intersection at its end, and how far apart its junctions may be.
APPROACH = 20.0
WIDEST = 60.0


@dataclass(frozen=True, eq=False)
class Sites:
    """Intersections, numbered first, and blocks. `find_sites` makes them.

    Attributes
    ----------
    pieces, owner
        The stretches that the edges are cut into, sorted by edge and offset, and the site of each. A block is
        one piece.
    first
        Edge e has the pieces ``first[e]:first[e + 1]``.
    of_junction
        The intersection of each junction, or −1 where fewer than three edges meet.
    is_intersection, length
        Each site's kind, and its meters of street.
    center_edge, center_offset, center_xy
        A point on each site: the middle of a block, or the most central junction of an intersection.
    """

    pieces: Pieces
    owner: Ints
    first: Ints
    of_junction: Ints
    is_intersection: Bools
    length: Floats
    center_edge: Ints
    center_offset: Floats
    center_xy: Floats

    def __len__(self) -> int:
        return len(self.length)

    def at(self, edge: Ints, offset: Floats) -> Ints:
        """Return the site of each place. One on the border of two sites goes to that nearer the edge's tail."""
        return owners_at(self.first, self.pieces.high, self.owner, edge, offset)

    def outlines(
        self, shapes: EdgeShapes, chosen: Ints | None = None, crs: CRS | None = None, target: CRS | None = None
    ) -> Objects:
        """Return the streets of the `chosen` sites, or of each, as multi-lines. They move from `crs` to `target`."""
        pieces, bounds = order_by(self.owner), starts(np.bincount(self.owner))
        if chosen is not None:
            pieces, bounds = pieces[ranges(bounds[chosen], bounds[chosen + 1])[0]], starts(np.diff(bounds)[chosen])
        xy, first = shapes.vertices(self.pieces.take(pieces))
        return lines_of(np.column_stack(transform(xy[:, 0], xy[:, 1], crs, target)), first, bounds)


def owners_at(first: Ints, high: Floats, owner: Ints, edge: Ints, offset: Floats) -> Ints:
    """Return the `owner` of the piece at each place. Edge e's pieces are ``first[e]:first[e + 1]``, up to `high`."""
    found = np.empty(len(edge), np.int64)
    _look_up(first, high, owner, edge, offset, found)
    return found


def per_meter(events: Floats, length: Floats) -> Floats:
    """Return what sites are ranked by."""
    return events / np.maximum(length, LEAST_RANKED_LENGTH)


def find_sites(graph: Graph, shapes: EdgeShapes, junction_xy: Floats) -> Sites:
    """Give each intersection the first 20 m of its edges, at most half, and cut the rest evenly into blocks.

    Where an intersection has several junctions, the 20 m count from its center, so that a crossing takes in the
    same ground whether its streets are drawn as one line or two.
    """
    of_junction = _find_intersections(graph, junction_xy)
    intersections = int(of_junction.max()) + 1
    off_center = _distances_from_center(of_junction, junction_xy)
    pieces, owner = _cut(graph, of_junction, _approaches(graph, of_junction, off_center))
    is_block = owner < 0
    blocks = pieces.take(np.flatnonzero(is_block))
    owner[is_block] = intersections + np.arange(len(blocks.edge))

    arc = graph.arc_id[graph.first_arc[_central_junctions(of_junction, off_center)]]
    center_edge = np.concatenate([arc >> 1, blocks.edge])
    center_offset = np.concatenate([(arc & 1) * graph.length[arc >> 1], (blocks.low + blocks.high) / 2])
    return Sites(
        pieces,
        owner,
        starts(np.bincount(pieces.edge)),
        of_junction,
        np.arange(len(center_edge)) < intersections,
        np.bincount(owner, pieces.high - pieces.low).astype(float, copy=False),
        center_edge,
        center_offset,
        shapes.points(center_edge, center_offset),
    )


def stubs(graph: Graph, sites: Sites) -> Ints:
    """Return, for each block that is a sliver of a dead end at an intersection, that intersection, and otherwise −1.

    Such a stub is mostly a cross street that the file's border cut off, or that ran on to the far side of a divided
    road which is drawn as one line.
    """
    ends = np.array([graph.tail, graph.head])[:, sites.center_edge]
    is_dead_end = (np.diff(graph.first_arc)[ends] == 1).any(axis=0)
    is_stub = is_dead_end & ~sites.is_intersection & (sites.length < LEAST_RANKED_LENGTH)
    return np.where(is_stub, sites.of_junction[ends].max(axis=0), -1)


def _distances_from_center(of_junction: Ints, junction_xy: Floats) -> Floats:
    """Return how far each junction of an intersection is from the mean of them all."""
    group = of_junction + 1
    size = np.maximum(np.bincount(group), 1)
    x, y = (axis - (np.bincount(group, axis) / size)[group] for axis in junction_xy.T)
    distance: Floats = np.hypot(x, y).round(6)
    return distance


def _approaches(graph: Graph, of_junction: Ints, off_center: Floats) -> Floats:
    """Return the meters that belong to the intersections at each edge's tail and head, as two rows."""
    ends = np.array([graph.tail, graph.head])
    reach = np.maximum(APPROACH - off_center, _LEAST_APPROACH)[ends]
    # Edges between touching intersections, or within one, leave no block.
    reach[:, (of_junction[ends] >= 0).all(axis=0) & (graph.length <= 2 * APPROACH + SLACK)] = APPROACH
    approach: Floats = np.minimum(reach, graph.length / 2) * (of_junction[ends] >= 0)
    return approach


def _cut(graph: Graph, of_junction: Ints, approach: Floats) -> tuple[Pieces, Ints]:
    """Return the pieces of all edges, and the intersection of each, or −1 for a block."""
    at_tail, at_head = of_junction[graph.tail], of_junction[graph.head]
    has_tail, has_head = at_tail >= 0, at_head >= 0
    rest = graph.length - approach[0] - approach[1]
    blocks = np.maximum(np.ceil((rest - SLACK) / LONGEST_BLOCK), ~(has_tail & has_head)).astype(np.int64)
    # An edge's blocks are numbered from 0, which makes the approach at its tail number −1.
    number, edge = ranges(-has_tail.astype(np.int64), blocks + has_head)
    high = approach[0, edge] + (number + 1) * (rest / np.maximum(blocks, 1))[edge]
    is_last = np.append(edge[1:] != edge[:-1], True)
    high[is_last] = graph.length
    low = np.roll(np.where(is_last, 0.0, high), 1)
    return Pieces(edge, low, high), np.select([number < 0, number == blocks[edge]], [at_tail[edge], at_head[edge]], -1)


def _central_junctions(of_junction: Ints, off_center: Floats) -> Ints:
    order = np.lexsort((off_center, of_junction))
    return order[np.searchsorted(of_junction[order], np.arange(of_junction.max() + 1))]


@kernel
def _look_up(first: Ints, high: Floats, owner: Ints, edge: Ints, offset: Floats, site: Ints) -> None:
    for place in range(len(edge)):
        piece, last = first[edge[place]], first[edge[place] + 1] - 1
        while piece < last and high[piece] + SLACK < offset[place]:
            piece += 1
        site[place] = owner[piece]


def _find_intersections(graph: Graph, junction_xy: Floats) -> Ints:
    """Return the intersection of each junction, or −1 where fewer than three edges meet.

    Junctions whose approaches touch are joined, the nearest first, unless two junctions of the intersection
    would then be more than `WIDEST` apart.
    """
    branching = np.diff(graph.first_arc) >= 3
    short = np.flatnonzero(branching[graph.tail] & branching[graph.head] & (graph.length <= 2 * APPROACH + SLACK))
    short = short[np.argsort(graph.length[short].round(6), kind="stable")]
    leader, following = np.arange(len(branching)), np.arange(len(branching))
    _join(graph.tail[short], graph.head[short], np.ascontiguousarray(junction_xy), leader, following)
    intersection = np.full(len(branching), -1)
    intersection[branching] = np.unique(leader[branching], return_inverse=True)[1]
    return intersection


@kernel
def _join(tail: Ints, head: Ints, xy: Floats, leader: Ints, following: Ints) -> None:
    """Give joined junctions their lowest as `leader`. `following` links each group's junctions in a circle."""
    for link in range(len(tail)):
        kept, joining = leader[tail[link]], leader[head[link]]
        if kept > joining:
            kept, joining = joining, kept
        if kept == joining or not _fit_together(kept, joining, xy, following):
            continue
        member = joining
        while leader[member] != kept:
            leader[member] = kept
            member = following[member]
        following[kept], following[joining] = following[joining], following[kept]


@inline
def _fit_together(one_leader: int, other_leader: int, xy: Floats, following: Ints) -> bool:
    one, other = one_leader, other_leader
    while (xy[one, 0] - xy[other, 0]) ** 2 + (xy[one, 1] - xy[other, 1]) ** 2 <= (WIDEST + SLACK) ** 2:
        other = following[other]
        if other == other_leader:
            one = following[one]
            if one == one_leader:
                return True
    return False
