"""The whole list of `detect`: its false entries, its power, and the radii that it finds."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import netspot
from benchmarks.calibration import null_models
from benchmarks.harness import matches, plant, uniform_points
from netspot.methods.local_k.chance import ChanceHotspots
from netspot.methods.local_k.selection import apart
from netspot.methods.local_k.testing import at_one_radius
from netspot.methods.space import SearchSpace
from netspot.significance.settings import checked_settings
from tests.keywords import for_reader
from tests.methods.local_k.test_local_k import NULLS, SEEDS, plain_test
from tests.plain import RandomTown, events, streets


@pytest.fixture(scope="module")
def city():
    return netspot.load_network(netspot.synthetic.city("seattle").streets)


@pytest.fixture(scope="module")
def nulls(town):
    return null_models(town.streets)


def planted_overlay(network, n, added, seed):
    return network.overlay(pd.concat([uniform_points(network, n, seed), added]))


@pytest.mark.parametrize("null", NULLS)
@pytest.mark.parametrize("search", [{"radius": 60}, {"max_radius": 100}, {"method": "exact"}], ids=str)
def test_strong_hotspots_bring_no_false_ones_along(town_network, nulls, null, search):
    touching = []
    for seed in range(8):
        added, planted = plant(town_network, 3, 60.0, seed, each=300)
        touching += list(matches(netspot.local_k(nulls[null](seed, 3000, added), **search), planted).any(axis=0))
    assert sum(touching) >= 23
    assert len(touching) - sum(touching) <= 4


@pytest.mark.parametrize("null", NULLS)
@pytest.mark.parametrize("radius", [30.0, 150.0])
def test_the_hotspots_expected_by_chance_are_those_of_whole_simulations(nulls, null, radius):
    space, settings, log_p = SearchSpace.of(nulls[null](0, 1500)._events), checked_settings(threads=1), []
    for seed in range(200):
        noise = replace(space, places=space.null_places(np.random.default_rng(seed)))
        tests = at_one_radius(noise, radius, "ibt", "exact", settings)
        log_p.extend(p for some in apart(noise.graph, noise.places, tests.candidates, "none") for p in some.log_p)
    levels = np.log(np.array([4, 12]) / 1500)
    ratio = ChanceHotspots.of(space, tests.radii, 1).expected(levels) / ((np.c_[log_p] <= levels).sum(axis=0) / 200)
    assert (ratio > 0.9).all()
    assert (ratio < 1.65).all()


def test_weak_hotspots_are_found(city):
    found = []
    for seed in range(4):
        added, planted = plant(city, 20, 200.0, seed, each=18)
        found += list(matches(netspot.local_k(planted_overlay(city, 20_000, added, seed), 200), planted).any(axis=1))
    assert np.mean(found) >= 0.8


def test_the_list_at_one_level_is_that_of_a_looser_one_cut_by_its_q_values(town_network):
    overlay = planted_overlay(town_network, 2000, plant(town_network, 5, 100.0, 0, each=14)[0], 0)
    strict, loose = (netspot.local_k(overlay, 100, alpha=alpha).hotspots for alpha in (0.05, 0.5))
    assert 0 < len(strict) < len(loose)
    pd.testing.assert_frame_equal(strict, loose[loose.q_value <= 0.05])


@pytest.mark.parametrize("null", NULLS)
@pytest.mark.parametrize(
    "search",
    [{"radius": 60, "alpha": 0.5}, {"max_radius": 200, "alpha": 1}, {"test": "normal", "overlap": "centers"}],
    ids=str,
)
def test_candidates_taken_a_few_at_a_time_give_the_same_list(town_network, nulls, null, search, monkeypatch):
    overlay = nulls[null](0, 1500, plant(town_network, 8, 60.0, 0, each=25)[0])
    at_once = netspot.local_k(overlay, **search)
    for name, value in (("_BAND", 30), ("_SAMPLED_PER_BAND", 10), ("_FEWEST_AT_ONCE", 1)):
        monkeypatch.setattr(f"netspot.methods.local_k.selection.{name}", value)
    monkeypatch.setattr("netspot.methods.local_k.intersections._PLACES_AT_ONCE", 100)
    in_bands = netspot.local_k(overlay, **search)
    assert len(at_once.hotspots) > 4
    pd.testing.assert_frame_equal(in_bands.hotspots, at_once.hotspots)
    assert {**in_bands.run, "seconds": 0} == {**at_once.run, "seconds": 0}


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@given(SEEDS, st.sampled_from(NULLS))
def test_each_event_takes_the_rung_with_the_smallest_p_and_pays_for_all(seed, null):
    town, rungs = RandomTown(seed, null), [50, 50 * 2**0.5, 100, 100 * 2**0.5, 180]
    found = netspot.local_k(town.overlay, min_radius=50, max_radius=180).events
    for event in np.flatnonzero(town.case)[:6]:
        p = [plain_test(town, null, event, radius)[1] for radius in rungs]
        assert found.p_value[event] == pytest.approx(min(5 * min(p), 1), rel=1e-6)
        assert p[np.abs(np.subtract(rungs, found.radius[event])).argmin()] == pytest.approx(min(p), rel=1e-6)
        assert found.n[event] == town.sums(event, found.radius[event])[0]


@pytest.mark.parametrize(("radius", "times"), [(70, 12), (160, 5), (320, 40), (620, 3), (750, 3)])
def test_the_ladder_lists_each_planted_hotspot_once_at_its_radius(city, radius, times):
    added, planted = plant(city, 3, float(radius), radius, per_meter=times * 20_000 / city.length)
    result = netspot.local_k(planted_overlay(city, 20_000, added, radius))
    touches = matches(result, planted) > 0
    assert touches.sum(axis=1).tolist() == [1, 1, 1]
    assert result.hotspots.radius[touches.any(axis=0)].between(radius / 1.5, radius * 1.5).all()


def test_a_strong_hotspot_does_not_hide_a_weak_one_nearby():
    x = np.concatenate([np.linspace(0, 20_000, 400), np.linspace(4960, 5040, 600), np.linspace(5480, 5520, 25)])
    overlay = netspot.load_network(streets([(0, 0), (20_000, 0)])).overlay(events(np.column_stack([x, 0 * x])))
    hotspots = netspot.local_k(overlay).hotspots
    assert hotspots.x.tolist() == pytest.approx([5000, 5500], abs=15)
    assert hotspots.n[1] == pytest.approx(26, abs=1)
    assert hotspots.radius.max() <= 50


def test_a_hotspot_on_the_top_rung_gets_a_caution(town, town_network):
    overlay = town_network.overlay(town.events)
    assert "took the largest radius, 80 m" in " ".join(netspot.local_k(overlay, max_radius=80).run["cautions"])
    assert netspot.local_k(overlay).run["cautions"] == []


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"radius": 100, "max_radius": 200}, "top of `method='ladder'`"),
        ({"method": "exact", "max_radius": 200}, "top of `method='ladder'`"),
        ({"radius": 100, "method": "ladder"}, "takes no --radius"),
        ({"max_radius": 10}, "larger than `max_radius=10`"),
    ],
)
def test_options_that_do_not_fit_the_ladder_are_named(town_network, options, cause):
    with pytest.raises(netspot.InputError, match=for_reader(cause)):
        netspot.local_k(town_network.random_events(20), **options)


@pytest.mark.parametrize("least", [0, 1e-12, 5000])
def test_any_least_radius_gives_a_ladder(town_network, least):
    assert netspot.local_k(town_network.random_events(50), min_radius=least).events.radius.min() >= max(least, 1e-6)
