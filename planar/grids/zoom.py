"""Closing in on a circle or ring with ever smaller cells."""

import math

import numpy as np

from netspot.arrays import Floats
from netspot.runtime.compiling import kernel
from netspot.significance.likelihood import log_likelihood_ratio
from planar.geometry.area import disc_area, in_box
from planar.geometry.limits import Found, Limits, PointPattern, largest_outer
from planar.geometry.points import places_near, rows_near

# Each radius is tried up to this many steps smaller and larger.
_STEPS = 3
# The last step, as a share of the shape's width.
_FINEST = 1 / 300
_MOST_ROUNDS = 30


@kernel
def zoom(pattern: PointPattern, limits: Limits, start: Found, step: float) -> Found:
    """Move a shape to the best of the nine nearest centers until it stays, then divide the step by three."""
    best = Found(0.0, start.x, start.y, start.inner, start.outer)
    for _ in range(_MOST_ROUNDS):
        last = best
        for dx in (0, -1, 1):
            for dy in (0, -1, 1):
                x, y = last.x + dx * step, last.y + dy * step
                if in_box(pattern.area, x, y):
                    found = _best_nearby(pattern, limits, Found(0.0, x, y, last.inner, last.outer), step)
                    if found.score > best.score:
                        best = found
        resized = max(abs(best.inner - last.inner), abs(best.outer - last.outer)) > (_STEPS - 0.5) * step
        if best.x == last.x and best.y == last.y and not resized:
            step /= 3
            if step < _FINEST * (best.outer - best.inner):
                break
    return best


@kernel
def _best_nearby(pattern: PointPattern, limits: Limits, near: Found, step: float) -> Found:
    """Return the best shape with this center, and radii within a few steps of these."""
    size = 2 * _STEPS + 1
    inner = max(near.inner - _STEPS * step, limits.min_inner)
    outer = max(near.outer - _STEPS * step, inner + limits.min_width)
    in_hole, in_disc, holes, discs = _tallies(pattern, near, inner, outer, step)
    best = near
    for i in range(size if limits.min_inner else 1):
        radius = inner + i * step
        largest = largest_outer(limits, near.x, near.y, radius)
        for j in range(size):
            count = in_disc[j] - in_hole[i]
            if count >= 2 and radius + limits.min_width - pattern.area.slack <= outer + j * step <= largest:
                score = log_likelihood_ratio(count, discs[j] - holes[i], pattern.totals)
                if score > best.score:
                    best = Found(score, near.x, near.y, radius, outer + j * step)
    return best


@kernel
def _tallies(
    pattern: PointPattern, center: Found, inner: float, outer: float, step: float
) -> tuple[Floats, Floats, Floats, Floats]:
    """Return the events nearer than each step from `inner` on and from `outer` on, and then the measures of both."""
    located, size, scale = pattern.located, 2 * _STEPS + 1, 1 / step
    in_hole, in_disc, reach = np.zeros(size + 1), np.zeros(size + 1), outer + size * step
    holes, discs = np.zeros(size + 1), np.zeros(size + 1)
    for row in range(*rows_near(located, center.y, reach)):
        for i in range(*places_near(located, row, center.x, center.y, reach)):
            distance = math.sqrt((located.x[i] - center.x) ** 2 + (located.y[i] - center.y) ** 2)
            hole = int(min(max((distance - inner) * scale + 1, 0.0), size))
            disc = int(min(max((distance - outer) * scale + 1, 0.0), size))
            in_hole[hole] += located.cases[i]
            in_disc[disc] += located.cases[i]
            if pattern.totals.bernoulli:
                holes[hole] += located.points[i]
                discs[disc] += located.points[i]
    if pattern.totals.bernoulli:
        return np.cumsum(in_hole), np.cumsum(in_disc), np.cumsum(holes), np.cumsum(discs)
    for k in range(size):
        holes[k] = disc_area(pattern.area, center.x, center.y, inner + k * step) if inner else 0.0
        discs[k] = disc_area(pattern.area, center.x, center.y, outer + k * step)
    return np.cumsum(in_hole), np.cumsum(in_disc), holes, discs
