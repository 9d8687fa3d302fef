from itertools import pairwise

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import shapely

import netspot
from netspot.overlay.public import events_of
from netspot.traversal.grounds import GroundList, events_within, lengths_within
from tests.methods.grid_town import anywhere, beside, grid_network
from tests.plain import RandomTown, events, streets


def clustered(random, size=2000):
    return beside(random, anywhere(random, 40)[random.integers(0, 40, size)], 150)


def shapes(*geometry, **columns):
    return gpd.GeoDataFrame(columns, geometry=list(geometry))


@pytest.fixture(scope="module")
def grid():
    return grid_network()


@pytest.fixture(scope="module")
def uniform(grid):
    return grid.overlay(events(anywhere(np.random.default_rng(0), 4000)))


@pytest.mark.parametrize("seed", range(30))
def test_pairs_equal_those_of_all_distances(seed):
    town = RandomTown(seed)
    rows = events_of(town.overlay).rows
    result = netspot.near(town.overlay, np.column_stack([rows.x, rows.y])[::3], 300, steps=6, simulations=0)
    apart = np.array([town.distances(event)[1] for event in range(0, len(rows), 3)])
    within = ((apart[..., None] <= np.arange(50, 301, 50) + 1e-7) * town.count[:, None]).sum(axis=1)
    assert result.near["pairs"].tolist() == within.sum(axis=0).tolist()
    listed = result.hotspots.sort_values("facility")
    assert listed["n"].tolist() == within[:, -1].tolist()
    assert listed["length"].tolist() == pytest.approx([town.sums(event, 300)[2] for event in range(0, len(rows), 3)])


@pytest.mark.parametrize("seed", range(30))
def test_a_ground_of_stretches_reaches_what_a_search_from_all_of_it_does(seed):
    placed, random = events_of(RandomTown(seed).overlay), np.random.default_rng(seed)
    graph, places = placed.streets.graph, placed.places
    edge = random.integers(0, len(graph.length), 4)
    low, high = np.sort(random.integers(0, 11, (2, 4)) / 10, axis=0) * graph.length[edge]
    plain, node = nx.MultiGraph(), {}
    for on, length in enumerate(graph.length):
        stops = np.unique([0, length, *low[edge == on], *high[edge == on], *places.offset[places.edge == on]])
        node |= {(on, at): graph.tail[on] if at == 0 else graph.head[on] if at == length else (on, at) for at in stops}
        for a, b in pairwise(stops):
            is_own = ((edge == on) & (low <= a) & (b <= high)).any()
            plain.add_edge(node[on, a], node[on, b], weight=0 if is_own else b - a, length=b - a)
    apart = nx.multi_source_dijkstra_path_length(plain, {node[on, at] for on, at in zip(edge, low, strict=True)})
    radii, grounds = np.arange(1, 5) * 50.0, GroundList.of(0 * edge, edge, low, high, 1)
    to_place = np.array([apart.get(node[spot], np.inf) for spot in zip(places.edge, places.offset, strict=True)])
    cases = np.diff(places.cases) @ (to_place[:, None] <= radii + 1e-7)
    assert events_within(graph, places, grounds, radii)[0].tolist() == cases.tolist()
    lengths = sum(
        np.minimum(data["length"], sum(np.maximum(radii - apart.get(end, np.inf), 0) for end in ends))
        if data["weight"]
        else data["length"]
        for *ends, data in plain.edges(data=True)
    )
    assert lengths_within(graph, places, grounds, radii)[0] == pytest.approx(lengths)


def test_a_planted_link_is_found_with_its_distance_and_its_facilities(grid):
    random = np.random.default_rng(1)
    bars = anywhere(random, 12)
    overlay = grid.overlay(events(np.vstack([anywhere(random, 2000), beside(random, bars[:2].repeat(150, 0), 100)])))
    result = netspot.near(overlay, events(bars, Name=[f"Bar {letter}" for letter in "ABCDEFGHIJKL"]), 400, steps=8)
    assert result.run["p_value"] < 0.01
    assert result.run["holds_to"] == 100
    assert set(result.hotspots["name"][:2]) == {"Bar A", "Bar B"}
    row, text = result.near.iloc[1], result._repr_html_()
    assert row["pairs"] > row["high"] > row["expected"] > row["low"]
    assert result.hotspots[["n", "expected"]].sum().tolist() == pytest.approx([row["pairs"], row["expected"]])
    assert f"Within 100 units of the 12 facilities lie {row['ratio']:.1f} times as many events" in text
    assert "Nearness is no cause." in text


