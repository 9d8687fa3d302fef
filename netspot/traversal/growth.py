"""Growing reaches to the first local maximum of z (Liu et al. 2023, section 5)."""

import numpy as np

from netspot._arrays import Floats, Ints
from netspot._compile import borrowing, kernel
from netspot.significance.likelihood import Totals
from netspot.significance.tails import standard_score
from netspot.traversal.dijkstra import Frontier, explore_from
from netspot.traversal.graph import SLACK, Graph, Places, first_above
from netspot.traversal.ibt import Ledger, edge_sums
from netspot.traversal.reach import Rays, cast_rays, covered_length, covered_places, nearest_end
from netspot.traversal.vicinity import Vicinity, survey

# A rise in z must be more than rounding.
_TIE = 1e-9


@kernel
def exact_radii(
    graph: Graph, places: Places, totals: Totals, centers: Ints, radius: Floats, z: Floats, rays: Rays
) -> None:
    """Raise each center's `radius`, which scores `z`, through the distances of further cases while z rises."""
    active, following = np.empty(len(rays.edge), np.int64), np.empty(len(rays.edge))
    for i in range(len(centers)):
        radius[i] = _grow(graph, places, totals, centers[i], radius[i], z[i], (rays, active, following))


@borrowing
def _grow(
    graph: Graph, places: Places, totals: Totals, center: int, radius: float, z: float, room: tuple[Rays, Ints, Floats]
) -> float:
    rays, active, following = room
    # The search looks a little past the radius, and farther whenever that is not enough.
    ahead = radius / 16 + 1
    while True:
        horizon = radius + ahead
        cases = points = covered = farthest = 0.0
        count, step = 0, np.inf
        for ray in range(cast_rays(graph, places, center, horizon, rays)):
            more_cases, more_points, following[ray] = _advance(places, rays, ray, radius)
            cases, points, step = cases + more_cases, points + more_points, min(step, following[ray])
            end = nearest_end(rays, ray) + rays.high[ray] - rays.low[ray]
            farthest = max(farthest, end)
            if end <= radius:
                covered += covered_length(rays, ray, radius) * graph.density[rays.edge[ray]]
            else:
                active[count] = ray
                count += 1
        while step <= horizon:
            weighted, after = covered, np.inf
            for ray in active[:count]:
                if totals.bernoulli or following[ray] <= step + SLACK:
                    more_cases, more_points, following[ray] = _advance(places, rays, ray, step)
                    cases, points = cases + more_cases, points + more_points
                weighted += covered_length(rays, ray, step) * graph.density[rays.edge[ray]]
                after = min(after, following[ray])
            score = standard_score(cases, points if totals.bernoulli else weighted, totals)
            if score <= z + _TIE:
                return radius
            radius, z, step = step, score, after
        if step == np.inf and farthest <= horizon:
            return radius
        ahead *= 3


@borrowing
def _advance(places: Places, rays: Rays, ray: int, radius: float) -> tuple[float, float, float]:
    """Take the places within `radius` off a ray. Return their cases and points, and the next case's distance."""
    start, stop = covered_places(places, rays, ray, radius)
    # The running total of cases finds the next case past any number of controls.
    if rays.sign[ray] > 0:
        rays.start[ray] = stop
        place = first_above(places.cases, stop + 1, rays.stop[ray] + 1, places.cases[stop]) - 1
    else:
        rays.stop[ray] = start
        place = first_above(places.cases, rays.start[ray], start, places.cases[start] - 0.5) - 1
    is_left = rays.start[ray] <= place < rays.stop[ray]
    following = rays.base[ray] + rays.sign[ray] * places.offset[place] if is_left else np.inf
    return places.cases[stop] - places.cases[start], places.points[stop] - places.points[start], following


@kernel
def approximate_radii(
    graph: Graph,
    places: Places,
    totals: Totals,
    centers: Ints,
    radius: Floats,
    z: Floats,
    room: tuple[Frontier, Vicinity, Ledger],
) -> None:
    """Raise the radii as AH-IBT does: all centers of an edge at once, by the distances of junctions."""
    first = 0
    for last in range(1, len(centers) + 1):
        if last == len(centers) or places.edge[centers[last]] != places.edge[centers[first]]:
            _grow_edge(graph, places, totals, centers[first:last], radius[first:last], z[first:last].copy(), room)
            first = last


@kernel
def _grow_edge(
    graph: Graph,
    places: Places,
    totals: Totals,
    centers: Ints,
    radius: Floats,
    z: Floats,
    room: tuple[Frontier, Vicinity, Ledger],
) -> None:
    frontier, vicinity, ledger = room
    edge = places.edge[centers[0]]
    start, length = places.first[edge], graph.length[edge]
    size = places.first[edge + 1] - start
    cases, inside, unused = np.empty(size), np.empty(size), np.empty(size)
    everyone = Places(places.first, places.edge, places.offset, places.points, places.points)
    growing, done, horizon = len(centers), 0.0, 2 * length
    while growing:
        reached = explore_from(graph, frontier, graph.tail[edge], horizon)
        nearby = survey(graph, edge, length + horizon, vicinity)
        for junction in frontier.reached[:reached]:
            step = length + frontier.distance[junction]
            if not growing or step <= done + SLACK:
                continue
            done = step
            edge_sums(graph, places, edge, step, vicinity, nearby, ledger, cases, inside)
            if totals.bernoulli:
                edge_sums(graph, everyone, edge, step, vicinity, nearby, ledger, inside, unused)
            for i in range(len(centers)):
                if step > radius[i] + SLACK and z[i] < np.inf:
                    score = standard_score(cases[centers[i] - start], inside[centers[i] - start], totals)
                    if score > z[i] + _TIE:
                        radius[i], z[i] = step, score
                    else:
                        z[i] = np.inf
                        growing -= 1
        if not _leads_on(graph, frontier):
            return
        horizon *= 2


@borrowing
def _leads_on(graph: Graph, frontier: Frontier) -> bool:
    """Tell whether a wider search would find further junctions."""
    for junction in frontier.reached[: frontier.size[0]]:
        for arc in range(graph.first_arc[junction], graph.first_arc[junction + 1]):
            if frontier.distance[graph.arc_end[arc]] == np.inf:
                return True
    return False
