"""From tested reaches to hotspots: keep the strongest that lie apart, as far down the list as chance allows."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from netspot.arrays import Bools, Floats, Ints
from netspot.methods.local_k.ladder import RATIO
from netspot.runtime.compiling import kernel
from netspot.significance.fdr import list_q_values
from netspot.significance.selection import keep_apart, strongest_first
from netspot.traversal.graph import SLACK, Graph, Places, make_places
from netspot.traversal.reach import Rays, covered_places, new_rays, trace, traced_places


class ScoredReaches(NamedTuple):
    """Candidates for hotspots. A `lower` one is a peak on the ladder below its place's best rung."""

    place: Ints
    radius: Floats
    log_p: Floats
    lower: Bools

    def take(self, chosen: Ints | Bools | list[int]) -> "ScoredReaches":
        """Return the chosen reaches."""
        return ScoredReaches(self.place[chosen], self.radius[chosen], self.log_p[chosen], self.lower[chosen])

    def joined(self, other: "ScoredReaches") -> "ScoredReaches":
        """Return these reaches and then the others."""
        return ScoredReaches(*(np.concatenate([self[field], other[field]]) for field in range(len(self))))


def apart(graph: Graph, places: Places, reaches: ScoredReaches, overlap: str) -> Iterator[int]:
    """Yield the index of each reach, from the smallest p upward, that overlaps none yielded before."""
    order = np.argsort(reaches.place, kind="stable")
    reaches = reaches.take(order)
    edge, rays = places.edge[reaches.place], new_rays(graph)
    centers = make_places(edge, places.offset[reaches.place], np.ones(len(edge)), None, len(graph.length))
    widest = np.zeros(len(graph.length))
    np.maximum.at(widest, edge, reaches.radius)
    overall = float(widest.max())

    def rivals(center: int) -> Ints:
        count = trace(graph, centers, center, RATIO * reaches.radius[center] + overall, rays)
        return _rivals(centers, center, reaches, widest, overlap == "none", rays, count)

    for index in keep_apart(strongest_first(-reaches.log_p), len(order), rivals):
        yield int(order[index])


def beyond_chance(
    ranked: Iterator[int], log_p: Floats, by_chance: Callable[[Floats], Floats], alpha: float
) -> tuple[Ints, Floats]:
    """Return as many of the `ranked` reaches as keep the false discovery rate at `alpha`, and their q-values.

    ``by_chance(log_p)`` is how many hotspots that strong the null model is expected to give.
    """
    expected = by_chance(log_p)
    listed: list[int] = []
    for index in ranked:
        # From here on, the list would have to grow more than fourfold with no rise in p to pass again.
        if expected[index] > alpha * (4 * len(listed) + 200) and alpha < 1:
            break
        listed.append(index)
    kept = np.array(listed, dtype=np.int64)
    q = np.maximum(list_q_values(expected[kept]), np.exp(log_p[kept]))
    return kept[q <= alpha], q[q <= alpha]


@kernel
def _rivals(
    centers: Places, center: int, reaches: ScoredReaches, widest: Floats, disjoint: bool, rays: Rays, count: int
) -> Ints:
    """Return the reaches that share street with the center's or, unless `disjoint`, hold it or are held by it.

    A hotspot may truly extend almost to its next rung. A lower peak must keep clear of that too, or the rim of one
    hotspot would be listed as many. The first `count` rays lead to all rivals, and `widest` has the largest radius
    on each edge.
    """
    own = reaches.radius[center]
    for ray in range(count):
        rays.start[ray], rays.stop[ray] = covered_places(centers, rays, ray, RATIO * own + widest[rays.edge[ray]])
    found, distance = traced_places(centers, rays, count)
    kept = 0
    for i in range(len(found)):
        rival, other = found[i], reaches.radius[found[i]]
        if reaches.lower[rival]:
            overlaps = distance[i] < RATIO * own + other - SLACK
        elif disjoint:
            overlaps = distance[i] < own + other - SLACK
        else:
            overlaps = distance[i] <= max(own, other) + SLACK
        found[kept] = rival
        kept += overlaps
    return found[:kept]
