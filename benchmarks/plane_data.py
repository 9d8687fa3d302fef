"""The generated data of the planar papers' experiments."""

import numpy as np
import pandas as pd
import shapely
from scipy.spatial.distance import pdist

from netspot.results.public import findings_of


def in_ring(random, n, x, y, inner, outer):
    """Return `n` points spread evenly over a ring or, with an inner radius of 0, a circle."""
    distance, angle = np.sqrt(random.uniform(inner**2, outer**2, n)), random.uniform(0, 2 * np.pi, n)
    return np.column_stack([x + distance * np.cos(angle), y + distance * np.sin(angle)])


def noise_in(shape, seed, n):
    """Return `n` points spread evenly over a shape that fills at least a fifth of its bounding box."""
    xy = np.random.default_rng(seed).uniform(shape.bounds[:2], shape.bounds[2:], (10 * n + 100, 2))
    return xy[shapely.intersects_xy(shape, *xy.T)][:n]


def with_circles(seed, effect, n=200, circles=1):
    """Return points in a 10 by 10 square, `effect` times as dense in circles of radius 1, and those centers."""
    random = np.random.default_rng(seed)
    centers = random.uniform(1, 9, (circles, 2))
    while pdist(centers).min(initial=np.inf) < 2:
        centers = random.uniform(1, 9, (circles, 2))
    weights = np.array([100, *[(effect - 1) * np.pi] * circles])
    even, *added = random.multinomial(n, weights / weights.sum())
    parts = [in_ring(random, size, *center, 0, 1) for size, center in zip(added, centers, strict=True)]
    return np.vstack([random.uniform(0, 10, (even, 2)), *parts]), centers


def found_circles(result, centers):
    """Count the planted circles whose center a hotspot holds, with a radius that is off by less than half."""
    spots = result.hotspots
    holds = (np.hypot(spots.x - x, spots.y - y) <= spots.radius for x, y in centers)
    return sum((held & (abs(spots.radius - 1) < 0.5)).any() for held in holds)


def with_rings(seed, rings, n=5000, one_in=5):
    """Return points in a 900 by 900 square, `one_in` so many in rings, and each ring's x, y, inner and outer."""
    random = np.random.default_rng(seed)
    quadrants = random.permutation([(225, 225), (225, 675), (675, 225), (675, 675)])[:rings]
    inner = random.uniform(50, 100, rings)
    planted = np.column_stack(
        [quadrants + random.uniform(-80, 80, (rings, 2)), inner, inner + random.uniform(20, 35, rings)]
    )
    parts = [in_ring(random, n // one_in // rings, *ring) for ring in planted]
    return np.vstack([random.uniform(0, 900, (n - sum(map(len, parts)), 2)), *parts]), planted


def ring_errors(result, planted):
    """Return, for each planted ring, the largest error in center or radius of the hotspot most like it."""
    found = result.hotspots[["x", "y", "inner", "outer"]].to_numpy()
    off = np.abs(found - planted[:, None])
    return np.maximum(np.hypot(off[..., 0], off[..., 1]), off[..., 2:].max(axis=2)).min(axis=1, initial=np.inf)


def population(n):
    """Return people in a 1,000 by 1,000 square: half of them spread evenly, and half in 30 towns."""
    random = np.random.default_rng(0)
    towns = random.uniform(100, 900, (30, 2))[random.integers(30, size=n // 2)]
    return np.vstack([random.uniform(0, 1000, (n - n // 2, 2)), random.normal(towns, 25)])


def with_cases_in(seed, people, ring=(0, 0, 0, 0), rate=0.0, usual=0.04):
    """Mark the `usual` share of the people as cases, but `rate` in a ring: its x, y, inner and outer radius."""
    distance = np.hypot(*(people - ring[:2]).T)
    chance = np.where((distance >= ring[2]) & (distance < ring[3]), rate, usual)
    return _labeled(people, np.random.default_rng([seed, 1]).random(len(people)) < chance)


def _labeled(people, case):
    return pd.DataFrame({"x": people[:, 0], "y": people[:, 1], "case": case.astype(np.int8)})


def with_region(seed, people, rate=0.08, share=0.05):
    """Mark 4% of the people as cases, but `rate` in a circle with a `share` of them. Also return who is in it."""
    random = np.random.default_rng(seed)
    distance = np.hypot(*(people - people[random.integers(len(people))]).T)
    inside = distance <= np.quantile(distance, share)
    case = random.random(len(people)) < np.where(inside, rate, 0.04)
    return _labeled(people, case), inside


def with_regions(seed, people, regions, rate, share):
    """Do as `with_region` for several circles that keep apart, and return each one's x, y, 0 and radius too."""
    random, circles = np.random.default_rng(seed), []
    while len(circles) < regions:
        x, y = people[random.integers(len(people))]
        radius = np.quantile(np.hypot(*(people - (x, y)).T), share)
        if all(np.hypot(x - other[0], y - other[1]) > radius + other[3] for other in circles):
            circles.append((x, y, 0, radius))
    inside = np.any([np.hypot(*(people - circle[:2]).T) <= circle[3] for circle in circles], axis=0)
    case = random.random(len(people)) < np.where(inside, rate, 0.04)
    return _labeled(people, case), circles


def jaccard_distance(result, inside):
    """Compare the first hotspot's rows with the planted ones."""
    found = findings_of(result).events.hotspot.fillna(0).to_numpy() == 1
    return 1 - (found & inside).sum() / (found | inside).sum()
