import geopandas as gpd
import pandas as pd
import pyarrow.parquet as pq
import pytest

import netspot
from netspot.events.reading import read_events
from netspot.io.opening import open_table


@pytest.fixture
def years(tmp_path):
    (tmp_path / "e_2020.csv").write_text("Kind;LAT;Lon;extra\nb;2,5;3,5;x\n")
    (tmp_path / "e_2019.csv").write_text("lon,lat,kind,date\n1.5,2.5,a,2019-01-01\n,,a,\n")
    (tmp_path / "e_2021.csv").write_text("lon,lat,kind\n")
    return tmp_path


def test_files_are_numbered_on_in_sorted_order_and_matched_by_name(years):
    for source in (years / "e_*.csv", [years / "e_2020.csv", str(years / "e_2019.csv")]):
        loaded = netspot.load_events(source)
        assert loaded.kind.to_dict() == {0: "a", 2: "b"}
        assert (loaded.geometry.x.tolist(), loaded.extra.isna().tolist()) == ([1.5, 3.5], [True, False])
    table = read_events(years / "e_*.csv")
    assert [file.name for file in table.files] == ["e_2019.csv", "e_2020.csv", "e_2021.csv"]
    assert "e_2020.csv from row 2" in table.notes[0]


def test_files_that_disagree_on_a_column_in_use_are_refused(years):
    for options in ({"where": "extra=x"}, {"since": 2019}):
        with pytest.raises(netspot.InputError, match=r"e_20\d\d.csv has no column '(extra|date)'"):
            read_events(years / "e_*.csv", **options)
    (years / "e_2022.csv").write_text("x,y,kind\n1.5,2.5,c\n")
    assert read_events(years / "e_*.csv").x.tolist() == [1.5, 3.5, 1.5]


@pytest.mark.parametrize(
    ("names", "cause"), [([], "empty"), (["f_*.csv"], "none that matches"), (["e_*.csv", "e_2019.csv"], "2 times")]
)
def test_a_list_that_cannot_be_meant_is_refused(years, names, cause):
    with pytest.raises(netspot.InputError, match=cause):
        read_events([years / name for name in names])


def test_a_name_with_brackets_is_a_file_before_it_is_a_pattern(years):
    assert len(read_events((years / "e_2019.csv").rename(years / "e[1].csv"))) == 1


def test_a_folder_of_parquet_files_gives_its_partitions_as_columns(tmp_path):
    frame = pd.DataFrame({"lon": [1.5, 2.5, 3.5], "lat": 4.5, "year": [2020, 2019, 2020]})
    frame.to_parquet(tmp_path / "e.parquet", partition_cols=["year"])
    table = read_events(tmp_path / "e.parquet", since=2020)
    assert (table.row.tolist(), table.x.tolist()) == ([1, 2], [1.5, 3.5])


def test_point_files_are_moved_to_one_crs_and_so_are_tables_beside_them(years):
    points = gpd.GeoDataFrame(geometry=gpd.points_from_xy([1.5], [2.5], crs=4326))
    points.to_file(years / "a.gpkg")
    points.to_crs(3857).rename_geometry("shape").to_parquet(years / "b.parquet")
    assert read_events([years / "a.gpkg", years / "b.parquet"]).x == pytest.approx([1.5, 1.5])
    assert read_events([years / "b.parquet", years / "e_2019.csv"]).x == pytest.approx([166_979.2] * 2)


def test_a_sheet_is_chosen_by_its_name(tmp_path):
    with pd.ExcelWriter(tmp_path / "e.xlsx") as book:
        for sheet, lon in (("Old", 1.5), ("New v.2", 2.5)):
            pd.DataFrame({"lon": [lon], "lat": [4.5]}).to_excel(book, sheet_name=sheet, index=False)
    table = read_events(f"{tmp_path}/e.xlsx:new v.2")
    assert (table.x.tolist(), table.files) == ([2.5], (tmp_path / "e.xlsx",))
    for name, cause in (("e.xlsx", r"Old, New v.2. Choose one as .*e\.xlsx:SHEET"), ("e.xlsx:Next", "no sheet 'Next'")):
        with pytest.raises(netspot.InputError, match=cause):
            read_events(tmp_path / name)


