"""The equal-split kernel density at chosen spots: exact where the walks are few, and in bundles where they multiply."""

from contextlib import closing
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netspot.arrays import Bools, Floats, Ints
from netspot.messages import Message
from netspot.methods.density.bundles import add_bundles
from netspot.methods.density.moments import Spots, Spreading
from netspot.methods.density.walks import add_walks, add_within_edges, count_walks
from netspot.runtime.parallel import spread
from netspot.runtime.progress import warn_if_long
from netspot.traversal.graph import Graph, starts

# The edges are split into as many runs whatever the threads, so that sums are always taken in one order.
_RUNS = 16
_FEWEST_WALKS, _MOST_WALKS = 16, 1_000_000
_FEWEST_BANDS, _MOST_BANDS = 16, 2048
# Walks are first counted roughly, with the bandwidth cut into so many steps.
_STEPS = 32
# Each walk and bundle visits all targets on its edge, so with very small pieces there must be fewer of them.
_USUAL_TARGETS_PER_EDGE = 8
_MOST_VISITS = 1_000_000_000
_SECONDS_PER_PAIR = 1.5e-9


class Sources(NamedTuple):
    """Spots with a positive `weight` each. A junction's weight is shared among spots at the ends of its edges.

    The `unit` is the largest weight, since the bound on what is dropped multiplies weights, which must not overflow.
    """

    spots: Spots
    weight: Floats
    unit: float


class Effort(NamedTuple):
    """How many `walks` may be followed one by one, and how many `bundles` may hold the rest."""

    walks: int
    bundles: int


class Smoothed(NamedTuple):
    """The weight `per_meter` at each target, and a bound on the share of all weight that was `dropped`."""

    per_meter: Floats
    dropped: float


FINE = Effort(walks=40_000_000, bundles=5_000_000)


def spots_on(graph: Graph, edge: Ints, offset: Floats) -> Spots:
    """Index points that are sorted by edge and offset."""
    return Spots(starts(np.bincount(edge, minlength=len(graph.length))), offset)


def sources_on(graph: Graph, edge: Ints, offset: Floats, weight: Floats) -> Sources:
    """Prepare weighted points that are sorted by edge and offset.

    A point on a junction must start with 2/degree on each edge. A copy of weight 1/degree at the end of each edge
    does that, since the other copies send as much again. A dead end has no other copies.
    """
    at_tail, at_head = offset <= 0, offset >= graph.length[edge]
    degree = np.diff(graph.first_arc)
    on_junction = np.bincount(graph.tail[edge[at_tail]], weight[at_tail], len(degree))
    on_junction = on_junction + np.bincount(graph.head[edge[at_head]], weight[at_head], len(degree))
    copy = on_junction * np.where(degree == 1, 2, 1 / np.maximum(degree, 1))

    inner = ~(at_tail | at_head) & (weight > 0)
    first = starts(np.bincount(edge[inner], minlength=len(graph.length)))
    end_weight = np.column_stack([copy[graph.tail], copy[graph.head]])
    end_offset = np.column_stack([np.zeros(len(graph.length)), graph.length])
    used = end_weight > 0
    before = np.column_stack([first[:-1], first[1:]])[used]
    spots = Spots(first + starts(used.sum(axis=1)), np.insert(offset[inner], before, end_offset[used]))
    weight = np.insert(weight[inner], before, end_weight[used])
    unit = weight.max()
    weight /= unit
    return Sources(spots, weight, float(unit))


def smooth(graph: Graph, sources: Sources, targets: Spots, bandwidth: float, effort: Effort = FINE) -> Smoothed:
    """Return the density of the sources at the targets."""
    task = Spreading(graph, sources.spots, sources.weight, targets, float(bandwidth))
    pairs = np.diff(sources.spots.first) * np.diff(targets.first) * np.minimum(2 * bandwidth / graph.length, 1)
    warn_if_long(pairs.sum() * _SECONDS_PER_PAIR, Message("A larger --piece or a smaller --bandwidth shortens it."))
    total, tangled = _by_walks(task, effort.walks)
    dropped = add_bundles(task, tangled, _bands(task, effort.bundles), total) if tangled.any() else 0.0
    return Smoothed(total * (15 / 16 / bandwidth * sources.unit), float(dropped / task.weight.sum()))


def _by_walks(task: Spreading, walks: int) -> tuple[Floats, Bools]:
    """Return the exact sums, and the arcs whose sources they lack because too many walks begin there."""
    edges, targets = len(task.graph.length), len(task.targets.offset)
    walks = int(walks / max(targets / edges / _USUAL_TARGETS_PER_EDGE, 1))
    each = int(np.clip(walks // (2 * np.count_nonzero(np.diff(task.sources.first))), _FEWEST_WALKS, _MOST_WALKS))
    total, tangled, step = np.zeros(targets), np.zeros(2 * edges, dtype=bool), -(-edges // _RUNS)
    fewest = _fewest_walks(task, each)

    def run_from(start: int) -> Floats:
        part, stop = np.zeros(targets), min(start + step, edges)
        add_within_edges(task, start, stop, part)
        add_walks(task, start, stop, each, fewest, part, tangled)
        return part

    with closing(spread(run_from, range(0, edges, step))) as parts:
        for part in parts:
            total += part
    return total, tangled


def _fewest_walks(task: Spreading, most: int) -> NDArray[np.int32]:
    """Return the table of `count_walks`, or one that rules out nothing where listing the walks is as quick."""
    graph = task.graph
    levels = _STEPS if most * np.count_nonzero(np.diff(task.sources.first)) > 4 * _STEPS * len(graph.length) else 0
    fewest = np.zeros((levels + 1, len(graph.arc_id)), np.int32)
    count_walks(graph, (np.minimum(graph.length / task.bandwidth, 1) * levels + 1.01).astype(np.int64), most, fewest)
    return fewest


def _bands(task: Spreading, most_bundles: int) -> int:
    affordable = min(most_bundles // len(task.graph.arc_id), _MOST_VISITS // (2 * len(task.targets.offset)))
    return int(np.clip(affordable, _FEWEST_BANDS, _MOST_BANDS))
