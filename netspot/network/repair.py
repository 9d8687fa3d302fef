"""Mending streets that were meant to meet, or that were drawn twice."""

from collections import Counter
from typing import NamedTuple

import numpy as np
import shapely

from netspot.arrays import Bools, Floats, Ints, Objects
from netspot.errors import InputError
from netspot.messages import Message
from netspot.network.grid import SAME_POINT, make_grid, pairs_within
from netspot.network.segments import Segments, explode, linked, tidy
from netspot.traversal.dijkstra import new_frontier, pair_distances
from netspot.traversal.graph import ranges

# In tolerances: an end that can already get to a nearby line within this way needs no repair. Where a street
# goes on through the end, it was merely cut there, perhaps while it merges with the other at a sharp angle.
_LOOSE_END_DETOUR = 3
_THROUGH_END_DETOUR = 100
# In tolerances: how close two lines must run to be one street drawn twice.
_SAME_STREET = 0.1

# A step too small to measure, but larger than `SAME_POINT`, in a direction that no street of a grid has.
_APART = (1e-5, 0.618e-5)

JOINED = "gaps closed"
DOUBLED = "lines drawn twice"
EMPTY = "lines of no length"
CROSSINGS = "crossings split"


class Contacts(NamedTuple):
    """Vertices that lie near a segment which is not their own: `gap` away, at `share` of its length."""

    vertex: Ints
    segment: Ints
    share: Floats
    gap: Floats

    def where(self, chosen: Bools | Ints) -> "Contacts":
        """Return the chosen contacts."""
        return Contacts(self.vertex[chosen], self.segment[chosen], self.share[chosen], self.gap[chosen])


def repaired_segments(
    lines: Objects, tolerance: float, split_crossings: bool, street: Ints | None = None
) -> tuple[Segments, dict[str, int]]:
    """Return the lines as segments that meet wherever streets do, and the count of each kind of repair.

    The lines of a graph come from `kept_apart`, with the `street` of each. Only those of one street are joined.
    """
    empty = shapely.length(lines) == 0
    repairs = Counter({EMPTY: int(empty.sum())})
    ends, line = explode(lines)
    segments, doubled = tidy(ends, line)
    if not len(segments.a):
        return segments, {}
    begins, finishes = (np.diff(line, prepend=-1) != 0) & ~empty[line], (np.diff(line, append=-1) != 0) & ~empty[line]
    tips = np.vstack([ends[begins, :2], ends[finishes, 2:]])
    contacts = _contacts(segments, max(tolerance, SAME_POINT))
    retraced = _retraced(segments, contacts, max(tolerance * _SAME_STREET, SAME_POINT), street)
    missed = _missed(segments, contacts, segments.vertex_at(tips), tolerance if street is None else 0)
    segments, copies, repairs[JOINED] = _weld(segments, contacts.where(missed | retraced), tolerance)
    # The two directions of a street are no fault of a graph.
    repairs[DOUBLED] = len(np.union1d(doubled, copies)) if street is None else 0
    if not len(segments.a):
        raise InputError(
            Message(
                "--node-tolerance={tolerance:g} joins all streets into one point. Give a smaller one.",
                tolerance=tolerance,
            )
        )
    if split_crossings:
        segments, repairs[CROSSINGS] = _split_crossings(segments)
    return segments, {repair: count for repair, count in repairs.items() if count}


