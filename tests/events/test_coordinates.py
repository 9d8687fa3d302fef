import re

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import Transformer

import netspot
from netspot.events.reading import read_events
from netspot.io.crs import DEGREES, Extent
from planar.study import read_study
from tests import plain
from tests.keywords import for_reader

pytestmark = pytest.mark.filterwarnings("ignore::netspot.NetspotWarning")

DENVER, LYON, QUITO = (-104.99, 39.74), (4.84, 45.76), (-78.5, -0.2)


def town(middle=DENVER, n=60, size=0.02, names=("lon", "lat")):
    points = np.random.default_rng(n).uniform(-size, size, (n, 2)) + middle
    return pd.DataFrame(points.round(6), columns=list(names))


def streets(middle=DENVER):
    return Extent((middle[0] - 0.02, middle[1] - 0.02, middle[0] + 0.02, middle[1] + 0.02), DEGREES)


def in_meters(frame, crs=32613, names=("x", "y")):
    x, y = Transformer.from_crs(4326, crs, always_xy=True).transform(frame.iloc[:, 0], frame.iloc[:, 1])
    return pd.DataFrame(dict(zip(names, (x, y), strict=True))).round(2)


def with_rows(frame, *rows):
    return pd.concat([frame, pd.DataFrame(rows, columns=frame.columns)], ignore_index=True)


def dropped(table):
    return {reason: len(rows) for reason, rows in table.dropped.items()}


BOTH_WAYS = pytest.mark.parametrize("near", [None, streets()], ids=["alone", "with streets"])


@BOTH_WAYS
@pytest.mark.parametrize("filler", [np.nan, 0, -1, 99.9999, 3_140_000.5])
@pytest.mark.parametrize("form", ["pair", "wkt", "text"])
def test_the_columns_that_place_most_rows_are_taken(near, filler, form):
    full = town()
    better = {
        "pair": full.set_axis(["GEO_X", "GEO_Y"], axis=1),
        "wkt": pd.DataFrame({"GEO": [f"POINT ({x} {y})" for x, y in full.to_numpy()]}),
        "text": pd.DataFrame({"GEO": [f"({y}, {x})" for x, y in full.to_numpy()]}),
    }[form]
    sparse = full.copy()
    sparse[12:] = filler
    table = read_events(sparse.join(better), near=near)
    assert (table.x.tolist(), table.y.tolist()) == (full.lon.tolist(), full.lat.tolist())
    assert re.search(r"from GEO.*\(60 of 60 rows\), and not from lon and lat \(12 of 60", str(table.notes[0]))


def test_a_pair_that_is_full_only_in_the_first_rows_is_passed_over(tmp_path):
    full = town(n=6000)
    full[:300].join(full.set_axis(["x", "y"], axis=1), how="right").to_csv(tmp_path / "e.csv")
    assert len(read_events(tmp_path / "e.csv")) == 6000


def test_degrees_go_before_slightly_fuller_meters_unless_the_crs_is_that_of_the_meters():
    frame = town()[:55].join(in_meters(town()), how="right")
    assert (len(read_events(frame)), read_events(frame).crs) == (55, 4326)
    assert read_events(frame, events_crs=32613).x.tolist() == frame.x.tolist()


def test_passing_over_a_fuller_pair_that_misses_the_streets_is_a_warning():
    with pytest.warns(netspot.NetspotWarning, match=r"not from x and y \(60 of 60 rows, 0 near the streets"):
        assert len(read_events(town()[:9].join(in_meters(town(), 2232), how="right"), near=streets())) == 9


@pytest.mark.parametrize("names", [("COORDENADA X", "COORDENADA Y"), ("x_utm13", "y_utm13"), ("east", "up")])
def test_grouped_meters_are_placed_beside_streets_in_degrees(names):
    meters = in_meters(town(), names=names)
    written = meters.map(lambda value: f"{value:,.2f}".translate(str.maketrans(",.", ".,")))
    table = read_events(written, near=streets())
    assert (table.crs, table.y.tolist()) == (32613, meters[names[1]].tolist())


