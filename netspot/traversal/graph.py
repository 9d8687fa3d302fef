"""The arrays that kernels work on: the street graph, and the places of events on it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netspot.arrays import Floats, Ints
from netspot.runtime.compiling import inline

# Distances are compared with radius + SLACK, so that rounding cannot lose an event at exactly the radius.
SLACK = 1e-7


class Graph(NamedTuple):
    """Undirected edges, with offsets running from `tail` to `head`.

    `density` is an edge's weight per meter under the null: 1, or its scaled exposure. The arcs that leave
    junction j are ``first_arc[j]:first_arc[j + 1]``; `arc_id` is twice the edge, plus 1 from its head.
    """

    tail: Ints
    head: Ints
    length: Floats
    density: Floats
    first_arc: Ints
    arc_id: Ints
    arc_end: Ints
    arc_length: Floats


class Places(NamedTuple):
    """The distinct places of events, sorted by edge and offset; edge e has ``first[e]:first[e + 1]``.

    `cases` and `points` are running totals with a leading 0, so that any range of places is summed by one
    subtraction. Points are cases plus controls.
    """

    first: Ints
    edge: Ints
    offset: Floats
    cases: Floats
    points: Floats

    def cases_by_edge(self) -> Floats:
        """Return the number of cases on each edge."""
        return np.diff(self.cases[self.first])

    def cases_by_place(self) -> NDArray[np.unsignedinteger]:
        """Return the number of cases at each place, in few bytes."""
        counts = np.empty(len(self.edge), np.min_scalar_type(int(self.cases_by_edge().max())))
        np.subtract(self.cases[1:], self.cases[:-1], out=counts, casting="unsafe")
        return counts


def make_graph(tail: Ints, head: Ints, length: Floats, density: Floats, junctions: int) -> Graph:
    """Build the adjacency arrays for a list of edges."""
    origin = np.column_stack([tail, head]).ravel()
    # This is a stable argsort, in a third of its time.
    bits = len(origin).bit_length()
    arc_id = np.sort(origin.astype(np.int64, copy=False) << bits | np.arange(len(origin))) & (1 << bits) - 1
    first_arc = starts(np.bincount(origin, minlength=junctions))
    return Graph(tail, head, length, density, first_arc, arc_id, origin[arc_id ^ 1], length[arc_id >> 1])


def make_places(edge: Ints, offset: Floats, cases: Floats, points: Floats | None, edges: int) -> Places:
    """Bundle sorted places with the number of cases, and of points if there are controls, at each."""
    total = running_total(cases)
    first = np.searchsorted(edge, np.arange(edges + 1))
    return Places(first, edge, offset, total, total if points is None else running_total(points))


def starts(sizes: Ints) -> Ints:
    """Return where consecutive groups of these sizes begin, and where the last one ends."""
    return np.concatenate([[0], np.cumsum(sizes)]).astype(np.int64, copy=False)


def running_total(weights: Floats) -> Floats:
    """Return cumulative sums with a leading 0."""
    total = np.zeros(len(weights) + 1)
    np.cumsum(weights, out=total[1:])
    return total


def ranges(start: Ints, stop: Ints) -> tuple[Ints, Ints]:
    """Return all members of the ranges ``start[i]:stop[i]``, and the i of each."""
    owner = np.repeat(np.arange(len(start)), stop - start)
    return np.arange(len(owner)) + (start - starts(stop - start)[:-1])[owner], owner


@inline
def first_above(values: Floats, low: int, high: int, limit: float) -> int:
    """Return the first index in ``low:high`` whose sorted value exceeds `limit`, or `high`."""
    size = high - low
    if size <= 0:
        return low
    # The halving has no branch on the data, whose direction no processor could predict.
    while size > 1:
        half = size >> 1
        low += half * (values[np.uint64(low + half - 1)] <= limit)
        size -= half
    below: int = low + (values[np.uint64(low)] <= limit)
    return below
