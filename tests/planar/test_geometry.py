import math
from itertools import pairwise

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from planar.geometry.area import clearance, disc_area, make_area
from planar.geometry.enclosing import smallest_circle
from planar.geometry.points import counts_around, fullest
from planar.grids.count_grid import Square, area_grid, core_area, count_grid, upper_bounds
from planar.grids.peaks import disc_sums
from tests.planar import plain

seeds = st.integers(0, 10**6)
shapes = st.sampled_from([plain.SQUARE, plain.ODD, shapely.segmentize(plain.ODD, 0.2)])
# Whole numbers put centers on the border and on its corners.
coordinates = st.one_of(st.integers(-1, 11).map(float), st.integers(-1000, 11000).map(lambda v: v / 1000))


@given(shapes, coordinates, coordinates, st.floats(0.01, 15), st.sampled_from([0, 5e6]))
def test_a_clipped_disc_has_the_area_that_shapely_finds(shape, x, y, radius, shift):
    expected = shapely.Point(x, y).buffer(radius, quad_segs=1024).intersection(shape).area
    area = make_area(shapely.transform(shape, lambda xy: xy + shift))
    assert disc_area(area, x + shift, y + shift, radius) == pytest.approx(expected, abs=2e-6 * radius**2 + 1e-7)


@given(shapes, coordinates, coordinates)
def test_clearance_is_the_distance_to_the_border_from_inside(shape, x, y):
    expected = shape.boundary.distance(shapely.Point(x, y)) * shapely.contains_xy(shape, x, y)
    assert clearance(make_area(shape), x, y, 3.0) == pytest.approx(min(expected, 3), abs=1e-9)


@given(shapes, st.sampled_from([0.7, 1.0, 2.5, 11.0]))
def test_the_area_grid_has_each_cells_part_of_the_study_area(shape, cell):
    found = np.diff(area_grid(make_area(shape), cell).left)
    y, x = np.indices(found.shape) * cell
    assert found == pytest.approx(
        shapely.area(shapely.intersection(shapely.box(x, y, x + cell, y + cell), shape)), abs=1e-9
    )


@given(seeds, st.integers(1, 3))
def test_disc_sums_add_up_the_cells_within_each_radius(seed, stride):
    grid, radii = count_grid(plain.plane_of(*plain.scattered(seed, 60)).pattern, 0.9), np.array([0, 1.0, 2.3, 20])
    cells, sums = np.diff(grid.left), disc_sums(grid, stride, radii)
    rows, columns = np.indices(cells.shape)
    for row, k, column in np.ndindex(sums.shape):
        apart = np.hypot(rows - row * stride - stride // 2, columns - column * stride - stride // 2)
        assert sums[row, k, column] == cells[0.9 * apart < radii[k]].sum()


@given(seeds, st.floats(0.05, 8))
def test_counts_at_a_fixed_radius_equal_those_of_all_pairs(seed, radius):
    located = plain.plane_of(*plain.scattered(seed, 150)).pattern.located
    expected = (
        (located.x - located.x[:, None]) ** 2 + (located.y - located.y[:, None]) ** 2 <= radius**2
    ) @ located.cases
    assert counts_around(located, radius, 0, len(expected)).tolist() == expected.tolist()
    assert fullest(located, radius) == expected.max()


@given(seeds, st.integers(1, 80))
def test_the_smallest_enclosing_circle_is_shapelys(seed, n):
    xy = np.unique(np.random.default_rng(seed).normal(seed % 3, 2, (n, 2)).round(seed % 4), axis=0)
    x, y = xy[np.argsort(np.hypot(*xy.T))].T.copy()
    *center, radius = smallest_circle(x, y, np.hypot(x, y), 1e-10)
    assert radius == pytest.approx(shapely.minimum_bounding_radius(shapely.multipoints(xy)), abs=1e-8)
    assert np.hypot(*(xy - center).T).max() <= radius + 1e-9


@given(seeds, st.sampled_from([0.1, 0.4, 1.0]), st.booleans(), st.booleans())
def test_the_grid_bound_is_never_below_a_true_score(seed, cell, rings, labeled):
    shape, events = plain.scattered(seed, 60)
    pattern, random = plain.plane_of(shape, events, **plain.labels(labeled)).pattern, np.random.default_rng(seed)
    square = Square(*(events[["x", "y"]].median() + random.uniform(-3, 3, 2) * (seed % 2)), cell / 2)
    outer = 0.3 + cell * np.arange(6.0)
    inner = outer if rings else np.zeros(2)
    bounds = upper_bounds(
        count_grid(pattern, cell), core_area(shape, cell / 2, cell * rings), pattern.totals, square, inner, outer, 0.1
    )
    for i, j in np.ndindex(bounds.shape):
        # Corners and ends of ranges are where a bound would fail.
        for dx, dy, u, v in random.choice([0, 1, random.random()], (8, 4)):
            x, y = square.x + (dx - 0.5) * cell, square.y + (dy - 0.5) * cell
            radii = inner[i] + u * (inner[i + 1] - inner[i]), outer[j] + v * cell
            if radii[1] - radii[0] >= 0.1:
                assert bounds[i, j] >= plain.ring_score(shape, events, x, y, *radii, pattern.area, labeled) - 1e-9


@pytest.mark.parametrize("labeled", [False, True])
def test_the_grid_bound_tends_to_the_true_score_with_the_cell(labeled):
    shape, events = plain.scattered(6, 400)
    x, y = events[["x", "y"]].median()
    events["case"] |= np.hypot(events.x - x, events.y - y) < 1.5
    pattern = plain.plane_of(shape, events, **plain.labels(labeled)).pattern
    bounds = []
    for cell in (0.5, 0.05, 0.005):
        grid, core, radii = count_grid(pattern, cell), core_area(shape, cell / 2, 0), np.array([2, 2 + cell])
        bounds.append(upper_bounds(grid, core, pattern.totals, Square(x, y, cell / 2), np.zeros(2), radii, 1.0)[0, 0])
    assert all(coarse > fine for coarse, fine in pairwise(bounds))
    assert bounds[-1] == pytest.approx(plain.ring_score(shape, events, x, y, 0, 2, labeled=labeled), rel=0.2)


def test_simulated_events_fill_a_polygon_evenly():
    located = plain.plane_of(*plain.scattered(1, 50)).null_pattern(np.random.default_rng(0), 20_000).located
    assert shapely.intersects_xy(plain.ODD, located.x, located.y).all()
    for box in (shapely.box(0, 0, 3, 10), shapely.box(6, 7.5, 10, 10), shapely.box(4, 0, 6, 3)):
        expected = 20_000 * box.intersection(plain.ODD).area / plain.ODD.area
        assert abs(shapely.contains_xy(box, located.x, located.y).sum() - expected) < 4 * math.sqrt(expected)
