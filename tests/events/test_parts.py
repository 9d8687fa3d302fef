"""A large input is read in parts. Its twin is the same input read whole."""

import pickle
import warnings
from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import netspot
from netspot.events.cells import telling_cells, typed
from netspot.io.text import TEXT
from netspot.overlay.placing import StoredEvents
from tests.every_method import QUICK
from tests.keywords import for_reader

ROWS = 3000


@pytest.fixture(scope="module")
def messy(town):
    """Rows as text and sorted by date, off the streets and past them, with one of every fault that drops a row."""
    random = np.random.default_rng(0)
    events = town.events.sample(ROWS, replace=True, random_state=0).sort_values("date").reset_index(drop=True)
    xy = events.get_coordinates().to_numpy() + random.normal(0, 8, (ROWS, 2)) * (random.random((ROWS, 1)) < 0.5)
    west, south, east, north = town.streets.total_bounds
    xy[::9] = random.uniform((west - 150, south - 150), (east + 150, north + 150), (len(xy[::9]), 2))
    degrees = gpd.GeoSeries(shapely.points(xy), crs=town.events.crs).to_crs(4326).get_coordinates().round(6)
    table = pd.DataFrame(
        {
            "id": np.arange(ROWS).astype(str),
            "lon": degrees.x.astype(str),
            "lat": degrees.y.astype(str),
            "date": pd.to_datetime(events.date).dt.strftime("%d/%m/%Y"),
            "kind": np.where(events.planted == 1, "cycle", random.choice(["car", "van", "van."], ROWS)),
            "hurt": random.choice(["0", "1", "2", ""], ROWS),
            "ward": "7",
        }
    )
    faults = [("", ""), ("0", "0"), ("-999", "-999"), ("12 a", "4 b"), ("551234.5", "5271234.5"), ("2.35", "48.85")]
    for number, place in enumerate(faults * 3):
        table.loc[150 * number + 7, ["lon", "lat"]] = place
    table.loc[2990, ["kind", "ward"]] = "tram", "07"
    table.loc[[5, 1700], "date"] = "unknown"
    table.loc[ROWS - 1, "id"] = "Total"
    return table


def outcome(network, source, folder, method=lambda overlay: netspot.local_k(overlay, 150), **reading):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        # Old pyproj has one for each array of a single point, as a part's only stray is.
        warnings.simplefilter("ignore", DeprecationWarning)
        overlay = network.overlay(source, **reading)
        result = method(overlay)
    result.save(folder, write="csv")
    run = {key: value for key, value in result.run.items() if key != "seconds"}
    files = {path.name: path.read_bytes() for path in folder.glob("*.csv")}
    return overlay, result, run | files | {"issued": [str(warning.message) for warning in caught]}


def assert_as_whole(in_parts, network, source, folder, **options):
    at_once, whole, expected = outcome(network, source, folder / "whole", **options)
    in_parts()
    overlay, parted, found = outcome(network, source, folder / "parts", **options)
    assert len(overlay._events.in_parts.parts) > 3
    assert [name for name in expected if found[name] != expected[name]] == []
    pd.testing.assert_frame_equal(parted.events, whole.events)
    pd.testing.assert_frame_equal(overlay.dropped, at_once.dropped)
    pd.testing.assert_frame_equal(netspot.load_result(folder / "parts").events, whole.events)
    for name, table in whole._findings.parts.items():
        pd.testing.assert_frame_equal(parted._findings.parts[name], table)
    return overlay, whole


@pytest.mark.parametrize(
    "options",
    [
        {"keep": ["ward", "hurt", "kind"]},
        {"where": ["kind=tram", "kind=van", "kind=bus"], "count": "hurt"},
        {"cases": "hurt>=1", "since": "2020-03", "until": 2022},
        {"method": lambda overlay: netspot.scan(overlay, 200, simulations=19)},
        {"method": lambda overlay: netspot.holes(overlay, 100, 200, max_path=100, simulations=0)},
        {"method": lambda overlay: netspot.global_k(overlay, 200, simulations=19)},
    ],
    ids=["keep", "rare value", "cases and window", "scan", "holes", "kfunction"],
)
def test_parts_give_what_the_whole_does_and_are_never_joined(in_parts, town_network, messy, tmp_path, options):
    messy.to_csv(tmp_path / "e.csv", index=False)
    overlay, whole = assert_as_whole(in_parts, town_network, tmp_path / "e.csv", tmp_path, **options)
    assert len(whole.run["events"]["dropped"]) >= 4
    assert "whole" not in vars(overlay._events)


