import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import planar
from benchmarks.plane_data import in_ring, population, ring_errors, with_cases_in, with_rings
from netspot import InputError
from netspot.messages import COMMAND, written
from tests.planar import plain

BOX = (0, 0, 900, 900)


@pytest.mark.parametrize("labeled", [False, True])
@settings(max_examples=30)
@given(st.integers(0, 10**6), st.sampled_from([0.71, 1.53]), st.sampled_from([0.21, 1.07]))
def test_exact_and_dgp_find_the_best_four_point_ring_and_dgplmr_no_better(labeled, seed, inner, width):
    shape, events = plain.scattered(seed, 42 if labeled else 16)
    options = {"boundary": shape, "count": "count", "simulations": 0, "top": 1, "max_radius": 4.9}
    best = plain.best_four_point_ring(shape, events, inner, width, 4.9, labeled)
    for method in ("exact", "dgp", "dgplmr"):
        found = planar.ring(events, inner, width, method=method, **options, **plain.labels(labeled)).hotspots
        assert found.llr.sum() <= best + 1e-9 if method == "dgplmr" else found.llr.sum() == pytest.approx(best)
        for spot in found.itertuples():
            assert spot.inner >= inner
            assert spot.outer - spot.inner >= width - 1e-9
            ring = spot.x, spot.y, spot.inner, spot.outer
            assert spot.llr == pytest.approx(plain.ring_score(shape, events, *ring, labeled=labeled))


@pytest.mark.parametrize("seed", range(6))
def test_dgp_equals_the_exact_search_on_later_rings_and_simulations_too(seed):
    events, options = with_rings(seed, 1, n=45)[0], {"simulations": 4, "alpha": 1, "top": 3}
    if seed >= 4:
        events, options["cases"] = with_cases_in(seed, population(400), (500, 500, 150, 250), 0.3), "case=1"
    exact, pruned = (planar.ring(events, 50, 20, method=m, **options) for m in ("exact", "dgp"))
    assert pruned.hotspots.llr.tolist() == pytest.approx(exact.hotspots.llr.tolist())
    assert pruned._findings.parts["simulated"].score.tolist() == pytest.approx(
        exact._findings.parts["simulated"].score.tolist()
    )


def test_dgplmr_falls_little_short_of_the_exact_search():
    def best(seed, method):
        return planar.ring(with_rings(seed, 1, n=80)[0], 50, 20, method=method, simulations=0, top=1).hotspots.llr[0]

    assert np.mean([best(seed, "dgplmr") / best(seed, "exact") for seed in range(10)]) > 0.97


@pytest.mark.parametrize("rings", [1, 2, 3, 4])
def test_every_ring_of_the_thesiss_set_up_is_recovered(rings):
    events, planted = with_rings(rings, rings)
    result = planar.ring(events, 50, 20, bounds=BOX, simulations=19)
    assert len(result.hotspots) == rings
    assert ring_errors(result, planted).max() < 5
    assert result.hotspots.area.tolist() == pytest.approx(result.hotspots["area"].tolist(), rel=1e-3)


def test_dgp_prunes_many_events_at_a_threshold_that_it_states():
    events, planted = with_rings(0, 1, n=150)
    result = planar.ring(events, 50, 20, method="dgp", bounds=BOX, simulations=4, alpha=0.2)
    assert ring_errors(result, planted).max() < 15
    assert (result.hotspots.p_value.tolist(), "were pruned" in result.run["tested"][2]) == ([0.2], True)


def test_a_ring_may_lie_in_anothers_hole_unless_centers_are_kept_apart():
    random = np.random.default_rng(0)
    rings = [in_ring(random, 400, 450, 450, *radii) for radii in ((50, 70), (300, 320))]
    events = np.vstack([random.uniform(0, 900, (1000, 2)), *rings])
    apart, centers = (planar.ring(events, 40, 15, simulations=0, min_llr=100, overlap=o) for o in ("none", "centers"))
    assert apart.hotspots.inner.tolist() == pytest.approx([50, 300], abs=3)
    assert (np.hypot(centers.hotspots.x - 450, centers.hotspots.y - 450) < 69).sum() == 1


