import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Geod
from scipy.spatial import KDTree

import planar
from benchmarks.plane_data import found_circles, in_ring, noise_in, population, with_cases_in, with_circles
from netspot import InputError
from netspot.messages import COMMAND, written
from netspot.significance.settings import checked_settings
from planar.circles.cgc import CubicGrid
from planar.circles.rarity import Rarity
from planar.circles.scan import CircleScan
from planar.circles.unified import Unified
from planar.geometry.limits import Limits
from tests.planar import plain

METHODS = ("scan", "cgc", "unified", "nn")
BOX = (0, 0, 10, 10)


@pytest.mark.parametrize(
    ("name", "expected"),
    [("1000", (3047.00, 6022.12, 541.33, 66, 74.872343)), ("5000", (3023.79, 5972.24, 497.15, 276, 309.924607))],
)
def test_the_poisson_scan_reproduces_satscan(shared, name, expected):
    best = planar.circle(shared / f"reference/circle_{name}.csv", bounds="0,0,10000,10000", simulations=0).hotspots
    assert (best.x[0], best.y[0], round(best.radius[0], 2), best.n[0], round(best.llr[0], 6)) == expected


def test_the_bernoulli_scan_reproduces_satscan(shared):
    folder = shared / "data/humberside"
    best = planar.circle(folder / "cases.csv", controls=folder / "controls.csv", alpha=1, top=3).hotspots
    assert best.llr.round(6).tolist() == [4.836516, 4.836516, 3.712697]
    assert set(zip(best.x[:2], best.y[:2], best.n[:2], strict=True)) == {(5176, 4669, 4), (5026, 4300, 4)}
    assert best.p_value[0] == pytest.approx(0.67, abs=0.05)


@given(st.integers(0, 10**6), st.sampled_from([1e-3, 0.4, 1.0]), st.sampled_from([1.0, 2.5, 20.0]), st.booleans())
def test_pruning_never_changes_the_scans_answer(seed, least, most, labeled):
    shape, events = plain.scattered(seed, 40)
    labels = plain.labels(labeled)
    options = {"min_radius": least, "max_radius": most, "simulations": 0, "top": 3, "events_crs": "none"}
    found = planar.circle(events, boundary=shape, count="count", **options, **labels).hotspots
    circles = plain.scan_circles(shape, events, least, most, labeled)
    plane = plain.plane_of(shape, events, **labels)
    search = CircleScan(plane, Limits(0.0, least, most, True), checked_settings())
    as_simulated = search.plain_circle_in(plane.pattern).score
    assert as_simulated == pytest.approx(max(circles, default=[0])[0])
    for spot in found.itertuples():
        assert spot.llr == pytest.approx(max(circles)[0])
        circles = [c for c in circles if np.hypot(c[1] - spot.x, c[2] - spot.y) > c[3] + spot.radius * (1 + 1e-6)]
    assert len(found) == 3 or max(circles, default=[0])[0] < 1e-9


def test_cgc_finds_a_hotspot_with_an_empty_center_that_the_scan_misses():
    random = np.random.default_rng(0)
    noise = random.uniform(0, 10, (400, 2))
    events = np.vstack([noise[np.hypot(*(noise - 5).T) > 1.5], in_ring(random, 80, 5, 5, 1.2, 1.5)])
    robust, scan = (planar.circle(events, method=m, bounds=BOX, simulations=19).hotspots for m in ("cgc", "scan"))
    assert (robust.x[0], robust.y[0], robust.radius[0]) == pytest.approx((5, 5, 1.5), abs=0.1)
    assert robust.n[0] >= 78
    assert not ((np.hypot(scan.x - 5, scan.y - 5) < 1) | (scan.llr > 0.8 * robust.llr[0])).any()


def test_cgc_centers_on_the_broad_street_pump(shared):
    best = planar.circle(shared / "data/soho/deaths.csv", method="cgc", simulations=19).hotspots.iloc[0]
    assert Geod(ellps="WGS84").inv(best.x, best.y, -0.136600, 51.513318)[2] < 15


@settings(max_examples=25)
@given(st.integers(0, 10**6))
def test_cgc_scores_about_as_high_as_event_centered_circles_or_higher(seed):
    events = with_circles(seed, 5)[0]
    robust, scan = (planar.circle(events, method=m, bounds=BOX, simulations=0, top=1).hotspots for m in ("cgc", "scan"))
    assert robust.llr[0] >= 0.98 * scan.llr[0]


def test_cgc_mostly_finds_the_best_circle_of_any_center_and_never_a_better_one():
    def share_of_best(events):
        found = planar.circle(events, method="cgc", bounds=BOX, min_radius=0.7, simulations=0, top=1).hotspots
        return found.llr[0] / plain.best_circle_of_any_center(plain.SQUARE, events, 0.7, 5)

    shares = [share_of_best(with_circles(seed, 10, n=40)[0]) for seed in range(9)]
    assert (np.median(shares), max(shares)) == pytest.approx((1, 1))


