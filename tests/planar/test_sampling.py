import math
from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import rel_entr

import planar
from benchmarks.plane_data import jaccard_distance, population, with_region
from netspot import InputError
from netspot.report.table import locations
from netspot.results.public import findings_of
from netspot.significance.settings import checked_settings
from planar.geometry.limits import Limits
from planar.sampling.search import SampleScan
from tests.planar import plain

METHODS = ("allrect", "alldisks", "moredisks", "center", "cnet")


def family(method, xy, net):
    """Return all of a method's shapes, and which sampled points each holds."""
    if method == "allrect":
        spans = product(*(combinations(np.unique(xy[net, axis]), 2) for axis in (0, 1)))
        shapes = np.array([(x[0], y[0], x[1], y[1]) for x, y in spans])
        return shapes, ((xy >= shapes[:, None, :2]) & (xy <= shapes[:, None, 2:])).all(axis=2)
    if method in ("center", "cnet"):
        centers = xy[net] if method == "cnet" else xy
        shapes = np.array([(*c, math.dist(c, p)) for c in centers for p in xy if math.dist(c, p)])
    else:
        thirds = net if method == "alldisks" else range(len(xy))
        shapes = plain.circles_through_three(xy, [(*pair, k) for pair in combinations(net, 2) for k in thirds])
    return shapes, shapes[:, 2:] * (1 + 1e-11) >= np.hypot(*(xy - shapes[:, None, :2]).T).T


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=25)
@given(st.integers(0, 10**5), st.sampled_from([0, 0.1, 0.33]))
def test_each_scan_equals_brute_force_over_its_family_also_for_a_second_shape(method, seed, min_share):
    # Rectangles also meet lattices. On those, whether a fourth point is on a circle is a matter of rounding.
    plane = plain.plane_of(*plain.scattered(seed * (1 if method == "allrect" else 3), 150), cases="case=True")
    limits = Limits(0.0, 0.0, math.inf, True)
    scan = SampleScan(plane, limits, checked_settings(), method, 12, 40, min_share)
    samples = scan.drawn(np.random.default_rng(seed), shuffled=False)
    shapes, held = family(method, np.column_stack([samples.x, samples.y]), samples.net)
    m, b = held[:, : samples.cases].mean(axis=1), held[:, samples.cases :].mean(axis=1)
    scores = np.where(
        (b > 0) & (b >= min_share) & (m > b), samples.cases * (rel_entr(m, b) + rel_entr(1 - m, 1 - b)), 0
    )
    score, first = scan.best_shape(samples, limits, 2)
    assert score == pytest.approx(scores.max())
    if method == "allrect":
        apart = ((shapes[:, :2] > first[2:]) | (shapes[:, 2:] < first[:2])).any(axis=1)
    else:
        apart = np.hypot(*(shapes[:, :2] - first[:2]).T) >= shapes[:, 2] + first.outer * (1 + 1e-6)
    assert scan.best_shape(samples, limits.avoiding(*first), 1)[0] == pytest.approx(scores[apart].max(initial=0))


@pytest.mark.parametrize("method", METHODS)
def test_a_planted_region_is_found_and_counted_on_all_points(method):
    people, inside = with_region(1, population(40_000), rate=0.2, share=0.1)
    result = planar.sample(people, cases="case=1", method=method, net=60, sample=800, simulations=19)
    assert jaccard_distance(result, inside) < 0.4
    spot, held = result.hotspots.iloc[0], result.events.hotspot.fillna(0) == 1
    assert (spot.n, spot.p_value) == (people.case[held].sum(), 0.05)
    assert spot.llr == pytest.approx(plain.bernoulli(spot.n, held.sum(), people.case.sum(), len(people)))
    assert f"at least about {25 if method == 'allrect' else 18}% of the points" in result.run["tested"][2]


