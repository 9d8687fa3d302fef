"""The exact sums of the kernel: within an edge, and along each walk from its ends."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netspot.arrays import Bools, Floats, Ints
from netspot.methods.density.moments import (
    Spreading,
    along,
    end_of,
    kernel_sum,
    moments_of,
    plus,
    put,
    row,
    spots_on_arc,
)
from netspot.runtime.compiling import borrowing, kernel
from netspot.traversal.graph import Graph, first_above


class Walks(NamedTuple):
    """Scratch for walks: the last `arc` of each, the `distance` to that arc, and the `share` of the weight on it."""

    arc: Ints
    distance: Floats
    share: Floats


@kernel
def add_within_edges(task: Spreading, start: int, stop: int, total: Floats) -> None:
    """Add what reaches the targets of the edges ``start:stop`` without passing a junction."""
    sources, targets, scale = task.sources, task.targets, 1 / task.bandwidth
    for edge in range(start, stop):
        low, high = sources.first[edge], sources.first[edge + 1]
        for target in range(targets.first[edge], targets.first[edge + 1]):
            at, found = targets.offset[target], 0.0
            begin = first_above(sources.offset, low, high, at - task.bandwidth)
            for source in range(begin, first_above(sources.offset, begin, high, at + task.bandwidth)):
                found += task.weight[source] * (1 - ((sources.offset[source] - at) * scale) ** 2) ** 2
            total[target] += found


@kernel
def count_walks(graph: Graph, steps: Ints, most: int, fewest: NDArray[np.int32]) -> None:
    """Fill ``fewest[reach, arc]``: how many walks go on from an arc's end within a reach, counted up to the `most`.

    The reach is in whole steps. Each edge is said to take more `steps` than it does, so the counts are never too high.
    """
    onward = np.empty(len(graph.arc_id), np.int64)
    for reach in range(1, len(fewest)):
        for junction in range(len(graph.first_arc) - 1):
            low, high, leaving = np.uint64(graph.first_arc[junction]), np.uint64(graph.first_arc[junction + 1]), 0
            for i in range(low, high):
                arc = graph.arc_id[i]
                onward[i] = 1 + fewest[np.uint64(max(reach - steps[np.uint64(arc >> 1)], 0)), np.uint64(arc)]
                leaving += onward[i]
            for i in range(low, high):
                fewest[reach, np.uint64(graph.arc_id[i] ^ 1)] = min(leaving - onward[i], most)


@kernel
def add_walks(
    task: Spreading, start: int, stop: int, most_walks: int, fewest: NDArray[np.int32], total: Floats, tangled: Bools
) -> None:
    """Add, exactly, what leaves the edges ``start:stop`` by their ends.

    An arc from whose end there are more than `most_walks` adds nothing, and is marked as `tangled` instead. For most
    of those, the `fewest` of `count_walks` tells so at once.
    """
    walks = Walks(np.empty(most_walks, np.int64), np.empty(most_walks), np.empty(most_walks))
    most_sources = np.diff(task.sources.first[start : stop + 1]).max()
    distance, running = np.empty(most_sources), np.zeros((most_sources + 1, 5))
    for arc in range(2 * start, 2 * stop):
        near = _gather(task, arc, distance, running)
        if near == 0:
            continue
        reach = 1 - distance[0]
        is_hopeless = fewest[int(reach * (len(fewest) - 1)), arc] >= most_walks
        count = -1 if is_hopeless else _list_walks(task, arc, reach, walks)
        tangled[arc] = count < 0
        for walk in range(1, count):
            for rank in range(spots_on_arc(task.targets, walks.arc[walk])):
                target, meters = along(task.graph, task.targets, walks.arc[walk], rank)
                further = walks.distance[walk] + meters / task.bandwidth
                if further + distance[0] >= 1:
                    break
                within = first_above(distance, 0, near, 1 - further)
                total[target] += walks.share[walk] * kernel_sum(row(running, within), further)


@borrowing
def _gather(task: Spreading, arc: int, distance: Floats, running: Floats) -> int:
    """List the sources within reach of an arc's end, nearest first, with running moments. Return their number."""
    size = spots_on_arc(task.sources, arc)
    for rank in range(size):
        source, meters = along(task.graph, task.sources, arc ^ 1, rank)
        if meters >= task.bandwidth:
            return rank
        distance[rank] = meters / task.bandwidth
        put(running, rank + 1, plus(row(running, rank), moments_of(task.weight[source], distance[rank])))
    return size


@borrowing
def _list_walks(task: Spreading, origin: int, reach: float, walks: Walks) -> int:
    """List the arc `origin`, then the walks from its end that never turn back. Return how many, or −1 if too many."""
    graph, scale = task.graph, 1 / task.bandwidth
    walks.arc[0], walks.share[0] = origin, 1.0
    done, count = 0, 1
    while done < count:
        arc = walks.arc[done]
        distance = walks.distance[done] + graph.length[arc >> 1] * scale if done else 0.0
        if distance < reach:
            junction = end_of(graph, arc)
            low, high = graph.first_arc[junction], graph.first_arc[junction + 1]
            if count + high - low - 1 > len(walks.arc):
                return -1
            share = walks.share[done] / max(high - low - 1, 1)
            for i in range(low, high):
                if graph.arc_id[i] != arc ^ 1:
                    walks.arc[count], walks.distance[count], walks.share[count] = graph.arc_id[i], distance, share
                    count += 1
        done += 1
    return count
