"""Every method on streets, on both large generated cities, with its whole list judged against what was planted."""

import re
from dataclasses import dataclass

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import shapely
from shapely.ops import substring

import netspot
from netspot import synthetic

EVENTS, RADIUS, YEARS = 6000, 200, 5
FEW = {"simulations": 19, "threads": 1}


@dataclass
class Truth:
    """A city with three planted hotspots, and its events without them, as a ground for planting other things."""

    city: synthetic.City
    network: netspot.Network
    overlay: netspot.Overlay
    noise: gpd.GeoDataFrame

    def with_events_on(self, lines, count):
        """Return the noise, and so many more events spread evenly over some lines, with dates like the noise's."""
        at = np.random.default_rng(0).uniform(0, lines.length, count)
        added = self.noise.sample(count, random_state=0).set_geometry(shapely.line_interpolate_point(lines, at))
        return self.network.overlay(pd.concat([self.noise, added.set_crs(self.noise.crs)], ignore_index=True))


@pytest.fixture(scope="module", params=["seattle", "detroit"])
def truth(request):
    city = synthetic.city(request.param, events=EVENTS, hotspots=3, share=0.05, radius=RADIUS)
    network = netspot.load_network(city.streets)
    return Truth(city, network, network.overlay(city.events), city.events[city.events.planted == 0])


def share_on(shapes, lines):
    """Return the share of each shape's length that lies on some lines."""
    return shapely.length(shapely.intersection(shapes, shapely.buffer(lines, 0.01))) / shapely.length(shapes)


def assert_lists_just_the_planted(truth, result, overlap):
    matches = truth.city.compare(result)
    assert sorted(matches["rank"]) == result.hotspots["rank"].tolist() == [1, 2, 3]
    assert matches.jaccard.min() > overlap


@pytest.mark.parametrize("radius", [RADIUS, None])
def test_detect_lists_just_the_planted_hotspots_at_their_size(truth, radius):
    result = netspot.local_k(truth.overlay, radius, threads=1)
    assert_lists_just_the_planted(truth, result, 0.8)
    assert result.hotspots.radius.tolist() == pytest.approx([RADIUS] * 3, rel=0.2)


def test_scan_lists_just_the_planted_hotspots_at_their_size(truth):
    result = netspot.scan(truth.overlay, 2 * RADIUS, **FEW)
    assert_lists_just_the_planted(truth, result, 0.8)
    assert result.hotspots.radius.tolist() == pytest.approx([RADIUS] * 3, rel=0.2)


def test_holes_lists_just_a_planted_band_and_calls_it_hollow(truth):
    lines = truth.city.streets.geometry
    center = shapely.get_point(lines[lines.distance(truth.city.planted.geometry[0].centroid).idxmin()], 0)
    nearby = lines[lines.distance(center) < 1000]
    level = farther_ends(nearby, center)
    band = shapely.MultiLineString(list(nearby[(level > 300) & (level <= 500)]))
    found = netspot.holes(truth.with_events_on(band, 300), 100, 600, max_path=200, **FEW).hotspots
    assert found[["inner", "outer", "hollow"]].to_numpy().tolist() == [[300, 500, True]]
    assert min(share_on(found.geometry[0], band), share_on(band, found.geometry[0])) > 0.8


def farther_ends(lines, center):
    """Return how far each line's farther end is from a junction, along the lines."""
    ends = [(line.coords[0], line.coords[-1]) for line in lines]
    graph = nx.MultiGraph([(*pair, {"weight": length}) for pair, length in zip(ends, lines.length, strict=True)])
    apart = nx.single_source_dijkstra_path_length(graph, center.coords[0])
    return np.array([max(apart.get(end, np.inf) for end in pair) for pair in ends])


def test_kfunction_finds_the_planted_scale_and_none_without_it(truth):
    planted = netspot.global_k(truth.overlay, 3 * RADIUS, steps=6, **FEW)
    assert planted.run["p_value"] == 0.05
    assert RADIUS / 1.5 < planted.strongest_radius < RADIUS * 1.5
    noise = netspot.global_k(truth.network.overlay(truth.noise), 3 * RADIUS, steps=6, **FEW)
    assert (noise.run["p_value"] > 0.05, noise.strongest_radius) == (True, None)


def test_rank_puts_only_planted_sites_first_and_predicts_their_true_rate(truth):
    found, planted = netspot.rank(truth.overlay, top=15, threads=1).hotspots, truth.city.planted
    # By planted hotspot and listed site.
    shared = (
        share_on(found.geometry.to_numpy(), planted.geometry.to_numpy()[:, None]) * found.geometry.length.to_numpy()
    )
    assert len(found) == 15
    assert (shared.sum(axis=0) > 0).all()
    added = (planted["events"] / planted.length) @ shared.sum(axis=1)
    usual = len(truth.noise) * found.geometry.length.sum() / truth.network.length
    assert found.predicted.sum() == pytest.approx((added + usual) / YEARS, rel=0.25)


def test_corridors_calls_just_a_planted_stretch_significant_and_names_its_street(truth):
    streets = truth.city.streets
    name = streets.length.groupby(streets["name"]).sum().filter(like="Avenue").idxmax()
    street = max(
        shapely.get_parts(shapely.line_merge(streets[streets["name"] == name].union_all())), key=shapely.length
    )
    stretch = substring(street, 2000, 3500)
    found = netspot.corridors(truth.with_events_on(stretch, 150), top=10, **FEW).hotspots
    assert found.significant.tolist() == [True] + [False] * 9
    assert re.match(rf"{name}\b", found["name"][0])
    assert share_on(stretch, found.geometry[0]) > 0.9
    assert share_on(found.geometry[0], stretch) > 0.7


def test_emerging_lists_just_the_hotspot_that_is_new_and_not_those_that_were_always_busy(truth):
    events = truth.city.events
    days = pd.to_timedelta(np.arange(len(events)) % 61, unit="D")
    events = events.assign(date=events["date"].mask(events.planted == 3, pd.Timestamp("2023-11-01") + days))
    result = netspot.emerging(truth.network.overlay(events), 2 * RADIUS, step="1mo", max_duration="6mo", **FEW)
    assert result.hotspots[["start", "end"]].astype(str).to_numpy().tolist() == [["2023-11-01", "2023-12-31"]]
    assert truth.city.compare(result).jaccard.tolist() == pytest.approx([0, 0, 1], abs=0.25)


def test_density_keeps_the_events_and_is_highest_on_the_planted_streets_alone(truth):
    pieces, planted = netspot.density(truth.overlay, 100, threads=1).density, truth.city.planted
    assert (pieces["density"] * pieces["length"]).sum() / 1000 == pytest.approx(EVENTS, rel=0.02)
    middles = shapely.points(pieces[["x", "y"]])
    usual = 1000 * len(truth.noise) / truth.network.length
    apart = np.array([np.hypot(pieces.x - spot.x, pieces.y - spot.y) for spot in planted.itertuples()])
    assert pieces["density"][(apart > 2 * RADIUS).all(axis=0)].mean() == pytest.approx(usual, rel=0.05)
    for spot, distance in zip(planted.itertuples(), apart, strict=True):
        inside = np.flatnonzero(distance < RADIUS)
        inside = inside[shapely.dwithin(middles[inside], spot.geometry, 0.01)]
        # Some of the mass spills over the hotspot's rim.
        assert 0.75 < pieces["density"].iloc[inside].mean() / (usual + 1000 * spot.events / spot.geometry.length) < 1.05
    highest = pieces["density"].to_numpy().argsort()[-50:]
    assert shapely.dwithin(middles[highest], planted.union_all(), 0.01).all()