def test_a_second_copy_of_a_file_is_named(tmp_path):
    for name in ("crashes.csv", "crashes (1).csv"):
        (tmp_path / name).write_text("lon,lat\n10.5,50.1\n10.6,50.2\n")
    with pytest.warns(netspot.NetspotWarning, match=r"crashes.csv has the same rows as crashes \(1\).csv"):
        assert len(read_events(tmp_path / "*.csv")) == 4


def test_a_folder_of_text_tables_is_read_without_the_results_that_were_saved_in_it(tmp_path, result_of):
    for name in ("a.csv", "b.CSV", "old/c.csv"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(f"x,y\n{len(name)},{ord(name[0])}\n")
    result_of("detect").save(tmp_path / "out", write="csv")
    with pytest.warns(netspot.NetspotWarning, match=r"also has old.c\.csv, which netspot left out"):
        assert read_events(tmp_path).y.tolist() == [ord("a"), ord("b")]
    with pytest.raises(netspot.InputError, match="holds a result of netspot"):
        read_events(tmp_path / "out")


def test_tables_that_a_folder_leaves_out_are_named(years):
    pd.DataFrame({"lon": [1.5], "lat": [4.5]}).to_parquet(years / "e_2022.parquet")
    with pytest.warns(netspot.NetspotWarning, match=r"also has e_2019\.csv and 2 more"):
        assert len(read_events(years)) == 1
    (years / "months" / "2020-01").mkdir(parents=True)
    (years / "e_2019.csv").rename(years / "months" / "2020-01" / "e.csv")
    with pytest.raises(netspot.InputError, match="only in the folders below") as raised:
        read_events(years / "months")
    assert read_events(str(raised.value).split('"')[-2]).x.tolist() == [1.5]


@pytest.mark.filterwarnings("error::netspot.NetspotWarning")
def test_partitions_with_the_same_places_are_no_copies(tmp_path):
    frame = pd.DataFrame({"lon": [1.5, 2.5] * 2, "lat": 4.5, "year": [2019, 2019, 2020, 2020]})
    frame.to_parquet(tmp_path / "e", partition_cols=["year"], index=False)
    assert len(read_events(tmp_path / "e")) == 4


def test_a_parquet_file_without_row_groups_adds_no_rows(tmp_path):
    pd.DataFrame({"lon": [1.5], "lat": [4.5]}).to_parquet(tmp_path / "b.parquet")
    pq.ParquetWriter(tmp_path / "a.parquet", pq.read_schema(tmp_path / "b.parquet")).close()
    assert read_events(tmp_path).x.tolist() == [1.5]


def test_geoparquet_as_gdal_writes_it_keeps_its_crs_and_hides_its_boxes(tmp_path):
    points = gpd.GeoDataFrame({"kind": ["a"]}, geometry=gpd.points_from_xy([550_000.5], [5_270_000.5], crs=32610))
    points.to_parquet(tmp_path / "e.parquet", write_covering_bbox=True)
    table = pq.read_table(tmp_path / "e.parquet")
    with pq.ParquetWriter(tmp_path / "gdal.parquet", table.schema.remove_metadata()) as writer:
        writer.write_table(table)
        writer.add_key_value_metadata({"geo": table.schema.metadata[b"geo"]})
    for name in ("e.parquet", "gdal.parquet"):
        loaded = netspot.load_events(tmp_path / name)
        assert (loaded.crs, list(loaded.columns)) == (points.crs, ["kind", "geometry"])


@pytest.mark.parametrize("name", ["e.csv", "e.csv.gz", "e.parquet"])
def test_a_file_that_is_replaced_by_a_longer_one_is_refused(tmp_path, name):
    write = pd.DataFrame.to_parquet if name.endswith("parquet") else pd.DataFrame.to_csv
    write(pd.DataFrame({"lon": [1.5, 2.5], "lat": 4.5}), tmp_path / name, index=False)
    table = open_table(tmp_path / name, lambda _: True)
    write(pd.DataFrame({"lon": [1.5, 2.5, 3.5], "lat": 4.56}), tmp_path / name, index=False)
    with pytest.raises(netspot.InputError, match="changed while it was being read"):
        table.read(["lon", "lat"])
