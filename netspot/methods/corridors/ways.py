"""The ways across intersections and roundabouts, which keep a corridor's line in one piece."""

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from netspot.arrays import Bools, Ints
from netspot.traversal.graph import Graph


def ways_across(graph: Graph, is_link: Bools, hub: Ints, origin: Ints, goal: Ints) -> tuple[Ints, Ints]:
    """Return the links of the shortest way from each `origin` to its `goal` in the same `hub`, and the way of each."""
    size, link = len(graph.first_arc) - 1, np.flatnonzero(is_link)
    link = link[np.argsort(graph.length[link].round(6), kind="stable")]
    # Of parallel links, the shortest serves.
    key, shortest = np.unique(_pair_key(graph.tail[link], graph.head[link], size), return_index=True)
    link = link[shortest]
    ends = graph.tail[link].astype(np.int32), graph.head[link].astype(np.int32)
    links = csr_array((graph.length[link], ends), shape=(size, size))

    found, owner = [link[:0]], [link[:0]]
    needed = np.flatnonzero(origin != goal)
    # No link joins two hubs, so one search finds a way in every hub at once.
    turn = pd.Series(needed).groupby(hub[needed]).cumcount().to_numpy()
    for number in range(turn.max(initial=-1) + 1):
        way = needed[turn == number]
        previous = dijkstra(links, directed=False, indices=origin[way], return_predecessors=True, min_only=True)[1]
        at = goal[way]
        while len(way):
            back = previous[at].astype(np.int64)
            found.append(link[np.searchsorted(key, _pair_key(at, back, size))])
            owner.append(way)
            under_way = back != origin[way]
            way, at = way[under_way], back[under_way]
    return np.concatenate(found), np.concatenate(owner)


def _pair_key(one: Ints, other: Ints, size: int) -> Ints:
    return np.minimum(one, other) * size + np.maximum(one, other)
