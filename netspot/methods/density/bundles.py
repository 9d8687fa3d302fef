"""The sums of the kernel where walks multiply: all that enter an arc within one band of distance go on as a bundle.

A bundle counts exactly, but that it ends as a whole where its mean distance reaches the bandwidth. The bands are
taken in turn, from the nearest. So threads split the junctions instead, and each also carries the bundles around its
own for as long as those could still reach it. Every sum is then the same however the junctions are split.

An *exit* is a place in the graph's `arc_id`, so that a junction's exits are adjacent.
"""

import math
from typing import NamedTuple

import numpy as np

from netspot.arrays import Bools, Floats, Ints
from netspot.methods.density.moments import (
    NOTHING,
    Moments,
    Spreading,
    along,
    kernel_sum,
    moments_of,
    plus,
    put,
    row,
    shifted,
    spots_on_arc,
    times,
)
from netspot.runtime.compiling import borrowing, inline, kernel
from netspot.runtime.parallel import over_ranges, thread_count
from netspot.traversal.dijkstra import distances_from, new_frontier
from netspot.traversal.graph import Graph, starts

# A bundle that is still in its band after so many edges is circling on a tiny loop.
_MOST_SWEEPS = 200
# In bands, and far more than any rounding.
_MARGIN = 0.01
# With fewer junctions, a thread would mostly repeat the work of its neighbors.
_FEWEST_JUNCTIONS = 2000


class Deposits(NamedTuple):
    """What the bundles leave `at_targets`, with a row for each direction, and a bound on what each exit `dropped`."""

    at_targets: Floats
    dropped: Floats


class Bundles(NamedTuple):
    """The bundles that matter to one thread, which has its `own` range of exits. Each junction has a `last` band.

    What is `arriving` by an exit waits in a ring of rows, one for each band, since a bundle is never more bands ahead
    than its arc is long. `rings` has each one's first row, size and stride. `back` is the exit the other way. `due`
    marks, by band and junction, where something arrives. `crossed` sums all that went the whole way along an arc.

    A junction is `tight` if one of its edges is shorter than a band, so that a bundle may come to it again within the
    band. What is `entering` its exits waits for a sweep.
    """

    own: tuple[int, int]
    last: Floats
    arriving: Floats
    rings: Ints
    back: Ints
    due: Bools
    crossed: Floats
    tight: Bools
    entering: Floats


def add_bundles(task: Spreading, tangled: Bools, bands: int, total: Floats) -> float:
    """Add what leaves the ends of the `tangled` arcs, and return a bound on the weight that is dropped."""
    graph, degree = task.graph, np.diff(task.graph.first_arc)
    exit_of, junctions = np.empty_like(graph.arc_id), len(degree)
    exit_of[graph.arc_id] = np.arange(len(exit_of))
    spanned, back = np.minimum(graph.arc_length / task.bandwidth, 1) * bands, exit_of[graph.arc_id ^ 1]
    tight = np.zeros(junctions, dtype=bool)
    tight[graph.arc_end[spanned < 1 + _MARGIN]] = True
    in_bands = graph._replace(arc_length=np.floor(np.maximum(spanned - _MARGIN, 0)))
    deposits = Deposits(np.zeros((2, len(total))), np.zeros(len(back)))

    def carry(start: int, stop: int) -> None:
        last = bands - 1 - distances_from(in_bands, new_frontier(graph), np.arange(start, stop), float(bands))
        matters = np.repeat(last >= 0, degree)
        rings = _rings(np.where(matters, spanned + _MARGIN + 2, 1).astype(np.int16))
        arriving, due = np.zeros((rings[:, 1].sum(), 5)), np.zeros((bands, junctions), dtype=bool)
        own, (crossed, entering) = (graph.first_arc[start], graph.first_arc[stop]), np.zeros((2, len(back), 5))
        bundles = Bundles(own, last, arriving, rings, back, due, crossed, tight, entering)
        swept = exit_of[(matters & np.repeat(tight, degree))[exit_of]]
        _carry_all(task, tangled, bundles, swept, np.empty((2, len(swept) + 1), np.int64), deposits)

    over_ranges(carry, junctions, max(math.ceil(junctions / thread_count(None)), _FEWEST_JUNCTIONS))
    total += deposits.at_targets.sum(axis=0)
    return float(deposits.dropped.sum())


