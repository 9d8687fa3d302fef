import json
from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest

import netspot
from netspot.events.reading import read_events
from tests.keywords import for_reader

DAYS = ["2018-12-31 23:59", "2019-01-01", "2019-06-30 18:00", "unknown", "2019-12-31 23:59:59", "2020-01-01"]
OWN, OTHER = ["2019-02-21", "2019-03-22"], ["2020-04-23", "2020-05-24"]


def table(columns):
    return pd.DataFrame(columns).assign(x=lambda frame: frame.index + 1.0, y=5.0)


@pytest.mark.filterwarnings("ignore:.*no readable date")
@pytest.mark.parametrize(
    ("period", "rows"),
    [
        ({"since": 2019, "until": "2019"}, [1, 2, 4]),
        ({"until": "2019-06"}, [0, 1, 2]),
        ({"since": date(2019, 6, 30), "until": date(2019, 6, 30)}, [2]),
        ({"since": "2019-06-30 18:01"}, [4, 5]),
        ({"until": pd.Timestamp("2019-06-30 18:00")}, [0, 1, 2]),
        ({}, [0, 1, 2, 3, 4, 5]),
    ],
)
def test_a_period_includes_its_ends(period, rows):
    assert netspot.load_events(table({"date": DAYS}), **period).index.tolist() == rows


def test_the_rows_outside_a_period_are_accounted_for_in_the_controls_too():
    controls = table({"Datum": ["13.01.2018", "02.01.2019"]})
    with pytest.warns(netspot.NetspotWarning, match="1 of 6 rows have no readable date"):
        events = read_events(table({"date": DAYS}), controls=controls, since=2019, until=2019, time="date")
    assert events.dropped_rows().reason.tolist() == ["before --since", "without a readable date", "after --until"]
    assert events.dropped_rows(controls=True).row.tolist() == [0]
    assert events.dates().values[-1] == np.datetime64("2019-01-02")
    assert (events.since, events.until) == (np.datetime64("2019-01-01"), np.datetime64("2019-12-31T23:59:59.999999"))


@pytest.mark.parametrize(
    ("columns", "named", "first"),
    [
        ({"Report Date": OTHER, "Crash Date": OWN, "Updated On": OTHER}, "Crash Date", "2019-02-21"),
        ({"Closed Date": OTHER, "Created Date": OWN}, "Created Date", "2019-02-21"),
        ({"year": [2019, 2019], "stamp": OWN, "response_time": [2000, 20000]}, "stamp", "2019-02-21"),
        ({"INCDATE": OWN, "INCDTTM": ["2/21/2019 1:24:00 PM", "3/22/2019"]}, "INCDTTM", "2019-02-21T13:24"),
        ({"CRASH DATE": OWN, "CRASH TIME": ["13:24", ""]}, "CRASH DATE and CRASH TIME", "2019-02-21T13:24"),
        ({"DATE OCC": OWN, "TIME OCC": [5, 1324]}, "DATE OCC and TIME OCC", "2019-02-21T00:05"),
        ({"date": OWN, "hour": [8, 99]}, "date and hour", "2019-02-21T08:00"),
        ({"date": OWN, "time": ["8.5", "13.24"]}, "date and time", "2019-02-21T08:50"),
        ({"YEAR": [2019, 2019], "MONTH": [2, 3], "DAY": [21, 2]}, "YEAR and MONTH and DAY", "2019-02-21"),
        ({"year": [2019, 2019], "month": ["Feb", "Mar"], "day": [7, 2]}, "year and month.", "2019-02-01"),
        ({"model year": [2001, 2002], "crash year": [2019, 2020]}, "crash year", "2019-01-01"),
        ({"police notified on": OWN}, "police notified on", "2019-02-21"),
        ({"CMPLNT_FR_DT": [43517, 43518], "AWDT": [15000, 20000]}, "CMPLNT_FR_DT", "2019-02-21"),
        ({"called_at": [1550755440000] * 2}, "called_at", "2019-02-21T13:24"),
        ({"date": [43517, 43518]}, "date", "2019-02-21"),
        ({"date": [date(2019, 2, 21), None]}, "date", "2019-02-21"),
    ],
)
def test_the_events_own_date_is_taken_and_named(columns, named, first):
    dates = read_events(table(columns)).dates()
    assert dates.values[0] == np.datetime64(first)
    assert f"taken from {named}" in str(dates.note)


