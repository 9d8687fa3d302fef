import gzip
import zipfile

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import netspot
from netspot.events.reading import read_events
from netspot.io.delimited import TextTable
from tests.keywords import for_reader

ROWS = [("-122.33", "47.61", "Süd"), ("-122.34", "47.62", "007"), ("", "", "x"), ("-122.35", "47.6", "Ost")]
XY = [[-122.33, 47.61], [-122.34, 47.62], [-122.35, 47.6]]


def text(header="lon,lat,kind", row="{0},{1},{2}", end="\n"):
    return end.join([header, *(row.format(*cells) for cells in ROWS)]) + end


FORMS = {
    "bom": text().encode("utf-8-sig"),
    "utf-16": text().encode("utf-16"),
    "utf-16 without a mark": text().encode("utf-16-be"),
    "code page": text().encode("cp1252"),
    "decimal commas": text("lon;lat;kind", "{0};{1};{2}").replace(".", ",").encode(),
    "quoted decimal commas": text(row='"{0}","{1}",{2}').replace(".", ",").encode(),
    "tabs": text().replace(",", "\t").encode(),
    "title rows": ("Crashes, 2020\nby the city,,\n\n" + text()).encode(),
    "separator hint": ("sep=;\n" + text().replace(",", ";")).encode(),
    "empty rows": text(end="\r\n\r\n").encode(),
    "carriage returns": text(end="\r").encode(),
    "padding": text(" LONGITUDE , Latitude ,kind", " {0} , {1} ,{2}").encode(),
    "trailing separators": text(row="{0},{1},{2},").encode(),
    "degrees beside feet": text("X,Y,kind,start_lat,start_lng", "1270000,225000,{2},{1},{0}").encode(),
    "unnamed index": text(",lon,lat,kind,,", "7,{0},{1},{2},1,2").encode(),
    "full-width digits": text().replace("4", "４").encode(),
    "x and y": text("X,Y,kind").encode(),
    "lat lon text": text("place,kind", '"({1}, {0})",{2}').encode(),
    "wkt": text("shape,kind", "POINT ({0} {1}),{2}").encode(),
}


def assert_is_the_table(loaded):
    assert loaded.crs == 4326
    assert loaded.get_coordinates().to_numpy().tolist() == XY
    assert loaded.kind.to_dict() == {0: "Süd", 1: "007", 3: "Ost"}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_text_gives_the_same_events(tmp_path, form):
    (tmp_path / "e.csv").write_bytes(FORMS[form])
    assert_is_the_table(netspot.load_events(tmp_path / "e.csv"))


def test_packed_files_workbooks_and_parquet_give_the_same_events(tmp_path):
    (tmp_path / "e.csv.gz").write_bytes(gzip.compress(text().encode()))
    with zipfile.ZipFile(tmp_path / "e.zip", "w") as archive:
        archive.writestr("e.csv", text())
    frame = pd.DataFrame(ROWS, columns=["lon", "lat", "kind"]).replace("", None).astype({"lon": float, "lat": float})
    frame.to_parquet(tmp_path / "e.parquet")
    with pd.ExcelWriter(tmp_path / "e.xlsx") as book:
        pd.DataFrame({"about": ["crashes"]}).to_excel(book, sheet_name="notes", index=False)
        frame.to_excel(book, sheet_name="data", startrow=2, index=False)
    for name in ("e.csv.gz", "e.zip", "e.parquet", "e.xlsx"):
        assert_is_the_table(netspot.load_events(tmp_path / name))


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("a,b\nx,y\n", {}, "Its columns: a, b"),
        ("1.5,2.5\n3.5,4.5\n", {}, "no header"),
        ("lon,lat\n", {}, "no rows"),
        ("lon,lat\n1.5,2.5\n1.5,2.5\n1,5,2,5\n", {}, "4 cells"),
        ('lon,lat,k\n1.5,2.5,"open\n1.6,2.5,b\n1.7,2.5,c\n', {}, "close every quote"),
        ("lon,lat,n\n1,2,-1\n", {"count": "n"}, "negative"),
        ("lon,lat,n\n1,2,1.5\n", {"count": "n"}, "fractional"),
        ("lon,lat,n\n1,2,1.000\n", {"count": "n"}, "plain whole number"),
        ("lon,lat,k\n1,2,a\n", {"where": "k=b"}, "commonest values: 'a'"),
        ("lon,lat\n1,2\n", {"keep": "k"}, "no column named 'k'"),
        ("lon,lat\n1,2\n", {"events_crs": "nowhere"}, "not a known CRS"),
    ],
)
def test_a_table_that_cannot_be_used_says_why(tmp_path, content, options, cause):
    (tmp_path / "e.csv").write_text(content)
    with pytest.raises(netspot.InputError, match=for_reader(cause)):
        netspot.load_events(tmp_path / "e.csv", **options)


def test_odd_geometries_are_read_or_accounted_for(town, town_network):
    a, b = town.events.get_coordinates().to_numpy()[:2]
    shapes = [
        shapely.Point(*a, 9),
        shapely.MultiPoint([b]),
        shapely.Point(),
        None,
        shapely.MultiPoint([a, b]),
        shapely.Point(0, 0),
    ]
    dropped = town_network.overlay(gpd.GeoSeries(shapes, crs=town.events.crs)).dropped
    assert dropped.row.tolist() == [2, 3, 4, 5]
    assert dropped.reason.nunique() == 3


def test_unreadable_coordinates_are_not_called_missing(files, town_network):
    frame = pd.read_csv(files / "crashes.csv", dtype=str)
    frame.loc[:1, "lon"] = ["ca. -122.3", "n/a"]
    assert town_network.overlay(frame).dropped.reason.tolist() == ["with unreadable coordinates", "without coordinates"]


