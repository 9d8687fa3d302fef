"""Going through the pairs of incidents that are close in space and time, one incident's partners at a time."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netspot.arrays import Bools, Floats, Ints
from netspot.runtime.compiling import borrowing, inline, kernel
from netspot.traversal.dijkstra import Frontier, explore, forget, offer
from netspot.traversal.graph import SLACK, Graph, Places
from netspot.traversal.vicinity import Vicinity, new_vicinity, survey, to_ends

# Days are kept modulo 2¹⁶, which leaves their differences right within two runs.
Days = NDArray[np.int16]


class Lineup(NamedTuple):
    """Incidents sorted by edge and by `run` of days; edge e has ``first[e]:first[e + 1]``.

    Only incidents of the same or of successive runs are paired. `number` is each one's own.
    """

    first: Ints
    offset: Floats
    run: Ints
    number: Ints


class Partners(NamedTuple):
    """One thread's state: an incident's partners, and for each nearby edge the range of those that are timely."""

    number: Ints
    distance: Floats
    start: Ints
    stop: Ints
    row: Ints
    vicinity: Vicinity


def new_partners(graph: Graph, lineup: Lineup) -> Partners:
    """Allocate room for any incident's partners."""
    start, stop, row = np.empty((3, len(graph.length)), np.int64)
    size = len(lineup.number)
    return Partners(np.empty(size, np.int64), np.empty(size), start, stop, row, new_vicinity(graph))


@borrowing
def _begin_edge(graph: Graph, lineup: Lineup, edge: int, radius: float, partners: Partners) -> int:
    """Find the later edges nearby that have incidents, and return their number. So each pair is met once."""
    count = 0
    if lineup.first[edge] < lineup.first[edge + 1]:
        for row in range(survey(graph, edge, radius, partners.vicinity)):
            other = partners.vicinity.edge[row]
            if other > edge and lineup.first[other] < lineup.first[other + 1]:
                partners.row[count] = row
                partners.start[count] = partners.stop[count] = lineup.first[other]
                count += 1
    return count


@borrowing
def _find_partners(
    graph: Graph, lineup: Lineup, around: tuple[int, int, int], radius: float, partners: Partners
) -> int:
    """List the partners of the next incident on an edge, and return their number."""
    edge, center, nearby = around
    at, run, length, limit = lineup.offset[center], lineup.run[center], graph.length[edge], radius + SLACK
    count, circuit = 0, length + partners.vicinity.around[0]
    for other in range(center + 1, lineup.first[edge + 1]):
        if lineup.run[other] > run + 1:
            break
        apart = abs(lineup.offset[other] - at)
        partners.number[count], partners.distance[count] = lineup.number[other], min(apart, circuit - apart)
        count += partners.distance[count] <= limit
    for i in range(nearby):
        there = partners.vicinity.edge[partners.row[i]]
        start, stop, end = partners.start[i], partners.stop[i], lineup.first[there + 1]
        while stop < end and lineup.run[stop] <= run + 1:
            stop += 1
        while start < stop and lineup.run[start] < run - 1:
            start += 1
        partners.start[i], partners.stop[i] = start, stop
        to_tail, to_head = to_ends(partners.vicinity, partners.row[i], at, length - at)
        for other in range(start, stop):
            distance = min(to_tail + lineup.offset[other], to_head + graph.length[there] - lineup.offset[other])
            partners.number[count], partners.distance[count] = lineup.number[other], distance
            count += distance <= limit
    return count


@inline
def _band(ends: Floats, value: float) -> int:
    """Return the first band whose upper end is at least `value`, or their number."""
    band = 0
    for end in ends:
        band += value > end + SLACK
    return band


@kernel
def tally_pairs(
    graph: Graph,
    lineup: Lineup,
    edges: tuple[int, int],
    radii: Floats,
    limits: Days,
    days: Days,
    partners: Partners,
    pairs: Ints,
) -> None:
    """Add the pairs of a range of `edges` to ``pairs[band of distance, limit, data set]``, if within that many days.

    `days` has a row for each incident and a column for each data set. All data sets share one search of the streets,
    and are counted side by side in narrow numbers, of which a processor takes many at once.
    """
    recent, pending = np.zeros(pairs.shape, np.int16), 0
    for edge in range(*edges):
        nearby = _begin_edge(graph, lineup, edge, radii[-1], partners)
        for center in range(lineup.first[edge], lineup.first[edge + 1]):
            for i in range(_find_partners(graph, lineup, (edge, center, nearby), radii[-1], partners)):
                band = _band(radii, partners.distance[i])
                _count_pair(days[lineup.number[center]], days[partners.number[i]], limits, recent[band])
                pending += 1
                if pending == 32_767:
                    _move(recent, pairs)
                    pending = 0
    _move(recent, pairs)


@inline
def _count_pair(own: Days, other: Days, limits: Days, recent: Days) -> None:
    for row in range(len(limits)):
        # With no sign, one comparison tells whether a difference lies from −limit to limit.
        limit, width, counts = limits[row], np.uint16(2 * limits[row]), recent[row]
        for data in range(len(own)):
            counts[data] += np.uint16(own[data] - other[data] + limit) <= width


