"""Zones, columns of times, odd spellings, and conditions on the parts of a date."""

import warnings

import numpy as np
import pandas as pd
import pytest

import netspot
from netspot.events.dates import parse
from netspot.events.reading import read_events
from netspot.io.text import TEXT

pytestmark = pytest.mark.filterwarnings("error::netspot.NetspotWarning")

UTC = pd.to_datetime(["2019-07-10 04:00", "2020-01-01 03:30", "2020-02-02 17:00"], utc=True)
LOCAL = ["2019-07-09T21:00", "2019-12-31T19:30", "2020-02-02T09:00"]


def table(lon=-122.3, **columns):
    return pd.DataFrame(columns).assign(lon=lambda frame: lon + frame.index * 1e-4, lat=47.6)


def dates(frame, **options):
    return read_events(frame, **options).dates().values.astype("M8[m]").astype(str).tolist()


@pytest.mark.parametrize(
    "cells",
    [
        UTC,
        UTC.strftime("%Y-%m-%dT%H:%M:%SZ"),
        UTC.strftime("%Y/%m/%d %H:%M:%S+00"),
        UTC.strftime("%d %b %Y %H:%M GMT"),
        UTC.as_unit("ms").asi8,
        [f"/Date({count})/" for count in UTC.as_unit("ms").asi8],
    ],
    ids=["typed", "Z", "ArcGIS", "GMT", "milliseconds", "JSON"],
)
def test_times_in_utc_are_moved_to_a_zone_or_else_are_a_caution(cells):
    assert dates(table(date=cells), timezone="america/los angeles") == LOCAL
    with pytest.warns(netspot.NetspotWarning, match="marked as UTC, about 8 hours.*`timezone`"):
        assert len(read_events(table(date=cells), until=2019)) == 1
    assert "`timezone`" in str(read_events(table(date=cells)).dates().note)
    assert len(read_events(table(-0.1, date=cells), until=2019)) == 1


def test_a_zone_moves_any_offset_but_neither_plain_times_nor_days():
    cells = ["2019-07-10 00:00-04:00", "2019-12-31 19:30", "2020-02-02T22:30:00+0530"]
    assert dates(table(date=cells), timezone="America/Los_Angeles") == LOCAL
    days = table(date=["2013/03/07 00:00:00+00", "2013/03/08 00:00:00+00"])
    assert len(read_events(days, since="2013-03-07")) == 2
    with pytest.warns(netspot.NetspotWarning, match="changed nothing"):
        assert dates(days, timezone="America/Los_Angeles")[0] == "2013-03-07T00:00"
    with pytest.raises(netspot.InputError, match="such as America/Chicago"):
        read_events(days, timezone="Chicago")


@pytest.mark.parametrize(
    "days",
    [
        ["2022/01/15 08:00:00+00", "2022/07/15 07:00:00+00"],
        ["2022-01-14T23:00:00Z", "2022-07-14T22:00:00Z"],
        ["1/15/2022 12:00:00 PM", "7/15/2022 12:00:00 PM"],
    ],
    ids=["west", "east", "noon"],
)
@pytest.mark.parametrize("clocks", [["02:10", "23:05"], [210, 2305], ["021000", "230500"], ["2:10 AM", "11:05 PM"]])
def test_a_column_of_times_goes_before_a_clock_that_only_stands_in(days, clocks):
    assert dates(table(OCC_DATE=days, OCC_TIME=clocks), since=2022) == ["2022-01-15T02:10", "2022-07-15T23:05"]


@pytest.mark.parametrize(
    ("cell", "options", "expected"),
    [
        ("07/18/2022 08:00 - 17:30", {}, "2022-07-18T08:00"),
        ("07/18/2022 8:00 PM-9:30 PM", {}, "2022-07-18T20:00"),
        ("07/18/2022 22:30 – 07/19/2022 07:00", {}, "2022-07-18T22:30"),
        ("07/18/2022 - 07/19/2022", {}, "2022-07-18T00:00"),
        ("7/18/2022-7/19/2022", {}, "2022-07-18T00:00"),
        ("July 18, 2022 to July 20, 2022", {}, "2022-07-18T00:00"),
        ("2022-07-18/2022-07-19", {}, "2022-07-18T00:00"),
        ("2022-07-18 99:99", {}, "2022-07-18T00:00"),
        ("2022-07-18 unknown", {}, "2022-07-18T00:00"),
        ("18-JUL-22 03.23.00.000000000 PM", {}, "2022-07-18T15:23"),
        ("2022-07-18\u00a015:23", {}, "2022-07-18T15:23"),
        ("2022-07-18 15:23:00 America/New_York", {}, "2022-07-18T15:23"),
        ("7/18/2022 3:23 PM Eastern Daylight Time", {}, "2022-07-18T15:23"),
        ("Mon Jul 18 2022 15:23:00 GMT-0400 (EDT)", {}, "2022-07-18T15:23"),
        ("Jul-22", {}, "2022-07-01T00:00"),
        (202207, {}, "2022-07-01T00:00"),
        ("07182022", {}, "2022-07-18T00:00"),
        ("01072022", {"date_order": "dmy"}, "2022-07-01T00:00"),
        (1072022, {"date_order": "mdy"}, "2022-01-07T00:00"),
        ("2022|199|1523", {"date_format": "%Y|%j|%H%M"}, "2022-07-18T15:23"),
        (180722, {"date_format": "DDMMYY"}, "2022-07-18T00:00"),
        ("18_07_22 15:23", {"date_format": "dd_mm_yy hh:mm"}, "2022-07-18T15:23"),
    ],
)
def test_rarer_spellings(cell, options, expected):
    assert dates(table(date=[cell, cell]), **options) == [expected] * 2


