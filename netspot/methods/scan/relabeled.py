"""The scan's simulations with controls, many at once."""

import numpy as np

from netspot.arrays import Floats
from netspot.methods.space import SearchSpace
from netspot.runtime.compiling import kernel
from netspot.runtime.sorting import sort_pairs
from netspot.significance.montecarlo import Streams
from netspot.significance.relabeling import Shuffles, best_in_shuffles, most_shuffles, raise_best
from netspot.traversal.graph import SLACK, Graph, Places
from netspot.traversal.reach import Rays, new_rays, trace, traced_places

_CENTERS_PER_CALL = 256
_LEAST_SHARING = 4
# Beyond this, even the fewest lanes take much memory, and they save little time.
_MOST_PLACES = 2_000_000


def is_worth_relabeling(space: SearchSpace, simulations: int) -> bool:
    """Tell whether there are controls, and a place has a case in enough shuffles for these to share its search."""
    places = len(space.places.edge)
    lanes = min(simulations, most_shuffles(places))
    is_shared = lanes * min(space.null.events, places) >= _LEAST_SHARING * places
    return space.null.has_controls and is_shared and places <= _MOST_PLACES


def best_relabeled(space: SearchSpace, limits: tuple[float, float], streams: Streams) -> Floats:
    """Return the best score, with radii within the `limits`, of a shuffle of the labels from each stream."""
    rays = new_rays(space.graph)

    def search(shuffles: Shuffles, centers: tuple[int, int]) -> None:
        _search_reaches(space.graph, space.places, limits, centers, rays, shuffles)

    return best_in_shuffles(space.points_by_place, space.totals, streams, search, _CENTERS_PER_CALL)


@kernel
def _search_reaches(
    graph: Graph, places: Places, limits: tuple[float, float], centers: tuple[int, int], rays: Rays, shuffles: Shuffles
) -> None:
    least, most = limits
    for center in range(*centers):
        if not shuffles.cases[center].any():
            continue
        nearest, distance = traced_places(places, rays, trace(graph, places, center, most, rays))
        sizes, taken = np.empty(len(nearest), np.int64), 0
        sort_pairs(distance, nearest, np.empty(len(nearest)), sizes)
        for i in range(len(nearest)):
            radius = min(max(distance[i], least), most)
            while taken < len(nearest) and distance[taken] <= radius + SLACK:
                taken += 1
            sizes[i] = taken if radius > SLACK else 0
        raise_best(shuffles, center, nearest, sizes, between_cases=True)