@pytest.mark.parametrize(
    ("columns", "options", "cause"),
    [
        ({"id": [2019, 43517], "time": [1930, 2015]}, {}, "no column that can be told"),
        ({"AADT": [15000, 43517], "crash_adt": [15000, 43517]}, {}, "no column that can be told"),
        ({"last_updated": OWN, "birth date": OTHER}, {}, "no column that can be told"),
        ({"date a": OWN, "date b": OTHER}, {}, "differ: date a, date b.*--time"),
        ({"date": ["1/2/2019", "3/4/2019"], "report date": OWN}, {}, "--date-order"),
        ({"date": ["soon", "late"]}, {}, "such as 'soon'"),
        ({"date": OWN, "time": ["13:24", "9:05"]}, {"time": "time"}, "such as '13:24'"),
        ({"date": OWN}, {"date_order": "european"}, "dmy, mdy or ymd"),
        ({"date": OWN}, {"since": 2020}, "run from 2019-02-21 to 2019-03-22"),
        ({"date": OWN}, {"until": 2018}, "later than"),
        ({"date": OWN}, {"since": "2019-02-21 12:00"}, "no times of day"),
        ({"year": [2019, 2020]}, {"since": "2019-06"}, "whole years"),
        ({"month": ["2019-02", "2019-03"]}, {"until": "2019-03-15"}, "whole months"),
    ],
)
def test_unclear_dates_get_a_message(columns, options, cause):
    with pytest.raises(netspot.InputError, match=for_reader(cause)):
        read_events(table(columns), **{"since": 2019} | options)


def test_unclear_dates_stop_only_what_needs_them():
    events = read_events(table({"date": ["1/2/2019", "3/4/2019"]}))
    assert not events.notes
    with pytest.raises(netspot.InputError, match=for_reader("--date-order")):
        events.dates()


def test_dates_outlast_their_file_and_frame_and_follow_the_rows(tmp_path):
    frame = table({"date": pd.to_datetime(OWN)})
    frame.to_csv(tmp_path / "e.csv", index=False)
    tables = read_events(frame), read_events(tmp_path / "e.csv")
    (tmp_path / "e.csv").unlink()
    frame.loc[1, "date"] = pd.Timestamp("2000-01-01")
    for events in tables:
        assert events.drop(np.array([True, False]), "first").dates().values.tolist() == [datetime(2019, 3, 22)]


def test_dates_may_begin_far_below_the_first_rows(tmp_path):
    table({"report date": OTHER * 300, "date": [""] * 250 + OWN * 175}).to_csv(tmp_path / "e.csv", index=False)
    assert read_events(tmp_path / "e.csv").dates().column == "date"


def test_a_filtered_frame_keeps_the_order_that_its_file_settled():
    loaded = netspot.load_events(table({"date": ["1/2/2019", "13/2/2019", "3/2/2019"]}))
    assert read_events(loaded.loc[[2, 0]]).dates().values.tolist() == [datetime(2019, 2, 1), datetime(2019, 2, 3)]


def test_a_gis_file_keeps_its_clock_times_through_summer_and_winter(tmp_path):
    times = ["2019-12-31T23:00:00-08:00", "2019-06-30T23:00:00-07:00"]
    point = {"type": "Point", "coordinates": [1.5, 2.5]}
    features = [{"type": "Feature", "geometry": point, "properties": {"date": time}} for time in times]
    (tmp_path / "e.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    assert read_events(tmp_path / "e.geojson").dates().values[0] == np.datetime64("2019-12-31T23:00")
    assert netspot.load_events(tmp_path / "e.geojson", until=2019).date.dt.hour.tolist() == [7, 6]


@pytest.mark.parametrize("command", [("planar", "circle"), ("detect", "--radius", 100, "streets.gpkg")])
def test_commands_keep_a_period_of_several_files(cli, files, command):
    crashes = pd.read_csv(files / "crashes.csv").drop(columns="date")
    crashes[:300].assign(day="01/02/2019").to_csv(files / "part_1.csv", index=False)
    crashes[300:400].assign(day="02/01/2019").to_csv(files / "part_2.csv", index=False)
    arguments = (*command, "part_*.csv", "--since", "2019-02", "--simulations", 0, "--write", "csv")
    assert "--date-order" in cli(*arguments).stderr
    assert cli(*arguments, "--date-order", "mdy").exit_code == 0
    assert pd.read_csv("netspot-out/events.csv").row.tolist() == list(range(300, 400))


def test_seattles_collisions_of_five_years(shared):
    events = read_events(shared / "data/seattle/collisions_2004_2025.csv.gz", since=2010, until=2014)
    assert len(events) + len(events.dropped["without coordinates"]) == 49_805
