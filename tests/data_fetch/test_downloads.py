import socket
from pathlib import Path

import osmnx
import pandas as pd
import pytest

import data_fetch
import netspot
from data_fetch import _events, _http
from tests.data_fetch.service import ARCGIS, NODES, POINTS, SOCRATA, coordinates


@pytest.mark.parametrize("path", [SOCRATA, ARCGIS])
def test_all_pages_arrive_through_a_busy_server_and_a_cut_connection(server, path):
    server.faults = {1: (429, "7"), 3: "cut"}
    file = data_fetch.events(server.url + path)
    assert coordinates(file) == POINTS
    assert 7 in server.waits
    asked = len(server.asked)
    with pytest.warns(netspot.NetspotWarning, match="`refresh`"):
        assert data_fetch.events(server.url + path) == file
    assert len(server.asked) == asked


@pytest.mark.parametrize("path", [SOCRATA, ARCGIS])
@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"error": {"message": "Token required"}}, "Token required"),
        ((429, "3600"), "wait of 3,600 s"),
        ((503, "1"), "HTTP 503"),
        ("cut", "connection"),
    ],
)
def test_a_failed_download_leaves_no_file_and_resumes(server, cli, path, fault, cause):
    server.faults = dict.fromkeys(range(2, 99), fault)
    ran = cli("fetch", "events", server.url + path, "-o", "events.csv")
    assert (ran.exit_code, cause in ran.stderr, list(Path().rglob("*.csv"))) == (2, True, [])
    server.faults, server.asked = {}, []
    assert cli("fetch", "events", server.url + path, "-o", "events.csv").exit_code == 0
    assert coordinates("events.csv") == POINTS
    assert "0" not in [query.get("$offset", query.get("resultOffset")) for query in server.asked]


def test_a_named_source_sends_its_date_range_and_the_token(server, monkeypatch):
    monkeypatch.setitem(_events.SOURCES, "nyc-collisions", (server.url + SOCRATA, "crash_date"))
    monkeypatch.setenv("SOCRATA_APP_TOKEN", "secret")
    table = pd.read_csv(data_fetch.events("nyc-collisions", start="2024-01-01", end="2024-12-31"), dtype=str)
    assert server.asked[0]["$where"] == "crash_date >= '2024-01-01T00:00:00' AND crash_date < '2025-01-01T00:00:00'"
    assert (server.asked[0]["$order"], server.asked[0]["token"]) == (":id", "secret")
    assert table[["id", "note"]].iloc[-1].tolist() == ["06", "'=late"]


def test_arcgis_finds_its_date_field_and_gets_no_token(server, monkeypatch):
    monkeypatch.setenv("SOCRATA_APP_TOKEN", "secret")
    assert pd.read_csv(data_fetch.events(server.url + ARCGIS, start="2024-01-01")).DAY[0] == "1970-01-02"
    assert (server.asked[1]["where"], server.asked[1]["token"]) == ("DAY >= TIMESTAMP '2024-01-01 00:00:00'", None)


@pytest.mark.parametrize("options", [{"start": "2024' OR 1=1"}, {"date_column": "a; drop"}, {"start": "2024-01-01"}])
def test_an_unusable_date_range_sends_nothing(server, options):
    with pytest.raises(netspot.InputError, match=r"`start|`date_column"):
        data_fetch.events(server.url + SOCRATA, **options)
    assert not server.asked


def test_a_service_that_is_not_there_is_not_retried(server):
    server.shutdown()
    server.server_close()
    with pytest.raises(netspot.InputError, match="offline"):
        data_fetch.events(server.url + SOCRATA)
    with pytest.raises(netspot.InputError, match="offline"):
        data_fetch.streets((9, 44.9, 9.1, 45.1))
    assert sum(server.waits) == 0


@pytest.mark.parametrize("streets", ["place:Town", "auto"])
def test_streets_by_name_or_extent_give_named_hotspots(server, cli, streets):
    server.faults = {1: (429, "7"), 2: "cut"} if streets != "auto" else {}
    before = (dict(vars(osmnx.settings)), socket.getaddrinfo)
    pd.DataFrame([*POINTS * 2, (100, -30)], columns=["lon", "lat"]).to_csv("events.csv")
    assert "Via Roma" in cli("detect", streets, "events.csv", "--radius", 50).stdout
    assert (vars(osmnx.settings), socket.getaddrinfo) == before
    assert list(Path("cache/osm").iterdir())


@pytest.mark.parametrize("streets", ["place:Town", "auto"])
def test_a_study_downloads_its_streets_once_and_gives_what_the_command_does(server, cli, streets, monkeypatch):
    pd.DataFrame(POINTS * 2, columns=["lon", "lat"]).to_csv("events.csv")
    Path("study.toml").write_text(
        f'streets.file = "{streets}"\nevents.file = "events.csv"\nwrite = "csv"\n'
        '[sections.a]\ncommand = "detect"\nradius = 50\n'
        '[sections.b]\ncommand = "detect"\nradius = 50\nstrata = "highway"\n'
    )
    asked, download = [], data_fetch.streets
    monkeypatch.setattr(data_fetch, "streets", lambda area, **more: asked.append(area) or download(area, **more))
    assert cli("run", "study.toml", "--out", "plan").exit_code == 0
    assert len(asked) == 1
    assert cli("detect", streets, "events.csv", "--radius", 50, "--write", "csv").exit_code == 0
    assert "Via Roma" in Path("plan/a/hotspots.csv").read_text() == Path("netspot-out/hotspots.csv").read_text()


@pytest.mark.parametrize("file", ["s.gpkg", "s.parquet", "s.graphml"])
def test_fetched_streets_load(server, cli, file):
    assert cli("fetch", "streets", "Town", "-o", file).exit_code == 0
    assert netspot.load_network(file).length == pytest.approx(788, abs=1)


@pytest.mark.filterwarnings("ignore:.* was taken to be")
@pytest.mark.parametrize(
    ("place", "fault", "cause"),
    [
        ("Nowhere", None, "no streets"),
        ("Town", (504, "1"), "HTTP 504"),
        ("Town", {"elements": NODES, "remark": "runtime error: timed out"}, "timed out"),
    ],
)
def test_street_downloads_that_fail_end_with_the_cause(server, place, fault, cause):
    server.faults = dict.fromkeys(range(1, 99), fault)
    with pytest.raises(netspot.InputError, match=cause):
        data_fetch.streets(place)
    assert len(server.asked) <= 3 + _http.RETRIES


def test_streets_are_saved_in_a_folder_with_an_exclamation_mark(server, cli):
    assert cli("fetch", "streets", "Town", "-o", "!GIS/streets.gpkg").exit_code == 0
    assert netspot.load_network(Path("!GIS/streets.gpkg").rename("streets.gpkg")).length == pytest.approx(788, abs=2)