def _rings(size: Ints) -> Ints:
    """Interleave the rings of each size, so that a band's rows lie together and are read from memory in one go."""
    order, alike = np.argsort(size, kind="stable"), np.bincount(size)
    first = np.empty_like(order)
    first[order] = np.arange(len(size))
    first += (starts(alike * np.arange(len(alike))) - starts(alike))[size]
    return np.column_stack([first, size, alike[size]]).astype(np.uint32)


@kernel
def _carry_all(
    task: Spreading, tangled: Bools, bundles: Bundles, swept: Ints, queues: Ints, deposits: Deposits
) -> None:
    graph = task.graph
    for exit_ in range(len(graph.arc_id)):
        if tangled[graph.arc_id[exit_]] and bundles.last[graph.arc_end[exit_]] >= 0:
            _start(task, exit_, bundles)
    for band in range(len(bundles.due)):
        _pass_junctions(task, bundles, band, deposits)
        _sweep(task, bundles, band, swept, queues, deposits)
    for exit_ in range(*bundles.own):
        if bundles.crossed[exit_, 0] > 0:
            _add_along(task, graph.arc_id[exit_], row(bundles.crossed, exit_), np.inf, deposits)


@inline
def _start(task: Spreading, exit_: int, bundles: Bundles) -> None:
    """Send the sources on an exit's arc to its end."""
    arc = task.graph.arc_id[exit_]
    for rank in range(spots_on_arc(task.sources, arc)):
        source, meters = along(task.graph, task.sources, arc ^ 1, rank)
        if meters >= task.bandwidth:
            break
        distance = meters / task.bandwidth
        _arrive(task.graph, exit_, moments_of(task.weight[source], distance), bundles, _band_of(bundles, distance))


@borrowing
def _pass_junctions(task: Spreading, bundles: Bundles, band: int, deposits: Deposits) -> None:
    """Split what arrives at each junction among its other exits, and carry it on unless the junction is tight.

    An exit gets what came in by those before it and by those after it. Taking its own from the sum of all would be
    quicker, and would lose a light bundle in the rounding of a heavy one.
    """
    graph = task.graph
    for junction in range(len(bundles.tight)):
        if not bundles.due[band, junction]:
            continue
        low, high = graph.first_arc[junction], graph.first_arc[junction + 1]
        share, before, after = 1 / max(high - low - 1, 1), NOTHING, NOTHING
        for exit_ in range(low, high):
            put(bundles.entering, exit_, before)
            before = plus(before, row(bundles.arriving, _slot(bundles, exit_, band)))
        for exit_ in range(high - 1, low - 1, -1):
            slot = _slot(bundles, exit_, band)
            put(bundles.entering, exit_, times(plus(row(bundles.entering, exit_), after), share))
            after = plus(after, row(bundles.arriving, slot))
            put(bundles.arriving, slot, NOTHING)
    for junction in range(len(bundles.tight)):
        if bundles.due[band, junction] and not bundles.tight[junction]:
            for exit_ in range(graph.first_arc[junction], graph.first_arc[junction + 1]):
                bundle = row(bundles.entering, exit_)
                if bundle[0] > 0:
                    _carry(task, exit_, bundle, bundles, band, deposits)


@borrowing
def _sweep(task: Spreading, bundles: Bundles, band: int, swept: Ints, queues: Ints, deposits: Deposits) -> None:
    """Carry on what enters the exits of tight junctions, again and again until all has left the band."""
    queue, again, size = queues[0], queues[1], 0
    for exit_ in swept:
        queue[size] = exit_
        size += bundles.entering[exit_, 0] > 0
    for _ in range(_MOST_SWEEPS):
        queued = 0
        for exit_ in queue[:size]:
            bundle = row(bundles.entering, exit_)
            put(bundles.entering, exit_, NOTHING)
            staying = _carry(task, exit_, bundle, bundles, band, deposits)
            if staying[0] > 0:
                queued = _pass_on(task.graph, exit_, staying, bundles, again, queued)
        queue, again, size = again, queue, queued
    for exit_ in queue[:size]:
        if _is_own(bundles, exit_):
            # Half of an event's weight goes each way.
            deposits.dropped[exit_] += bundles.entering[exit_, 0] / 2
        put(bundles.entering, exit_, NOTHING)