@settings(max_examples=30)
@given(st.integers(0, 10**6), st.booleans())
def test_a_holes_figures_equal_plain_counts_on_what_is_left(seed, iterative):
    ground, events = plain.scattered(seed, 40)
    options = {"boundary": ground, "count": "count", "events_crs": "none", "simulations": 0, "top": 3, "alpha": 0.2}
    for spot in planar.ring(events, 1.1, 0.3, iterative=iterative, **options).hotspots.itertuples():
        apart, n = np.hypot(events.x - spot.x, events.y - spot.y), events["count"].sum()
        hole = shapely.Point(spot.x, spot.y).buffer(spot.inner, quad_segs=512).intersection(ground)
        assert spot.hole_n == events["count"][apart < spot.inner - plain.TIE].sum()
        assert spot.hole_expected == pytest.approx(n * hole.area / ground.area, rel=1e-3, abs=1e-4)
        share = spot.hole_expected / (spot.hole_expected + spot.expected)
        assert spot.hollow == (stats.binomtest(spot.hole_n, spot.hole_n + spot.n, share, "less").pvalue <= 0.2)
        if iterative:
            events = events[~apart.between(spot.inner - plain.TIE, spot.outer + plain.TIE)]
            ground = ground.difference(spot.geometry)


@settings(max_examples=20)
@given(st.integers(0, 10**6), st.booleans())
def test_with_controls_a_hole_is_judged_by_its_share_of_cases(seed, iterative):
    ground, events = plain.scattered(seed, 90)
    options = {"boundary": ground, "count": "count", "events_crs": "none", "simulations": 0, "top": 3, "alpha": 0.2}
    for spot in planar.ring(events, 1.1, 0.3, cases="case=True", iterative=iterative, **options).hotspots.itertuples():
        apart = np.hypot(events.x - spot.x, events.y - spot.y)
        ring, hole = apart.between(spot.inner - plain.TIE, spot.outer + plain.TIE), apart < spot.inner - plain.TIE
        table = [[events["count"][part & kind].sum() for kind in (events.case, ~events.case)] for part in (hole, ring)]
        rate = np.average(events.case, weights=events["count"])
        assert (spot.hole_n, spot.n) == (table[0][0], table[1][0])
        assert (spot.hole_expected, spot.expected) == pytest.approx(rate * np.sum(table, axis=1))
        assert spot.hollow == (stats.fisher_exact(table, "less").pvalue <= 0.2)
        if iterative:
            events = events[~ring]


def test_with_controls_a_ring_of_cases_is_found_and_a_ring_of_people_is_not():
    people = np.vstack([population(6000), in_ring(np.random.default_rng(0), 4000, 250, 250, 80, 120)])
    events = with_cases_in(0, people, (700, 650, 100, 160), 0.4)
    alone = planar.ring(events[events.case == 1], 50, 20, simulations=19, top=2)
    assert ring_errors(alone, np.array([[250, 250, 80, 120]])).max() < 10
    result = planar.ring(events, 50, 20, cases="case=1", simulations=19)
    assert result.hotspots.hollow.tolist() == [True]
    assert ring_errors(result, np.array([[700, 650, 100, 160]])).max() < 10


def test_with_controls_a_lake_in_a_filled_hotspot_makes_no_hollow_ring():
    people = population(8000)
    people = people[np.hypot(*(people - 500).T) > 100]
    events = with_cases_in(0, people, (500, 500, 0, 170), 0.4)
    assert planar.ring(events[events.case == 1], 90, 40, simulations=19, top=1).hotspots.hollow.tolist() == [True]
    assert planar.ring(events, 90, 40, cases="case=1", simulations=19).hotspots.hollow.tolist() == [False]


