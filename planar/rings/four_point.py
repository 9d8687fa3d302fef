"""Rings whose inner circle passes through three events, and whose outer one through a fourth. A control is none."""

import math

from netspot.arrays import Floats, Ints
from netspot.runtime.compiling import kernel
from planar.geometry.area import in_box
from planar.geometry.enclosing import circle_through
from planar.geometry.limits import Found, Limits, PointPattern, events_within, largest_outer
from planar.geometry.radial import Concentric, RungScratch, best_radius
from planar.grids.count_grid import Square


@kernel
def rim_of(pattern: PointPattern, square: Square, least: float, most: float) -> Ints:
    """Return the places that a circle can pass through, with its center in the square and its radius in a range."""
    shift = square.half * math.sqrt(2) + pattern.area.slack
    return events_within(pattern, square.x, square.y, least - shift, most + shift)[0]


@kernel
def best_ring_in_cells(
    pattern: PointPattern, limits: Limits, cells: Floats, best: Found, scratch: RungScratch
) -> Found:
    """Try the four-point rings of each of the `surviving_cells` whose bound is above the best score so far."""
    for bound, x, y, half, least, most, outer in cells:
        if bound > best.score:
            rim = rim_of(pattern, Square(x, y, half), least, most)
            near = Limits(limits.min_inner, limits.min_width, outer, limits.disjoint, limits.taken)
            best = best_four_point_ring(pattern, near, rim, len(rim), (Square(x, y, half), least, most), best, scratch)
    return best


@kernel
def best_four_point_ring(
    pattern: PointPattern,
    limits: Limits,
    places: Ints,
    firsts: int,
    family: tuple[Square, float, float],
    best: Found,
    scratch: RungScratch,
) -> Found:
    """Try each ring whose inner circle passes through three of the `places`, one of them among the `firsts`.

    The `family` has the square of its center and the range of its inner radius. Only a ring above `best` counts.
    """
    square, least, most = family
    x, y, half = pattern.located.x[places], pattern.located.y[places], square.half + pattern.area.slack
    for i in range(firsts):
        for j in range(i + 1, len(x)):
            for k in range(j + 1, len(x)):
                cx, cy, inner = circle_through(x, y, i, j, k)
                centered = abs(cx - square.x) <= half and abs(cy - square.y) <= half
                if centered and max(least, limits.min_inner) <= inner <= most and in_box(pattern.area, cx, cy):
                    span = Concentric(cx, cy, inner, inner + limits.min_width, largest_outer(limits, cx, cy, inner))
                    score, outer, _ = best_radius(pattern, span, best.score, scratch)
                    if score > best.score:
                        best = Found(score, cx, cy, inner, outer)
    return best