def test_years_may_have_two_digits():
    assert dates(table(YEAR=[21, 99], MONTH=[1, 6], DAY=[14, 20])) == ["2021-01-14T00:00", "1999-06-20T00:00"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"date_format": "%d.%m."}, "with a year"),
        ({"date_format": "%Y", "date_order": "dmy"}, "leave out"),
        ({"where": "hour=3"}, "does not tell the hour"),
        ({"where": "month=13"}, "1 to 12"),
        ({"where": "weekday=0..4"}, "Mon to Sun"),
        ({"where": "year=2023..2021"}, "write 2023..2021 as 2021..2023"),
        ({"where": "year=1999"}, "no row meets"),
    ],
)
def test_what_cannot_be_meant_is_refused(options, cause):
    with pytest.raises(netspot.InputError, match=cause):
        read_events(table(date=["2022-07-18", "2022-07-19"]), **options)


def test_a_nearly_empty_column_is_passed_over_and_named():
    frame = table(**{"Crash Date": ["2024-02-05"] + [""] * 9, "Date Reported": ["2023-01-20"] * 10})
    assert "from Date Reported. Passed over: Crash Date." in str(read_events(frame, until=2023).notes[0])


@pytest.mark.parametrize(("last", "later"), [("2023-12-31", "%d/%m/%Y"), ("2023-04-30", "%Y-%m-%d")])
def test_days_that_a_spreadsheet_swapped_are_a_caution(last, later):
    days = pd.date_range("2023-01-01", last)
    assert not read_events(table(date=days.strftime(later))).warnings
    with pytest.warns(netspot.NetspotWarning, match="swapped their day and month"):
        read_events(table(date=np.where(days.day <= 12, days.strftime("%Y-%d-%m"), days.strftime(later))))


WHEN = pd.Series(pd.Timestamp("2020-01-01") + pd.to_timedelta(np.arange(500) * 3001, "min"))
CONDITIONS = {
    "hour=22..3": (WHEN.dt.hour >= 22) | (WHEN.dt.hour <= 3),
    "hour!=7..18": ~WHEN.dt.hour.between(7, 18),
    "hour>=20": WHEN.dt.hour >= 20,
    "Weekday=fri..Mon": WHEN.dt.weekday.isin([4, 5, 6, 0]),
    "weekday=6..7": WHEN.dt.weekday >= 5,
    "weekday=tue": WHEN.dt.weekday == 1,
    "month=11..2": WHEN.dt.month.isin([11, 12, 1, 2]),
    "month=Jun..August": WHEN.dt.month.isin([6, 7, 8]),
    "year=2021..2022": WHEN.dt.year > 2020,
}


@pytest.mark.parametrize("where", CONDITIONS)
def test_the_parts_of_a_date_meet_conditions_as_columns_of_them_do(where):
    parts = {"year": WHEN.dt.year, "month": WHEN.dt.month, "weekday": WHEN.dt.day_name(), "hour": WHEN.dt.hour}
    spelled = parts | {"month": WHEN.dt.strftime("%b"), "hour": WHEN.dt.strftime("%H:%M")}
    for frame in (table(date=WHEN.dt.strftime("%m/%d/%Y %I:%M %p")), table(**parts), table(**spelled)):
        assert read_events(frame, where=where).row.tolist() == np.flatnonzero(CONDITIONS[where]).tolist()


def test_a_day_without_a_time_is_not_of_the_hour_after_midnight():
    frame = table(date=["2022-07-18 00:10", "2022-07-18", "2022-07-18 99:99", "2022-07-18 12:00"])
    with pytest.warns(netspot.NetspotWarning, match="2 rows, such as row 1, have no time of day"):
        assert read_events(frame, where="hour=22..3").row.tolist() == [0]


