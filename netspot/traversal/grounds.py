"""The reach of a ground: of any set of points and stretches of street, such as the frontage of a park."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, Self

import numpy as np

from netspot.arrays import Floats, Ints
from netspot.runtime.compiling import borrowing, kernel
from netspot.runtime.parallel import over_ranges
from netspot.traversal.dijkstra import explore, forget, new_frontier, offer
from netspot.traversal.graph import SLACK, Graph, Places, first_above, ranges, starts
from netspot.traversal.reach import Rays, add_stretch, covered_length, covered_places, cut_rays

_PER_TASK = 1024


class GroundList(NamedTuple):
    """Ground g has the stretches ``first[g]:first[g + 1]``, which are sorted and apart. One of no length is a point."""

    first: Ints
    edge: Ints
    low: Floats
    high: Floats

    @classmethod
    def of(cls, owner: Ints, edge: Ints, low: Floats, high: Floats, count: int) -> Self:
        """Unite the stretches of each of `count` owners, which may overlap and come in any order."""
        offset, owner, edge = np.concatenate([low, high]), np.tile(owner, 2), np.tile(edge, 2)
        step = np.repeat([1, -1], len(low))
        # The sort is stable, so where two stretches touch, one opens before the other closes.
        order = np.lexsort((offset, edge, owner))
        depth = np.cumsum(step[order])
        opens, closes = order[(depth == 1) & (step[order] > 0)], order[depth == 0]
        return cls(np.searchsorted(owner[opens], np.arange(count + 1)), edge[opens], offset[opens], offset[closes])

    @classmethod
    def at(cls, edge: Ints, offset: Floats) -> Self:
        """Make a ground of each point."""
        return cls(np.arange(len(edge) + 1), edge, offset, offset)

    def take(self, chosen: Ints) -> "GroundList":
        """Return some of the grounds."""
        start, stop = self.first[chosen], self.first[chosen + 1]
        held = ranges(start, stop)[0]
        return GroundList(starts(stop - start), self.edge[held], self.low[held], self.high[held])

    @property
    def owner(self) -> Ints:
        """The ground of each stretch."""
        return np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))


def events_within(graph: Graph, places: Places, grounds: GroundList, radii: Floats) -> Floats:
    """Return the cases within each of the evenly spaced `radii`, with a row for each ground."""
    return _by_radius(_count_events, graph, places, grounds, radii).cumsum(axis=1)


def lengths_within(graph: Graph, places: Places, grounds: GroundList, radii: Floats) -> Floats:
    """Return the length of street within each radius, with a row for each ground."""
    return _by_radius(_measure_streets, graph, places, grounds, radii)


def reaches(
    graph: Graph, places: Places, grounds: GroundList, chosen: Ints, radius: float
) -> Iterator[tuple[Ints, Floats, Floats, Ints]]:
    """Yield the edge, low and high end of the stretches in each `chosen` ground's reach, and the places there."""
    rays = _new_rays(graph, grounds)
    for ground in chosen.tolist():
        count = _trace(graph, places, grounds, ground, radius, rays)
        real = np.flatnonzero(rays.high[:count] > rays.low[:count])
        yield rays.edge[real], rays.low[real], rays.high[real], ranges(rays.start[:count], rays.stop[:count])[0]


def _by_radius(fill: Callable[..., None], graph: Graph, places: Places, grounds: GroundList, radii: Floats) -> Floats:
    sums = np.zeros((len(grounds.first) - 1, len(radii)))

    def work(start: int, stop: int) -> None:
        fill(graph, places, grounds, start, radii, _new_rays(graph, grounds), sums[start:stop])

    over_ranges(work, len(sums), _PER_TASK, label="Searching the streets around")
    return sums


def _new_rays(graph: Graph, grounds: GroundList) -> Rays:
    capacity = 2 * len(graph.length) + 3 * int(np.diff(grounds.first).max(initial=0))
    edge, start, stop = np.empty((3, capacity), np.int64)
    low, high, base, sign = np.empty((4, capacity))
    return Rays(new_frontier(graph), edge, low, high, base, sign, start, stop)


