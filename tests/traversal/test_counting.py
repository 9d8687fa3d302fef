import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netspot
from tests.plain import RandomTown, events, streets

METHODS = ["ibt", "bbt", "gt"]
RADII = st.sampled_from([1e-4, 10, 50, 100, 150, 200, 350, 1e6]) | st.floats(1, 900)


@settings(max_examples=200)
@given(st.integers(0, 10**6), RADII)
def test_all_algorithms_equal_networkx(seed, radius):
    town = RandomTown(seed)
    n, _, length, _ = np.transpose([town.sums(event, radius) for event in range(len(town.node))])
    for method in METHODS:
        found = netspot.count_within(town.overlay, radius, method=method)
        np.testing.assert_array_equal(found[0], n, method)
        np.testing.assert_allclose(found[1], length, rtol=0, atol=1e-5, err_msg=method)


@pytest.mark.parametrize("method", METHODS)
def test_own_edge_is_reached_around_the_block(method):
    horseshoe, gate = [(0, 0), (0, 100), (10, 100), (10, 0)], [(-5, 0), (0, 0), (10, 0), (15, 0)]
    overlay = netspot.load_network(streets(horseshoe, gate)).overlay(events([(0, 5), (10, 5)]))
    n, length = netspot.count_within(overlay, 20, method=method)
    assert n.tolist() == [2, 2]
    assert length == pytest.approx([20 + 5 + 5 + 10 + 5 + 5] * 2)


@pytest.mark.parametrize("radius", [30, 400, 2500])
def test_algorithms_and_thread_counts_agree_on_dense_events(town_network, radius):
    overlay = town_network.random_events(12_000, seed=1)
    n, length = netspot.count_within(overlay, radius, threads=1)
    np.testing.assert_array_equal(netspot.count_within(overlay, radius, threads=3), (n, length))
    for method in ("bbt", "gt"):
        other = netspot.count_within(overlay, radius, method=method)
        np.testing.assert_array_equal(other[0], n)
        np.testing.assert_allclose(other[1], length, rtol=0, atol=1e-5)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("radius", [200, 600])
def test_montreal_equals_spatstat(shared, method, radius):
    network = netspot.load_network(shared / "data/montreal/streets.gpkg", node_tolerance=0)
    assert (network.summary()["nodes"], network.summary()["edges"]) == (1710, 2809)
    assert network.length == pytest.approx(318_668.54, abs=0.01)
    n, length = netspot.count_within(
        network.overlay(shared / "data/montreal/bike_accidents.gpkg"), radius, method=method
    )
    reference = pd.read_csv(shared / "reference/montreal_n_and_l.csv")
    np.testing.assert_array_equal(n, reference[f"n_{radius}"])
    np.testing.assert_allclose(length, reference[f"length_{radius}"], rtol=0, atol=1e-3)
