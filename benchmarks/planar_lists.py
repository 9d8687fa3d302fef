"""Judge each planar method's whole list of hotspots against several planted ones."""

from functools import partial

import numpy as np
import shapely

import planar
from benchmarks import plane_data as data
from netspot.results.public import findings_of
from planar.circles.method import METHODS as CIRCLE_METHODS
from planar.sampling.method import SHAPES


def whole_lists(bench):
    for name, runs, draw, search in _set_ups():
        kinds, overlaps = [], []
        for i in range(runs):
            events, planted = draw(i)
            result = search(events, simulations=19, seed=i, threads=bench.threads)
            kinds += listed_kinds(result.hotspots.geometry, planted)
            overlaps += [_best_jaccard(result, *ring) for ring in planted]
        shares = (f"{kinds.count(kind) / len(kinds):.1%}" for kind in ("false", "extra"))
        yield name, len(overlaps), np.count_nonzero(overlaps), len(kinds), *shares, f"{np.median(overlaps):.2f}"


def _set_ups():
    """Yield each method's name, its number of runs, its data by seed, and its search."""
    for method in CIRCLE_METHODS:
        yield method, 100, _three_circles, partial(planar.circle, method=method, bounds=(0, 0, 10, 10))
    ring = partial(planar.ring, min_inner=50, min_width=20, bounds=(0, 0, 900, 900))
    yield "dgplmr", 40, partial(data.with_rings, rings=3), ring
    for method in ("dgp", "exact"):
        yield method, 15, partial(data.with_rings, rings=2, n=80, one_in=2), partial(ring, method=method)
    regions = partial(data.with_regions, people=data.population(100_000), regions=3, rate=0.12, share=0.05)
    yield "allrect", 20, regions, partial(planar.sample, cases="case=1")
    for method in SHAPES:
        yield f"{method} --min-share 0", 20, regions, partial(planar.sample, method=method, cases="case=1", min_share=0)


def _three_circles(seed):
    events, centers = data.with_circles(seed, 4, n=1000, circles=3)
    return events, [(x, y, 0, 1) for x, y in centers]


def listed_kinds(outlines, planted):
    """Call each hotspot "false" if it touches no planted one, "extra" if only ones listed before, or else "first"."""
    shapes = [shapely.Point(x, y).buffer(outer) - shapely.Point(x, y).buffer(inner) for x, y, inner, outer in planted]
    kinds, listed = [], np.zeros(len(shapes), dtype=bool)
    for outline in outlines:
        touched = shapely.intersects(outline, shapes)
        kinds.append("first" if (touched & ~listed).any() else "extra" if touched.any() else "false")
        listed |= touched
    return kinds


def _best_jaccard(result, x, y, inner, outer):
    """Return the share of points in common, of those in either, for the hotspot most like a planted one."""
    points = findings_of(result).events
    inside, rank = np.hypot(points.x - x, points.y - y).between(inner, outer), points.hotspot.fillna(0)
    return max(
        (((rank == r) & inside).sum() / ((rank == r) | inside).sum() for r in result.hotspots["rank"]), default=0
    )
