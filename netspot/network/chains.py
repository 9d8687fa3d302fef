"""Merging segments into edges that run from junction to junction."""

from typing import NamedTuple

import numpy as np

from netspot.arrays import Bools, Floats, Ints, Objects
from netspot.network.geometry import EdgeShapes
from netspot.network.ordering import order_by
from netspot.network.segments import Segments
from netspot.runtime.compiling import kernel
from netspot.traversal.graph import Graph, make_graph, ranges, starts


class Chains(NamedTuple):
    """Edges as runs of segments: edge e takes the steps ``first[e]:first[e + 1]``.

    A step follows `segment` from the vertex `origin` to `target`. `junctions` lists the junctions' vertices.
    """

    junctions: Ints
    tail: Ints
    head: Ints
    first: Ints
    segment: Ints
    origin: Ints
    target: Ints


def find_chains(segments: Segments, kind: Floats | Ints | None = None, stops: Ints | None = None) -> Chains:
    """Merge segments through every vertex where just two meet of the same `kind`, which is per line, but for `stops`.

    Junctions are numbered along a space-filling curve and edges by their junctions, so that the numbers depend
    on geometry alone and a run of edges is a compact part of town.
    """
    graph, is_junction = segments.graph, segments.degree != 2
    if kind is not None:
        of_arc = kind[segments.line[graph.arc_id >> 1]]
        is_junction |= of_arc[graph.first_arc[:-1]] != of_arc[graph.first_arc[1:] - 1]
    if stops is not None:
        is_junction[stops] = True
    arcs, (begins, walked) = np.empty(len(graph.length), np.int64), np.zeros((2, len(graph.length)), dtype=bool)
    _walk(graph, is_junction, arcs, begins, walked)
    first = np.append(np.flatnonzero(begins), len(arcs))
    segment, target = graph.arc_id[arcs] >> 1, graph.arc_end[arcs]
    origin = segments.a[segment] + segments.b[segment] - target

    junctions = np.flatnonzero(is_junction)
    junctions = junctions[order_by(_z_order(segments.xy[junctions]))]
    number = np.empty(len(segments.xy), np.int64)
    number[junctions] = np.arange(len(junctions))
    tail, head = number[origin[first[:-1]]], number[target[first[1:] - 1]]
    length = np.add.reduceat(segments.length[segment], first[:-1])
    order = order_by(tail, head, length.round(6))
    steps, _ = ranges(first[order], first[order + 1])
    return Chains(
        junctions, tail[order], head[order], starts(np.diff(first)[order]), segment[steps], origin[steps], target[steps]
    )


@kernel
def _walk(graph: Graph, is_junction: Bools, arcs: Ints, begins: Bools, walked: Bools) -> None:
    """List the `arcs` of all chains in walking order, and mark in `begins` those that begin a chain.

    A ring without a junction gets one, at its lowest vertex.
    """
    step = 0
    for rings in (False, True):
        for vertex in range(len(is_junction)):
            for first_arc in range(graph.first_arc[vertex], graph.first_arc[vertex + 1]):
                if walked[graph.arc_id[first_arc] >> 1] or not (rings or is_junction[vertex]):
                    continue
                is_junction[vertex] = begins[step] = True
                arc = first_arc
                while True:
                    arcs[step], walked[graph.arc_id[arc] >> 1] = arc, True
                    step += 1
                    if is_junction[graph.arc_end[arc]]:
                        break
                    arc = graph.first_arc[graph.arc_end[arc]]
                    arc += walked[graph.arc_id[arc] >> 1]


def _z_order(xy: Floats) -> Ints:
    corner = xy.min(axis=0)
    # An odd cell size keeps the streets of a regular grid off the cells' borders, where rounding would decide.
    cells = ((xy - corner) * (65521 / max(float((xy - corner).max()), 1e-9)) + 0.318).astype(np.int64)
    key = np.zeros(len(xy), np.int64)
    for bit in range(16):
        key |= (cells[:, 0] >> bit & 1) << 2 * bit + 1 | (cells[:, 1] >> bit & 1) << 2 * bit
    return key


def build_edges(segments: Segments, chains: Chains, row: Ints, name: Ints, names: Objects) -> tuple[Graph, EdgeShapes]:
    """Return the graph, with a density of 1, and the shapes. Each line has a `row`, and a `name` in `names` or −1."""
    low, high = _offsets(segments.length[chains.segment], chains.first)
    edge = np.repeat(np.arange(len(chains.tail)), np.diff(chains.first))
    ends = segments.xy.take(np.column_stack([chains.origin, chains.target]), axis=0).reshape(-1, 4)
    length, line = high[chains.first[1:] - 1], segments.line[chains.segment]
    return (
        make_graph(chains.tail, chains.head, length, np.ones(len(length)), len(chains.junctions)),
        EdgeShapes(chains.first, edge, ends, low, high, name[line], names, row[line]),
    )


@kernel
def _offsets(length: Floats, first: Ints) -> tuple[Floats, Floats]:
    """Sum lengths edge by edge: differences of one long running total would lose digits."""
    low, high = np.empty(len(length)), np.empty(len(length))
    for edge in range(len(first) - 1):
        offset = 0.0
        for step in range(first[edge], first[edge + 1]):
            low[step] = offset
            offset += length[step]
            high[step] = offset
    return low, high
