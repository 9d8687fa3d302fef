"""Counts of several years. Two stations lie on two streets, in meters that UTM zone 10 can hold."""

import pickle

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import netspot
from netspot.overlay.public import streets_of
from tests.plain import streets

X, Y = 550_000, 5_000_000
LINES = [[(X, Y + y), (X + 150, Y + y)] for y in (0, 500)]
ROWS = pd.DataFrame(
    {
        "station": [1, 1, 1, 2, 2, 2],
        "year": [2000, 2005, 2020] * 2,
        "aadt": [4000, 5000, 24000, 16000, 15000, 3000],
        "x": X + 70,
        "y": np.repeat([Y + 2, Y + 502], 3),
    }
)
WIDE = ROWS.pivot_table("aadt", ["x", "y"], "year").reset_index()


def points(table):
    return gpd.GeoDataFrame(table.drop(columns=["x", "y"]), geometry=gpd.points_from_xy(table.x, table.y), crs=32610)


def as_lines(table, shift=0):
    lines = [shapely.LineString([(X, y), (X + 150, y)]) for y in table.y - 2 + shift]
    return points(table).set_geometry(lines, crs=32610)


def wide(pattern):
    return WIDE.rename(columns=lambda name: name if name in ("x", "y") else pattern.format(name, name % 100))


def load(counts, *, own=False, exposure="aadt", **options):
    if own:
        return netspot.load_network(counts, exposure=exposure, **options)
    return netspot.load_network(streets(*LINES, crs=32610), exposure=exposure, exposure_file=counts, **options)


def exposures(network):
    edges = network.to_geodataframe()
    return edges.exposure.fillna(0).groupby(edges.centroid.y).max().tolist()


def in_years(network, *years):
    crashes = pd.DataFrame({"x": X + 50, "y": Y, "date": [f"{year}-06-15" for year in years * 2]})
    return network.overlay(points(crashes))


FORMS = {
    "rows": (points(ROWS), False),
    "rows with another name": (points(ROWS.rename(columns={"year": "AADT_YR"})), False),
    "rows with dates": (points(ROWS.assign(COUNT_DATE="5/17/" + ROWS.year.astype(str)).drop(columns="year")), False),
    "rows with Excel's dates": (points(ROWS.assign(date=(ROWS.year - 1900) * 365 + 99).drop(columns="year")), False),
    "rows with short dates": (
        points(ROWS.assign(date=["17.5.00", "1.2.05", "3.4.20"] * 2).drop(columns="year")),
        False,
    ),
    "rows with a fiscal year": (points(ROWS.rename(columns={"year": "FY"})), False),
    "rows with a start": (points(ROWS.assign(START_DATE="5/17/" + ROWS.year.astype(str)).drop(columns="year")), False),
    "stations that move": (points(ROWS.assign(x=X + np.array([60, 70, 85] * 2))), False),
    "lines that move": (as_lines(ROWS, np.array([0, 1, 3] * 2)), False),
    "own rows": (as_lines(ROWS.rename(columns={"year": "Year_Record"})), True),
    "own columns": (as_lines(wide("AADT_{0}")), True),
    **{form: (points(wide(form)), False) for form in ("{0}", "F{0}", "AADT{1:02}", "{0} aadt")},
}


@pytest.mark.parametrize("form", FORMS)
def test_the_counts_are_those_of_the_events_year_or_of_the_one_asked_for(form):
    counts, own = FORMS[form]
    network = load(counts, own=own)
    assert exposures(network) == [24000, 3000]
    early = in_years(network, 2004, 2007)
    assert exposures(early.network) == [5000, 15000]
    assert exposures(in_years(early.network, 2019).network) == [24000, 3000]
    assert exposures(in_years(load(counts, own=own, exposure_year=2000), 2020).network) == [4000, 16000]


def test_a_station_without_the_year_has_its_nearest_unless_a_year_was_asked_for():
    sparse = points(ROWS.assign(aadt=[4000, 5000, 24000, 16000, 15000, -1]))
    overlay = in_years(pickle.loads(pickle.dumps(load(sparse))), 2020)
    assert exposures(overlay.network) == [24000, 15000]
    notes = " ".join(map(str, streets_of(overlay.network).notes))
    assert "nearest to the period of 2020, which is of 2005 to 2020. 1 of 2 are more than 10 years" in notes
    assert exposures(load(sparse, exposure_year=2020)) == [24000, 0]


def test_the_command_reads_a_column_for_each_year(cli):
    streets(*LINES, crs=32610).to_file("streets.gpkg")
    table = points(wide("{0}")).to_crs(4326)
    table.assign(lon=table.geometry.x, lat=table.geometry.y).drop(columns="geometry").to_csv("counts.csv", index=False)
    points(pd.DataFrame({"x": [X + 10, X + 90], "y": Y, "year": 2006})).to_file("crashes.gpkg")
    detect = (
        "detect",
        "streets.gpkg",
        "crashes.gpkg",
        "--radius",
        50,
        "--exposure-file",
        "counts.csv",
        "--write",
        "gpkg",
    )
    for more, wanted in (((), [5000, 15000]), (("--exposure-year", 2000), [4000, 16000])):
        assert cli(*detect, *more).exit_code == 0
        assert sorted(gpd.read_file("netspot-out/hotspots.gpkg", layer="streets").exposure) == wanted


def test_a_year_that_is_not_that_of_the_count_chooses_nothing():
    with pytest.warns(netspot.NetspotWarning, match="4 rows give another count for the same place"):
        network = load(points(ROWS.rename(columns={"year": "year_built"})))
    assert exposures(in_years(network, 2020).network) == [5000, 15000]


def test_a_column_that_was_named_is_taken_whatever_the_events_year():
    network = load(points(wide("AADT_{0}")), exposure="aadt_2000")
    assert exposures(in_years(network, 2020).network) == [4000, 16000]


@pytest.mark.parametrize(("cells", "read"), [(["12,500", "900"], [12500, 900]), (["1.250", "9.5"], [1.25, 9.5])])
def test_a_separator_in_a_number_of_vehicles_parts_thousands(cells, read):
    assert exposures(load(points(ROWS[ROWS.year == 2000].assign(aadt=cells)))) == read


@pytest.mark.parametrize("code", [-1, -99, -9999, 999999])
def test_a_code_for_no_count_is_none(code):
    network = load(points(ROWS[ROWS.year == 2000].assign(aadt=[4000, code])))
    assert exposures(network) == [4000, 0]
    assert f"has {code} in 1 of 2 rows" in " ".join(map(str, streets_of(network).notes))


@pytest.mark.parametrize(
    ("counts", "options", "cause"),
    [
        (points(ROWS), {"exposure_year": 2010}, "exposure_year=2010.*2000, 2005, 2020"),
        (points(ROWS.drop(columns="year")), {"exposure_year": 2005}, "No column tells their years"),
        (points(wide("AADT_{0}")), {"exposure": "AADT_2005", "exposure_year": 2020}, "counts are of 2005"),
        (points(wide("{0}")), {"exposure": "2010"}, "no column named '2010'"),
        (points(wide("{0}")).assign(**{"2000": ["4.000", "16.000"], "2005": ["800", "900"]}), {}, "thousands"),
        (None, {"exposure": None, "exposure_year": 2005}, "needs `exposure`"),
    ],
)
def test_a_year_that_cannot_be_had_is_refused(counts, options, cause):
    with pytest.raises(netspot.InputError, match=cause):
        load(counts, **options)