def test_a_rectangles_bounds_select_its_rows_in_degrees():
    people = with_region(1, population(20_000), rate=0.2, share=0.1)[0]
    people = pd.DataFrame({"lon": people.x / 1e4 - 74, "lat": people.y / 1e4 + 40, "case": people.case})
    spot = planar.sample(people, cases="case=1", simulations=0, top=1).hotspots.iloc[0]
    assert (
        spot.n == people.case[people.lon.between(spot.xmin, spot.xmax) & people.lat.between(spot.ymin, spot.ymax)].sum()
    )
    assert spot["area"] == pytest.approx((spot.xmax - spot.xmin) * 85_300 * (spot.ymax - spot.ymin) * 111_000, rel=0.01)


@pytest.mark.parametrize(("method", "sample"), [("allrect", 100), ("alldisks", 5000), ("cnet", 100)])
def test_noise_holds_the_level(method, sample):
    people = population(1000)
    options = {"method": method, "net": 16, "sample": sample, "simulations": 4, "alpha": 0.2, "top": 1, "threads": 1}
    noise = (with_region(i, people, rate=0.04)[0] for i in range(100))
    # The middle 99.8% of Binomial(100, 0.2).
    assert (
        9 <= sum(len(planar.sample(e, cases="case=1", seed=i, **options).hotspots) for i, e in enumerate(noise)) <= 33
    )


def test_a_sample_larger_than_the_data_uses_all_of_it_and_says_so():
    result = planar.sample(with_region(0, population(500))[0], cases="case=1", simulations=0)
    assert "so all points were used" in result.run["tested"][2]


@pytest.mark.parametrize("method", METHODS)
def test_no_shape_is_much_smaller_than_the_least_share(method):
    people = with_region(0, population(3000), rate=0.9, share=0.01)[0]
    options = {"cases": "case=1", "method": method, "net": 40, "simulations": 0, "top": 1}
    free, floored = (planar.sample(people, min_share=share, **options) for share in (0, "10%"))
    # The sample is all of the points, so the floor holds exactly.
    assert (free.events.hotspot == 1).sum() < 100
    assert (floored.events.hotspot == 1).sum() >= 300
    assert floored.run["parameters"]["min_share"] == 0.1
    assert ["at least 10% of the second" in result.run["tested"][1] for result in (free, floored)] == [False, True]


def test_the_default_floor_lowers_what_chance_scores():
    people = with_region(0, population(50_000), rate=0.04)[0]
    options = {"cases": "case=1", "net": 40, "simulations": 19, "alpha": 1, "top": 1}
    results = planar.sample(people, min_share=0, **options), planar.sample(people, **options)
    free, floored = (findings_of(result).parts["simulated"].score for result in results)
    assert (floored <= free).all()
    assert floored.median() < 0.8 * free.median()


@pytest.mark.parametrize("share", [-0.1, 2, "60%", "much", math.nan, None, False])
def test_a_bad_least_share_is_named(share):
    with pytest.raises(InputError, match="`min_share` must be"):
        planar.sample(population(500), cases="x>5", min_share=share)


def test_controls_are_needed():
    with pytest.raises(InputError, match=r"Give `controls=.* or `cases="):
        planar.sample(population(500))


@pytest.mark.parametrize("method", ["alldisks", "moredisks", "allrect"])
@pytest.mark.parametrize("crs", ["none", 4326])
def test_outlines_hold_just_their_points_even_for_huge_circles_in_a_thin_area(method, crs):
    random = np.random.default_rng(0)
    people = pd.DataFrame(random.random((200, 2)) * ((1e5, 10) if crs == "none" else (0.1, 0.03)), columns=["x", "y"])
    people["case"] = random.random(200) < np.where(people.x < people.x.median(), 0.7, 0.1)
    result = planar.sample(people, cases="case=True", events_crs=crs, method=method, net=30, simulations=0, top=3)
    for spot in result.hotspots.itertuples():
        held = shapely.intersects_xy(spot.geometry, people.x, people.y)
        assert held.tolist() == (result.events.hotspot.fillna(0) == spot.rank).tolist()
    assert shapely.intersects_xy(result._findings.parts["study_area"].envelope[0], *locations(result._findings).T).all()
