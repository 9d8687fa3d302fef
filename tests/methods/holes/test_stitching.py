"""The smart search on streets of many words of edges, where it remembers, forgets and runs out of room."""

import pandas as pd
import pytest

import netspot
from netspot.methods.holes import search, stitching


@pytest.fixture(scope="module")
def overlay(town_network):
    return town_network.random_events(600, seed=3)


def listed(overlay, **options):
    result = netspot.holes(overlay, 100, 300, max_path=220, alpha=1, top=12, **{"simulations": 3} | options)
    return result.hotspots, result.paths


def assert_same(found, expected):
    for ours, theirs in zip(found, expected, strict=True):
        pd.testing.assert_frame_equal(ours, theirs, check_exact=True)


@pytest.mark.parametrize("overlap", ["none", "centers"])
def test_a_long_list_equals_that_of_a_naive_search_of_all_roots_anew(overlay, overlap, monkeypatch):
    smart = listed(overlay, overlap=overlap)
    monkeypatch.setattr(search, "_MARGIN", 1e9)
    assert len(smart[0]) == 12
    assert_same(smart, listed(overlay, overlap=overlap, method="naive"))


def test_the_room_for_stitches_plays_no_part(overlay, monkeypatch):
    roomy = listed(overlay)
    monkeypatch.setattr(stitching, "_ROOM", 100)
    assert_same(listed(overlay), roomy)


def test_counts_beyond_32_bits_give_the_bands_of_their_proportions(town, town_network):
    few, many = (
        listed(town_network.overlay(town.events[:300].assign(n=n), count="n"), simulations=0)[0] for n in (1, 2**27)
    )
    assert (many.n / 2**27).tolist() == few.n.tolist()
    assert (many.llr / 2**27).tolist() == pytest.approx(few.llr.tolist())