@pytest.mark.parametrize(
    ("method", "reading"),
    [
        (partial(netspot.rank, test_since=2022), {"target": "kind=car", "weight": "hurt"}),
        (partial(netspot.corridors, simulations=19), {"target": "kind=car", "weight": "hurt"}),
        (partial(netspot.emerging, max_radius=200, step="1mo", simulations=19), {"count": "hurt"}),
        (partial(netspot.repeats, simulations=19), {}),
        (partial(netspot.profile, place=QUICK["treated"]), {"target": "hurt>=1", "keep": ["kind", "id"]}),
        (partial(netspot.evaluate, treated=QUICK["treated"], date=QUICK["date"]), {"weight": "hurt"}),
    ],
    ids=lambda value: getattr(value, "func", dict).__name__,
)
def test_so_do_counts_by_place_and_time(in_parts, town_network, messy, tmp_path, monkeypatch, method, reading):
    for limit in ("events.counts._FEWEST_MERGED", "runtime.heaps._MOST_HELD", "methods.space._SCATTERED_AT_ONCE"):
        monkeypatch.setattr(f"netspot.{limit}", 300)
    messy.to_csv(tmp_path / "e.csv", index=False)
    overlay, _ = assert_as_whole(in_parts, town_network, tmp_path / "e.csv", tmp_path, method=method, **reading)
    assert "whole" not in vars(overlay._events)


@pytest.mark.parametrize("form", ["csv", "csv.gz", "parquet", "geoparquet", "decimal commas", "pairs", "meters"])
def test_a_folder_of_any_form_is_read_in_parts(in_parts, town, town_network, messy, tmp_path, form):
    table = messy.drop(columns="id")
    x, y = (pd.to_numeric(table[name], errors="coerce") for name in ("lon", "lat"))
    points = gpd.GeoDataFrame(table.drop(columns=["lon", "lat"]), geometry=gpd.points_from_xy(x, y), crs=4326)
    meters = points.to_crs(town.events.crs).geometry
    table = {
        "parquet": table.assign(lon=x, lat=y, hurt=pd.to_numeric(table.hurt)),
        "geoparquet": points,
        "decimal commas": table.assign(lon=table.lon.str.replace(".", ","), lat=table.lat.str.replace(".", ",")),
        "pairs": table.assign(place="(" + table.lat + ", " + table.lon + ")").drop(columns=["lon", "lat"]),
        "meters": table.assign(x=meters.x.round(2), y=meters.y.round(2)).drop(columns=["lon", "lat"]),
    }.get(form, table)
    for number in range(5):
        rows, folder = table.iloc[600 * number : 600 * (number + 1)], tmp_path / "events" / f"batch={number % 2}"
        folder.mkdir(parents=True, exist_ok=True)
        if form.endswith("parquet"):
            rows.to_parquet(folder / f"{number}.parquet", row_group_size=250)
        else:
            rows.to_csv(folder / f"{number}.{'csv.gz' if form == 'csv.gz' else 'csv'}", index=False)
    _, whole = assert_as_whole(in_parts, town_network, tmp_path / "events", tmp_path, keep=["batch", "hurt"])
    assert (whole.run["events"]["read"], set(whole.events.batch)) == (ROWS, {0, 1})


@pytest.fixture
def fifths(town):
    """Five tables of typed columns, in the order of their dates."""
    events = town.events.sort_values("date").reset_index(drop=True)
    table = events.get_coordinates().assign(date=pd.to_datetime(events.date).dt.normalize(), ward=events.index % 7)
    return [table.iloc[start : start + 400].copy() for start in range(0, 2000, 400)]


def with_other_categories(tables):
    for number, table in enumerate(tables):
        table["ward"] = table.ward.astype(str).mask(table.index == 1205, "07").astype("category")
        table["sector"] = pd.Categorical(np.where(table.index == 1205, "7A", str(number)))
    return {"keep": ["ward", "sector"], "where": "sector!=1"}


def with_gaps_beside_text(tables):
    tables[1]["ward"], tables[4]["ward"] = tables[1].ward.mask(tables[1].index == 799), tables[4].ward.astype(str)
    return {"keep": "ward", "cases": "ward>2"}


def with_other_units_of_time(tables):
    for number, table in enumerate(tables):
        late = pd.to_timedelta(3 * (table.index % 300 == 7), unit="h")
        table["date"] = (table.date + late).astype("M8[ms]" if number % 2 else "M8[ns]")
    return {"where": "date>=2020-06-01"}


def with_only_years_at_first(tables):
    for number, table in enumerate(tables):
        table["date"] = table.date.dt.strftime("%Y-%m-%d" if number else "%Y")
    return {"since": 2019}


@pytest.mark.parametrize(
    "change", [with_other_categories, with_gaps_beside_text, with_other_units_of_time, with_only_years_at_first]
)
def test_files_whose_types_differ_are_read_in_parts_as_whole(in_parts, town_network, fifths, tmp_path, change):
    options = change(fifths)
    for number, table in enumerate(fifths):
        table.to_parquet(tmp_path / f"{number}.parquet", row_group_size=100)
    _, whole = assert_as_whole(in_parts, town_network, tmp_path / "*.parquet", tmp_path, **options)
    if change is with_gaps_beside_text:
        assert whole.events.ward.dtype == "Int64"


