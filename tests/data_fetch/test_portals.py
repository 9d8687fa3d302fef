import sqlite3
from contextlib import closing
from itertools import pairwise
from pathlib import Path
from urllib.parse import quote

import pandas as pd
import pytest

import data_fetch
import netspot
from tests.data_fetch.service import ARCGIS, POINTS, SOCRATA, coordinates

ROWS = pd.DataFrame(
    {
        "ID": [2, 3, 5, 8, 13, 21, 34],
        "borough": ["BRONX", "QUEENS", "BRONX", "QUEENS", "BRONX", "KINGS #1", "no limit"],
        "DAY": [f"{year}-06-01" for year in range(2018, 2025)],
    }
)
THROTTLED = {"error": {"code": 429, "message": "Too many requests.", "details": ["Retry after 45 sec."]}}


def selected(where):
    with closing(sqlite3.connect(":memory:")) as database:
        ROWS.to_sql("events", database, index=False)
        return pd.read_sql(f"SELECT * FROM events WHERE {where} ORDER BY ID", database).to_dict("records")


def socrata(query):
    rows = selected(query.get("$where", "1"))
    rows = [row for row in rows if all(row[name] == value for name, value in query.items() if name[0] != "$")]
    return rows[int(query["$offset"]) :][:3]


def serve_layer(server, *, pages=True, sends=3, **about):
    """Serve ROWS with DAY as a date without a time, `sends` of them at once."""

    def features(query):
        if "TIMESTAMP" in query["where"] or (not pages and {"resultOffset", "resultRecordCount"} & query.keys()):
            return {"error": {"code": 400, "message": "Not supported."}}
        rows = selected(query["where"].replace("DATE ", ""))
        if query.get("returnIdsOnly"):
            return {"objectIds": [row["ID"] for row in reversed(rows)] or None}
        rows = rows[int(query["resultOffset"]) :] if pages else rows[::-1]
        return {"features": [{"attributes": row} for row in rows[:sends]], "exceededTransferLimit": len(rows) > sends}

    fields = [{"name": "ID", "type": "esriFieldTypeOID"}, {"name": "DAY", "type": "esriFieldTypeDateOnly"}]
    about = {"maxRecordCount": 3, "advancedQueryCapabilities": {"supportsPagination": pages}, **about}
    about["fields"] = fields + about.get("fields", [])
    server.answers |= {ARCGIS: lambda _: about, f"{ARCGIS}/query": features}


def ids(url, **options):
    return sorted(pd.read_csv(data_fetch.events(url, **options)).ID)


EITHER = quote("borough='BRONX' OR borough='no limit'")


@pytest.mark.parametrize(
    ("path", "expected"),
    [
        (f"{SOCRATA}?borough=BRONX", [5, 13]),
        ("/resource/abcd-1234?borough=QUEENS&utm_source=mail", [3, 8]),
        (f"{SOCRATA}?borough=KINGS #1", [21]),
        (f"{SOCRATA}?$where={EITHER}", [5, 13, 34]),
        (f"{SOCRATA}?%24where={EITHER}&borough=BRONX&$order=DAY", [5, 13]),
        (f"{SOCRATA}?$query=SELECT%0A*%0AWHERE {EITHER}%0AORDER BY `DAY` DESC", [5, 13, 34]),
        (f"/api/v3/views/abcd-1234/query.json?query=SELECT * WHERE {EITHER}", [5, 13, 34]),
        (f"/Safety/Crashes/abcd-1234/explore/query/SELECT%20*%20WHERE%20{EITHER}/page/filter", [5, 13, 34]),
        ("/api/views/abcd-1234/rows.csv?accessType=DOWNLOAD", [3, 5, 8, 13, 21, 34]),
        (f"{ARCGIS}/query?where={EITHER}&outFields=*&f=html&geometry=&returnCountOnly=false", [5, 13, 34]),
        (f"{ARCGIS}/query?WHERE=1%3D1&objectIds=2,3,5", [3, 5]),
    ],
)
def test_a_urls_filters_hold_together_with_the_date_range(server, path, expected):
    serve_layer(server)
    server.answers[SOCRATA] = socrata
    assert ids(server.url + path, start="2019-01-01", date_column="DAY") == expected


def test_another_filter_is_another_download(server):
    server.answers[SOCRATA] = socrata
    assert [ids(f"{server.url}{SOCRATA}?borough={name}") for name in ("BRONX", "QUEENS")] == [[2, 5, 13], [3, 8]]


def test_a_layers_area_and_fields_are_passed_on(server):
    data_fetch.events(f"{server.url}{ARCGIS}/query?geometry=8,44,10,46&inSR=4326&outFields=DAY&outSR=3857")
    sent = [server.asked[-1][name] for name in ("geometry", "inSR", "outFields", "outSR")]
    assert sent == ["8,44,10,46", "4326", "ID,DAY", "4326"]