def test_many_cells_are_read_as_few_are(monkeypatch):
    odd = [
        "",
        None,
        "é",
        "21FEB2019:13:24:56",
        "2019-02-21 24:00",
        "2019-02-21 24:30",
        "2019-02-21 1:99",
        "2019-02-21 3:1",
    ]
    forms = ["%m/%d/%Y %I:%M:%S %p", "%Y-%m-%dT%H:%M:%S.5-08:00", "%d %b %Y %H:%M - 23:59", "%a %b %d %H:%M:%S %Y"]
    when = WHEN + pd.to_timedelta(np.arange(500), "s")
    cells = pd.concat([pd.Series(odd), *(when.dt.strftime(form) for form in forms)]).astype(TEXT)[1:]
    plain = parse.parse_dates(cells, "mdy")
    monkeypatch.setattr(parse, "_MANY_CELLS", 0)
    for fast, slow in zip(parse.parse_dates(cells, "mdy"), plain, strict=True):
        np.testing.assert_array_equal(fast, slow)
    assert plain.timed.sum() == 2002


@pytest.mark.parametrize(
    ("day", "clock"), [("Date Reported", "Time"), ("date", "crash_time"), ("INCDATE", "Military Time")]
)
def test_a_column_of_times_need_not_be_named_as_the_dates_are(day, clock):
    frame = table(**{day: ["2022-07-18"] * 2, "response_time": ["0:05", "0:07"], clock: ["23:10", "9:00"]})
    assert dates(frame) == ["2022-07-18T23:10", "2022-07-18T09:00"]


def test_a_column_of_years_with_months_meets_conditions_on_either():
    frame = table(Month=WHEN.dt.strftime("%Y-%m"))
    for where, expected in (("month=6..8", CONDITIONS["month=Jun..August"]), ("month>=2021", WHEN.dt.year > 2020)):
        assert read_events(frame, where=where).row.tolist() == np.flatnonzero(expected).tolist()


@pytest.mark.parametrize(
    "columns",
    [
        {"crash_time_utc": UTC.strftime("%Y-%m-%d %H:%M")},
        {"date": UTC.strftime("%Y-%m-%d"), "time": UTC.strftime("%H:%M:%SZ")},
        {"date": UTC.strftime("%Y-%m-%d"), "Time (UTC)": UTC.strftime("%H%M")},
    ],
)
def test_utc_may_be_marked_in_a_name_or_in_the_column_of_times(columns):
    assert dates(table(**columns), timezone="America/Los_Angeles") == LOCAL
    with pytest.warns(netspot.NetspotWarning, match="marked as UTC"):
        read_events(table(**columns), until=2019)


def test_the_end_of_a_range_is_no_offset():
    with pytest.warns(netspot.NetspotWarning, match="changed nothing"):
        assert dates(table(date=["07/19/2019 08:00-11:30"]), timezone="America/Chicago") == ["2019-07-19T08:00"]


@pytest.mark.parametrize("form", ["%H:%M %d/%m/%Y", "%Y-%m-%d-%H.%M.%S", "%d/%m/%Y @ %H:%M"])
def test_a_time_may_come_first_or_after_another_mark(form):
    assert dates(table(date=pd.to_datetime(LOCAL).strftime(form))) == LOCAL


@pytest.mark.parametrize(
    ("day", "clock"),
    [("data_inversa", "horario"), ("DT_ACCDN", "HEURE_ACCDN"), ("datum", "tijd"), ("Date", "Time (24hr)")],
)
def test_columns_of_times_under_other_names(day, clock):
    assert dates(table(**{day: [when[:10] for when in LOCAL], clock: [when[11:] for when in LOCAL]})) == LOCAL


@pytest.mark.parametrize(
    ("own", "other"),
    [
        ("fecha_registro", "fecha_nacimiento"),
        ("Meldedatum", "Geburtsdatum"),
        ("date_reported", "as_of_date"),
        ("FIRST_OCCURRENCE_DATE", "LAST_OCCURRENCE_DATE"),
        ("Occurred From", "Occurred To"),
        ("onset_date", "specimen_date"),
        ("datetime_local", "datetime_utc"),
    ],
)
def test_other_dates_are_passed_over(own, other):
    assert dates(table(**{other: ["2024-03-01T10:15", "2024-03-02T11:20", "2024-03-03T12:25"], own: LOCAL})) == LOCAL


@pytest.mark.parametrize(
    ("column", "cells", "where", "rows"),
    [
        ("HOUR", [23, 99, 2, 12], "hour=22..3", [0, 2]),
        ("CRASH_HOUR", [23, 99, 2, 12], "crash_hour>=18", [0]),
        ("hour", [2310, 905, 20, 1200], "hour=22..3", [0, 2]),
        ("time", [2310, 905, 20, 1900], "time>=18:00", [0, 3]),
        ("MONTH", [12, 99, 1, 6], "month=nov..feb", [0, 2]),
        ("miles_per_hour", [20, 99, 15, 10], "miles_per_hour>=20", [0, 1]),
    ],
)
def test_a_code_for_unknown_is_no_hour_or_month_and_digits_are_times(column, cells, where, rows):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*cannot be compared")
        assert read_events(table(**{column: cells}), where=where).row.tolist() == rows