@pytest.mark.parametrize("kind", ["points", "copies", "polygons", "controls"])
def test_facilities_at_random_are_seldom_significant_among_clustered_events(grid, kind):
    random, p_values = np.random.default_rng(2), []
    overlay = grid.overlay(events(xy := clustered(random)))
    for seed in range(16):
        shops = beside(random, xy[random.integers(0, len(xy), 100)], 50)
        given, controls = {
            "points": (anywhere(random, 15), None),
            "copies": (anywhere(random, 5).repeat(6, axis=0), None),
            "polygons": (shapes(*shapely.buffer(shapely.points(anywhere(random, 8)), 120)), None),
            "controls": (shops[:15], shops),
        }[kind]
        result = netspot.near(overlay, given, 200, steps=4, controls=controls, simulations=99, seed=seed)
        p_values.append(result.run["p_value"])
    assert sum(p <= 0.05 for p in p_values) <= 2
    assert 0.3 < np.mean(p_values) < 0.7


def test_controls_are_compared_without_the_facilities_and_may_be_the_overlays(grid):
    random = np.random.default_rng(3)
    rows, shops = events(clustered(random)), events(anywhere(random, 30))
    others = netspot.near(grid.overlay(rows), shops[5:], 300, simulations=0).near["pairs"]
    own = netspot.near(grid.overlay(rows), shops[:5], 300, controls=shops)
    assert own.near["expected"].tolist() == pytest.approx((others / 5).tolist())
    pd.testing.assert_frame_equal(own.near, netspot.near(grid.overlay(rows, controls=shops), shops[:5], 300).near)
    few = netspot.near(grid.overlay(rows), shops[:1], 300, controls=shops[:10])
    assert "only 9 controls, p cannot be much below 0.1" in few.run["cautions"][0]
    with pytest.raises(netspot.InputError, match="nothing to compare with"):
        netspot.near(grid.overlay(rows), shops, 300, controls=shops)


@pytest.mark.parametrize("allowing", [{"exposure": "traffic"}, {"strata": "traffic"}])
def test_a_busy_road_excuses_the_facilities_on_it(allowing):
    random = np.random.default_rng(4)
    lines = streets([(0, 0), (5000, 0)], [(0, 500), (5000, 500)], traffic=[100, 1])
    rows, stops = (events(np.column_stack([random.uniform(0, 5000, n), np.zeros(n)])) for n in (1000, 30))
    plain, fair = (
        netspot.near(netspot.load_network(lines, streets_crs="none", **options).overlay(rows), stops, 200, steps=2)
        for options in ({}, allowing)
    )
    assert (plain.near["ratio"][1], fair.near["ratio"][1]) == pytest.approx((2, 1), rel=0.06)
    assert plain.run["p_value"] == 0.001 < 0.05 < fair.run["p_value"]


def test_a_polygon_is_measured_from_the_streets_that_it_fronts_on_or_covers(grid, uniform):
    park, campus = shapely.box(510, 510, 590, 590), shapely.box(1000, 1000, 1300, 1300)
    result = netspot.near(uniform, shapes(park, campus, name=["Park", "Campus"]), 50, steps=1)
    listed = result.hotspots.set_index("name")
    # The park's four sides end 10 short of the corners, and eight streets lead away from those.
    assert listed["length"][["Park", "Campus"]].tolist() == pytest.approx([400 + 8 * 40, 2400 + 16 * 50])
    assert listed["expected"].tolist() == pytest.approx((listed["length"] * 4000 / grid.length).tolist(), rel=0.15)
    assert result.run["p_value"] > 0.05


def test_a_modest_rise_along_large_polygons_is_found(grid):
    random = np.random.default_rng(6)
    parks = shapely.box(*np.array([(200, 200, 600, 600), (1200, 1000, 1600, 1400)]).T)
    more = anywhere(random, 1500)
    more = more[shapely.intersects_xy(shapely.union_all(parks), *more.T)]
    overlay = grid.overlay(events(np.vstack([anywhere(random, 3000), more])))
    assert netspot.near(overlay, shapes(*parks), 400).run["p_value"] < 0.01


def test_a_tiny_polygon_is_as_a_point(uniform):
    xy = np.array([(430.0, 305.0), (1207.0, 850.0)])
    tiny = shapes(*shapely.buffer(shapely.points(xy), 1e-4))
    point, polygon = (netspot.near(uniform, given, 200, steps=4).near for given in (xy, tiny))
    pd.testing.assert_frame_equal(point, polygon, rtol=1e-3)


