"""The arithmetic of the equal-split kernel (Okabe, Satoh and Sugihara 2009).

Distances are in bandwidths here, and the kernel is (1 − d²)² up to d = 1. Since that is a polynomial, a group of
events is summed at any further distance from its *moments*: the sums of weight · dᵏ for k = 0 to 4 (Chan et al. 2021).

An arc is an edge with a direction: twice the edge, plus 1 if it runs from the head.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from netspot.arrays import Floats, Ints
from netspot.runtime.compiling import inline
from netspot.traversal.graph import Graph

Moments: TypeAlias = tuple[float, float, float, float, float]

NOTHING = (0.0, 0.0, 0.0, 0.0, 0.0)


class Spots(NamedTuple):
    """Points on the edges, sorted by edge and offset; edge e has ``first[e]:first[e + 1]``."""

    first: Ints
    offset: Floats


class Spreading(NamedTuple):
    """The task: to spread the `weight` of each of the `sources` over a `bandwidth`, and sum it at the `targets`."""

    graph: Graph
    sources: Spots
    weight: Floats
    targets: Spots
    bandwidth: float


@inline
def moments_of(weight: float, distance: float) -> Moments:
    """Return the moments of one event."""
    square = distance * distance
    return weight, weight * distance, weight * square, weight * square * distance, weight * square * square


@inline
def row(table: Floats, number: int) -> Moments:
    """Return the moments in a row of a table."""
    # An unsigned index is not tested for counting from the end.
    at = np.uint64(number)
    return table[at, 0], table[at, 1], table[at, 2], table[at, 3], table[at, 4]


@inline
def put(table: Floats, number: int, moments: Moments) -> None:
    """Write moments in a row of a table."""
    at = np.uint64(number)
    table[at, 0], table[at, 1], table[at, 2], table[at, 3], table[at, 4] = moments


@inline
def plus(a: Moments, b: Moments) -> Moments:
    """Return the moments of two groups together."""
    return a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3], a[4] + b[4]


@inline
def times(moments: Moments, share: float) -> Moments:
    """Return the moments of a share of each weight."""
    m0, m1, m2, m3, m4 = moments
    return share * m0, share * m1, share * m2, share * m3, share * m4


@inline
def shifted(moments: Moments, by: float) -> Moments:
    """Return the moments after each distance has grown `by` so much."""
    m0, m1, m2, m3, m4 = moments
    return (
        m0,
        m1 + by * m0,
        m2 + by * (2 * m1 + by * m0),
        m3 + by * (3 * m2 + by * (3 * m1 + by * m0)),
        m4 + by * (4 * m3 + by * (6 * m2 + by * (4 * m1 + by * m0))),
    )


@inline
def kernel_sum(moments: Moments, further: float) -> float:
    """Return the sum of weight · kernel, so much `further` on."""
    m0, _, m2, _, m4 = shifted(moments, further)
    return max(m0 - 2 * m2 + m4, 0.0)


@inline
def end_of(graph: Graph, arc: int) -> int:
    """Return the junction that an arc leads to."""
    junction: int = graph.tail[arc >> 1] if arc & 1 else graph.head[arc >> 1]
    return junction


@inline
def spots_on_arc(spots: Spots, arc: int) -> int:
    """Return how many spots lie on an arc."""
    size: int = spots.first[(arc >> 1) + 1] - spots.first[arc >> 1]
    return size


@inline
def along(graph: Graph, spots: Spots, arc: int, rank: int) -> tuple[int, float]:
    """Return the spot that is met in this rank along an arc, and its meters from the arc's start."""
    edge = arc >> 1
    if arc & 1:
        spot = spots.first[edge + 1] - 1 - rank
        return spot, graph.length[edge] - spots.offset[spot]
    spot = spots.first[edge] + rank
    return spot, spots.offset[spot]