def test_cgc_with_controls_comes_nearer_to_the_best_circle_of_any_center_than_the_scan():
    def shares_of_best(seed):
        events = with_cases_in(seed, population(70), (500, 500, 0, 250), 0.7, usual=0.15)
        options = {"cases": "case=1", "min_radius": 1, "simulations": 0, "top": 1}
        found = np.array([planar.circle(events, method=m, **options).hotspots.llr[0] for m in ("cgc", "scan")])
        xy, case = events[["x", "y"]].to_numpy(), events.case.to_numpy() == 1
        return found / plain.best_circle_of_any_center(shapely.box(0, 0, 1000, 1000), xy, 1, 500, case)

    robust, scan = np.transpose([shares_of_best(seed) for seed in range(9)])
    assert robust.max() == pytest.approx(1)
    assert (robust > np.maximum(scan, 0.85)).all()


@settings(max_examples=25)
@given(st.integers(0, 10**6))
def test_cgc_with_controls_scores_its_circles_as_plain_counts_do(seed):
    shape, events = plain.scattered(seed, 80)
    options = {"boundary": shape, "count": "count", "cases": "case=True", "simulations": 0, "top": 3}
    result = planar.circle(events, method="cgc", **options)
    assert len(result.hotspots)
    for spot in result.hotspots.itertuples():
        assert spot.llr == pytest.approx(plain.ring_score(shape, events, spot.x, spot.y, 0, spot.radius, labeled=True))
    # The score that a simulation would get from the same search.
    plane = plain.plane_of(shape, events, cases="case=True")
    limits = Limits(0.0, *(result.run["parameters"][name] for name in ("min_radius", "max_radius")), True)
    assert CubicGrid(plane, limits, checked_settings()).best_in(plane.pattern) == pytest.approx(result.run["observed"])


def test_cgc_with_controls_finds_a_circle_of_cases_around_a_lake_and_not_the_towns():
    people = population(10_000)
    events = with_cases_in(0, people[np.hypot(*(people - 500).T) > 90], (500, 500, 0, 150), 0.3)
    assert len(planar.circle(events[events.case == 1], method="cgc", simulations=19).hotspots) > 1
    found = planar.circle(events, method="cgc", cases="case=1", simulations=19).hotspots
    assert found[["x", "y", "radius"]].to_numpy() == pytest.approx(np.array([[500, 500, 150]]), abs=10)


def test_cgc_holds_the_level_on_random_cases_among_clustered_people():
    options = {"method": "cgc", "cases": "case=1", "simulations": 4, "alpha": 0.2, "top": 1, "threads": 1}
    noise = (with_cases_in(i, population(1000)) for i in range(60))
    # The middle 99.8% of Binomial(60, 0.2).
    assert 4 <= sum(len(planar.circle(e, seed=i, **options).hotspots) for i, e in enumerate(noise)) <= 22


@pytest.mark.parametrize("method", METHODS)
def test_two_planted_circles_are_found_counted_and_kept_apart(method):
    events, centers = with_circles(3, 8, n=600, circles=2)
    result = planar.circle(events, method=method, bounds=BOX, simulations=99)
    assert found_circles(result, centers) == 2
    for spot in result.hotspots.itertuples():
        inside = np.hypot(*(events - (spot.x, spot.y)).T) <= spot.radius + 1e-9
        assert (spot.n, spot.p_value <= 0.05) == (inside.sum(), True)
        assert (result.events.hotspot.fillna(0) == spot.rank).tolist() == inside.tolist()
        assert spot.area == pytest.approx(spot.geometry.area, rel=1e-3)
    assert result.hotspots.union_all().area == pytest.approx(result.hotspots.geometry.area.sum())


@pytest.mark.parametrize(("method", "more"), [*((method, {}) for method in METHODS), ("unified", {"perturbation": 0})])
def test_noise_holds_the_level(method, more):
    options = {"method": method, "bounds": BOX, "simulations": 9, "alpha": 0.2, "top": 1, "threads": 1, **more}
    alarms = sum(len(planar.circle(with_circles(i, 1, n=100)[0], seed=i, **options).hotspots) for i in range(150))
    # The middle 99.8% of Binomial(150, 0.2); ties make NN-scan conservative.
    assert (8 if method == "nn" else 16) <= alarms <= 46


def test_unified_confirms_only_close_cases_by_a_search_of_each_simulation(monkeypatch):
    searched, search = [], Unified.best_in
    monkeypatch.setattr(Unified, "best_in", lambda self, pattern: searched.append(pattern) or search(self, pattern))
    options = {"method": "unified", "bounds": BOX, "simulations": 19, "top": 1}
    assert (len(planar.circle(with_circles(0, 10)[0], **options).hotspots), len(searched)) == (1, 0)
    assert (len(planar.circle(with_circles(14, 4)[0], **options).hotspots), len(searched)) == (1, 19)


