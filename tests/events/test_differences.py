"""Files and years differ from one another."""

import os
import sys

import numpy as np
import pandas as pd
import pytest

import netspot
from netspot.events.reading import read_events
from netspot.io.crs import DEGREES, Extent, transform

pytestmark = pytest.mark.filterwarnings("error::netspot.NetspotWarning")

STREETS = Extent((-122.35, 47.55, -122.25, 47.65), DEGREES)


def year(number, n=120, form="%Y-%m-%d", codes=("K", "A", "O", "O")):
    random = np.random.default_rng(number)
    lon, lat = (random.uniform(-0.03, 0.03, (n, 2)) + np.array([-122.3, 47.6])).round(6).T
    days = pd.Timestamp(f"{number}-01-01") + pd.to_timedelta(np.arange(n) * 365 // n, "D")
    return pd.DataFrame({"date": days.strftime(form), "lon": lon, "lat": lat, "severity": np.resize(codes, n)})


def saved(folder, *tables):
    for number, table in enumerate(tables):
        table.to_csv(folder / f"{number}.csv", index=False)
    return folder / "*.csv"


def test_each_file_has_its_own_order_and_column_of_dates(tmp_path):
    other = year(2022, form="%m/%d/%Y").rename(columns={"date": "CRASH_DT"})
    files, expected = saved(tmp_path, year(2021, form="%d/%m/%Y"), other), pd.concat([year(2021), year(2022)]).date
    assert read_events(files).dates().values.astype("M8[D]").astype(str).tolist() == expected.tolist()
    assert read_events(netspot.load_events(files)).dates().values.astype("M8[D]").astype(str).tolist() == list(expected)
    saved(tmp_path, year(2021, form="%d/%m/%Y"), year(2022, form="%m/%d/%Y"))
    assert len(read_events(files, where="date=2021-06..2022-03")) == expected.between("2021-06", "2022-04").sum()
    with pytest.warns(netspot.NetspotWarning, match=r"1\.csv: the dates do not fit"):
        assert len(read_events(files, until="2022-03", date_order="DMY")) == (expected < "2022-04").sum()


def test_a_file_that_cannot_tell_its_order_borrows_one_only_where_the_others_agree(tmp_path):
    unclear = year(2023, form="%d/%m/%Y")[1:4]
    with pytest.warns(netspot.NetspotWarning, match=r"0\.csv: no date tells .* day first"):
        assert (
            len(read_events(saved(tmp_path, unclear, year(2021, form="%d/%m/%Y")), since="2023-01", until="2023-01"))
            == 3
        )
    with pytest.raises(netspot.InputError, match=r"0\.csv.*`date_order`"):
        read_events(saved(tmp_path, unclear, year(2021, form="%d/%m/%Y"), year(2022, form="%m/%d/%Y")), since=2021)


def test_each_file_has_its_own_coordinates_and_crs(tmp_path):
    x, y = transform(year(2022).lon.to_numpy(), year(2022).lat.to_numpy(), DEGREES, DEGREES.from_epsg(32610))
    meters = year(2022).drop(columns=["lon", "lat"]).assign(**{"Grid Ref: Easting": x, "Grid Ref: Northing": y})
    files = saved(tmp_path, year(2021), meters, year(2023).rename(columns={"lon": "X", "lat": "Y"}))
    expected = pd.concat([year(2021), year(2022), year(2023)]).lon.to_numpy()
    assert read_events(files, near=STREETS).x == pytest.approx(expected, abs=1e-7)
    with pytest.raises(netspot.InputError, match=r"1\.csv in no known CRS"):
        read_events(files)
    assert read_events(saved(tmp_path, year(2021), meters, year(2023)), events_crs=32610).x == pytest.approx(expected)


@pytest.mark.parametrize(("change", "cause"), [({"lon": "lat", "lat": "lon"}, "swapped"), ({}, "no numbers")])
def test_a_file_whose_rows_are_all_lost_is_named(tmp_path, change, cause):
    lost = year(2022).rename(columns=change) if change else year(2022).assign(lon="", lat="")
    with pytest.warns(netspot.NetspotWarning) as caught:
        assert len(read_events(saved(tmp_path, year(2021), lost), near=STREETS)) == 120
    assert "The rows of 1.csv are lost" in str(caught[0].message)
    assert cause in str(caught[0].message)


def test_each_file_has_its_own_separators(tmp_path):
    files = saved(tmp_path, year(2021, 2).assign(cost=["1,250", "2,5"]), year(2022, 2).assign(cost=["1,250", "2.5"]))
    assert read_events(files, weight="cost").weight.tolist() == [1.25, 2.5, 1250, 2.5]


@pytest.mark.parametrize(
    "options",
    [{"target": "severity=K"}, {"where": "severity=k"}, {"where": "severity!=O"}, {"weight": "severity:K=9,A=2"}],
)
@pytest.mark.parametrize("in_files", [True, False])
def test_codes_that_change_are_a_caution_that_names_the_file_or_year_and_its_codes(tmp_path, options, in_files):
    tables = year(2020), year(2021), year(2022, codes=("Fatal", "Serious", "None", "None"))
    with pytest.warns(netspot.NetspotWarning, match=r"none of the 120 rows (in 2\.csv|of 2022),.*'None', 'Fatal'"):
        read_events(saved(tmp_path, *tables) if in_files else pd.concat(tables), **options)


def test_one_of_several_codes_may_change():
    table = pd.concat([year(2021, 400), year(2022, 400, codes=("K", "Suspected serious", "O", "O"))])
    with pytest.warns(netspot.NetspotWarning, match="only 100 of the 400 rows of 2022"):
        read_events(table, target=["severity=K", "severity=A"])


@pytest.mark.parametrize(
    "options",
    [
        {"target": ["severity=K", "severity=Fatal"]},
        {"target": "severity=K", "until": 2021},
        {"target": "severity=K", "where": "year<2022"},
        {"where": "date>=2021-06"},
        {"where": "rare=1"},
    ],
)
def test_no_caution_where_the_codes_are_all_given_or_chance_explains_it(options):
    table = pd.concat(
        [year(2020), year(2021), year(2022, codes=("Fatal", "Serious", "None", "None"))], ignore_index=True
    )
    assert not read_events(table.assign(rare=table.index.isin([3, 50, 70, 130]).astype(int)), **options).warnings


def test_cambridge_changes_its_codes_and_seattle_does_not(shared):
    with pytest.warns(netspot.NetspotWarning, match="of 2015, 2016.*PASSENGER CAR"):
        read_events(shared / "data/cambridge/crashes.csv.gz", target="Object 2=Bicycle")
    seattle = read_events(
        shared / "data/seattle/collisions_2004_2025.csv.gz", where="PEDCOUNT>0", target="FATALITIES>0"
    )
    assert not seattle.warnings


def test_the_side_files_of_macos_are_no_input(tmp_path):
    saved(tmp_path, year(2021))
    (tmp_path / "._0.csv").write_bytes(b"\0\5\x16\7\0\2\0\0Mac OS X")
    for given in (tmp_path, tmp_path / "*.csv", tmp_path / "[.0]*csv", sorted(tmp_path.iterdir())):
        assert len(read_events(given)) == 120


@pytest.mark.skipif(sys.platform != "linux", reason="other systems have no such names")
@pytest.mark.parametrize("kind", ["csv", "parquet", "xlsx"])
def test_a_name_that_is_not_utf8_is_read(tmp_path, kind):
    getattr(year(2021), {"xlsx": "to_excel"}.get(kind, f"to_{kind}"))(tmp_path / f"e.{kind}", index=False)
    table = read_events((tmp_path / f"e.{kind}").rename(tmp_path / os.fsdecode(b"unf\xe4lle." + kind.encode())))
    assert (len(table), table.source) == (120, f"unfälle.{kind}")


@pytest.mark.parametrize("last", ["%d/%m/%Y", "%m/%d/%Y", "day %j"])
def test_among_many_files_one_that_differs_is_noticed(tmp_path, monkeypatch, last):
    monkeypatch.setattr("netspot.events.schema.MANY_FILES", 2)
    files = saved(tmp_path, *(year(number, form="%d/%m/%Y") for number in (2020, 2021)), year(2022, form=last))
    if last == "day %j":
        with pytest.warns(netspot.NetspotWarning, match="120 of 360 rows have no readable date"):
            read_events(files, since=2020)
    else:
        assert read_events(files).dates().values[-119].astype("M8[D]") == np.datetime64("2022-01-04")


@pytest.mark.parametrize(("code", "months"), [("K", "2022-07 to 2022-12"), ("Fatal", "2022-01 to 2022-05")])
def test_codes_that_change_within_a_year_are_a_caution(code, months):
    rows, later = year(2022), year(2022, codes=("Fatal", "Serious", "None"))
    rows["severity"] = rows.severity.where(rows.date < "2022-06-15", later.severity)
    with pytest.warns(netspot.NetspotWarning, match=f"severity={code} matches none of the .* rows of {months}"):
        read_events(rows, target=f"severity={code}")


def test_a_seasonal_code_and_a_fiscal_year_are_no_change_of_codes():
    rows = year(2022, codes=("clear", "rain"))
    rows.loc[rows.date.between("2022-01-10", "2022-02-20"), "severity"] = "snow"
    read_events(rows, where="severity=snow")
    rows = pd.concat([year(2021), year(2022)]).assign(FY=lambda own: own.date.str[:4].astype(int))
    assert len(read_events(rows, where="fy=2022").days) == 120


def test_a_scale_that_was_turned_round_is_a_caution():
    with pytest.warns(netspot.NetspotWarning, match="severity=1 matches only 12 of the 120 rows of 2021"):
        read_events(pd.concat([year(2021, codes=[1, *[4] * 9]), year(2022, codes=[4, *[1] * 9])]), target="severity=1")