@pytest.mark.parametrize(("in_middle", "hollow", "denser"), [(0, True, False), (75, False, False), (150, False, True)])
def test_a_ring_around_a_busy_middle_is_said_not_to_be_hollow(in_middle, hollow, denser):
    random = np.random.default_rng(0)
    parts = in_ring(random, 600, 450, 450, 50, 150), in_ring(random, in_middle, 450, 450, 0, 45)
    result = planar.ring(np.vstack([random.uniform(0, 900, (500, 2)), *parts]), 50, 20, simulations=19, top=1)
    cautions = " ".join(result.run["cautions"])
    assert result.hotspots.hollow.tolist() == [hollow]
    assert ("holds for rank 1" in result.run["tested"][-1]) == hollow
    assert ("ring at rank 1 is not hollow" in cautions, "planar circle" in cautions) == (not hollow, not hollow)
    assert ("At rank 1 the hole is even denser" in cautions) == denser


@pytest.mark.parametrize("labeled", [False, True])
@pytest.mark.parametrize(("planted", "lopsided"), [((500, 500, 250, 330), False), ((750, 500, 0, 60), True)])
def test_a_ring_that_only_passes_through_a_filled_hotspot_gets_a_caution(labeled, planted, lopsided):
    events = with_cases_in(0, np.random.default_rng(0).uniform(0, 1000, (8000, 2)), planted, 0.9)
    events, labels = (events, {"cases": "case=1"}) if labeled else (events[events.case == 1], {})
    result = planar.ring(events, 200, 60, simulations=0, top=1, **labels)
    assert ("At rank 1, one quarter of the ring" in " ".join(result.run["cautions"])) == lopsided


def test_no_ring_leaves_the_holes_columns_empty_and_says_nothing_of_them():
    result = planar.ring(with_rings(0, 1, n=100)[0], 50, 20, simulations=0, min_llr=1000)
    assert result.hotspots[["hole_n", "hole_expected", "hollow"]].dtypes.tolist() == [np.int64, float, bool]
    assert "hollow" not in str(result.run)


def test_noise_holds_the_level():
    options = {"bounds": BOX, "simulations": 4, "alpha": 0.2, "top": 1}
    noise = (np.random.default_rng(i).uniform(0, 900, (150, 2)) for i in range(100))
    # The middle 99.8% of Binomial(100, 0.2).
    assert 9 <= sum(len(planar.ring(e, 100, 50, seed=i, **options).hotspots) for i, e in enumerate(noise)) <= 33


def test_random_cases_among_clustered_people_hold_the_level():
    options = {"cases": "case=1", "simulations": 4, "alpha": 0.2, "top": 1, "threads": 1}
    noise = (with_cases_in(i, population(500)) for i in range(60))
    # The middle 99.8% of Binomial(60, 0.2).
    assert 4 <= sum(len(planar.ring(e, 100, 50, seed=i, **options).hotspots) for i, e in enumerate(noise)) <= 22


def test_too_few_places_with_cases_are_named():
    events = with_cases_in(0, population(100)).assign(case=np.arange(100) < 3)
    with pytest.raises(InputError, match="the cases have only 3"):
        planar.ring(events, 50, 20, cases="case=True")


@pytest.mark.parametrize(
    ("options", "phrase"),
    [
        ({"method": "exact"}, "hours of computing. Use --method dgplmr"),
        ({"method": "dgp", "min_llr": 5}, "leaves too much"),
        ({"min_inner": 440}, "No ring fits"),
        ({"max_radius": 60}, "No ring fits"),
        ({"min_width": 0}, "--min-width must be a positive"),
        ({"width_cell": 0.01}, "--width-cell must be from"),
        ({"method": "exact", "center_cell": 9}, "cannot use --center-cell"),
    ],
)
def test_bad_input_is_named(options, phrase):
    with pytest.raises(InputError) as raised:
        planar.ring(with_rings(0, 1)[0], **{"min_inner": 50, "min_width": 20, **options})
    assert phrase in written(raised.value.message, COMMAND)
