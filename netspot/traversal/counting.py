"""N and L for every place: the choice of algorithm, and the split of its work over threads or workers."""

from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np

from netspot.arrays import Floats, Ints
from netspot.runtime.compiling import kernel
from netspot.runtime.parallel import over_ranges, spread
from netspot.runtime.progress import stage
from netspot.traversal.bbt import batched_sums
from netspot.traversal.graph import Graph, Places
from netspot.traversal.ibt import incremental_sums, new_changes
from netspot.traversal.reach import new_rays, traverse
from netspot.traversal.tiles import Tile, cut_tile
from netspot.traversal.vicinity import new_vicinity

Outcome = TypeVar("Outcome")

METHODS = ("ibt", "bbt", "gt")

# A block is a run of edges, and so a compact part of town. These bound its time.
_BLOCK_EDGES = 1024
_BLOCK_PLACES = 100_000


class Sums(NamedTuple):
    """What lies in each reach: cases, cases plus controls, meters, and meters weighted by exposure."""

    cases: Floats
    points: Floats
    length: Floats
    weighted: Floats

    @classmethod
    def room(cls, graph: Graph, places: Places) -> "Sums":
        """Return empty sums for all places. Those that will be equal share their memory."""
        cases, weighted = np.empty((2, len(places.edge)))
        points = np.empty_like(cases) if _has_controls(places) else cases
        return cls(cases, points, np.empty_like(cases) if _has_exposure(graph) else weighted, weighted)

    def put(self, part: slice, found: "Sums") -> None:
        """Fill in the sums of some places."""
        self.cases[part], self.weighted[part] = found.cases, found.weighted
        if self.points is not self.cases:
            self.points[part] = found.points
        if self.length is not self.weighted:
            self.length[part] = found.length


def reach_totals(
    graph: Graph, places: Places, radius: Floats, method: str, *, threads: int | None, client: Any = None
) -> Sums:
    """Return the sums for every place, with one `radius` for each edge."""
    sums = Sums.room(graph, places)
    most_places = _BLOCK_PLACES if method == "ibt" else _BLOCK_PLACES // 20
    work = partial(tile_sums, graph, radius, method)
    for part, found in over_tiles(work, graph, places, radius, most_places, threads=threads, client=client):
        sums.put(part, found)
    return sums


def totals_at(graph: Graph, places: Places, centers: Ints, radius: Floats, *, threads: int | None) -> Sums:
    """Return the sums for some places, each at its own radius."""

    def work(start: int, stop: int) -> Floats:
        return traverse(graph, places, centers[start:stop], radius[start:stop], new_rays(graph))

    return Sums(*np.hstack([np.empty((4, 0)), *over_ranges(work, len(centers), 4096, threads=threads)]))


@kernel
def look_up(cases: Floats, length: Floats, place: Ints, own_cases: Ints, own_length: Floats) -> None:
    """Fill in the cases and the length of each event's `place`. One loop waits for both from memory at once."""
    for event in range(len(place)):
        at = np.uint64(place[event])
        own_cases[event], own_length[event] = cases[at], length[at]


def edge_runs(places: Places, most_places: int) -> list[tuple[int, int]]:
    """Split all edges into runs, each with few enough edges and places to be one call of a kernel."""
    edges = len(places.first) - 1
    cuts = np.unique(np.concatenate([np.arange(0, edges, _BLOCK_EDGES), places.edge[::most_places], [edges]]))
    return list(pairwise(cuts.tolist()))


def over_tiles(
    work: Callable[[Tile], Outcome],
    graph: Graph,
    places: Places,
    radius: Floats,
    most_places: int = _BLOCK_PLACES,
    *,
    threads: int | None,
    client: Any,
) -> Iterator[tuple[slice, Outcome]]:
    """Yield each tile's range of places with ``work(tile)``, which may look as far as each edge's `radius`."""
    blocks = edge_runs(places, most_places)
    tiles = (Tile(places, *block) if client is None else cut_tile(graph, places, radius, *block) for block in blocks)
    with (
        stage("Counting events in reach", len(places.edge)) as advance,
        closing(spread(work, tiles, threads=threads, client=client)) as outcomes,
    ):
        for (first, last), outcome in zip(blocks, outcomes, strict=True):
            yield slice(places.first[first], places.first[last]), outcome
            advance(places.first[last] - places.first[first])


def tile_sums(graph: Graph, radius: Floats, method: str, tile: Tile) -> Sums:
    """Return the sums for the places of a tile."""
    cases, weighted = _cases_and_measure(graph, radius, method, tile)
    if not (_has_controls(tile.places) or _has_exposure(graph)):
        return Sums(cases, cases, weighted, weighted)
    plain = graph._replace(density=np.ones(len(radius)))
    everyone = tile._replace(places=tile.places._replace(cases=tile.places.points))
    points, length = _cases_and_measure(plain, radius, method, everyone)
    return Sums(cases, points, length, weighted)


def _has_controls(places: Places) -> bool:
    return bool(places.points[-1] != places.cases[-1])


def _has_exposure(graph: Graph) -> bool:
    return bool((graph.density != 1).any())


def _cases_and_measure(graph: Graph, radius: Floats, method: str, tile: Tile) -> Floats:
    places, first, last = tile
    start, stop = places.first[first], places.first[last]
    if method == "gt":
        return traverse(graph, places, np.arange(start, stop), radius[places.edge[start:stop]], new_rays(graph))[[0, 3]]
    sums = np.empty((2, stop - start))
    if method == "bbt":
        batched_sums(graph, places, first, last, radius, new_vicinity(graph), sums)
    else:
        incremental_sums(graph, places, first, last, radius, new_vicinity(graph), new_changes(places), sums)
    return sums
