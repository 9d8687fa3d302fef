import numpy as np
import pandas as pd
import pytest

import netspot
from benchmarks.harness import matches, plant
from benchmarks.promises.detect import says_so, worse_at_intersections
from tests import plain


@pytest.fixture(scope="module")
def streets(town):
    random = np.random.default_rng(0)
    traffic = np.where(random.random(len(town.streets)) < 0.4, random.lognormal(9, 0.5, len(town.streets)), np.nan)
    return netspot.load_network(town.streets.assign(traffic=traffic), exposure="traffic")


def detect(streets, *parts, **options):
    return netspot.local_k(streets.overlay(pd.concat(parts), events_crs=streets.crs), **options)


@pytest.mark.parametrize("stacked", [True, False])
@pytest.mark.parametrize("options", [{"radius": 30}, {"max_radius": 200}])
def test_a_list_of_ordinary_intersections_is_called_that(streets, stacked, options):
    result = detect(streets, worse_at_intersections(streets, 20_000, 5, 0, stacked=stacked), **options)
    assert result.run["ordinary_intersections"] >= 0.9 * len(result.hotspots) > 20
    assert says_so(result)
    (said,) = (caution for caution in result.run["cautions"] if "worse than blocks" in caution)
    assert float(said.split("they have ")[1].split()[0]) == pytest.approx(5, rel=0.1)
    assert "order='excess'" in said
    assert "more to it" not in said


def test_true_hotspots_among_them_are_named(streets):
    added, shapes = plant(streets, 2, 50.0, 1, each=300)
    result = detect(streets, worse_at_intersections(streets, 20_000, 5, 0), added, radius=50, overlap="none")
    named = " ".join(result.run["cautions"]).split("more to it at ranks ")[1].split(".")[0]
    ranks = [int(rank) - 1 for rank in named.replace(" and", ",").split(",")]
    assert (matches(result, shapes)[:, ranks] > 0).any(axis=1).all()
    assert (matches(result, shapes)[:, ranks] > 0).any(axis=0).all()


@pytest.mark.parametrize(("times", "each"), [(1, 60), (1, 25), (2, 100)])
def test_a_list_of_true_hotspots_is_not(streets, times, each):
    usual = worse_at_intersections(streets, 2000, times, 0, stacked=False)
    result = detect(streets, usual, plant(streets, 5, 100.0, 1, each=each)[0], radius=100)
    assert len(result.hotspots) >= 3
    assert "excess" not in " ".join(result.run["cautions"])


def test_a_mixed_list_gets_the_count_and_no_verdict(streets):
    added = plant(streets, 20, 50.0, 1, each=60)[0]
    result = detect(streets, worse_at_intersections(streets, 6000, 5, 0), added, radius=50)
    ordinary = result.run["ordinary_intersections"]
    assert f"{ordinary} of the {len(result.hotspots)} hotspots are not clearly" in " ".join(result.run["cautions"])
    assert not says_so(result)


def test_streets_with_no_intersection_are_fine():
    road = netspot.load_network(plain.streets([(0, 0), (1000, 0)]).assign(traffic=5), exposure="traffic")
    result = netspot.local_k(road.overlay(plain.events([(500 + at / 10, 0) for at in range(30)])), 20)
    assert (len(result.hotspots), result.run["ordinary_intersections"]) == (1, 0)


def test_a_least_radius_beside_a_fixed_one_is_warned_of(town_network):
    with pytest.warns(netspot.NetspotWarning, match="`min_radius` changes nothing"):
        result = netspot.local_k(town_network.random_events(50), 100, min_radius=50, method="BBT")
    assert result.run["parameters"]["method"] == "bbt"