def test_row_groups_with_their_own_categories_keep_a_leading_zero(in_parts, town_network, fifths, tmp_path):
    with_other_categories(fifths)
    groups = [pa.Table.from_pandas(table, preserve_index=False) for table in fifths]
    pq.write_table(pa.concat_tables(groups), tmp_path / "e.parquet", row_group_size=400)
    in_parts()
    netspot.local_k(town_network.overlay(tmp_path / "e.parquet", keep="ward"), 150).save(tmp_path / "out", write=[])
    assert netspot.load_result(tmp_path / "out").events.ward.tolist() == pd.concat(fifths).ward.tolist()


def test_parts_are_loaded_without_preadv_as_on_windows(in_parts, town_network, files, monkeypatch):
    monkeypatch.delattr("os.preadv", raising=False)
    assert_as_whole(in_parts, town_network, files / "crashes.csv", files, keep="kind")


def test_controls_a_boundary_and_strata_work_in_parts(in_parts, town, town_network, messy, tmp_path, monkeypatch):
    messy.to_csv(tmp_path / "e.csv", index=False)
    messy.iloc[::2].drop(columns="id").to_csv(tmp_path / "controls.csv", index=False)
    assert_as_whole(in_parts, town_network, tmp_path / "e.csv", tmp_path / "1", controls=tmp_path / "controls.csv")
    monkeypatch.undo()
    area = gpd.GeoSeries([town.streets.union_all().centroid.buffer(900)], crs=town.streets.crs)
    network = netspot.load_network(town.streets.assign(sort=town.streets.index % 3), boundary=area, strata="sort")
    _, whole = assert_as_whole(in_parts, network, tmp_path / "e.csv", tmp_path / "2")
    assert whole.run["events"]["dropped"]["outside the boundary"] > 100


def test_streets_that_are_cut_off_lose_the_same_rows_in_parts(in_parts, town, messy, tmp_path):
    messy.to_csv(tmp_path / "e.csv", index=False)
    network = netspot.load_network(town.streets.cx[: town.streets.union_all().centroid.x, :])
    _, whole = assert_as_whole(in_parts, network, tmp_path / "e.csv", tmp_path)
    assert whole.run["events"]["dropped"]["outside the streets' outline"] > 20


@pytest.mark.parametrize(
    ("cell", "options", "message"),
    [
        ({}, {"where": "kind=cylce"}, "no row has kind=cylce"),
        ({}, {"since": 2040}, "no row lies in the period"),
        ({"hurt": "1.5"}, {"count": "hurt"}, r"row 2000 with '1\.5'"),
        ({"date": "12/31/2021"}, {"since": 2020}, "day first in .* and the month first in '12/31/2021'"),
        ({}, {"x": "lat", "y": "lon"}, "swapped"),
    ],
)
def test_parts_refuse_what_the_whole_does(in_parts, town_network, messy, tmp_path, cell, options, message):
    table = messy.copy()
    table.loc[2000, list(cell)] = list(cell.values())
    table.to_csv(tmp_path / "e.csv", index=False)
    in_parts()
    with pytest.raises(netspot.InputError, match=for_reader(message)):
        town_network.overlay(tmp_path / "e.csv", **options)


def test_a_last_row_that_sums_the_others_is_dropped_in_parts(in_parts, town, town_network, tmp_path):
    table = town.events.get_coordinates().assign(n=1)
    table.loc[len(table)] = table.x.mean(), table.y.mean(), len(table)
    table.to_csv(tmp_path / "e.csv", index=False)
    in_parts(sample=1900)
    with pytest.warns(netspot.NetspotWarning, match="row 2000 holds totals"):
        assert len(town_network.overlay(tmp_path / "e.csv", count="n")) == 2000


def test_an_overlay_in_parts_and_its_result_survive_pickling(in_parts, town_network, files):
    in_parts()
    overlay = town_network.overlay(files / "crashes.csv")
    result = netspot.local_k(overlay, 150)
    assert isinstance(overlay._events, StoredEvents)
    assert netspot.local_k(pickle.loads(pickle.dumps(overlay)), 150).events.equals(result.events)
    assert pickle.loads(pickle.dumps(result)).events.equals(result.events)
    assert netspot.count_within(overlay, 150)[0].tolist() == result.events.n.tolist()


def test_no_room_for_the_rows_is_a_clear_error(in_parts, town_network, files, monkeypatch):
    in_parts()
    monkeypatch.setattr("tempfile.tempdir", str(files / "missing"))
    with pytest.raises(netspot.InputError, match="TMPDIR"):
        town_network.overlay(files / "crashes.csv")


@given(st.lists(st.sampled_from(["", "0", "7", "07", "-3", "1.5", "1.50", "1.250", "0.125", "2.0", "x"]), min_size=2))
def test_a_part_beside_the_telling_cells_is_typed_as_the_whole(cells):
    column = pd.Series(cells, dtype=TEXT)
    beside = typed(pd.concat([telling_cells(column), column.head(1)], ignore_index=True), as_written=True)
    assert beside.dtype == typed(column, as_written=True).dtype