@pytest.mark.parametrize(("shape", "radius"), [(plain.SQUARE, 0.4), (plain.SQUARE, 2), (plain.ODD, 1)])
def test_rarity_estimates_the_chance_of_the_fullest_circle_alike_at_any_radius(shape, radius):
    def fullest(xy):
        return KDTree(xy).query_ball_point(xy, radius, return_length=True).max()

    counts = np.array([fullest(noise_in(shape, i, 300)) for i in range(400)])
    rare = np.quantile(counts, 0.95, method="lower")
    plane = plain.plane_of(shape, pd.DataFrame(noise_in(shape, 0, 300), columns=["x", "y"]).assign(count=1))
    estimate = np.exp(-Rarity(plane).scores(np.array([float(rare)]), float(radius))[0])
    assert 0.5 < estimate / np.mean(counts >= rare) < 2


def test_nn_as_published_raises_more_false_alarms():
    options = {"method": "nn", "bounds": BOX, "simulations": 19, "alpha": 0.2, "top": 1, "threads": 1}
    alarms = [
        sum(len(planar.circle(with_circles(i, 1)[0], calibrate=c, seed=i, **options).hotspots) for i in range(40))
        for c in (True, False)
    ]
    assert alarms[1] > 1.5 * alarms[0]


def test_the_reduction_algorithm_tests_fewer_events_and_finds_the_same_circle():
    events = with_circles(0, 6, n=3000)[0]
    reduced, full = (
        planar.circle(events, method="unified", bounds=BOX, reduction=r, simulations=39, top=1) for r in (True, False)
    )
    assert reduced.hotspots.geometry.equals(full.hotspots.geometry)
    spot = full.hotspots.iloc[0]
    assert full.run["observed"] == (np.hypot(*(events - (spot.x, spot.y)).T) <= 0.95 * spot.radius).sum()
    assert reduced.run["observed"] == full.run["observed"] // 10


def test_a_likely_circle_in_a_corner_hides_no_other_from_the_unified_test():
    random = np.random.default_rng(0)
    corner = np.abs(in_ring(random, 230, 0, 0, 0, 4))
    events = np.vstack([random.uniform(0, 10, (600, 2)), corner, in_ring(random, 25, 7, 7, 0, 0.3)])
    scan, unified = (planar.circle(events, method=m, bounds=BOX, simulations=19, top=1) for m in ("scan", "unified"))
    assert scan.hotspots.x[0] < 2
    assert len(unified.hotspots) == 1
    assert unified.hotspots.x[0] != scan.hotspots.x[0]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("min_radius", [None, 0])
def test_a_geocoded_stack_is_no_circle_of_no_size(method, min_radius):
    events = np.vstack([with_circles(0, 8, n=500)[0], [(0.5, 0.5)] * 4])
    found = planar.circle(events, method=method, min_radius=min_radius, simulations=0).hotspots
    assert (found.area > 0).all()
    assert np.isfinite(found.llr).all()
    assert min_radius == 0 or found.radius[0] > 0.5


@pytest.mark.parametrize("method", METHODS)
def test_rows_order_threads_and_counts_change_nothing(method):
    events = pd.DataFrame(with_circles(1, 6)[0].round(1), columns=["x", "y"])
    counted = events.value_counts().reset_index()
    first = planar.circle(events, method=method, simulations=19, threads=1).hotspots
    assert len(first)
    assert first.equals(planar.circle(counted, count="count", method=method, simulations=19, threads=3).hotspots)


def test_a_circle_at_the_border_is_clipped_and_events_outside_are_dropped():
    random = np.random.default_rng(0)
    events = np.vstack([random.uniform(0, 10, (500, 2)), in_ring(random, 150, 0, 5, 0, 1)])
    result = planar.circle(events, boundary=plain.ODD, simulations=19)
    assert result.dropped.row.tolist() == np.flatnonzero(~shapely.intersects_xy(plain.ODD, *events.T)).tolist()
    spot = result.hotspots.iloc[0]
    assert spot.area == pytest.approx(np.pi / 2, rel=0.25)
    assert spot.expected == pytest.approx(len(result.events) * spot.area / plain.ODD.area)
    assert plain.ODD.buffer(1e-9).contains(spot.geometry)


