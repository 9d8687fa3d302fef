"""The best outer radius around a given center.

The points are first tallied on rungs of distance, which bounds every score on a rung without a sort and mostly
without a logarithm. Only the points of rungs that might beat the best score so far are sorted.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netspot.arrays import Bools, Floats, Ints
from netspot.runtime.compiling import borrowing, inline, kernel
from netspot.significance.likelihood import count_to_exceed, log_likelihood_ratio
from planar.geometry.area import clearance, disc_area
from planar.geometry.limits import Found, PointPattern
from planar.geometry.points import PointGrid, places_near, rows_near
from planar.geometry.sorting import sort_by_key

_MOST_RUNGS = 1024
_RUNGS_PER_CELL = 8


class RungScratch(NamedTuple):
    """One thread's working arrays: by rung the running `cases` and `points` and which are `promising`."""

    cases: Floats
    points: Floats
    promising: Bools
    rung: NDArray[np.uint32]
    square: Floats
    place: Ints


class Concentric(NamedTuple):
    """Shapes around one center, with outer radii from `least` to `most`.

    With an `inner` radius they are rings, whose outer circle passes through an event. Without, they are circles
    that hold at most half of all points, and a radius below `least` is raised to it.
    """

    x: float
    y: float
    inner: float
    least: float
    most: float


class _Ladder(NamedTuple):
    """Rung 0 ends at `base`, each further one is 1/`scale` long, and rung `top` is for points in no shape.

    `squares` are those of the inner radius, the base and the largest radius. The disc is whole up to `clear`.
    """

    squares: tuple[float, float, float]
    base: float
    scale: float
    top: int
    clear: float
    hole: float
    capacity: float


def new_scratch(located: PointGrid) -> RungScratch:
    """Return working arrays for these points."""
    rungs, size = _MOST_RUNGS + 2, len(located.x)
    by_place = np.empty(size, np.uint32), np.empty(size), np.empty(size, np.int64)
    return RungScratch(np.empty(rungs), np.empty(rungs), np.empty(rungs, dtype=bool), *by_place)


@kernel
def best_circles(pattern: PointPattern, centers: Ints, least: float, most: Floats, scratch: RungScratch) -> Floats:
    """Return each center's best score and its radius, as two rows."""
    best = np.empty((2, len(centers)))
    for i, center in enumerate(centers):
        span = Concentric(pattern.located.x[center], pattern.located.y[center], 0.0, least, most[i])
        best[0, i], best[1, i], _ = best_radius(pattern, span, 0.0, scratch)
    return best


@kernel
def best_circle(
    pattern: PointPattern, centers: Ints, least: float, most: Floats, best: Found, scratch: RungScratch
) -> Found:
    """Return the best circle around some places, each out to its radius `most`, or `best` if that scores no lower."""
    x = y = half_full = math.inf
    for i, center in enumerate(centers):
        last_x, last_y, x, y = x, y, pattern.located.x[center], pattern.located.y[center]
        # A circle that encloses one with more than half of the points has too many itself.
        half_full += math.sqrt((x - last_x) ** 2 + (y - last_y) ** 2)
        span = Concentric(x, y, 0.0, least, min(most[i], half_full))
        score, radius, half_full = best_radius(pattern, span, best.score, scratch)
        if score > best.score:
            best = Found(score, x, y, 0.0, radius)
    return best


@borrowing
def best_radius(
    pattern: PointPattern, span: Concentric, floor: float, scratch: RungScratch
) -> tuple[float, float, float]:
    """Return the best score above `floor` with its outer radius, or else `floor` and 0.

    The third value is a radius, maybe infinite, at which the circle is known to hold too many points.
    """
    if span.most < span.least:
        return floor, 0.0, math.inf
    ladder = _ladder(pattern, span)
    half_full = _tally(pattern, span, ladder, scratch)
    reach = _mark_promising(pattern, span, ladder, floor or _assured_score(pattern, span, ladder, scratch), scratch)
    if reach == 0:
        return floor, 0.0, half_full
    size = 0
    for row in range(*rows_near(pattern.located, span.y, reach)):
        start, stop = places_near(pattern.located, row, span.x, span.y, reach)
        _find_rungs(pattern.located.x[start:stop], pattern.located.y[start:stop], span, ladder, scratch.rung)
        for i in range(start, stop):
            if scratch.promising[scratch.rung[i - start]]:
                scratch.square[size] = (pattern.located.x[i] - span.x) ** 2 + (pattern.located.y[i] - span.y) ** 2
                scratch.place[size] = i
                size += 1
    sort_by_key(scratch.square, scratch.place, size)
    score, outer = _best_sorted(pattern, span, ladder, size, floor, scratch)
    return score, outer, half_full


@inline
def _ladder(pattern: PointPattern, span: Concentric) -> _Ladder:
    area, totals = pattern.area, pattern.totals
    base = span.least - area.slack if span.inner else span.least + area.slack
    length = span.most + 2 * area.slack - base
    rungs = int(min(max(_RUNGS_PER_CELL * length / pattern.located.cell, 8.0), _MOST_RUNGS))
    capacity = math.inf if span.inner else (totals.whole if totals.bernoulli else totals.events) / 2
    clear = 0.0 if totals.bernoulli else clearance(area, span.x, span.y, span.most)
    hole = disc_area(area, span.x, span.y, span.inner)
    squares = max(span.inner - area.slack, 0.0) ** 2, base**2, (base + length) ** 2
    return _Ladder(squares, base, rungs / length, rungs + 1, clear, hole, capacity)