def kept_apart(lines: Objects, ends: Ints) -> tuple[Objects, Ints]:
    """Shift the vertices that a graph's lines share although they have no node in common there, as on a bridge.

    All later steps can then go by coordinates. `ends` has each line's nodes. Also return its street: a number that is
    the same for all lines between two nodes.
    """
    is_empty = shapely.length(lines) == 0
    nodes = ends.max() + 1
    ends = components(ends[is_empty, 0], ends[is_empty, 1], nodes)[ends]
    street = np.unique(ends.min(axis=1) * nodes + ends.max(axis=1), return_inverse=True)[1]
    xy, line = shapely.get_coordinates(lines, return_index=True)
    point = np.unique(xy[:, 0] + 1j * xy[:, 1], return_inverse=True)[1]
    # A repeated vertex is one turn, and a line's first and last turns are its nodes.
    turn = np.cumsum(np.diff(point, prepend=-1) != 0)
    first, last = (turn[np.flatnonzero(np.diff(line, **{side: -1}))][line] for side in ("prepend", "append"))
    owner = np.select([turn == first, turn == last], [ends[line, 0], ends[line, 1]], nodes + street[line])
    distinct, vertex = np.unique(point * (owner.max() + 1) + owner, return_inverse=True)
    at = distinct // (owner.max() + 1)
    rank = (np.arange(len(at)) - np.searchsorted(at, at))[vertex]
    return shapely.linestrings(xy + rank[:, None] * _APART, indices=line), street


def _contacts(segments: Segments, distance: float) -> Contacts:
    grid = make_grid(segments.ends, distance)
    x, y = segments.xy.T.copy()
    pairs = np.empty((3 * len(segments.a), 2), np.int64)
    while (found := pairs_within(grid, x, y, distance, pairs)) > len(pairs):
        pairs = np.empty((found, 2), np.int64)
    vertex, segment = pairs[:found].T
    foreign = (segments.a[segment] != vertex) & (segments.b[segment] != vertex)
    vertex, segment = vertex[foreign], segment[foreign]
    along, aside = _frame(segments, segment, vertex)
    share = np.clip(along / segments.length[segment], 0, 1)
    return Contacts(vertex, segment, share, np.hypot(along - share * segments.length[segment], aside))


def _frame(segments: Segments, segment: Ints, vertex: Ints) -> tuple[Floats, Floats]:
    """Return how far along, and how far to the left of, each segment its vertex lies."""
    ends = segments.ends[segment]
    dx, dy = (ends[:, 2:] - ends[:, :2]).T / segments.length[segment]
    x, y = (segments.xy[vertex] - ends[:, :2]).T
    return x * dx + y * dy, y * dx - x * dy


def _missed(segments: Segments, contacts: Contacts, tips: Ints, tolerance: float) -> Bools:
    """Mark the contacts of line ends that have no short way to the segment."""
    missed = np.isin(contacts.vertex, tips) & (tolerance > 0)
    vertex, segment, share, _ = contacts.where(missed)
    graph, length = segments.graph, segments.length[segment]
    to_a, to_b = (
        pair_distances(graph, new_frontier(graph), vertex, end[segment], _THROUGH_END_DETOUR * tolerance)
        for end in (segments.a, segments.b)
    )
    detour = np.where(segments.degree[vertex] == 1, _LOOSE_END_DETOUR, _THROUGH_END_DETOUR) * tolerance
    missed[missed] = np.minimum(to_a + share * length, to_b + (1 - share) * length) > detour
    return missed


def _retraced(segments: Segments, contacts: Contacts, width: float, street: Ints | None) -> Bools:
    """Mark the contacts from which one of the vertex's own segments runs along the other segment."""
    graph = segments.graph
    arc, contact = ranges(graph.first_arc[contacts.vertex], graph.first_arc[contacts.vertex + 1])
    segment, length = contacts.segment[contact], segments.length[contacts.segment[contact]]
    along, aside = _frame(segments, segment, contacts.vertex[contact])
    far_along, far_aside = _frame(segments, segment, graph.arc_end[arc])
    shared_end = np.clip(far_along, 0, length)
    with np.errstate(divide="ignore", invalid="ignore"):
        drift = aside + (far_aside - aside) * (shared_end - along) / (far_along - along)
    shared = np.abs(shared_end - np.clip(along, 0, length))
    runs_along = (np.abs(drift) <= width) & (shared > width / _SAME_STREET)
    if street is not None:
        runs_along &= street[segments.line[graph.arc_id[arc] >> 1]] == street[segments.line[segment]]
    retraced: Bools = (np.bincount(contact, runs_along, len(contacts.gap)) > 0) & (contacts.gap <= width)
    return retraced