@borrowing
def _cast_rays(graph: Graph, places: Places, grounds: GroundList, ground: int, radius: float, rays: Rays) -> int:
    """Fill `rays` as `reach.cast_rays` does. On the ground itself the distance is 0 or less."""
    first, last = grounds.first[ground], grounds.first[ground + 1]
    frontier, limit = rays.frontier, radius + SLACK
    forget(frontier)
    for own in range(first, last):
        edge = grounds.edge[own]
        if grounds.low[own] <= limit and (own == first or grounds.edge[own - 1] != edge):
            offer(frontier, graph.tail[edge], grounds.low[own])
        if graph.length[edge] - grounds.high[own] <= limit and (own + 1 == last or grounds.edge[own + 1] != edge):
            offer(frontier, graph.head[edge], graph.length[edge] - grounds.high[own])
    reached = explore(graph, frontier, limit)
    count, distance = _cast_on_own_edges(graph, places, grounds, ground, rays), frontier.distance
    for junction in frontier.reached[:reached]:
        for arc in range(graph.first_arc[junction], graph.first_arc[junction + 1]):
            edge, from_head = graph.arc_id[arc] >> 1, graph.arc_id[arc] & 1
            own = first_above(grounds.edge, first, last, edge) - 1  # type: ignore[arg-type]
            if (own < first or grounds.edge[own] != edge) and not (from_head and distance[graph.arc_end[arc]] < np.inf):
                ends = (0.0, graph.length[edge], distance[graph.tail[edge]], distance[graph.head[edge]])
                count = add_stretch(places, rays, count, (edge, places.first[edge], places.first[edge + 1]), ends)
    return count


@borrowing
def _cast_on_own_edges(graph: Graph, places: Places, grounds: GroundList, ground: int, rays: Rays) -> int:
    """Add the rays of the ground's own stretches, and of the gaps before, between and after them."""
    first, last, distance = grounds.first[ground], grounds.first[ground + 1], rays.frontier.distance
    count, start, behind, to_behind = 0, 0, 0.0, 0.0
    for own in range(first, last):
        edge, low, high = grounds.edge[own], grounds.low[own], grounds.high[own]
        end = places.first[edge + 1]
        if own == first or grounds.edge[own - 1] != edge:
            start, behind, to_behind = places.first[edge], 0.0, distance[graph.tail[edge]]
        middle = first_above(places.offset, start, end, low)
        stop = first_above(places.offset, middle, end, high)
        count = add_stretch(places, rays, count, (edge, start, middle), (behind, low, to_behind, 0.0))
        count = add_stretch(places, rays, count, (edge, middle, stop), (low, high, low - high, np.inf))
        start, behind, to_behind = stop, high, 0.0
        if own + 1 == last or grounds.edge[own + 1] != edge:
            ends = (high, graph.length[edge], 0.0, distance[graph.head[edge]])
            count = add_stretch(places, rays, count, (edge, stop, end), ends)
    return count


@kernel
def _count_events(
    graph: Graph, places: Places, grounds: GroundList, start: int, radii: Floats, rays: Rays, rings: Floats
) -> None:
    """Add the cases around the grounds from `start` on to their rows of `rings`, each at its least radius."""
    scale, last = 1 / radii[0], len(radii) - 1
    for row in range(len(rings)):
        for ray in range(_cast_rays(graph, places, grounds, start + row, radii[last], rays)):
            base, sign = rays.base[ray] - SLACK, rays.sign[ray]
            for place in range(*covered_places(places, rays, ray, radii[last])):
                ring = min(int(max(base + sign * places.offset[place], 0.0) * scale), last)
                rings[row, ring] += places.cases[place + 1] - places.cases[place]


@kernel
def _measure_streets(
    graph: Graph, places: Places, grounds: GroundList, start: int, radii: Floats, rays: Rays, lengths: Floats
) -> None:
    for row in range(len(lengths)):
        for ray in range(_cast_rays(graph, places, grounds, start + row, radii[-1], rays)):
            for step in range(len(radii)):
                lengths[row, step] += covered_length(rays, ray, radii[step])


@kernel
def _trace(graph: Graph, places: Places, grounds: GroundList, ground: int, radius: float, rays: Rays) -> int:
    count = _cast_rays(graph, places, grounds, ground, radius, rays)
    cut_rays(places, rays, count, radius)
    return count
