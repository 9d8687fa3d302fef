"""Counts from a file of their own. The streets are in meters, at an offset that UTM zone 10 can hold."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import netspot
from tests.keywords import for_reader
from tests.network.towns import divided_road, grid
from tests.plain import streets

ORIGIN = (550_000, 5_000_000)


def located(frame):
    return frame.set_geometry(frame.translate(*ORIGIN)).set_crs(32610)


def counts(*shapes, aadt):
    shapes = [shapely.LineString(s) if isinstance(s, list) else shapely.Point(s) for s in shapes]
    return located(gpd.GeoDataFrame({"aadt": aadt}, geometry=shapes))


def matched(lines, given):
    return netspot.load_network(located(lines), exposure="aadt", exposure_file=given).to_geodataframe()


def exposure_at(edges, *points):
    nearest = [edges.distance(shapely.Point(np.add(point, ORIGIN))).argmin() for point in points]
    return edges.exposure.fillna(0).iloc[nearest].tolist()


def test_a_line_counts_its_own_street_and_none_that_meets_or_continues_it():
    lines = streets(
        [(0, 0), (100, 0), (200, 0), (300, 0), (400, 0)],
        [(100, -12), (100, 0), (100, 12)],
        [(200, 0), (290, 40)],
        [(300, 0), (300, 100)],
        [(0, -30), (300, -30)],
    )
    edges = matched(lines, counts([(305, 6), (0, 4)], aadt=[9000]).to_crs(4326))
    assert exposure_at(edges, (50, 0), (150, 0), (250, 0)) == [9000] * 3
    assert edges.length[edges.exposure > 0].sum() == pytest.approx(300)


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize("shapes", [[[(-200, 0), (800, 0)]], [[(-200, 8), (800, 8)]], [(100, 8), (300, 0), (500, -9)]])
def test_both_sides_of_a_divided_road_get_its_count(shapes, named):
    lines = divided_road() if named else divided_road().drop(columns="name")
    edges = matched(lines, counts(*shapes, aadt=[500] * len(shapes)))
    assert exposure_at(edges, *[(x, y) for x in (100, 300, 500) for y in (8, -8)]) == [500] * 6
    assert exposure_at(edges, (200, 0), (200, 50), (400, -50)) == [0] * 3


def test_a_name_tells_the_far_side_of_a_wide_road_from_a_frontage_road():
    lines = streets(*[[(0, y), (300, y)] for y in (0, 35, -15)], name=["Main", "Main", "Frontage"])
    edges = matched(lines, counts([(0, 1), (300, 1)], aadt=[500]))
    assert exposure_at(edges, (9, 0), (9, 35), (9, -15)) == [500, 500, 0]


def test_a_count_may_change_and_end_along_an_edge():
    given = counts([(0, 3), (400, 3)], [(400, 3), (800, 3)], [(0, 3), (9, 900)], aadt=[100, 700, None])
    edges = matched(streets([(0, 0), (1000, 0)]), given)
    assert edges.groupby(edges.exposure.fillna(0)).length.sum().to_dict() == pytest.approx({0: 200, 100: 400, 700: 400})


def test_a_point_counts_its_edge_and_at_a_junction_the_longer_street():
    lines = streets([(0, 0), (300, 0), (900, 0), (1500, 0)], [(300, 0), (300, 90)], [(900, 0), (900, 90)])
    edges = matched(lines, counts((301, 4), (903, 50), (1200, 80), aadt=[800, 30, 5]))
    assert exposure_at(edges, (9, 0), (890, 0), (300, 50), (900, 80), (1200, 0)) == [800, 800, 0, 30, 0]


def test_a_point_where_like_streets_cross_counts_neither():
    edges = matched(grid(3), counts((100, 100), (50, 1), aadt=[800, 30]))
    assert edges.exposure.dropna().tolist() == [30]


def test_row_order_direction_and_features_do_not_matter(town):
    random = np.random.default_rng(0)
    given = town.streets.sample(frac=0.4, random_state=0)
    given = gpd.GeoDataFrame({"aadt": random.integers(1, 9, len(given))}, geometry=given.translate(3, 2).to_numpy())
    given = pd.concat([given, given.assign(aadt=4), given.set_geometry(given.translate(150, 0).centroid)])

    def turned(frame):
        return frame.set_geometry(frame.reverse()).sample(frac=1, random_state=1)

    one, other = (
        netspot.load_network(lines, exposure="aadt", exposure_file=file).to_geodataframe()
        for lines, file in ((town.streets, given), (turned(town.streets), turned(given)))
    )
    assert 0.3 < one.exposure.notna().mean() < 0.9
    pd.testing.assert_frame_equal(one.drop(columns="geometry"), other.drop(columns="geometry"))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"exposure_file": counts((1, 1), aadt=[5])}, "needs --exposure.*aadt"),
        ({"exposure": "adt", "exposure_file": counts((1, 1), aadt=[5])}, "no column named 'adt'.*aadt"),
        ({"exposure": "aadt", "exposure_file": counts((50, 900), aadt=[5])}, "550050, 5000900.*CRS"),
        ({"exposure": "aadt", "exposure_file": counts([(50, -9), (50, 9)], aadt=[5])}, "no line runs along"),
        ({"strata": "kind"}, "'kind' is empty on every street"),
    ],
)
def test_what_cannot_be_matched_is_named(options, cause):
    with pytest.raises(netspot.InputError, match=for_reader(cause)):
        netspot.load_network(located(streets([(0, 0), (100, 0)], kind=[None])), **options)


def test_the_command_says_and_shows_what_was_matched(cli, tmp_path):
    located(streets([(0, 0), (200, 0)], [(0, 0), (0, 600)], kind=["a", None])).to_file("streets.gpkg")
    counts([(0, 2), (200, 2)], [(0, 900), (9, 900)], aadt=[700, 5]).to_crs(4326).to_file("counts.geojson")
    counts((10, 0), (70, 0), (130, 0), (0, 500), aadt=[1] * 4).to_file("events.gpkg")
    detect = ("detect", "streets.gpkg", "events.gpkg", "--radius", 50, "--write", "gpkg")
    said = cli(*detect, "--exposure", "aadt", "--exposure-file", "counts.geojson", "--strata", "kind").stdout
    assert "a count for 25% of the street length, with 75% of the events" in said
    assert "1 of 2 rows with a count were matched" in said
    layer = gpd.read_file("netspot-out/hotspots.gpkg", layer="streets").sort_values("exposure")
    assert layer[["exposure", "stratum"]].fillna({"exposure": 0, "stratum": ""}).to_numpy().tolist() == [
        [700, "a"],
        [0, ""],
    ]
    assert cli(*detect).exit_code == 0
    assert "streets" not in gpd.list_layers("netspot-out/hotspots.gpkg").name.tolist()


def test_a_result_does_not_replace_its_counts(tmp_path):
    counts((50, 0), aadt=[5]).to_file(tmp_path / "hotspots.gpkg")
    lines = located(streets([(0, 0), (100, 0)]))
    network = netspot.load_network(lines, exposure="aadt", exposure_file=tmp_path / "hotspots.gpkg")
    assert network._streets.files == (tmp_path / "hotspots.gpkg",)