@pytest.mark.parametrize(
    ("path", "part"),
    [
        (f"{SOCRATA}?$limit=2", "limit"),
        (f"{ARCGIS}/query?resultRecordCount=2", "resultRecordCount"),
        ("/d/abcd-1234?borough=BRONX", "borough"),
    ],
)
def test_a_part_of_a_url_that_is_not_used_is_named(server, path, part):
    with pytest.warns(netspot.NetspotWarning, match=f"{part} will not be used"):
        assert coordinates(data_fetch.events(server.url + path)) == POINTS


@pytest.mark.parametrize(
    ("path", "cause"),
    [
        (f"{SOCRATA}?$select=borough,count(*)&$group=borough", "group"),
        (f"{SOCRATA}?$query=SELECT borough GROUP BY borough", "GROUP BY"),
        (f"{SOCRATA}?$query=borough='BRONX'", "SELECT"),
        (f"{SOCRATA}?borough=BRONX&borough=QUEENS", "twice"),
        (f"{ARCGIS}/query?returnDistinctValues=true", "returnDistinctValues"),
    ],
)
def test_a_url_that_cannot_be_followed_is_refused(server, path, cause):
    with pytest.raises(netspot.InputError, match=cause):
        data_fetch.events(server.url + path)
    assert not server.asked


@pytest.mark.parametrize("path", [f"{SOCRATA}?borough=NONE&$$app_token=secret", f"{ARCGIS}?where=0=1&token=secret"])
def test_a_token_in_a_url_is_sent_and_never_shown(server, cli, path):
    serve_layer(server)
    server.answers[SOCRATA] = socrata
    ran = cli("fetch", "events", server.url + path, "-o", "events.csv")
    assert {query["token"] for query in server.asked} == {"secret"}
    assert ("filters in the URL" in ran.stderr, "secret" in ran.stderr) == (True, False)


@pytest.mark.parametrize(("fault", "wait"), [(THROTTLED, 45), ({"error": {"code": 429}}, 60)])
def test_arcgis_is_asked_again_when_its_quota_allows(server, fault, wait):
    server.faults = {2: fault}
    assert coordinates(data_fetch.events(server.url + ARCGIS)) == POINTS
    assert server.waits == [wait]


@pytest.mark.parametrize("ending", [".json", ".csv"])
def test_socratas_202_is_no_end_of_the_rows(server, ending):
    def as_csv(query):
        return ROWS[int(query["$offset"]) :][:3].to_csv(index=False).encode()

    server.answers, server.faults = {SOCRATA: socrata, "/resource/abcd-1234.csv": as_csv}, {1: (202, None)}
    assert ids(f"{server.url}/resource/abcd-1234{ending}") == ROWS.ID.tolist()
    assert server.times[2] > server.times[1]


@pytest.mark.parametrize(("path", "fault"), [(SOCRATA, (202, None)), (ARCGIS, THROTTLED)])
def test_a_service_that_stays_busy_leaves_no_file_in_the_cache(server, cli, path, fault):
    server.faults = dict.fromkeys(range(2, 99), fault)
    ran = cli("fetch", "events", server.url + path, "-o", "events.csv")
    assert (ran.exit_code, "still busy" in ran.stderr, list(Path().rglob("*.csv"))) == (2, True, [])
    assert all(later - earlier >= 10 for earlier, later in pairwise(server.times[2:]))


@pytest.mark.parametrize("about", [{}, {"advancedQueryCapabilities": None, "currentVersion": 10.2}])
@pytest.mark.parametrize("sends", [3, 2])
def test_a_layer_that_cannot_page_arrives_whole(server, about, sends):
    serve_layer(server, pages=False, sends=sends, **about)
    assert ids(server.url + ARCGIS) == ROWS.ID.tolist()
    assert ids(f"{server.url}{ARCGIS}/query?where={EITHER}", end="2023-12-31") == [2, 5, 13]


def test_a_layer_that_cannot_page_resumes(server):
    serve_layer(server, pages=False)
    server.faults = {3: {"error": {"message": "Gone away"}}}
    with pytest.raises(netspot.InputError, match="Gone away"):
        ids(server.url + ARCGIS)
    assert ids(server.url + ARCGIS) == ROWS.ID.tolist()
    assert sum("ID >= 2 " in query.get("where", "") for query in server.asked) == 1


def test_a_layer_that_ignores_the_offset_is_not_asked_for_ever(server):
    same = {"features": [{"attributes": {"ID": 1}}], "exceededTransferLimit": True}
    server.answers[f"{ARCGIS}/query"] = lambda _: same if len(server.asked) < 300 else {"features": []}
    with pytest.raises(netspot.InputError, match="without a new row"):
        ids(server.url + ARCGIS)


