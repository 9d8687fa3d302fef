"""Slow, plain versions of the planar searches, and small random inputs for them."""

import math
from itertools import combinations

import numpy as np
import pandas as pd
import shapely

from planar.geometry.area import disc_area, make_area
from planar.plane import Plane
from planar.study import read_study

SQUARE = shapely.box(0, 0, 10, 10)
# Concave, with a hole and an island.
ODD = shapely.MultiPolygon(
    [
        shapely.Polygon([(0, 0), (10, 1), (9, 7), (5, 4), (4, 10), (0, 8)], [[(1, 1), (3, 1.5), (2, 3)]]),
        shapely.Polygon([(7, 8), (10, 9), (7, 10)]),
    ]
)
TIE = 1e-9


def scattered(seed, n):
    """Return a study area and events in it: some clustered, stacked, counted or on a lattice."""
    random = np.random.default_rng(seed)
    shape = (SQUARE, ODD)[seed % 2]
    xy = np.vstack([random.uniform(0, 10, (3 * n, 2)), random.normal(random.uniform(2, 8, 2), 1, (n, 2))])
    xy = random.permutation(xy.round((9, 1, 0)[seed % 3]))
    xy = xy[shapely.intersects_xy(shape, *xy.T)][:n]
    count = random.choice([1, 1, 1, 2, 4], len(xy)) if seed % 5 == 0 else 1
    return shape, pd.DataFrame({"x": xy[:, 0], "y": xy[:, 1], "count": count, "case": np.arange(len(xy)) % 3 == 0})


def plane_of(shape, events, **reading):
    return Plane.of(read_study(events, boundary=shape, bounds=None, count="count", events_crs="none", **reading))[0]


def poisson(c, share, n):
    if share <= 0 or c <= n * share:
        return 0.0
    return c * math.log(c / (n * share)) + ((n - c) * math.log((n - c) / (n - n * share)) if c < n else 0)


def bernoulli(c, m, cases, points):
    def fit(k, of):
        return sum(part * math.log(part / of) for part in (k, of - k) if part)

    return fit(c, m) + fit(cases - c, points - m) - fit(cases, points) if c * points > cases * m else 0.0


def labels(labeled):
    """Return the options that read `scattered` events as cases and controls, or as events alone."""
    return {"cases": "case=True"} if labeled else {}


def ring_score(shape, events, x, y, inner, outer, area=None, labeled=False):
    distance, count = np.hypot(events.x.to_numpy() - x, events.y.to_numpy() - y), events["count"].to_numpy()
    cases = count * events.case.to_numpy() if labeled else count
    held = (distance >= inner - TIE) & (distance <= outer + TIE)
    if cases[held].sum() < 2:
        return 0.0
    if labeled:
        return bernoulli(cases[held].sum(), count[held].sum(), cases.sum(), count.sum())
    area = area or make_area(shape)
    size = disc_area(area, x, y, outer) - disc_area(area, x, y, inner)
    return poisson(count[held].sum(), size / shape.area, count.sum())


def scan_circles(shape, events, least, most, labeled):
    """Return the score, x, y and radius of every circle of the scan."""
    area, xy, count = make_area(shape), events[["x", "y"]].to_numpy(), events["count"].to_numpy()
    cases, circles = count * events.case.to_numpy() if labeled else count, []
    for x, y in xy:
        distance = np.hypot(*(xy - (x, y)).T)
        for radius in np.unique(np.maximum(distance[distance <= most + TIE], least)):
            c, m = cases[distance <= radius + TIE].sum(), count[distance <= radius + TIE].sum()
            if c >= 2 and m <= count.sum() / 2:
                share = disc_area(area, x, y, radius) / shape.area
                score = bernoulli(c, m, cases.sum(), count.sum()) if labeled else poisson(c, share, count.sum())
                circles.append((score, x, y, radius))
    return circles


def circles_through_three(xy, triples):
    """Return the x, y and radius of the circles through triples of points that are not on a line."""
    a, b, c = xy[np.array(list(triples))].transpose(1, 0, 2)
    sides = np.stack([b - a, c - a], axis=1)
    proper = np.abs(np.linalg.det(sides)) > 1e-12
    center = np.linalg.solve(2 * sides[proper], (sides[proper] ** 2).sum(axis=2, keepdims=True))[..., 0]
    return np.column_stack([a[proper] + center, np.hypot(*center.T)])


def best_four_point_ring(shape, events, min_inner, min_width, max_outer, labeled=False):
    xy, area, best = (events[events.case] if labeled else events)[["x", "y"]].to_numpy(), make_area(shape), 0.0
    for x, y, inner in circles_through_three(xy, combinations(range(len(xy)), 3)):
        if inner >= min_inner and shapely.intersects_xy(shape.envelope, x, y):
            for outer in np.hypot(*(xy - (x, y)).T):
                if inner + min_width - TIE <= outer <= max_outer + TIE:
                    best = max(best, ring_score(shape, events, x, y, inner, outer, area, labeled))
    return best


def best_circle_of_any_center(shape, xy, least, most, case=None):
    """Return the best ratio of the circles with two points as a diameter or through three, raised to `least`.

    Where some are a `case`, the controls on a circle do not count, since a nudge would leave them out.
    """
    a, b = xy[np.array(list(combinations(range(len(xy)), 2)))].transpose(1, 0, 2)
    through_two = np.column_stack([(a + b) / 2, np.hypot(*(a - b).T) / 2])
    circles = np.vstack([through_two, circles_through_three(xy, combinations(range(len(xy)), 3))])
    circles[:, 2] = np.maximum(circles[:, 2], least)
    circles = circles[(circles[:, 2] <= most + TIE) & shapely.intersects_xy(shape.envelope, *circles[:, :2].T)]
    beyond = np.hypot(*(circles[:, None, :2] - xy).T) - circles[:, 2]
    if case is not None:
        tables = np.unique([(beyond[case] <= TIE).sum(axis=0), (beyond[~case] < -TIE).sum(axis=0)], axis=1)
        return max(bernoulli(cases, cases + controls, case.sum(), len(xy)) for cases, controls in tables.T.tolist())
    held, area = (beyond <= TIE).sum(axis=0), make_area(shape)
    shares = [disc_area(area, *circle) / shape.area for circle in circles.tolist()]
    return max(poisson(count, share, len(xy)) for count, share in zip(held.tolist(), shares, strict=True))