@pytest.mark.parametrize("mark", ",.")
def test_a_lone_separator_is_settled_by_the_other_column_or_the_streets_or_else_refused(mark):
    def written(frame):
        return frame.map(lambda value: f"{value:,.0f}".replace(",", mark))

    utm, grid = in_meters(town()).round(), in_meters(town((-1.5, 53.8)), 27700).round()
    assert read_events(written(utm)).x.tolist() == utm.x.tolist()
    assert read_events(written(grid), events_crs=27700, near=streets((-1.5, 53.8))).x.tolist() == grid.x.tolist()
    with pytest.raises(netspot.InputError, match=r"column 'x' has '4\d\d.\d{3}'.*thousands"):
        read_events(written(grid), events_crs=27700)
    degrees = town().map(lambda value: f"{value:.3f}".replace(".", mark))
    assert read_events(degrees).x == pytest.approx(town().lon, abs=1e-3)


@pytest.mark.parametrize("cells", [("104°59'24\"W", "39°44'24\"N"), ("-104:59:24", "39 44 24"), ("w104,99", "39.74 n")])
def test_degrees_may_have_minutes_and_hemispheres(cells):
    table = read_events(pd.DataFrame([cells], columns=["lon", "lat"]))
    assert (table.x[0], table.y[0]) == pytest.approx(DENVER)


@pytest.mark.parametrize(
    ("middle", "cell", "name", "with_streets"),
    [
        (DENVER, "({0}, {1})", "place", False),
        ((-75.16, 39.95), "({0}, {1})", "place", False),
        (LYON, "({1}, {0})", "place", False),
        (LYON, "[{0}, {1}]", "place", True),
        (LYON, "{0} {1}", "lon_lat", False),
    ],
)
def test_a_pair_as_text_is_read_in_the_order_that_makes_sense(middle, cell, name, with_streets):
    frame = pd.DataFrame({name: [cell.format(*point) for point in town(middle).to_numpy()]})
    table = read_events(frame, near=streets(middle) if with_streets else None)
    assert table.x.tolist() == town(middle).lon.tolist()
    assert "For the other order" in str(table.notes[-1])


@BOTH_WAYS
@pytest.mark.parametrize("names", [("lon", "lat"), ("x", "y")])
@pytest.mark.parametrize(
    ("rows", "reason"),
    [
        ([(-1, -1)] * 20, "with a placeholder for coordinates"),
        ([(888.8888, 88.8888), (-9999, -9999), (0, 39.74), (-3e38, -3e38)] * 30, "with a placeholder for coordinates"),
        ([(3_140_000.5 + i, 1_690_000.5) for i in range(15)], "with coordinates in other units"),
        ([(-91.68, 36.62), (-91.68, 36.62), (2.35, 48.86), (-104.9, 3.974)], "far from all other events"),
        ([(104.99 + i / 1000, 39.74) for i in range(6)], "far from all other events"),
    ],
    ids=["-1", "mostly codes", "feet", "geocoded elsewhere", "lost sign"],
)
def test_rows_that_are_no_events_place_are_dropped_counted_and_named(near, names, rows, reason):
    table = read_events(with_rows(town(names=names), *rows), near=near)
    assert (len(table), table.crs, dropped(table)) == (60, 4326, {reason: len(rows)})
    assert f"row 60 has '{rows[0][0]}" in str(table.notes[-1])


def test_a_placeholder_is_found_between_two_towns():
    table = read_events(with_rows(pd.concat([town(), town((28.0, -26.2))]), *[(-1, -1)] * 30))
    assert dropped(table) == {"with a placeholder for coordinates": 30}


def test_meters_without_a_crs_lose_their_placeholders_and_their_rows_in_degrees():
    table = read_events(with_rows(in_meters(town()), (0, 0), (-1, -1), *town(n=20).to_numpy()))
    assert (table.row.tolist(), table.crs) == (list(range(60)), None)


def test_strays_set_neither_the_crs_nor_the_study_area_and_get_a_warning():
    clean = read_study(town(), boundary=None, bounds=None)
    points = gpd.GeoSeries.from_xy(*with_rows(town(), (-1, -1), (-80.2, 25.8)).to_numpy().T, crs=4326)
    with pytest.warns(netspot.NetspotWarning, match=r"row 61 has the point \(-80.2, 25.8\)"):
        study = read_study(points, boundary=None, bounds=None)
    assert (study.crs, study.shape) == (32613, clean.shape)


