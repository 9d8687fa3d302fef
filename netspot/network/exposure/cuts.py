"""Cutting edges where the count or the class changes, and carrying the sites and routes over to the cut ones."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from netspot.arrays import Bools, Floats, Ints
from netspot.network.chains import Chains, find_chains
from netspot.network.exposure.matching import Matched
from netspot.network.geometry import EdgeShapes, Pieces
from netspot.network.segments import Segments
from netspot.network.sites import Sites
from netspot.network.sites.routes import Legs, Routes
from netspot.traversal.graph import SLACK, Graph, ranges, starts

# In meters. A count changes at a vertex that is this near, rather than leave a sliver.
_AT_VERTEX = 0.01


class Spans(NamedTuple):
    """Where each edge lies on an uncut one: from `low` to `high` on `edge`, or `backward` from `high` to `low`.

    `junction` has each junction's number among the uncut edges' junctions, or −1 for a cut.
    """

    edge: Ints
    low: Floats
    high: Floats
    backward: Bools
    junction: Ints


def cut_at_changes(
    segments: Segments, chains: Chains, shapes: EdgeShapes, matched: Matched
) -> tuple[Segments, Ints, Floats]:
    """Add a vertex wherever the count changes within an edge. These chains make up the `shapes`.

    Each new segment is a line of its own. Also return the line that it was part of, and its exposure.
    """
    edge, _, high = matched.stretches
    # Complex numbers sort by edge and then by offset.
    stretch_ends = edge + 1j * high
    change = np.flatnonzero((edge[1:] == edge[:-1]) & (np.diff(matched.exposure) != 0))
    step = np.searchsorted(shapes.edge + 1j * shapes.high, stretch_ends[change])
    inner = np.minimum(high[change] - shapes.low[step], shapes.high[step] - high[change]) > _AT_VERTEX
    change, step = change[inner], step[inner]

    vertex = len(segments.xy) + np.arange(len(change))
    origin, target = np.insert(chains.origin, step + 1, vertex), np.insert(chains.target, step, vertex)
    middle = (np.insert(shapes.low, step + 1, high[change]) + np.insert(shapes.high, step, high[change])) / 2
    step = np.insert(np.arange(len(shapes.edge)), step, step)
    exposure = matched.exposure[np.searchsorted(stretch_ends, shapes.edge[step] + 1j * middle)]

    # In the order of the old segments, so that the chains are found in the same order again.
    order = np.argsort(chains.segment[step], kind="stable")
    xy = np.vstack([segments.xy, shapes.points(edge[change], high[change])])
    a, b = np.minimum(origin, target)[order], np.maximum(origin, target)[order]
    return Segments(xy, a, b, np.arange(len(a))), segments.line[chains.segment[step[order]]], exposure[order]


def uncut_chains(segments: Segments, cut: Chains) -> Chains:
    """Return the chains of the streets alone. A ring with no branch begins where one of the `cut` chains does."""
    uncut = find_chains(segments)
    is_junction = np.isin(uncut.origin, cut.junctions)
    begins = uncut.first[:-1]
    if is_junction[begins].all():
        return uncut
    steps = np.flatnonzero(is_junction)
    return find_chains(segments, stops=uncut.origin[steps[np.searchsorted(steps, begins)]])


def find_spans(cut: Chains, uncut: Chains, shapes: EdgeShapes) -> Spans:
    """Locate the `cut` chains on the `uncut` ones, whose `shapes` are given."""
    step_of = np.argsort(uncut.segment)
    begins = cut.first[:-1]
    one, other = step_of[cut.segment[begins]], step_of[cut.segment[cut.first[1:] - 1]]
    number = np.full(cut.junctions.max() + 1, -1)
    number[uncut.junctions] = np.arange(len(uncut.junctions))
    return Spans(
        shapes.edge[one],
        shapes.low[np.minimum(one, other)],
        shapes.high[np.maximum(one, other)],
        uncut.origin[one] != cut.origin[begins],
        number[cut.junctions],
    )


def sites_on(spans: Spans, length: Floats, sites: Sites) -> Sites:
    """Return the same sites as pieces of the cut edges, which have this `length`. A block may then have several."""
    pieces, source = _pieces_on(spans, length, sites.pieces, sites.first)
    center_edge, center_offset = _places_on(spans, length, sites.center_edge, sites.center_offset)
    return replace(
        sites,
        pieces=pieces,
        owner=sites.owner[source],
        first=starts(np.bincount(pieces.edge)),
        of_junction=np.append(sites.of_junction, -1)[spans.junction],
        center_edge=center_edge,
        center_offset=center_offset,
    )


def routes_on(spans: Spans, graph: Graph, junction_xy: Floats, routes: Routes) -> Routes:
    """Return the same routes along the cut edges of `graph`. A cut is a hub of its own, unless it is on a link."""
    parts, source = _pieces_on(spans, graph.length, routes.parts, routes.first)
    edge, first, is_link = parts.edge, starts(np.bincount(parts.edge)), routes.is_link[spans.edge]
    backward, ends = spans.backward[edge, None], np.column_stack([parts.low, parts.high])
    offset = np.where(backward, spans.high[edge, None] - ends, spans.low[edge, None] + ends)
    _, low, high = routes.parts.take(source)
    share = ((offset - low[:, None]) / (high - low)[:, None]).clip(0, 1)
    position = routes.position[source, :1] * (1 - share) + routes.position[source, 1:] * share

    # Each leg stands for the uncut one that points the same way. In this order, the legs follow the uncut parts.
    old = (2 * source[:, None] + (np.arange(2) ^ backward)).ravel()
    along = np.lexsort((old & 1, offset.mean(axis=1).repeat(2), old >> 1))
    follows = np.flatnonzero((old[along[:-1]] & 1 == 1) & (old[along[1:]] == old[along[:-1]] - 1))
    before, after = along[follows], along[follows + 1]
    is_cut = np.isin(np.arange(len(old)), [before, after])
    new = np.full(len(routes.partner) + 1, -1)
    new[old[~is_cut]] = np.flatnonzero(~is_cut)
    partner, on_link = new[routes.partner[old]], is_link[edge].repeat(2)
    partner[before], partner[after] = after, before
    partner[on_link] = -1

    # Where a name changes within an edge, the junctions are numbered after the graph's own.
    junction = routes.legs.junction[old] + np.count_nonzero(spans.junction < 0)
    junction[2 * first[:-1]], junction[2 * first[1:] - 1] = graph.tail, graph.head
    xy, hub = routes.legs.xy[old], routes.hub[old]
    xy[is_cut] = junction_xy[junction[is_cut], 0] + 1j * junction_xy[junction[is_cut], 1]
    hub[is_cut & ~on_link] = hub.max() + 1 + np.unique(junction[is_cut & ~on_link], return_inverse=True)[1]
    legs = Legs(junction, xy, routes.legs.heading[old], routes.legs.name[old])
    return Routes(parts, first, routes.of_part[source], position, routes.length, is_link, legs, hub, partner)


def _pieces_on(spans: Spans, length: Floats, pieces: Pieces, first: Ints) -> tuple[Pieces, Ints]:
    """Carry over pieces that cover the uncut edges, edge e by ``first[e]:first[e + 1]``. Also return their sources."""
    # Complex numbers sort by edge and then by offset.
    ends, final = pieces.edge + 1j * pieces.high, first[spans.edge + 1] - 1
    start = np.minimum(np.searchsorted(ends, spans.edge + 1j * (spans.low + SLACK)), final)
    last = np.clip(np.searchsorted(ends, spans.edge + 1j * (spans.high - SLACK)), start, final)
    source, edge = ranges(start, last + 1)
    backward = spans.backward[edge]
    source = np.where(backward, (start + last)[edge] - source, source)
    high = np.where(backward, spans.high[edge] - pieces.low[source], pieces.high[source] - spans.low[edge])
    is_last = np.append(edge[1:] != edge[:-1], True)
    high[is_last] = length
    return Pieces(edge, np.roll(np.where(is_last, 0.0, high), 1), high), source


def _places_on(spans: Spans, length: Floats, edge: Ints, offset: Floats) -> tuple[Ints, Floats]:
    order = np.lexsort((spans.high, spans.edge))
    on = order[np.searchsorted((spans.edge + 1j * spans.high)[order], edge + 1j * offset)]
    return on, np.where(spans.backward[on], spans.high[on] - offset, offset - spans.low[on]).clip(0, length[on])