@inline
def _carry(task: Spreading, exit_: int, bundle: Moments, bundles: Bundles, band: int, deposits: Deposits) -> Moments:
    """Carry a bundle along an exit's arc, and return what is at its end still within the band."""
    moved = shifted(bundle, task.graph.arc_length[np.uint64(exit_)] / task.bandwidth)
    mean = moved[1] / moved[0]
    if mean >= 1:
        if _is_own(bundles, exit_):
            _add_along(task, task.graph.arc_id[exit_], bundle, 1 - bundle[1] / bundle[0], deposits)
            deposits.dropped[exit_] += _cut_short(moved)
        return NOTHING
    put(bundles.crossed, exit_, plus(row(bundles.crossed, exit_), bundle))
    if _band_of(bundles, mean) <= band:
        return moved
    _arrive(task.graph, exit_, moved, bundles, _band_of(bundles, mean))
    return NOTHING


@inline
def _is_own(bundles: Bundles, exit_: int) -> bool:
    return bundles.own[0] <= exit_ < bundles.own[1]


@inline
def _band_of(bundles: Bundles, distance: float) -> int:
    return min(int(distance * len(bundles.due)), len(bundles.due) - 1)


@inline
def _slot(bundles: Bundles, exit_: int, band: int) -> int:
    """Return the row of what comes in by an exit in a band."""
    at = np.uint64(exit_)
    slot: int = bundles.rings[at, 0] + np.uint32(band) % bundles.rings[at, 1] * bundles.rings[at, 2]
    return slot


@inline
def _arrive(graph: Graph, exit_: int, bundle: Moments, bundles: Bundles, band: int) -> None:
    slot = _slot(bundles, bundles.back[np.uint64(exit_)], band)
    put(bundles.arriving, slot, plus(row(bundles.arriving, slot), bundle))
    junction = np.uint64(graph.arc_end[np.uint64(exit_)])
    bundles.due[np.uint64(band), junction] = band <= bundles.last[junction]


@borrowing
def _add_along(task: Spreading, arc: int, bundle: Moments, reach: float, deposits: Deposits) -> None:
    for rank in range(spots_on_arc(task.targets, arc)):
        target, meters = along(task.graph, task.targets, arc, rank)
        if meters >= reach * task.bandwidth:
            break
        deposits.at_targets[arc & 1, target] += kernel_sum(bundle, meters / task.bandwidth)


@inline
def _pass_on(graph: Graph, exit_: int, bundle: Moments, bundles: Bundles, queue: Ints, queued: int) -> int:
    """Split a bundle among the exits at its arc's end, and queue those that had none. Return the queue's length."""
    junction = graph.arc_end[exit_]
    low, high = graph.first_arc[junction], graph.first_arc[junction + 1]
    part = times(bundle, 1 / max(high - low - 1, 1))
    for onward in range(low, high if part[0] > 0 and bundles.tight[junction] else low):
        if onward != bundles.back[exit_]:
            queue[queued] = onward
            queued += bundles.entering[onward, 0] <= 0
            put(bundles.entering, onward, plus(row(bundles.entering, onward), part))
    return queued


@inline
def _cut_short(bundle: Moments) -> float:
    """Bound the weight that is lost by ending a bundle where its mean distance is 1.

    A walk that is e short of the mean has at most 15/16 · 4e³/3 left, and Σe³ ≤ √(Σe² · Σe⁴).
    """
    _, _, squares, _, fourths = shifted(bundle, -bundle[1] / bundle[0])
    return 1.25 * math.sqrt(max(squares, 0.0) * max(fourths, 0.0))
