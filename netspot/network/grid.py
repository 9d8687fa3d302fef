"""A compiled spatial index of straight segments: which are near a point, and which is nearest."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netspot.arrays import Floats, Ints
from netspot.runtime.compiling import borrowing, inline, kernel
from netspot.traversal.graph import starts

# Distances closer than this are a tie, and points closer than SAME_POINT are one.
_TIE = 1e-8
SAME_POINT = 1e-6


class SegmentGrid(NamedTuple):
    """Square cells hashed into slots, so that empty land costs nothing. `ends` rows are x0, y0, x1, y1."""

    ends: Floats
    cell: float
    first: Ints
    segment: Ints


def make_grid(ends: Floats, least_cell: float) -> SegmentGrid:
    """Index segments in cells of their mean length, but no smaller than `least_cell`."""
    length = np.hypot(ends[:, 2] - ends[:, 0], ends[:, 3] - ends[:, 1])
    cell = max(float(length.mean()), least_cell)
    # Cut into parts no longer than a cell, a segment touches at most two by two cells with each part.
    parts = np.maximum(np.ceil(length / cell), 1).astype(np.int64)
    slots, ends = 1 << (2 * int(parts.sum())).bit_length(), np.ascontiguousarray(ends)
    free, nowhere = np.zeros(slots, np.int64), np.empty(0, np.int64)
    _enter(ends, cell, parts, np.zeros(slots, np.int32), free, nowhere)
    first = starts(free)
    segment = np.empty(first[-1], np.int64)
    _enter(ends, cell, parts, np.zeros(slots, np.int32), first[:-1].copy(), segment)
    return SegmentGrid(ends, cell, first, segment)


@kernel
def _enter(ends: Floats, cell: float, parts: Ints, seen: NDArray[np.int32], free: Ints, entries: Ints) -> None:
    """Put each segment into the next `free` entry of each slot that it touches. Without `entries`, only count."""
    for segment in range(len(ends)):
        x, y = ends[segment, 0], ends[segment, 1]
        dx, dy = (ends[segment, 2] - x) / parts[segment], (ends[segment, 3] - y) / parts[segment]
        for part in range(parts[segment]):
            for corner in range(4):
                column = math.floor((x + (part + (corner >> 1)) * dx) / cell)
                slot = _slot(column, math.floor((y + (part + (corner & 1)) * dy) / cell), len(free))
                if seen[slot] <= segment:
                    if len(entries):
                        entries[free[slot]] = segment
                    seen[slot], free[slot] = segment + 1, free[slot] + 1


@inline
def _slot(column: int, row: int, slots: int) -> int:
    return (column * 40503 + row) & (slots - 1)


@inline
def _entries(grid: SegmentGrid, column: int, row: int) -> tuple[int, int]:
    slot = _slot(column, row, len(grid.first) - 1)
    return grid.first[slot], grid.first[slot + 1]


@inline
def _cells(grid: SegmentGrid, value: float, distance: float) -> tuple[int, int]:
    return math.floor((value - distance) / grid.cell), math.floor((value + distance) / grid.cell) + 1


@inline
def _foot(ends: Floats, segment: int, x: float, y: float) -> tuple[float, float, float]:
    """Return how far along a segment its nearest point lies, from 0 to 1, and the vector to that point."""
    x0, y0 = ends[segment, 0] - x, ends[segment, 1] - y
    dx, dy = ends[segment, 2] - ends[segment, 0], ends[segment, 3] - ends[segment, 1]
    share = min(max(-(x0 * dx + y0 * dy) / (dx * dx + dy * dy), 0.0), 1.0)
    return share, x0 + share * dx, y0 + share * dy


def pairs_within(grid: SegmentGrid, x: Floats, y: Floats, distance: float, pairs: Ints) -> int:
    """Count the (point, segment) pairs within `distance`, and write as many as fit to the rows of `pairs`."""
    return _list_pairs(grid, x, y, distance, pairs, np.full(len(grid.ends), -1))


@kernel
def _list_pairs(grid: SegmentGrid, x: Floats, y: Floats, distance: float, pairs: Ints, last_point: Ints) -> int:
    count = 0
    for point in range(len(x)):
        for column in range(*_cells(grid, x[point], distance)):
            for row in range(*_cells(grid, y[point], distance)):
                for entry in range(*_entries(grid, column, row)):
                    segment = grid.segment[entry]
                    _, dx, dy = _foot(grid.ends, segment, x[point], y[point])
                    if last_point[segment] != point and dx * dx + dy * dy <= distance * distance:
                        last_point[segment] = point
                        if count < len(pairs):
                            pairs[count, 0], pairs[count, 1] = point, segment
                        count += 1
    return count


def nearby_order(grid: SegmentGrid, x: Floats, y: Floats) -> Ints:
    """Return an order in which neighbors follow each other. They are then searched several times as fast."""
    with np.errstate(invalid="ignore"):
        column, row = ((own * (0.5 / grid.cell)).astype(np.int64) for own in (x, y))
    return np.argsort(((column << 8) + row).astype(np.uint16), kind="stable")


@kernel
def nearest_segments(grid: SegmentGrid, x: Floats, y: Floats, limit: float) -> tuple[Ints, Floats, Floats]:
    """Return each point's nearest segment (−1 beyond `limit`), the share along it, and the distance."""
    segment, share, distance = np.empty(len(x), np.int64), np.empty(len(x)), np.empty(len(x))
    for point in range(len(x)):
        segment[point], share[point], distance[point] = _nearest(grid, x[point], y[point], limit)
    return segment, share, distance


class _Foot(NamedTuple):
    """A segment's nearest point: its `share` of the way along, its `distance`, and the vector to it."""

    segment: int
    share: float
    distance: float
    dx: float
    dy: float


@borrowing
def _nearest(grid: SegmentGrid, x: float, y: float, limit: float) -> tuple[int, float, float]:
    best = _Foot(-1, 0.0, np.inf, 0.0, 0.0)
    around = min(grid.cell / 16, limit) if abs(x) + abs(y) < 1e15 else np.nan
    while around <= limit:
        if (2 * around / grid.cell) ** 2 > len(grid.ends):
            for segment in range(len(grid.ends)):
                best = _nearer(grid.ends, segment, x, y, best)
            break
        for column in range(*_cells(grid, x, around + SAME_POINT)):
            for row in range(*_cells(grid, y, around + SAME_POINT)):
                for entry in range(*_entries(grid, column, row)):
                    best = _nearer(grid.ends, grid.segment[entry], x, y, best)
        if best.distance <= around or around == limit:
            break
        around = min(best.distance, max(2 * around, grid.cell), limit)
    return (best.segment, best.share, best.distance) if best.distance <= limit + _TIE else (-1, 0.0, np.inf)


@inline
def _nearer(ends: Floats, segment: int, x: float, y: float, best: _Foot) -> _Foot:
    """Choose between `best` and a segment. Ties go west, then south, then to the lower number."""
    share, dx, dy = _foot(ends, segment, x, y)
    if dx * dx + dy * dy > (best.distance + _TIE) ** 2:
        return best
    distance = math.sqrt(dx * dx + dy * dy)
    if distance < best.distance - _TIE:
        wins = True
    elif abs(dx - best.dx) > SAME_POINT:
        wins = dx < best.dx
    elif abs(dy - best.dy) > SAME_POINT:
        wins = dy < best.dy
    else:
        wins = segment < best.segment
    return _Foot(segment, share, distance, dx, dy) if wins else best