def test_a_date_without_a_time_is_the_date_field_and_that_of_an_edit_is_not(server):
    edited = [{"name": "Edited", "type": "esriFieldTypeDate"}]
    serve_layer(server, fields=edited, editFieldsInfo={"editDateField": "Edited"})
    table = pd.read_csv(data_fetch.events(server.url + ARCGIS, start="2022-06-01", end="2023-06-01"))
    assert table.DAY.tolist() == ["2022-06-01", "2023-06-01"]
    serve_layer(server, fields=edited)
    with pytest.raises(netspot.InputError, match=r"`date_column`.*DAY, Edited"):
        ids(server.url + ARCGIS, start="2022-06-01")


def test_missing_cells_stay_empty_and_far_dates_stay_dates(server):
    rows = [{"ID": 1, "DAY": None, "note": None}, {"ID": 2, "DAY": 253_402_214_400_000, "note": "x"}]
    server.answers[f"{ARCGIS}/query"] = lambda _: {"features": [{"attributes": row} for row in rows]}
    table = pd.read_csv(data_fetch.events(server.url + ARCGIS), dtype=str, na_filter=False)
    assert table.to_numpy().tolist() == [["1", "", ""], ["2", "9999-12-31", "x"]]


# 02:30 UTC on 2 June and 2 December 2024, which are evenings of the day before in America, and a stand-in for "never".
EVENINGS = [1_717_295_400_000, 1_733_106_600_000, None, 253_402_300_799_000]
PACIFIC = {"timeZone": "Pacific Standard Time", "respectsDaylightSaving": True}


def downloaded_times(server, times, **about):
    """Download a layer that sends one row to a page."""
    fields = [{"name": "ID", "type": "esriFieldTypeOID"}, {"name": "DAY", "type": "esriFieldTypeDate"}]

    def features(query):
        at = int(query["resultOffset"])
        if about.get("datesInUnknownTimezone") and query.get("timeReferenceUnknownClient") != "true":
            return {"error": {"code": 400, "message": "The client must know of unknown time zones."}}
        return {
            "features": [{"attributes": {"ID": at, "DAY": times[at]}}],
            "exceededTransferLimit": at + 1 < len(times),
        }

    server.answers |= {ARCGIS: lambda _: {"fields": fields, **about}, f"{ARCGIS}/query": features}
    return pd.read_csv(data_fetch.events(server.url + ARCGIS), dtype=str, na_filter=False).DAY.tolist()


@pytest.mark.parametrize(
    ("reference", "june", "december"),
    [
        (PACIFIC, "06-01 19:30:00-07:00", "12-01 18:30:00-08:00"),
        (PACIFIC | {"respectsDaylightSaving": False}, "06-01 18:30:00-08:00", "12-01 18:30:00-08:00"),
        ({"timeZone": "?", "timeZoneIANA": "America/St_Johns"}, "06-02 00:00:00-02:30", "12-01 23:00:00-03:30"),
        ({"timeZone": "AUS Eastern Standard Time"}, "06-02 12:30:00+10:00", "12-02 13:30:00+11:00"),
        ({"timeZone": "UTC", "respectsDaylightSaving": False}, "06-02 02:30:00+00:00", "12-02 02:30:00+00:00"),
        (None, "06-02 02:30:00+00:00", "12-02 02:30:00+00:00"),
    ],
)
def test_times_are_written_in_the_layers_zone_with_their_offset(server, reference, june, december):
    times = downloaded_times(server, EVENINGS, dateFieldsTimeReference=reference)
    assert times[:3] == [f"2024-{june}", f"2024-{december}", ""]
    assert times[3].startswith(("9999-12-31", "10000-01-01"))


def test_a_zone_that_is_not_known_is_told_of_and_times_stay_marked(server):
    with pytest.warns(netspot.NetspotWarning, match="'Mars Time' is unknown"):
        times = downloaded_times(server, EVENINGS[:1], dateFieldsTimeReference={"timeZone": "Mars Time"})
    assert times == ["2024-06-02 02:30:00+00:00"]


def test_times_of_no_zone_are_written_as_they_are(server):
    assert downloaded_times(server, EVENINGS[:1], datesInUnknownTimezone=True) == ["2024-06-02 02:30:00"]


@pytest.mark.parametrize(
    ("times", "written"),
    [
        ([0, None, 86_400_000], ["1970-01-01", "", "1970-01-02"]),
        ([0, 1500], ["1970-01-01 00:00:00+00:00", "1970-01-01 00:00:01.500+00:00"]),
    ],
)
def test_midnights_in_utc_are_days_only_if_the_whole_download_has_no_other_time(server, times, written):
    assert downloaded_times(server, times) == written
