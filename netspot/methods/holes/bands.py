"""Bands of streets around shortest paths (Eftelioglu 2018, chapter 5), by the naive and the smart algorithm.

Distances are counted in whole units, rounded up, and all beyond the largest share the level `levels + 1`. An
edge's level is the larger of its ends'. A band is the edges with ``inner < level <= outer``, so a table with
a row for each level gives every band by sums of rows.

The table's columns, or lanes, hold each edge's measure, whether it is taken, and its count in each data set.
All are whole numbers, so that sums are exact in any order, and both algorithms break ties alike.
"""

import math
from typing import NamedTuple

import numpy as np

from netspot.arrays import Floats, Ints
from netspot.runtime.compiling import borrowing, inline, kernel
from netspot.significance.likelihood import Totals, count_to_exceed, log_likelihood_ratio
from netspot.traversal.dijkstra import Frontier, explore, explore_from, forget, offer
from netspot.traversal.graph import SLACK, Graph

MEASURE, TAKEN, COUNTS = 0, 1, 2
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
    via: Ints


class Surroundings(NamedTuple):
    """The junctions within the largest distance of junction j, and their levels: ``first[j]:first[j + 1]``."""

    first: Ints
    junction: Ints
    level: Ints


@inline
def _level(distance: float, plan: BandPlan) -> int:
    return math.ceil(min(max(distance - SLACK, 0.0) / plan.unit, plan.levels + 1))


@kernel
def nearby_levels(graph: Graph, plan: BandPlan, frontier: Frontier, junction: int) -> Ints:
    """Return the junctions around one, and their levels, as two rows."""
    found = np.empty((2, explore_from(graph, frontier, junction, plan.unit * plan.levels + SLACK)), np.int64)
    for i in range(found.shape[1]):
        found[0, i], found[1, i] = frontier.reached[i], _level(frontier.distance[frontier.reached[i]], plan)
    return found


@kernel
def grow_tree(graph: Graph, plan: BandPlan, root: int, tree: Tree) -> int:
    """Fill `tree`, and return how many junctions it reached. Among equal ways, the lowest-numbered parent wins."""
    reached = explore_from(graph, tree.frontier, root, plan.max_path + SLACK)
    distance, order = tree.frontier.distance, tree.frontier.reached
    for i in range(reached):
        junction, parent = order[i], -1
        tree.child[junction] = -1
        for arc in range(graph.first_arc[junction], graph.first_arc[junction + 1]):
            other = graph.arc_end[arc]
            shortest = (
                distance[other] < distance[junction]
                and distance[other] + graph.arc_length[arc] <= distance[junction] + SLACK
            )
            if shortest and (parent < 0 or other < parent):
                parent, tree.via[junction] = other, graph.arc_id[arc] >> 1
        tree.parent[junction] = parent
    for i in range(reached - 1, 0, -1):
        junction, parent = order[i], tree.parent[order[i]]
        if parent >= 0 and (root <= junction < plan.ends or tree.child[junction] >= 0):
            tree.sibling[junction], tree.child[parent] = tree.child[parent], junction
    return reached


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
        level[edge] = _level(max(frontier.distance[graph.tail[edge]], frontier.distance[graph.head[edge]]), plan)
    return cap


@kernel
def naive_search(
    graph: Graph, plan: BandPlan, lanes: Floats, root: int, tree: Tree, frontier: Frontier, best: Floats
) -> None:
    """Raise each data set's `best` by the root's paths, searching anew from each and summing each band alone."""
    level, band = np.empty(len(graph.length), np.int64), np.empty(lanes.shape[1])
    for target in tree.frontier.reached[: grow_tree(graph, plan, root, tree)]:
        if not root <= target < plan.ends:
            continue
        for outer in range(2, path_levels(graph, plan, tree, target, frontier, level) + 1):
            for inner in range(outer - 1, 0, -1):
                band[:] = 0.0
                for edge in range(len(level)):
                    if inner < level[edge] <= outer:
                        _add(band, lanes[edge], 1.0)
                _offer_band(band, plan.totals, (tree.frontier.distance[target], target, inner, outer), 0.0, best)


