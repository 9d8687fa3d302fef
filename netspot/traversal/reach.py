"""One center's reach as rays: stretches of street along which the distance from the center only grows.

Graph traversal (GT, Liu et al. 2023, section 4.1) is one such search per place.
"""

from typing import NamedTuple

import numpy as np

from netspot.arrays import Floats, Ints
from netspot.runtime.compiling import borrowing, inline, kernel
from netspot.traversal.dijkstra import Frontier, explore, forget, new_frontier, offer
from netspot.traversal.graph import SLACK, Graph, Places, first_above


class Rays(NamedTuple):
    """Disjoint stretches ``low:high`` of edges, holding the places ``start:stop``.

    The distance from the center at offset x is ``base + sign * x``.
    """

    frontier: Frontier
    edge: Ints
    low: Floats
    high: Floats
    base: Floats
    sign: Floats
    start: Ints
    stop: Ints


def new_rays(graph: Graph) -> Rays:
    """Allocate room for any reach."""
    capacity = 2 * len(graph.length) + 2
    edge, start, stop = np.empty((3, capacity), np.int64)
    low, high, base, sign = np.empty((4, capacity))
    return Rays(new_frontier(graph), edge, low, high, base, sign, start, stop)


@borrowing
def cast_rays(graph: Graph, places: Places, center: int, radius: float, rays: Rays) -> int:
    """Fill `rays` for the place `center` and return their number. They are true up to `radius`, but uncut."""
    own, offset = places.edge[center], places.offset[center]
    frontier, length, limit = rays.frontier, graph.length[own], radius + SLACK
    forget(frontier)
    if offset <= limit:
        offer(frontier, graph.tail[own], offset)
    if length - offset <= limit:
        offer(frontier, graph.head[own], length - offset)
    reached = explore(graph, frontier, limit)
    distance = frontier.distance
    # The center cuts its own edge in two, and each half can also be entered around the block.
    before, after = (own, places.first[own], center), (own, center, places.first[own + 1])
    count = add_stretch(places, rays, 0, before, (0.0, offset, distance[graph.tail[own]], 0.0))
    count = add_stretch(places, rays, count, after, (offset, length, 0.0, distance[graph.head[own]]))
    for junction in frontier.reached[:reached]:
        for arc in range(graph.first_arc[junction], graph.first_arc[junction + 1]):
            edge, from_head = graph.arc_id[arc] >> 1, graph.arc_id[arc] & 1
            if edge != own and not (from_head and distance[graph.arc_end[arc]] < np.inf):
                ends = (0.0, graph.length[edge], distance[graph.tail[edge]], distance[graph.head[edge]])
                count = add_stretch(places, rays, count, (edge, places.first[edge], places.first[edge + 1]), ends)
    return count


@borrowing
def add_stretch(
    places: Places, rays: Rays, count: int, held: tuple[int, int, int], ends: tuple[float, float, float, float]
) -> int:
    """Add the rays that enter a stretch from its two ends and meet where they are equally far."""
    edge, start, stop = held
    low, high, to_low, to_high = ends
    meet = (low + high + to_high - to_low) / 2
    if meet >= high:
        meet, middle = high, stop
    elif meet <= low:
        meet, middle = low, start
    else:
        middle = first_above(places.offset, start, stop, meet)
    if meet > low or middle > start:
        rays.edge[count], rays.low[count], rays.high[count] = edge, low, meet
        rays.base[count], rays.sign[count], rays.start[count], rays.stop[count] = (to_low - low, 1, start, middle)
        count += 1
    if meet < high or middle < stop:
        rays.edge[count], rays.low[count], rays.high[count] = edge, meet, high
        rays.base[count], rays.sign[count], rays.start[count], rays.stop[count] = (to_high + high, -1, middle, stop)
        count += 1
    return count


@inline
def nearest_end(rays: Rays, ray: int) -> float:
    """Return the distance at which a ray begins."""
    distance: float = rays.base[ray] + (rays.low[ray] if rays.sign[ray] > 0 else -rays.high[ray])
    return distance


@inline
def covered_length(rays: Rays, ray: int, radius: float) -> float:
    """Return how much of a ray lies within `radius`."""
    length: float = min(max(radius - nearest_end(rays, ray), 0.0), rays.high[ray] - rays.low[ray])
    return length


@inline
def covered_places(places: Places, rays: Rays, ray: int, radius: float) -> tuple[int, int]:
    """Return the range of a ray's places that lie within `radius`."""
    start, stop, sign = rays.start[ray], rays.stop[ray], rays.sign[ray]
    cut = first_above(places.offset, start, stop, sign * (radius + SLACK - rays.base[ray]))
    return (start, cut) if sign > 0 else (cut, stop)


@borrowing
def reach_sums(
    graph: Graph, places: Places, rays: Rays, count: int, radius: float
) -> tuple[float, float, float, float]:
    """Return the cases, points, meters and weighted meters within `radius` on the first `count` rays."""
    cases = points = length = weighted = 0.0
    for ray in range(count):
        start, stop = covered_places(places, rays, ray, radius)
        cases += places.cases[stop] - places.cases[start]
        points += places.points[stop] - places.points[start]
        meters = covered_length(rays, ray, radius)
        length += meters
        weighted += meters * graph.density[rays.edge[ray]]
    return cases, points, length, weighted


@kernel
def traverse(graph: Graph, places: Places, centers: Ints, radius: Floats, rays: Rays) -> Floats:
    """Return the four `reach_sums` as rows, with a column for each center at its own radius."""
    sums = np.empty((4, len(centers)))
    for i in range(len(centers)):
        count = cast_rays(graph, places, centers[i], radius[i], rays)
        sums[0, i], sums[1, i], sums[2, i], sums[3, i] = reach_sums(graph, places, rays, count, radius[i])
    return sums


@kernel
def trace(graph: Graph, places: Places, center: int, radius: float, rays: Rays) -> int:
    """Cast the rays of a reach, cut them at `radius`, and return their number."""
    count = cast_rays(graph, places, center, radius, rays)
    cut_rays(places, rays, count, radius)
    return count


@borrowing
def cut_rays(places: Places, rays: Rays, count: int, radius: float) -> None:
    """End the first `count` rays at `radius`."""
    for ray in range(count):
        rays.start[ray], rays.stop[ray] = covered_places(places, rays, ray, radius)
        length = covered_length(rays, ray, radius)
        if length < rays.high[ray] - rays.low[ray]:
            if rays.sign[ray] > 0:
                rays.high[ray] = rays.low[ray] + length
            else:
                rays.low[ray] = rays.high[ray] - length


@kernel
def traced_places(places: Places, rays: Rays, count: int) -> tuple[Ints, Floats]:
    """Return the places on the first `count` rays, and their distances from the center."""
    size = 0
    for ray in range(count):
        size += rays.stop[ray] - rays.start[ray]
    found, distance = np.empty(size, np.int64), np.empty(size)
    at = 0
    for ray in range(count):
        for place in range(rays.start[ray], rays.stop[ray]):
            found[at], distance[at] = place, rays.base[ray] + rays.sign[ray] * places.offset[place]
            at += 1
    return found, distance
