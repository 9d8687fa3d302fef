"""Bands of streets around shortest paths (Eftelioglu 2018, chapter 5): their scores, and the naive search.

Distances are counted in whole units, rounded up, and all beyond the largest share the level `levels + 1`. An
edge's level is the larger of its ends'. A band is the edges with ``inner < level <= outer``, so sums over all edges
up to each level give every band by one subtraction.
"""

import math
from typing import NamedTuple

import numpy as np

from netspot.arrays import Floats, Ints
from netspot.runtime.compiling import inline, kernel
from netspot.significance.likelihood import Totals, count_to_exceed, log_likelihood_ratio
from netspot.traversal.dijkstra import Frontier, explore, explore_from, forget, offer
from netspot.traversal.graph import SLACK, Graph

# The lanes of a row of `BandSums`: the edges that a hotspot has taken, and then the count in each data set.
TAKEN, COUNTS = 0, 1
# The fields of a data set's best candidate.
FIELDS = 5
SCORE, PATH_LENGTH, TARGET, INNER, OUTER = range(FIELDS)


class BandPlan(NamedTuple):
    """What is searched. Paths end at junctions below `ends`, and one through j has ``outer <= cap[j]``."""

    unit: float
    levels: int
    max_path: float
    ends: int
    cap: Ints
    totals: Totals


class Tree(NamedTuple):
    """A root's shortest paths, with only the branches that lead to an end numbered no lower than the root."""

    frontier: Frontier
    parent: Ints
    child: Ints
    sibling: Ints


class BandSums(NamedTuple):
    """Rows of a `measure` and of `lanes`, for edges or for sets of them. The rows of `lanes` are laid end to end.

    All are whole numbers, so that sums are exact in any order, and both searches break ties alike.
    """

    measure: Floats
    lanes: Ints


@inline
def level_of(distance: float, plan: BandPlan) -> int:
    """Return a distance in whole units."""
    return math.ceil(min(max(distance - SLACK, 0.0) / plan.unit, plan.levels + 1))


@kernel
def grow_tree(graph: Graph, plan: BandPlan, root: int, tree: Tree) -> int:
    """Fill `tree`, and return how many junctions it reached. Among equal ways, the lowest-numbered parent wins."""
    reached = explore_from(graph, tree.frontier, root, plan.max_path + SLACK)
    order = tree.frontier.reached
    for i in range(reached):
        tree.child[np.uint64(order[i])] = -1
    tree.parent[root] = -1
    for i in range(reached - 1, 0, -1):
        junction = np.uint64(order[i])
        if root <= order[i] < plan.ends or tree.child[junction] >= 0:
            parent = tree.parent[junction] = _parent(graph, tree.frontier.distance, order[i])
            if parent >= 0:
                tree.sibling[junction], tree.child[np.uint64(parent)] = tree.child[np.uint64(parent)], order[i]
    return reached


@inline
def _parent(graph: Graph, distance: Floats, junction: int) -> int:
    own, parent = distance[np.uint64(junction)], len(distance)
    for arc in range(np.uint64(graph.first_arc[junction]), np.uint64(graph.first_arc[junction + 1])):
        other = graph.arc_end[arc]
        before = distance[np.uint64(other)]
        is_shortest = (before < own) & (before + graph.arc_length[arc] <= own + SLACK)
        parent = min(parent, other if is_shortest else parent)
    return parent if parent < len(distance) else -1


@kernel
def edges_along(graph: Graph, distance: Floats, junctions: Ints) -> Ints:
    """Return the edge from each junction of a tree's path to the next, its parent."""
    edges = np.empty(len(junctions) - 1, np.int64)
    for i in range(len(edges)):
        for arc in range(graph.first_arc[junctions[i] + 1] - 1, graph.first_arc[junctions[i]] - 1, -1):
            other = graph.arc_end[arc]
            if other == junctions[i + 1] and distance[other] + graph.arc_length[arc] <= distance[junctions[i]] + SLACK:
                edges[i] = graph.arc_id[arc] >> 1
    return edges


