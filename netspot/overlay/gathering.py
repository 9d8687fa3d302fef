"""Gathering events, which may come in parts, into the distinct places that they lie on."""

from collections.abc import Iterable

import numpy as np

from netspot.arrays import Floats, Ints
from netspot.runtime.compiling import kernel
from netspot.runtime.parallel import over_ranges
from netspot.traversal.graph import starts

# Events wait until they are this many, and half as many as the places, so that few merges are needed.
_FEWEST_MERGED = 2_000_000
# A kernel sorts so many offsets of an edge sooner than Python could ask NumPy to.
_MOST_INSERTED = 24
_SIDE_BY_SIDE = 64


def distinct_places(parts: Iterable[tuple[Ints, Floats]], edges: int) -> tuple[Ints, Floats]:
    """Return the rising offsets of the places on each edge e, as ``offsets[first[e]:first[e + 1]]``.

    The `parts` give each event's edge and offset.
    """
    first, offsets = np.zeros(edges + 1, np.int64), np.empty(0)
    waiting: list[tuple[Ints, Floats]] = []
    for part in parts:
        waiting.append(part)
        if sum(len(edge) for edge, _ in waiting) >= max(_FEWEST_MERGED, len(offsets) // 2):
            (first, offsets), waiting = _merged([(edges_of(first), offsets), *waiting], edges), []
    return _merged([(edges_of(first), offsets), *waiting], edges) if waiting else (first, offsets)


def edges_of(first: Ints) -> Ints:
    """Return the edge of each place."""
    return np.repeat(np.arange(len(first) - 1), np.diff(first))


def places_of(first: Ints, offsets: Floats, edge: Ints, offset: Floats) -> Ints:
    """Return the number of each event's place."""
    place = np.empty(len(edge), np.int64)
    over_ranges(lambda i, j: _look_up(first, offsets, edge[i:j], offset[i:j], place[i:j]), len(edge), 250_000)
    return place


def _merged(parts: list[tuple[Ints, Floats]], edges: int) -> tuple[Ints, Floats]:
    sizes = np.sum([np.bincount(edge, minlength=edges) for edge, _ in parts], axis=0)
    first = starts(sizes)
    offsets, free, several = np.empty(first[-1]), first.copy(), np.flatnonzero(sizes > _MOST_INSERTED)
    for edge, offset in parts:
        _deal(edge, offset, free, offsets)
    for start, stop in zip(first[several].tolist(), first[several + 1].tolist(), strict=True):
        offsets[start:stop].sort()
    _drop_repeats(first, offsets)
    return first, offsets[: first[-1]].copy()


@kernel
def _deal(edge: Ints, offset: Floats, free: Ints, offsets: Floats) -> None:
    """Put each offset in the next `free` slot of its edge."""
    for event in range(len(edge)):
        offsets[free[edge[event]]] = offset[event]
        free[edge[event]] += 1


@kernel
def _drop_repeats(first: Ints, offsets: Floats) -> None:
    """Sort the offsets of each edge, which is quick where they are few or sorted, and keep one of each."""
    start = kept = 0
    for edge in range(len(first) - 1):
        stop = first[edge + 1]
        for at in range(start + 1, stop):
            offset, free = offsets[at], at
            while free > start and offsets[free - 1] > offset:
                offsets[free], free = offsets[free - 1], free - 1
            offsets[free] = offset
        for at in range(start, stop):
            if at == start or offsets[at] != offsets[kept - 1]:
                offsets[kept] = offsets[at]
                kept += 1
        start, first[edge + 1] = stop, kept


@kernel
def _look_up(first: Ints, offsets: Floats, edge: Ints, offset: Floats, place: Ints) -> None:
    """Halve the ranges of several events in turn, so that they wait for memory together."""
    for start in range(0, len(edge), _SIDE_BY_SIDE):
        stop, most = min(start + _SIDE_BY_SIDE, len(edge)), 0
        for event in range(start, stop):
            place[event], most = first[edge[event]], max(most, first[edge[event] + 1] - first[edge[event]])
        step = 1
        while 2 * step < most:
            step *= 2
        while step:
            for event in range(start, stop):
                low = place[np.uint64(event)]
                ahead = min(low + step, first[np.uint64(edge[np.uint64(event)] + 1)] - 1)
                place[np.uint64(event)] = low + (ahead - low) * (offsets[np.uint64(ahead)] <= offset[np.uint64(event)])
            step >>= 1