@pytest.mark.parametrize("file", ["bars.csv", "wkt.csv", "bars.gpkg", "areas.gpkg", "areas.geojson", "areas.parquet"])
def test_facilities_are_read_from_any_file_with_their_own_names(cli, files, town, file):
    bars = town.events[["geometry"]][:4].assign(
        OBJECTID=range(4), kind=["bar", "bar", "bar", "shop"], BUSINESS_NAME=["=Ann's", "007", "Twin", "Other"]
    )
    bars = (bars if file.startswith("bars") else bars.set_geometry(bars.buffer(8))).to_crs(4326)
    if file == "bars.csv":
        bars.assign(Latitude=bars.geometry.y, Longitude=bars.geometry.x).drop(columns="geometry").to_csv(files / file)
    elif file == "wkt.csv":
        bars.to_wkt(rounding_precision=-1).to_csv(files / file, index=False)
    else:
        (bars.to_parquet if file.endswith("parquet") else bars.to_file)(files / file)
    arguments = "--max-radius=100", "--facilities-where=kind=bar", "--since=2020", "--simulations=19", "--write=csv"
    assert cli("near", "streets.gpkg", "crashes.csv", file, *arguments).exit_code == 0
    result = netspot.load_result("netspot-out")
    assert result.hotspots.sort_values("facility")["name"].tolist() == ["=Ann's", "007", "Twin"]
    assert (result.run["parameters"]["facilities"], result.dropped_facilities["row"].tolist()) == (file, [3])
    assert file in result.run["sources"]


def test_names_can_be_chosen_and_the_missing_or_shared_ones_get_their_place(town, town_network):
    overlay, bars = town_network.overlay(town.events), town.events[["geometry"]][:3]
    listed = netspot.near(overlay, bars.assign(name="A", chain=["B", "B", None]), 50, facility_name="Chain").hotspots
    listed = listed.sort_values("facility")
    assert listed["name"].tolist() == [*("B (" + listed["place"].iloc[:2] + ")"), listed["place"].iloc[2]]
    with pytest.raises(netspot.InputError, match="no column named 'sign', which `facility_name` asks"):
        netspot.near(overlay, bars, 50, facility_name="sign")


def test_facilities_off_the_streets_are_counted_and_none_near_them_is_an_error(uniform):
    xy = np.array([(50.0, 0.0), (-500.0, 0.0), (900.0, 930.0)])
    result = netspot.near(uniform, xy, 100)
    assert result.dropped_facilities.values.tolist() == [[1, "too far from any street"]]
    assert "1 of the 3 facilities" in result.run["cautions"][0]
    with pytest.raises(netspot.InputError, match="no facility lies within 100 units of the streets"):
        netspot.near(uniform, np.array([(-150.0, 0.0), (2200.0, 300.0)]), 100)


def test_facilities_of_another_town_are_refused(town, town_network):
    far = town.events[["geometry"]][:3].translate(300_000)
    for given in (far, far.buffer(20)):
        with pytest.raises(netspot.InputError, match="no facility or other place in it lies near the streets"):
            netspot.near(town_network.overlay(town.events), given, 100)


def test_the_order_of_the_facilities_changes_nothing(uniform):
    xy = anywhere(np.random.default_rng(5), 40)
    given = shapes(
        *shapely.points(xy[:20]), *shapely.buffer(shapely.points(xy[20:]), 60), name=list(map(str, range(40)))
    )
    one, other = (netspot.near(uniform, rows, 200, threads=threads) for rows, threads in ((given, 1), (given[::-1], 2)))
    pd.testing.assert_frame_equal(one.near, other.near, check_exact=True)
    assert one.hotspots.drop(columns="facility").equals(other.hotspots.drop(columns="facility"))


def test_very_few_controls_elsewhere_point_here(town, town_network):
    for controls, is_said in ((town.events[:20], True), (town.events, False)):
        result = netspot.global_k(town_network.overlay(town.events, controls=controls), 150, simulations=0)
        assert any("use netspot near" in caution for caution in result.run["cautions"]) == is_said


def test_the_broad_street_pump_leads_the_list(shared):
    soho = shared / "data" / "soho"
    overlay = netspot.load_network(soho / "streets.geojson").overlay(soho / "deaths.csv")
    assert netspot.near(overlay, soho / "pumps.csv", 200).hotspots["name"][0] == "Broad Street"
    assert netspot.near(overlay, soho / "pumps.csv", 200, facilities_where="street=Broad Street").run["p_value"] < 0.05