def _weld(segments: Segments, contacts: Contacts, tolerance: float) -> tuple[Segments, Ints, int]:
    """Join each vertex to its segment. Also return the lines that now lie twice, and the number of joints."""
    if not len(contacts.vertex):
        return segments, contacts.vertex, 0
    vertex, segment, share, gap = contacts
    end = np.where(share < 0.5, segments.a[segment], segments.b[segment])
    at_end = np.hypot(*(segments.xy[vertex] - segments.xy[end]).T) <= max(tolerance, SAME_POINT)
    merged = _merge(segments, vertex[at_end], end[at_end])
    joint = merged[vertex]
    # A joint in the middle of a segment moves onto the nearest one, so that the through street stays straight.
    inner = np.flatnonzero(~at_end & (merged[segments.a[segment]] != joint) & (merged[segments.b[segment]] != joint))
    inner = inner[np.argsort(gap[inner], kind="stable")]
    nearest = inner[np.unique(joint[inner], return_index=True)[1]]
    xy, ends = segments.xy.copy(), segments.ends[segment[nearest]]
    xy[joint[nearest]] = ends[:, :2] + share[nearest, None] * (ends[:, 2:] - ends[:, :2])
    xy = xy[merged]
    inner = inner[np.unique(joint[inner] * len(segments.a) + segment[inner], return_index=True)[1]]
    welded, doubled = _insert(segments, xy, segment[inner], share[inner], xy[joint[inner]])
    return welded, doubled, len(np.unique(joint))


def _merge(segments: Segments, one: Ints, other: Ints) -> Ints:
    """Return the vertex that stands for each: of those linked in pairs, where the most segments meet."""
    size = len(segments.xy)
    group = components(one, other, size)
    order = np.lexsort((-segments.degree, group))
    leader: Ints = order[np.searchsorted(group[order], group)]
    return leader


def components(one: Ints, other: Ints, size: int) -> Ints:
    """Label `size` nodes by the connected component that these links give them, in the order of the lowest nodes.

    SciPy's function takes far longer to import than this takes on a city. In each round a group joins its lowest
    neighbor, if that is lower, so that two rounds at least halve the groups that still have links.
    """
    root = np.arange(size)
    while (apart := one != other).any():
        one, other = one[apart], other[apart]
        np.minimum.at(root, np.maximum(one, other), np.minimum(one, other))
        while (root != (above := root[root])).any():
            root = above
        one, other = root[one], root[other]
    label: Ints = (np.cumsum(root == np.arange(size)) - 1)[root]
    return label


def _insert(segments: Segments, xy: Floats, segment: Ints, share: Floats, points: Floats) -> tuple[Segments, Ints]:
    """Rebuild the segments on the vertices `xy`, each leading through the points that are given for it."""
    every = np.arange(len(segments.a))
    owner = np.concatenate([every, segment, every])
    order = np.lexsort((np.concatenate([np.full(len(every), -1), share, np.full(len(every), 2)]), owner))
    stops = np.concatenate([segments.a, len(xy) + np.arange(len(points)), segments.b])[order]
    ends, owner = linked(np.vstack([xy, points]).take(stops, axis=0), owner[order])
    return tidy(ends, segments.line[owner])


def _split_crossings(segments: Segments) -> tuple[Segments, int]:
    shapes = segments.shapes(slice(None))
    one, other = shapely.STRtree(shapes).query(shapes, predicate="crosses")
    one, other = one[one < other], other[one < other]
    aside_a, aside_b = (_frame(segments, other, end[one])[1] for end in (segments.a, segments.b))
    share = np.divide(aside_a, aside_a - aside_b, out=np.zeros(len(one)), where=aside_a != aside_b).clip(0, 1)
    ends = segments.ends[one]
    # Each crossing becomes a vertex of one segment, and is welded to the other like any vertex on a line.
    marked, _ = _insert(segments, segments.xy, one, share, ends[:, :2] + share[:, None] * (ends[:, 2:] - ends[:, :2]))
    split, _, crossings = _weld(marked, _contacts(marked, SAME_POINT), 0.0)
    return split, crossings
