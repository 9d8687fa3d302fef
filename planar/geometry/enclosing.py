"""Smallest enclosing circles."""

import math

import numpy as np

from netspot.arrays import Floats
from netspot.runtime.compiling import borrowing, inline, kernel
from netspot.significance.likelihood import log_likelihood_ratio
from planar.geometry.area import disc_area
from planar.geometry.limits import Found, Limits, PointPattern, events_within, largest_outer
from planar.geometry.points import cases_within, places_near, rows_near
from planar.geometry.sorting import sort_by_key

# How many smaller and larger sets of events are enclosed, besides that of the given circle.
_PEELS = 32


@kernel
def best_enclosing_circle(pattern: PointPattern, limits: Limits, near: Found) -> Found:
    """Drop the events farthest from a circle's center in turn, and return the best circle that encloses the rest.

    The smallest circle has the least area, but not always the fewest controls. With those, the given center competes.
    """
    located, slack = pattern.located, pattern.area.slack
    places, distance = events_within(pattern, near.x, near.y, 0.0, 1.5 * near.outer)
    sort_by_key(distance, places, len(places))
    x, y, held = located.x[places] - near.x, located.y[places] - near.y, np.cumsum(located.cases[places])
    given = (distance <= near.outer + slack).sum()
    best = Found(0.0, near.x, near.y, 0.0, near.outer)
    for peel in range(-_PEELS, _PEELS + 1):
        size = given + peel * (1 + given // 1000)
        if 1 <= size <= len(places) and held[size - 1] >= 2:
            dx, dy, radius = smallest_circle(x[:size], y[:size], distance, slack)
            best = _better(pattern, limits, near.x + dx, near.y + dy, radius, best)
            if pattern.totals.bernoulli:
                best = _better(pattern, limits, near.x, near.y, distance[size - 1], best)
    return best


@borrowing
def _better(pattern: PointPattern, limits: Limits, x: float, y: float, radius: float, best: Found) -> Found:
    """Return a circle, raised to the least radius, if it is allowed and beats the `best`, and otherwise that."""
    located, radius = pattern.located, max(radius, limits.min_width)
    if radius > largest_outer(limits, x, y, 0.0):
        return best
    reach, inside = radius + pattern.area.slack, 0.0
    if pattern.totals.bernoulli:
        for row in range(*rows_near(located, y, reach)):
            for i in range(*places_near(located, row, x, y, reach)):
                inside += located.points[i] * ((located.x[i] - x) ** 2 + (located.y[i] - y) ** 2 <= reach * reach)
    else:
        inside = disc_area(pattern.area, x, y, radius)
    score = log_likelihood_ratio(cases_within(located, x, y, reach), inside, pattern.totals)
    return Found(score, x, y, 0.0, radius) if score > best.score else best


@kernel
def smallest_circle(x: Floats, y: Floats, distance: Floats, slack: float) -> tuple[float, float, float]:
    """Return the center and radius that enclose points given in the order of their `distance` from the origin.

    This is Welzl's (1991) algorithm, farthest points first. It ends where the rest are too near to matter.
    """
    last = len(x) - 1
    circle = x[last], y[last], 0.0
    for i in range(last - 1, -1, -1):
        if distance[i] + math.sqrt(circle[0] ** 2 + circle[1] ** 2) <= circle[2]:
            break
        if _outside(circle, x[i], y[i], slack):
            circle = x[i], y[i], 0.0
            for j in range(last, i, -1):
                if _outside(circle, x[j], y[j], slack):
                    circle = (x[i] + x[j]) / 2, (y[i] + y[j]) / 2, math.hypot(x[i] - x[j], y[i] - y[j]) / 2
                    for k in range(last, j, -1):
                        if _outside(circle, x[k], y[k], slack):
                            circle = circle_through(x, y, i, j, k)
    return circle


@inline
def _outside(circle: tuple[float, float, float], x: float, y: float, slack: float) -> bool:
    return (x - circle[0]) ** 2 + (y - circle[1]) ** 2 > (circle[2] + slack / 2) ** 2


@inline
def circle_through(x: Floats, y: Floats, i: int, j: int, k: int) -> tuple[float, float, float]:
    """Return the center and radius, which are not finite for points on a line."""
    ax, ay, bx, by = x[j] - x[i], y[j] - y[i], x[k] - x[i], y[k] - y[i]
    a, b, scale = ax * ax + ay * ay, bx * bx + by * by, 0.5 / (ax * by - ay * bx)
    dx, dy = (a * by - b * ay) * scale, (b * ax - a * bx) * scale
    return x[i] + dx, y[i] + dy, math.sqrt(dx * dx + dy * dy)
