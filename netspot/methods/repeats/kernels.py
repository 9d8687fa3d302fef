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
# There may be very many incidents, so their numbers, places and days take four bytes each.
Numbers = NDArray[np.int32]

_QUEUE, _MOST_RECENT = 8, 1 << 14


class Lineup(NamedTuple):
    """Incidents sorted by edge and by `run` of days; edge e has ``first[e]:first[e + 1]``.

    Only incidents of the same or of successive runs are paired. `number` is each one's own.
    """

    first: Ints
    offset: Floats
    run: Numbers
    number: Numbers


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


class PairTally(NamedTuple):
    """One thread's counts of ``pairs[band of distance, limit of days, data set]``.

    All data sets are counted side by side in narrow numbers, of which a processor takes many at once. Each band has
    `seen` so many pairs. Their `gaps` in days wait for a full queue, and the `recent` counts until they might overflow.
    """

    pairs: Ints
    recent: Days
    gaps: Days
    seen: Ints


def new_tally(bands: int, limits: int, data_sets: int) -> PairTally:
    """Allocate empty counts."""
    shape, gaps = (bands, limits, data_sets), np.empty((bands, _QUEUE, data_sets), np.int16)
    return PairTally(np.zeros(shape, np.int64), np.zeros(shape, np.int16), gaps, np.zeros(bands, np.int64))


def totals(tally: PairTally, limits: Days) -> Ints:
    """Return the pairs, with those that still wait."""
    waits = np.arange(_QUEUE) < tally.seen[:, None] % _QUEUE
    waiting = (tally.gaps[:, None] <= limits[:, None, None]) & waits[:, None, :, None]
    pairs: Ints = tally.pairs + tally.recent + waiting.sum(axis=2)
    return pairs


@kernel
def tally_pairs(
    graph: Graph,
    lineup: Lineup,
    edges: tuple[int, int],
    bands: tuple[Floats, Days],
    days: Days,
    partners: Partners,
    tally: PairTally,
) -> None:
    """Count the pairs of a range of `edges` in the `bands` of distance, and within each of their limits of days.

    `days` has a row for each incident and a column for each data set. All data sets share one search of the streets.
    """
    radius = bands[0][-1]
    for edge in range(*edges):
        nearby = _begin_edge(graph, lineup, edge, radius, partners)
        for center in range(lineup.first[edge], lineup.first[edge + 1]):
            count = _find_partners(graph, lineup, (edge, center, nearby), radius, partners)
            _tally_partners(days, lineup.number[center], partners, count, bands, tally)


@borrowing
def _tally_partners(
    days: Days, center: int, partners: Partners, count: int, bands: tuple[Floats, Days], tally: PairTally
) -> None:
    own = days[center]
    for i in range(count):
        band = np.uint64(_band(bands[0], partners.distance[i]))
        seen = np.uint64(tally.seen[band])
        other, gaps = days[np.uint64(partners.number[i])], tally.gaps[band, seen % np.uint64(_QUEUE)]
        for data in range(len(own)):
            gap = np.int16(own[data] - other[data])
            gaps[data] = max(gap, np.int16(-gap))
        tally.seen[band] += 1
        if tally.seen[band] % _QUEUE == 0:
            _count_queue(tally, band, bands[1])


@borrowing
def _count_queue(tally: PairTally, band: np.uint64, limits: Days) -> None:
    gaps = tally.gaps[band]
    for row in range(len(limits)):
        limit, recent = limits[row], tally.recent[band, row]
        for data in range(len(recent)):
            within = 0
            for pair in range(_QUEUE):
                within += gaps[pair, data] <= limit
            recent[data] += within
        if tally.seen[band] % _MOST_RECENT == 0:
            for data in range(len(recent)):
                tally.pairs[band, row, data] += recent[data]
                recent[data] = 0


@kernel
def link_pairs(
    graph: Graph,
    lineup: Lineup,
    edges: tuple[int, int],
    bands: tuple[Floats, Floats, Bools],
    day: Numbers,
    partners: Partners,
    forest: tuple[Numbers, Numbers],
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
def _root(parent: Numbers, member: int) -> int:
    while parent[member] != member:
        parent[member] = parent[parent[member]]
        member = parent[member]
    return member


@kernel
def deal(key: Numbers, order: Numbers, free: Ints, dealt: Numbers) -> None:
    """Put the incidents, in this `order`, each into the next `free` slot of its key."""
    for incident in order:
        dealt[free[key[incident]]] = incident
        free[key[incident]] += 1


@kernel
def number_cells(
    place: Numbers, day: Numbers, hour: Floats, order: Ints, cell_of: Numbers, last_row: Numbers, waited: Floats
) -> int:
    """Give each row the number of its place and day, by which `order` sorts the rows. Return how many there are.

    Each of those cells gets its latest row, and the hours that this `waited` after the latest of the cell before.
    """
    cell, before = -1, np.nan
    for row in order:
        last = last_row[cell] if cell >= 0 else row
        if cell < 0 or place[row] != place[last] or day[row] != day[last]:
            before = hour[last] + 24 * day[last] if cell >= 0 and place[row] == place[last] else -np.inf
            cell, last = cell + 1, row
        cell_of[row] = cell
        last_row[cell] = row if hour[row] > hour[last] else last
        waited[cell] = hour[last_row[cell]] + 24 * day[row] - before
    return cell + 1


@kernel
def shuffle_days(days: Days, strata: Ints, opens: Bools, bits: NDArray[np.uint32]) -> None:
    """Shuffle the days within the strata, by Fisher and Yates, once for each row of random `bits`.

    Stratum s has the incidents ``strata[s]:strata[s + 1]``. `opens` marks the first at each place there, and the end
    of all. A swap that would give a place one day twice is left out, since the data cannot have that either.
    """
    for random in bits:
        for stratum in range(len(strata) - 1):
            # Unsigned indices spare Numba's test for negative ones.
            first, one = np.uint64(strata[stratum]), np.uint64(1)
            for i in range(first, np.uint64(strata[stratum + 1])):
                j = first + (random[i] * (i + one - first) >> np.uint64(32))
                own, other = days[i], days[j]
                are_alone = opens[i] & opens[i + one] & opens[j] & opens[j + one]
                if are_alone or not (_has_day(days, opens, np.uint64(i), other) or _has_day(days, opens, j, own)):
                    days[i], days[j] = other, own


@inline
def _has_day(days: Days, opens: Bools, at: np.uint64, day: int) -> bool:
    """Tell whether the place of an incident has this day."""
    while not opens[at]:
        at -= np.uint64(1)
    while days[at] != day and not opens[at + np.uint64(1)]:
        at += np.uint64(1)
    return bool(days[at] == day)


@kernel
def trace_paths(
    graph: Graph, places: Places, links: Numbers, radius: float, frontier: Frontier, paths: Floats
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