def test_the_streets_settle_columns_and_crs_and_reveal_swapped_axes(town, town_network):
    feet = netspot.load_network(town.streets.to_crs(2285))
    unnamed = town.events.to_crs(2285).get_coordinates().set_axis(["b", "a"], axis=1).assign(year=2020)
    assert len(feet.overlay(unnamed)) == len(town.events)
    assert len(netspot.load_network(town.streets.to_crs(4326)).overlay(town.events.get_coordinates())) == 2000
    swapped = town.events.to_crs(4326).get_coordinates().set_axis(["lat", "lon"], axis=1)
    with pytest.raises(netspot.InputError, match="swapped"):
        town_network.overlay(swapped)
    with pytest.raises(netspot.InputError, match=for_reader("--events-crs")):
        town_network.overlay(unnamed, x="b", y="a")
    assert len(town_network.overlay(unnamed, x="b", y="a", events_crs=2285)) == len(town.events)


def test_a_loaded_frame_gives_what_its_path_gives(files, town_network):
    options = {"where": "kind=vehicle", "count": "Injuries", "keep": ["kind"]}
    loaded = netspot.load_events(files / "crashes.csv", **options)
    direct, indirect = (
        netspot.local_k(overlay, 100)
        for overlay in (town_network.overlay(files / "crashes.csv", **options), town_network.overlay(loaded))
    )
    pd.testing.assert_frame_equal(direct.events, indirect.events)
    pd.testing.assert_frame_equal(direct.dropped, indirect.dropped)
    raw = pd.read_csv(files / "crashes.csv")
    assert direct.events.row.tolist() == raw.index[(raw.kind == "vehicle") & (raw.injuries > 0)].tolist()
    fewer = town_network.overlay(loaded[loaded.injuries == 2].sample(frac=1, random_state=0))
    assert len(fewer) + len(fewer.dropped) == len(raw)
    loaded.to_parquet(files / "loaded.parquet")
    assert len(netspot.load_events(files / "loaded.parquet")) == len(loaded)


@pytest.mark.parametrize(
    ("name", "located", "median"),
    [
        ("berlin_unfaelle_2019", 250, (13.3773, 52.5126)),
        ("chicago_crimes", 147, (-87.6567, 41.8673)),
        ("chicago_traffic_crashes", 77, (-87.6659, 41.8539)),
        ("detroit_rms_crime", 46, (-83.0943, 42.4159)),
        ("nyc_collisions", 218, (-73.9288, 40.7198)),
        ("police_uk_city_of_london", 207, (-0.0895, 51.5152)),
        ("seattle_sdot_collisions", 250, (-122.3291, 47.6197)),
        ("seattle_spd_911", 250, (-122.3311, 47.6138)),
        ("sf_police_incidents", 248, (-122.4135, 37.7737)),
    ],
)
def test_portal_exports_need_no_option(shared, name, located, median):
    loaded = netspot.load_events(shared / f"data/portal_exports/{name}.csv")
    assert (len(loaded), loaded.crs) == (located, 4326)
    np.testing.assert_allclose(loaded.get_coordinates().median(), median, atol=1e-4)


def test_an_export_without_coordinates_lists_its_columns(shared):
    with pytest.raises(netspot.InputError, match="intaketime, dispatchtime"):
        netspot.load_events(shared / "data/portal_exports/detroit_911_no_coordinates.csv")


def test_an_accent_matches_however_it_is_encoded():
    frame = pd.DataFrame({"x": [1, 2, 3], "y": [4, 5, 7], "kind": ["Caf\u00e9", "Cafe\u0301", "Cafe"]})
    assert netspot.load_events(frame, where="kind=Caf\u00e9").index.tolist() == [0, 1]


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("broken", [0, 299])
def test_an_open_quote_is_found_in_a_column_that_is_not_read(tmp_path, end, broken):
    lines = ['1.5,2.5,"open' if row == broken else "1.5,2.5,shut" for row in range(300)]
    (tmp_path / "e.csv").write_bytes(end.join(["lon,lat,remark", *lines, ""]).encode())
    with pytest.raises(netspot.InputError, match="close every quote"):
        read_events(tmp_path / "e.csv")


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
@pytest.mark.parametrize("late", [{"lon": "1.5", "lat": "2.5"}, {"shape": "POINT (1.5 2.5)"}])
def test_coordinates_may_begin_far_below_the_first_rows(tmp_path, late, suffix):
    frame = pd.DataFrame([{"id": row, "kind": "a"} | (late if row >= 500 else {}) for row in range(600)])
    getattr(frame.assign(X=7, Y=8) if "lon" in late else frame, f"to_{suffix}")(tmp_path / f"e.{suffix}", index=False)
    table = read_events(tmp_path / f"e.{suffix}")
    assert (table.row.tolist(), table.x[0]) == (list(range(500, 600)), 1.5)


def test_only_the_columns_in_use_are_read(files, monkeypatch):
    asked, read = [], TextTable.read
    monkeypatch.setattr(TextTable, "read", lambda table, columns: asked.append(columns) or read(table, columns))
    read_events(files / "crashes.csv", where="kind=vehicle")
    assert asked == [["lon", "lat", "kind", "date"]]


def test_parquet_with_an_index_and_numbered_columns_is_read(tmp_path):
    pd.DataFrame([[1.5, 2.5, 9]], index=pd.Index(["a"], name="id")).to_parquet(tmp_path / "e.parquet")
    assert read_events(tmp_path / "e.parquet", x="1", y="0").x.tolist() == [2.5]