REAL = {
    "a second town": pd.concat([town(n=500), town(LYON, 8)]),
    "a country": town((-98, 38), 300, 12),
    "a city and its countryside": pd.concat([town(n=950), town(n=50, size=3)]),
    "a stack": with_rows(town(), *[DENVER] * 900),
    "a stack in another town": with_rows(town(n=300), *[LYON] * 10),
    "a suburb": with_rows(town(), (-104.5, 39.9)),
    "the equator": with_rows(town(QUITO, size=0.19), (-78.5, 0)),
    "Greenwich": with_rows(town((-0.1, 51.5)), (0, 51.5)),
    "the date line": with_rows(town((179.97, -16.8)), (-179.98, -16.8)),
    "a drawing": with_rows(town((5, 5), size=5, names="xy"), (0, 0), (1, 1), (-1, -1)),
}


@pytest.mark.parametrize("name", REAL)
def test_real_events_are_kept(name):
    assert not read_events(REAL[name]).dropped


def test_a_far_row_stays_if_it_stands_for_many_events_or_lies_in_the_study_area():
    frame = with_rows(town(n=200), *town(LYON, 4).to_numpy())
    assert len(read_events(frame)) == 200
    assert len(read_events(frame.assign(n=[1] * 200 + [9] * 4), count="n")) == 204
    box = streets(LYON).bounds
    for area in (
        {"boundary": None, "bounds": box},
        {"boundary": gpd.GeoSeries([shapely.box(*box)], crs=4326), "bounds": None},
    ):
        study = read_study(frame, **area)
        assert (len(study.table), study.crs) == (4, 32631)


@pytest.mark.parametrize("near", [None, streets(LYON)])
@pytest.mark.parametrize(
    ("frame", "cause"),
    [
        ((town(LYON) * 1e6).astype(int), "lon and lat cannot be degrees.*times 1,000,000"),
        (town(names=("lat", "lon")), "lon and lat cannot be degrees.*swapped. Give --x 'lat' --y 'lon'"),
        (pd.DataFrame({"lon": ["", "4 O"], "lat": ["", "45.7"]}), "no numbers in lon and lat"),
    ],
    ids=["scaled", "swapped", "unreadable"],
)
def test_a_message_names_the_columns_and_quotes_a_real_cell(near, frame, cause):
    with pytest.raises(netspot.InputError, match=for_reader(cause)) as error:
        read_events(frame, near=near)
    row, cell = re.search(r"row (\d+) has '(.*?)' in lon", str(error.value)).groups()
    assert cell == str(frame.lon[int(row)])
    assert "--streets-crs" not in str(error.value)


@pytest.mark.parametrize(
    ("name", "rows", "median"),
    [
        ("two-pairs/crashes.csv", 40, (-117.158939, 32.720165)),
        ("sentinels/crime.csv", 37, (-71.038809, 42.370227)),
        ("sentinels/mixed.csv", 37, (-75.158837, 39.950206)),
        ("typed/dms.csv", 200, (-0.13645, 51.513225)),
        ("typed/hemi.csv", 200, (-0.13645, 51.513225)),
    ],
)
def test_the_reference_cases(shared, name, rows, median):
    loaded = netspot.load_events(shared / "cases" / name)
    assert len(loaded) == rows
    np.testing.assert_allclose(loaded.get_coordinates().median(), median, atol=2e-6)


def test_zero_is_no_placeholder_on_streets_in_plane_units():
    network = netspot.load_network(plain.streets([(0, 0), (0, 200)], [(900, 0), (900, 200)]), streets_crs="none")
    points = [(900, y) for y in range(20, 200, 10)] + [(0, 50), (0, 0), (99999, 99999)]
    with pytest.warns(netspot.NetspotWarning, match="1 row was dropped, with a placeholder"):
        assert len(network.overlay(plain.events(points))) == len(points) - 1