@inline
def _rung(ladder: _Ladder, square: float) -> np.int32:
    """Return the rung of a squared distance. The root is in single precision, which `_end_of` allows for."""
    steps = np.sqrt(np.float32(square * ladder.scale**2)) - np.float32(ladder.base * ladder.scale - 1)
    rung = np.int32(min(max(steps, np.float32(1)), np.float32(ladder.top - 1)))
    inner, base, most = ladder.squares
    return np.int32(ladder.top) if (square < inner) | (square > most) else np.int32(rung * (square > base))


@inline
def _end_of(ladder: _Ladder, rung: int, side: int) -> float:
    """Return a distance just before (`side` −1) or after (+1) the end of a rung."""
    return (ladder.base + rung / ladder.scale) * (1 + 1e-6 * side) + 1e-3 * side / ladder.scale


@inline
def _find_rungs(x: Floats, y: Floats, span: Concentric, ladder: _Ladder, rung: NDArray[np.uint32]) -> None:
    # A loop of its own, over slices, so that it is vectorized.
    for i in range(len(x)):
        rung[i] = _rung(ladder, (x[i] - span.x) ** 2 + (y[i] - span.y) ** 2)


@borrowing
def _tally(pattern: PointPattern, span: Concentric, ladder: _Ladder, scratch: RungScratch) -> float:
    """Fill in the running counts, and return the end of the first rung that is over capacity."""
    located, cases, points, rung = pattern.located, scratch.cases, scratch.points, scratch.rung
    cases[: ladder.top + 1], points[: ladder.top + 1], scratch.promising[: ladder.top + 1] = 0.0, 0.0, False
    reach = span.most + 2 * pattern.area.slack
    for row in range(*rows_near(located, span.y, reach)):
        start, stop = places_near(located, row, span.x, span.y, reach)
        _find_rungs(located.x[start:stop], located.y[start:stop], span, ladder, rung)
        row_cases, row_points = located.cases[start:stop], located.points[start:stop]
        for i in range(len(row_cases)):
            cases[rung[i]] += row_cases[i]
        if pattern.totals.bernoulli:
            for i in range(len(row_points)):
                points[rung[i]] += row_points[i]
    all_cases = all_points = 0.0
    for i in range(ladder.top):
        all_cases, all_points = all_cases + cases[i], all_points + points[i]
        cases[i], points[i] = all_cases, all_points if pattern.totals.bernoulli else all_cases
        if points[i] > ladder.capacity:
            return _end_of(ladder, i, 1)
    return math.inf


@borrowing
def _measure(pattern: PointPattern, span: Concentric, ladder: _Ladder, radius: float, points: float) -> float:
    if pattern.totals.bernoulli:
        return points
    if radius <= ladder.clear:
        return math.pi * radius * radius - ladder.hole
    return disc_area(pattern.area, span.x, span.y, radius) - ladder.hole


@borrowing
def _assured_score(pattern: PointPattern, span: Concentric, ladder: _Ladder, scratch: RungScratch) -> float:
    """Return a score that some shape is sure to beat, from the ends of a few rungs."""
    # Rung 0 is no shape in a ring, nor in a circle of no size.
    best, enough = 0.0, max(2.0, scratch.cases[0] + 1) if span.inner or not span.least else 2.0
    for rung in range(ladder.top):
        if scratch.points[rung] > ladder.capacity:
            break
        if scratch.cases[rung] >= enough:
            inside = _measure(pattern, span, ladder, _end_of(ladder, rung, 1), scratch.points[rung])
            best = max(best, log_likelihood_ratio(scratch.cases[rung], inside, pattern.totals))
            enough = 1.05 * scratch.cases[rung]
    return best * (1 - 1e-9)


@borrowing
def _mark_promising(
    pattern: PointPattern, span: Concentric, ladder: _Ladder, floor: float, scratch: RungScratch
) -> float:
    """Mark the rungs whose bound is above `floor`, and return where the last of them ends."""
    reach, enough, cases, points = 0.0, 2.0, 0.0, 0.0
    for rung in range(ladder.top):
        count = scratch.cases[rung]
        if count >= enough and count > cases and (rung or not span.inner):
            # At best all of the rung's cases lie at its start, before its controls.
            start = max(_end_of(ladder, rung - 1, -1), span.least)
            inside = _measure(pattern, span, ladder, start, points + count - cases)
            if inside > 0:
                enough = max(count_to_exceed(inside, pattern.totals, floor), 2.0)
            if inside <= 0 or (count >= enough and log_likelihood_ratio(count, inside, pattern.totals) > floor):
                scratch.promising[rung], reach = True, _end_of(ladder, rung, 1)
        cases, points = count, scratch.points[rung]
        if points > ladder.capacity:
            break
    return reach


@borrowing
def _best_sorted(
    pattern: PointPattern, span: Concentric, ladder: _Ladder, size: int, best: float, scratch: RungScratch
) -> tuple[float, float]:
    outer, rung, cases, points, on_rim = 0.0, np.int64(0), 0.0, 0.0, 0.0
    for i in range(size):
        if np.int64(_rung(ladder, scratch.square[i])) > rung:
            rung = np.int64(_rung(ladder, scratch.square[i]))
            cases, points = scratch.cases[rung - 1], scratch.points[rung - 1]
        cases, points = (
            cases + pattern.located.cases[scratch.place[i]],
            points + pattern.located.points[scratch.place[i]],
        )
        radius = max(math.sqrt(scratch.square[i]), span.least)
        on_rim += pattern.located.cases[scratch.place[i]]
        if i + 1 < size and scratch.square[i + 1] <= (radius + pattern.area.slack) ** 2:
            continue
        if on_rim and cases >= 2 and points <= ladder.capacity:
            score = log_likelihood_ratio(cases, _measure(pattern, span, ladder, radius, points), pattern.totals)
            if score > best:
                best, outer = score, radius
        on_rim = 0.0
    return best, outer