@kernel
def smart_search(
    graph: Graph,
    plan: BandPlan,
    lanes: Floats,
    root: int,
    tree: Tree,
    around: Surroundings,
    scratch: tuple[Ints, Ints],
    best: Floats,
) -> None:
    """Raise each data set's `best` by the root's paths, walking its tree depth first.

    A longer path's levels are the least of the shorter path's and the new junction's, so each step moves only the
    edges that come nearer. `scratch` has all junctions' levels, which are left as found, and the log that undoes them.
    """
    level, log = scratch
    deepest = _depth(tree, grow_tree(graph, plan, root, tree))
    tables, band = np.zeros((deepest + 2, plan.levels + 2, lanes.shape[1])), np.empty(lanes.shape[1])
    logged, cap = np.zeros(deepest + 2, np.int64), np.full(deepest + 2, plan.levels)
    junction, depth = root, 1
    while True:
        cap[depth] = min(cap[depth - 1], plan.cap[junction])
        logged[depth] = logged[depth - 1]
        if cap[depth] >= 2:
            _copy(tables[depth], tables[depth - 1])
            logged[depth] = _stitch(graph, lanes, around, junction, tables[depth], level, log, logged[depth])
            if root <= junction < plan.ends:
                _offer_bands(
                    tables[depth], cap[depth], plan.totals, (tree.frontier.distance[junction], junction), band, best
                )
            if tree.child[junction] >= 0:
                junction, depth = tree.child[junction], depth + 1
                continue
        while junction != root and tree.sibling[junction] < 0:
            _undo(level, log, logged[depth - 1], logged[depth])
            junction, depth = tree.parent[junction], depth - 1
        _undo(level, log, logged[depth - 1], logged[depth])
        if junction == root:
            return
        junction = tree.sibling[junction]


@kernel
def _depth(tree: Tree, reached: int) -> int:
    depth, deepest = np.empty(len(tree.parent), np.int64), 0
    for junction in tree.frontier.reached[:reached]:
        depth[junction] = 0 if tree.parent[junction] < 0 else depth[tree.parent[junction]] + 1
        deepest = max(deepest, depth[junction])
    return deepest


@borrowing
def _stitch(
    graph: Graph, lanes: Floats, around: Surroundings, added: int, table: Floats, level: Ints, log: Ints, logged: int
) -> int:
    """Add a junction to the path, and return the new length of the log."""
    beyond = len(table) - 1
    for i in range(around.first[added], around.first[added + 1]):
        junction, new = around.junction[i], around.level[i]
        old = level[junction]
        if new >= old:
            continue
        log[logged, 0], log[logged, 1], level[junction] = junction, old, new
        logged += 1
        for arc in range(graph.first_arc[junction], graph.first_arc[junction + 1]):
            edge, other = graph.arc_id[arc] >> 1, level[graph.arc_end[arc]]
            # A loop shows here twice, and is moved once. No band has the levels 0 and 1, or the last.
            if other < old and not (graph.arc_end[arc] == junction and graph.arc_id[arc] & 1):
                if 1 < old < beyond:
                    _add(table[old], lanes[edge], -1.0)
                if max(new, other) > 1:
                    _add(table[max(new, other)], lanes[edge], 1.0)
    return logged


@inline
def _undo(level: Ints, log: Ints, start: int, stop: int) -> None:
    for i in range(start, stop):
        level[log[i, 0]] = log[i, 1]


@inline
def _add(total: Floats, values: Floats, sign: float) -> None:
    for lane in range(len(total)):
        total[lane] += sign * values[lane]


@inline
def _copy(table: Floats, source: Floats) -> None:
    for row in range(2, len(table) - 1):
        for lane in range(table.shape[1]):
            table[row, lane] = source[row, lane]


@borrowing
def _offer_bands(table: Floats, cap: int, totals: Totals, path: tuple[float, int], band: Floats, best: Floats) -> None:
    floor = np.inf
    for data in range(len(best)):
        floor = min(floor, best[data, SCORE])
    for outer in range(2, cap + 1):
        band[:] = 0.0
        for inner in range(outer - 1, 0, -1):
            _add(band, table[inner + 1], 1.0)
            _offer_band(band, totals, (path[0], path[1], inner, outer), floor, best)


@borrowing
def _offer_band(
    band: Floats, totals: Totals, candidate: tuple[float, int, int, int], floor: float, best: Floats
) -> None:
    """Score a band in each data set. `floor` is no more than any data set's best, and sets a count to beat.

    Of equal scores the shortest path wins, and then the band that was offered first.
    """
    inside = band[MEASURE]
    if band[TAKEN] or inside <= 0:
        return
    needed = count_to_exceed(inside, totals, floor)
    enough = 0
    for data in range(len(best)):
        enough += band[COUNTS + data] >= needed
    for data in range(len(best) if enough else 0):
        count, record = band[COUNTS + data], best[data]
        if count >= needed:
            score = log_likelihood_ratio(count, inside, totals)
            if score > record[SCORE] or (
                score == record[SCORE] > 0 and candidate[:2] < (record[PATH_LENGTH], record[TARGET])
            ):
                record[SCORE] = score
                record[PATH_LENGTH], record[TARGET], record[INNER], record[OUTER] = candidate