@borrowing
def _move(recent: Days, pairs: Ints) -> None:
    for band in range(pairs.shape[0]):
        for row in range(pairs.shape[1]):
            for data in range(pairs.shape[2]):
                pairs[band, row, data] += recent[band, row, data]
                recent[band, row, data] = 0


@kernel
def link_pairs(
    graph: Graph,
    lineup: Lineup,
    edges: tuple[int, int],
    bands: tuple[Floats, Floats, Bools],
    day: Ints,
    partners: Partners,
    forest: tuple[Ints, Ints],
) -> None:
    """Join the groups of two incidents wherever their pair lies in one of the marked `bands` of distance and days.

    In the `forest`, each incident has a parent, which leads to the least of its group. One that stops being the least
    of its group is given the pair that joined it.
    """
    (radii, limits, marked), (parent, link) = bands, forest
    for edge in range(*edges):
        nearby = _begin_edge(graph, lineup, edge, radii[-1], partners)
        for center in range(lineup.first[edge], lineup.first[edge + 1]):
            for i in range(_find_partners(graph, lineup, (edge, center, nearby), radii[-1], partners)):
                own, other = lineup.number[center], partners.number[i]
                column = _band(limits, abs(day[own] - day[other]))
                if column < len(limits) and marked[_band(radii, partners.distance[i]), column]:
                    one, another = _root(parent, own), _root(parent, other)
                    if one != another:
                        joined = max(one, another)
                        parent[joined], link[joined, 0], link[joined, 1] = min(one, another), own, other


@inline
def _root(parent: Ints, member: int) -> int:
    while parent[member] != member:
        parent[member] = parent[parent[member]]
        member = parent[member]
    return member


@kernel
def shuffle_days(days: Days, stratum: Ints, start: Ints, stop: Ints, bits: NDArray[np.uint32]) -> None:
    """Shuffle the days within the strata, by Fisher and Yates, once for each row of random `bits`.

    Incident i's stratum begins at ``stratum[i]``, and those at its place there are ``start[i]:stop[i]``. A swap that
    would give a place one day twice is left out, since the data cannot have that either.
    """
    for random in bits:
        for i in range(len(days)):
            j = stratum[i] + (np.int64(random[i]) * (i + 1 - stratum[i]) >> 32)
            own, other, is_taken = days[i], days[j], False
            for k in range(start[i], stop[i]):
                is_taken |= days[k] == other
            for k in range(start[j], stop[j]):
                is_taken |= days[k] == own
            if not is_taken:
                days[i], days[j] = other, own


@kernel
def trace_paths(
    graph: Graph, places: Places, links: Ints, radius: float, frontier: Frontier, paths: Floats
) -> tuple[int, int]:
    """Write the shortest paths between the `links`' places as rows of link, edge, low and high end.

    It stops while another path is sure to have room, and returns the numbers of links done and of rows.
    """
    rows = 0
    for link in range(len(links)):
        if rows + len(frontier.distance) + 2 > len(paths):
            return link, rows
        rows = _trace_path(graph, places, (link, links[link, 0], links[link, 1]), radius, frontier, paths, rows)
    return len(links), rows


@borrowing
def _trace_path(
    graph: Graph, places: Places, ends: tuple[int, int, int], radius: float, frontier: Frontier, paths: Floats, row: int
) -> int:
    link, origin, goal = ends
    own, at, edge, offset = places.edge[origin], places.offset[origin], places.edge[goal], places.offset[goal]
    forget(frontier)
    offer(frontier, graph.tail[own], at)
    offer(frontier, graph.head[own], graph.length[own] - at)
    explore(graph, frontier, radius + SLACK)
    distance = frontier.distance
    by_tail, by_head = distance[graph.tail[edge]] + offset, distance[graph.head[edge]] + graph.length[edge] - offset
    if own == edge and abs(at - offset) <= min(by_tail, by_head):
        return _add_piece(paths, row, link, edge, at, offset)
    row = _add_piece(paths, row, link, edge, offset, 0.0 if by_tail <= by_head else graph.length[edge])
    junction = graph.tail[edge] if by_tail <= by_head else graph.head[edge]
    arc = _arc_back(graph, distance, junction)
    while arc >= 0:
        row = _add_piece(paths, row, link, graph.arc_id[arc] >> 1, 0.0, graph.arc_length[arc])
        junction = graph.arc_end[arc]
        arc = _arc_back(graph, distance, junction)
    from_tail = junction == graph.tail[own] and distance[junction] == at
    return _add_piece(paths, row, link, own, at, 0.0 if from_tail else graph.length[own])


@inline
def _arc_back(graph: Graph, distance: Floats, junction: int) -> int:
    """Return the arc by which the search came to a junction, or −1 if it began there."""
    for arc in range(graph.first_arc[junction], graph.first_arc[junction + 1]):
        before = distance[graph.arc_end[arc]]
        if before < distance[junction] and before + graph.arc_length[arc] == distance[junction]:
            return arc
    return -1


@inline
def _add_piece(paths: Floats, row: int, link: int, edge: int, one_end: float, other_end: float) -> int:
    paths[row, 0], paths[row, 1] = link, edge
    paths[row, 2], paths[row, 3] = min(one_end, other_end), max(one_end, other_end)
    return row + 1