def test_degrees_are_projected():
    meters = (with_circles(0, 8, n=500)[0] - 5) * 200
    azimuth, start = np.degrees(np.arctan2(*meters.T)), np.full(500, 1.0)
    lon, lat, _ = Geod(ellps="WGS84").fwd(-122.3 * start, 47.6 * start, azimuth, np.hypot(*meters.T))
    flat = planar.circle(meters, simulations=0).hotspots.iloc[0]
    result = planar.circle(pd.DataFrame({"lon": lon, "lat": lat}), simulations=0)
    spot = result.hotspots.iloc[0]
    assert (spot.n, spot.radius) == (flat.n, pytest.approx(flat.radius, rel=1e-3))
    assert spot.geometry.contains(shapely.Point(spot.x, spot.y))
    assert result.hotspots.crs == "EPSG:4326"


@pytest.mark.parametrize("method", ["scan", "cgc"])
def test_iterative_search_and_the_least_ratio(method):
    events, centers = with_circles(3, 8, n=600, circles=2)
    again = planar.circle(events, method=method, bounds=BOX, simulations=19, iterative=True)
    assert found_circles(again, centers) == 2
    first, second = again.hotspots.iloc[0], again.hotspots.iloc[1]
    assert second.expected == pytest.approx((600 - first.n) * second.area / (100 - first.area), rel=1e-3)
    strong = planar.circle(events, method=method, bounds=BOX, simulations=0, min_llr=first.llr - 1e-6).hotspots
    assert strong.llr.tolist() == [first.llr]


@pytest.mark.parametrize("method", METHODS)
def test_a_comparison_with_an_even_spread_says_so_and_names_a_fairer_one(method):
    sentence = planar.circle(with_circles(0, 1)[0], method=method, simulations=0, top=1).run["tested"][0]
    assert ("spread evenly" in sentence, "controls" in sentence) == (True, True)
    assert ("cgc" in sentence) == (method in ("unified", "nn"))


def test_a_stray_event_gets_a_caution():
    result = planar.circle(np.vstack([with_circles(0, 1)[0], (900, 900)]), simulations=0)
    assert "mostly empty" in result.run["cautions"][0]


@pytest.mark.parametrize(
    ("events", "options", "phrase"),
    [
        ([(1, 2), (3, 5)], {}, "at least three events"),
        ([(1, 2)] * 9, {}, "same point"),
        ([(i, 2 * i + 0.1) for i in range(9)], {}, "one line"),
        ([(-122 + i / 100, 47.6) for i in range(9)], {}, "one line"),
        (None, {"min_radius": 20}, "larger than the study area"),
        (None, {"min_radius": 2, "max_radius": 1}, "larger than --max-radius"),
        (None, {"bounds": (-1e200, -1e200, 1e200, 1e200)}, "too extreme"),
        (None, {"bounds": "0,0,10"}, "four numbers"),
        (None, {"bounds": (5, 0, 1, 10)}, "minimum below"),
        (None, {"bounds": (20, 20, 30, 30)}, "200 outside --bounds"),
        (None, {"bounds": BOX, "boundary": plain.ODD}, "Use one"),
        (None, {"method": "unified", "cases": "x=1"}, "unified cannot use --cases"),
        (None, {"method": "nn", "controls": "other.csv"}, "nn cannot use --controls"),
        (None, {"radii": [1]}, "scan cannot use --radii"),
        (None, {"method": "nn", "radii": "1,two"}, "--radii takes"),
        (None, {"method": "unified", "perturbation": 1}, "below 1"),
    ],
)
def test_bad_input_is_named(events, options, phrase):
    with pytest.raises(InputError) as raised:
        planar.circle(with_circles(0, 1)[0] if events is None else np.array(events), **options)
    assert phrase in written(raised.value.message, COMMAND)


def test_a_hotspot_with_more_than_half_of_the_events_gets_a_caution():
    spread = with_circles(0, 1, n=30)[0]
    assert "method='cgc'" in planar.circle(np.vstack([spread, [(5, 5)] * 70]), simulations=19).run["cautions"][0]
    assert planar.circle(with_circles(0, 4)[0], simulations=19).run["cautions"] == []


def test_the_headline_names_a_least_ratio():
    result = planar.circle(with_circles(0, 8)[0], simulations=19, min_llr=1000)
    assert "No significant hotspot with a log likelihood ratio of at least 1,000" in result._repr_html_()


@pytest.mark.parametrize("longitude", [-74, 180])
def test_an_outline_in_degrees_holds_just_its_events_also_across_the_antimeridian(longitude):
    xy = (with_circles(0, 8, n=500)[0] - with_circles(0, 8)[1]) / 1000
    events = pd.DataFrame({"lon": (xy[:, 0] + longitude + 180) % 360 - 180, "lat": xy[:, 1] - 17})
    result = planar.circle(events, simulations=0)
    assert result.hotspots.is_valid.all()
    assert [shapely.intersects_xy(shape, events.lon, events.lat).sum() for shape in result.hotspots.geometry] == [
        *result.hotspots.n
    ]
