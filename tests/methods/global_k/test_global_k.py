import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import netspot
from benchmarks.harness import plant, uniform_points
from netspot.methods.global_k import method
from netspot.methods.space import SearchSpace
from tests.plain import RandomTown

TOWNS = st.builds(RandomTown, st.integers(0, 10**6), st.sampled_from(["uniform", "exposure", "controls"]))


@settings(max_examples=30)
@given(TOWNS)
def test_k_counts_the_pairs_that_networkx_finds(town):
    weight = town.count * town.case
    apart, n = np.array([town.distances(event)[1] for event in range(len(weight))]), weight.sum()
    pairs = [weight @ (apart <= radius + 1e-7) @ weight - n for radius in (100, 200, 300)]
    curve = netspot.global_k(town.overlay, 300, steps=3, simulations=0).curve
    np.testing.assert_allclose(curve.k, np.multiply(pairs, town.length / (n * (n - 1))))


@given(TOWNS)
def test_both_ways_to_score_simulations_agree(town):
    by_tally, by_ibt = (
        score(
            SearchSpace.of(town.overlay._events), np.arange(1, 5) * 50.0, [np.random.default_rng(i) for i in range(3)]
        )
        for score in (method._null_pairs_by_tally, method._null_pairs_by_ibt)
    )
    np.testing.assert_array_equal(by_tally, by_ibt)


def test_planted_hotspots_show_at_their_scale(town, town_network):
    result = netspot.global_k(town_network.overlay(town.events), 1000, simulations=39)
    assert 50 <= result.strongest_radius <= 300
    assert result.curve.k[2] > result.curve.high[2]


def test_noise_holds_the_level(town_network):
    runs = (
        netspot.global_k(town_network.random_events(200, seed=i), 400, steps=4, simulations=19, seed=i)
        for i in range(60)
    )
    alarms = sum(run.run["p_value"] <= 0.05 for run in runs)
    assert stats.binomtest(alarms, 60, 0.05, alternative="greater").pvalue > 0.01


def test_too_few_simulations_are_named_before_the_start(town_network):
    with pytest.warns(netspot.NetspotWarning, match="at least 19 simulations"):
        netspot.global_k(town_network.random_events(20), 100, steps=1, simulations=9)


@pytest.mark.parametrize("radius", [60.0, 250.0])
def test_the_strongest_radius_follows_the_planted_one_whatever_the_largest_and_the_stacks(town_network, radius):
    points = pd.concat([uniform_points(town_network, 600, 0), plant(town_network, 2, radius, 0, each=150)[0]])
    overlay = town_network.overlay(pd.concat([points, *[points[:5]] * 20]))
    found = {netspot.global_k(overlay, most, simulations=19).strongest_radius for most in (400, 650, 1000)}
    assert len(found) == 1
    assert radius / 1.5 <= found.pop() <= radius * 1.5


@pytest.mark.parametrize("cause", ["share an address", "past `max_radius`"])
def test_clustering_with_no_scale_is_called_that(town_network, cause):
    points = uniform_points(town_network, 500, 0)
    added = points if "address" in cause else plant(town_network, 1, 700.0, 0, each=500)[0]
    result = netspot.global_k(town_network.overlay(pd.concat([points, added])), 200, simulations=19)
    assert result.strongest_radius is None
    assert "at no one scale up to 200 m" in result._repr_html_()
    assert cause in result.run["cautions"][0]
