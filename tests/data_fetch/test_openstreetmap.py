from itertools import pairwise
from pathlib import Path

import pytest
from shapely import Point, box
from shapely.geometry import mapping

import data_fetch
import netspot
from tests.data_fetch.service import NODES, WAY

pytestmark = pytest.mark.filterwarnings("ignore:.* was taken to be")

EXTENT = (8.99, 44.99, 9.02, 45.01)


def match(name, kind, shape, importance):
    tags = dict(zip(("class", "type"), kind.split("="), strict=True))
    where = {"geojson": mapping(shape), "boundingbox": ["44", "46", "8", "10"], "lat": "45", "lon": "9"}
    return {"display_name": name, "importance": importance, **tags, **where}


GOLF = match("Town Golf Club", "leisure=golf_course", box(8.9995, 44.999, 9.0015, 45.001), 0.6)
CENTER = match("Town, Lombardy", "place=town", Point(9, 45), 0.7)
LIMITS = match("Town, Italy", "boundary=administrative", box(*EXTENT), 0.5) | {"addresstype": "municipality"}
NAMESAKE = match("Town, Ohio", "boundary=administrative", box(-83, 40, -82.9, 40.1), 0.55)


def gaps(server):
    return [later - earlier for earlier, later in pairwise(server.times)]


def names(graph):
    return {name for *_, name in graph.edges(data="name")}


def test_overpass_is_left_alone_for_30_seconds_after_each_429(server):
    server.faults = dict.fromkeys(range(3), (429, None))
    assert names(data_fetch.streets(EXTENT)) == {"Via Roma"}
    assert gaps(server) == [30, 30, 30]


def test_nominatim_gets_at_most_a_request_a_second(server):
    server.faults = {0: (429, None), 1: (503, "0"), 2: "cut"}
    for _ in range(2):
        with pytest.raises(netspot.InputError, match="no such place"):
            data_fetch.streets("Nowhere")
    assert len(server.asked) == 5
    assert min(gaps(server)) >= 1


@pytest.mark.parametrize("place", ["Town", EXTENT])
def test_the_run_after_a_refresh_has_the_new_streets(server, place):
    data_fetch.streets(place)
    renamed = WAY | {"tags": {"highway": "residential", "name": "Via Nuova"}}
    server.answers["/interpreter"] = lambda _: {"elements": [*NODES, renamed]}
    assert names(data_fetch.streets(place)) == {"Via Roma"}
    assert names(data_fetch.streets(place, refresh=True)) == {"Via Nuova"}
    server.asked.clear()
    assert (names(data_fetch.streets(place)), server.asked) == ({"Via Nuova"}, [])


def test_a_refresh_that_fails_keeps_the_old_streets(server):
    data_fetch.streets(EXTENT)
    server.faults = dict.fromkeys(range(99), (504, None))
    with pytest.raises(netspot.InputError, match="still busy"):
        data_fetch.streets(EXTENT, refresh=True)
    assert names(data_fetch.streets(EXTENT)) == {"Via Roma"}


@pytest.mark.parametrize(
    ("matches", "said", "meters"),
    [
        ([GOLF, LIMITS], "Town, Italy (municipality), of 5.26 km²", 788),
        ([CENTER, GOLF, NAMESAKE, LIMITS], "Town, Italy (municipality)", 788),
        ([GOLF], "Town Golf Club (golf course)", 158),
    ],
)
def test_a_name_stands_for_the_town_and_the_match_is_said(server, cli, matches, said, meters):
    server.answers["/search"] = lambda _: matches
    for _ in ("downloaded", "cached"):
        assert said in cli("fetch", "streets", "Town", "-o", "streets.gpkg").stderr
    assert netspot.load_network("streets.gpkg").length == pytest.approx(meters, abs=1)


def test_a_town_without_an_outline_is_not_replaced_by_its_golf_club(server):
    server.answers["/search"] = lambda _: [CENTER, GOLF, NAMESAKE]
    with pytest.raises(netspot.InputError, match=r"no outline for Town, Lombardy \(town\).*auto.*Golf Club"):
        data_fetch.streets("Town")
    assert len(server.asked) == 1


@pytest.mark.parametrize("place", ["Country", (5, 42, 10, 46)])
def test_a_whole_country_is_refused_before_any_street_is_asked_for(server, place):
    server.answers["/search"] = lambda _: [match("Country", "boundary=administrative", box(5, 42, 10, 46), 1)]
    with pytest.raises(netspot.InputError, match=r"limit for a download is 100,000 km².*osm\.pbf"):
        data_fetch.streets(place)
    assert all("q" in query for query in server.asked)


@pytest.mark.parametrize(
    "answer",
    [
        {"elements": [*NODES, WAY], "remark": "runtime error: Query ran out of memory."},
        {"remark": "runtime error: Query ran out of memory.", "elements": [*NODES * 9, WAY]},
        b"<html><p><strong>Error</strong>: runtime error: Query ran out of memory.</p></html>",
    ],
)
def test_an_answer_that_overpass_cut_short_is_neither_used_nor_kept(server, answer):
    server.faults = {0: answer}
    with pytest.raises(netspot.InputError, match=r"streets would be missing \(runtime error: .* memory.\)"):
        data_fetch.streets(EXTENT)
    data_fetch.streets(EXTENT)
    assert len(server.asked) == 2


def test_a_damaged_cache_is_named(server, tmp_path):
    data_fetch.streets(EXTENT)
    for file in Path(tmp_path, "cache/osm").iterdir():
        file.write_text('{"elements": [')
    with pytest.raises(netspot.InputError, match="Delete that folder"):
        data_fetch.streets(EXTENT)
