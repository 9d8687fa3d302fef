"""The caution against a listed place that may be a geocoder's default location."""

from functools import partial

import numpy as np
import pytest

import netspot
from netspot.results.public import findings_of
from tests.plain import events, streets

CROSSINGS = range(200, 4200, 200)
METHODS = {
    "rank": partial(netspot.rank, top=3),
    "corridors": partial(netspot.corridors, top=1, simulations=0),
    "detect": partial(netspot.local_k, radius=30),
}


@pytest.fixture(scope="module")
def network():
    lines = [[(x, 0) for x in (0, *CROSSINGS, 4200)], *([(x, -100), (x, 0), (x, 100)] for x in CROSSINGS)]
    return netspot.load_network(streets(*lines, name=["Main St", *(f"{x} Ave" for x in CROSSINGS)]))


def said(method, network, usual, more, **reading):
    """Return the caution for so many events on every crossing, and some more."""
    rows = events([(x, 0) for x in CROSSINGS] * usual + more, one=1)
    cautions = METHODS[method](network.overlay(rows, **reading)).run["cautions"]
    return "".join(caution for caution in cautions if "default location" in caution)


@pytest.mark.parametrize("method", METHODS)
def test_a_pile_is_named_with_its_rank(method, network):
    caution = said(method, network, 5, [(1000, 0)] * 95)
    assert "100 of the " in caution
    assert "at rank 1 (Main St" in caution


@pytest.mark.parametrize("method", METHODS)
def test_stacks_on_every_crossing_a_spread_hotspot_and_sums_are_no_piles(method, network):
    assert not said(method, network, 40, [(1000, 0)] * 60)
    assert not said(method, network, 5, [(1000, 0)] * 25 + [(1001 + step / 10, 0) for step in range(70)])
    assert not said(method, network, 5, [(1000, 0)] * 95, count="one")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("scatter", [0.01, 0.5])
def test_a_pile_whose_coordinates_differ_a_little_is_marked_and_doubted_in_the_finding(method, scatter, network):
    pile = np.random.default_rng(0).uniform(-scatter, scatter, (95, 2)) + np.array([1000, 0])
    result = METHODS[method](network.overlay(events([(x, 0) for x in CROSSINGS] * 5 + list(map(tuple, pile)))))
    assert result.hotspots.pile.tolist() == [100] + [0] * (len(result.hotspots) - 1)
    assert "default location" in str(findings_of(result).view.finding)