@kernel
def path_levels(graph: Graph, plan: BandPlan, tree: Tree, target: int, frontier: Frontier, level: Ints) -> int:
    """Write each edge's level around the tree's path to `target`, by a search of its own, and return its cap."""
    forget(frontier)
    cap = plan.levels
    while target >= 0:
        offer(frontier, target, 0.0)
        cap, target = min(cap, plan.cap[target]), tree.parent[target]
    explore(graph, frontier, plan.unit * plan.levels + SLACK)
    for edge in range(len(level)):
        level[edge] = level_of(max(frontier.distance[graph.tail[edge]], frontier.distance[graph.head[edge]]), plan)
    return cap


@kernel
def naive_search(
    graph: Graph,
    plan: BandPlan,
    edges: BandSums,
    root: int,
    tree: Tree,
    frontier: Frontier,
    band: BandSums,
    best: Floats,
) -> None:
    """Raise each data set's `best` by the root's paths, searching anew from each and summing each band alone.

    `band` has two rows, and the first stays empty.
    """
    level, width = np.empty(len(graph.length), np.int64), COUNTS + len(best)
    for target in tree.frontier.reached[: grow_tree(graph, plan, root, tree)]:
        if not root <= target < plan.ends:
            continue
        for outer in range(2, path_levels(graph, plan, tree, target, frontier, level) + 1):
            for inner in range(outer - 1, 0, -1):
                band.measure[1] = band.lanes[width:] = 0
                for edge in range(len(level)):
                    if inner < level[edge] <= outer:
                        add_edge(band, 1, edges, edge, 1, width)
                offer_band(band, 0, 1, plan.totals, (tree.frontier.distance[target], target, inner, outer), 0.0, best)


@inline
def add_edge(sums: BandSums, row: int, edges: BandSums, edge: int, sign: int, width: int) -> None:
    """Add an edge to a row of sums, or take it away."""
    sums.measure[row] += sign * edges.measure[edge]
    lanes, added = np.uint64(row * width), np.uint64(edge * width)
    for lane in range(np.uint64(width)):
        sums.lanes[lanes + lane] += sign * edges.lanes[added + lane]


@inline
def offer_band(
    sums: BandSums,
    hole: int,
    whole: int,
    totals: Totals,
    candidate: tuple[float, int, int, int],
    floor: float,
    best: Floats,
) -> bool:
    """Score the band between two rows in each data set, and tell whether it raised any's `best`.

    `floor` is no more than any data set's best, and sets a count to beat. Of equal scores the shortest path wins, and
    then the band that was offered first.
    """
    width, inside = COUNTS + len(best), sums.measure[np.uint64(whole)] - sums.measure[np.uint64(hole)]
    outer, inner = np.uint64(whole * width), np.uint64(hole * width)
    # The lane of the taken edges is harmless here, and with it the lanes fill the processor's vectors.
    most = sums.lanes.dtype.type(0)
    for lane in range(np.uint64(width)):
        most = max(most, sums.lanes.dtype.type(sums.lanes[outer + lane] - sums.lanes[inner + lane]))
    if inside <= 0 or sums.lanes[outer] != sums.lanes[inner] or most * totals.whole <= totals.events * inside:
        return False
    needed, is_raised = count_to_exceed(inside, totals, floor), False
    for data in range(len(best) if most >= needed else 0):
        at = np.uint64(COUNTS + data)
        count = float(sums.lanes[outer + at] - sums.lanes[inner + at])
        if count >= needed:
            score, record = log_likelihood_ratio(count, inside, totals), best[data]
            if score > record[SCORE] or (
                score == record[SCORE] > 0 and candidate[:2] < (record[PATH_LENGTH], record[TARGET])
            ):
                record[SCORE], is_raised = score, True
                record[PATH_LENGTH], record[TARGET], record[INNER], record[OUTER] = candidate
    return is_raised
