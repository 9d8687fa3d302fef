"""Choosing, naming and identifying streets, and showing those decisions."""

import geopandas as gpd
import networkx as nx
import pandas as pd
import pytest

import netspot
from netspot.network.loading import inspect_streets
from netspot.overlay.public import streets_of
from tests.network.towns import plan
from tests.plain import events, streets

CROSS = [[(-300, 0), (0, 0), (300, 0)], [(0, -200), (0, 0), (0, 200)]]
ROWS = [[(0, y), (100, y)] for y in (0, 30, 60, 90)]


@pytest.mark.parametrize(
    ("columns", "name"),
    [
        ({"PREFIX": "SE", "STREETNAME": ["Oak", "82nd"], "FTYPE": ["St", "Ave"]}, "SE Oak St & SE 82nd Ave"),
        (
            {"St_PreTyp": ["County Road", "Avenue"], "St_Name": ["12", "B"], "St_PosTyp": None},
            "County Road 12 & Avenue B",
        ),
        (
            {"St_PreMod": ["Old", None], "St_PreTyp": [None, "Avenue"], "St_PreSep": [None, "of the"]}
            | {"St_Name": ["Mill", "Arts"], "St_PosTyp": ["Run", None], "St_PosDir": ["North", None]},
            "Old Mill Run North & Avenue of the Arts",
        ),
        (
            {"FEDIRP": ["N", None], "FENAME": ["Elm", "5th"], "FETYPE": ["Ln", "St"], "FEDIRS": [None, "W"]},
            "N Elm Ln & 5th St W",
        ),
        ({"ROAD_DIR": "E", "ROAD_NAME": ["Elm", "Oak"], "ROAD_TYPE": "St"}, "E Elm St & E Oak St"),
        ({"DIRPRE": "E", "FEANME": ["Elm", "Oak"], "FEATYP": "St"}, "E Elm St & E Oak St"),
        ({"PRD": "E", "RD": ["Elm", "Oak"], "STS": "St"}, "E Elm St & E Oak St"),
        ({"HSYS": "FM", "HNUM": [45, 60]}, "FM 45 & FM 60"),
        ({"PREDIRABRV": "E", "NAME": ["Elm", "Oak"], "SUFTYPABRV": "St"}, "E Elm St & E Oak St"),
        ({"NAME": ["K", "7th"], "TYPE": "St", "DIRECTION": ["NW", "NW"]}, "K St NW & 7th St NW"),
        ({"PRE_DIR": ["N", "W"], "STREET": ["Main St", "Broadway"]}, "N Main St & W Broadway"),
        ({"PRE_DIR": ["N", "W"], "STREET": ["North Main St", "W. Broadway"]}, "North Main St & W. Broadway"),
        ({"name": ["Main St", "Oak Ave"], "direction": ["N", "S"]}, "Main St & Oak Ave"),
        (
            {"TYP_VOIE": ["rue", "avenue"], "LIE_VOIE": [None, "du"], "NOM_VOIE": ["Peel", "Parc"]},
            "rue Peel & avenue du Parc",
        ),
        ({"FULLNAME": ["Main St", " "], "ST_NAME": ["Main", "Oak"], "ST_TYPE": "St"}, "Main St & Oak St"),
        ({"name1": None, "roadNumber": ["A61", "B6157"]}, "A61 & B6157"),
        ({"name": ["High Street", None], "ref": ["A1", "US 36;SR 13"]}, "High Street & US 36"),
        ({"name": ["High Street;Old Road", "UNNAMED"], "ref": [None, "12"]}, "High Street & Route 12"),
        ({"RTE_PREFIX": ["US", "SR"], "RTE_NUM": [36, 13]}, "US 36 & SR 13"),
        ({"name": [["B St", "A St"], "C St"]}, "A St / B St & C St"),
        ({"ref": [1041, 1042], "route": ["bus", "bus"]}, ""),
    ],
)
def test_names_are_put_together_from_parts_and_route_numbers(columns, name):
    assert (
        plan(
            *CROSS, **{key: cells if isinstance(cells, list) else [cells] * 2 for key, cells in columns.items()}
        ).name_at(0, 0)
        == name
    )


@pytest.mark.parametrize(
    ("given", "names"),
    [("KIND, b", ["Way 7", "Way 8"]), (["b"], ["7", "8"]), ("name,ref", ["A2", "Main"])],
)
def test_the_user_may_say_which_columns_make_a_name(given, names):
    frame = streets(*CROSS, kind=["Way"] * 2, b=[7, 8], name=["Main", None], ref=["A1", "A2"])
    assert streets_of(netspot.load_network(frame, street_name=given)).shapes.names.tolist() == names


@pytest.mark.parametrize("far_end", [(300, 400), (0, 700)])
def test_a_name_is_not_borrowed_from_a_street_that_begins_farther_on(far_end):
    frame = streets(
        CROSS[0], [(0, -400), (0, 0), (0, 400)], [(0, 400), far_end], name=["Mill Lane", None, "High Street"]
    )
    overlay = netspot.load_network(frame).overlay(events([(0, 0)] * 9 + [(0, 200)] * 8 + [far_end]))
    ranked = netspot.rank(overlay, top=2).hotspots.name.tolist()
    found = netspot.local_k(overlay, 30, alpha=1).hotspots.name.tolist()[:2]
    assert "Mill Lane & unnamed street" in ranked[0] + ranked[1]
    assert not [
        name for name in ranked + found if "High Street &" in name or "& High" in name or name.startswith("High")
    ]


def test_a_short_unnamed_piece_is_part_of_its_street():
    assert (
        plan(CROSS[0], [(0, 0), (0, 12)], [(0, 12), (0, 300)], name=["Mill", None, "High"]).name_at(0, 0)
        == "Mill & High"
    )


@pytest.mark.parametrize(
    ("where", "lines"),
    [
        ("class=local", 2),
        (["CLASS=Local", "class=ramp"], 3),
        (["class!=freeway", "speed<=30"], 2),
        ({"speed": [25, 65]}, 2),
        ("speed=30..50", 2),
        (pd.Series([True, False, False, False], index=list("dcba")), 1),
    ],
)
def test_streets_are_chosen_as_events_are(where, lines):
    frame = streets(*ROWS, speed=[25, 30, 45, 65], **{"class": ["local", "local", "ramp", "freeway"]})
    assert netspot.load_network(frame.set_axis(list("abcd")), streets_where=where).length == 100 * lines


def test_a_list_of_classes_meets_a_condition_if_one_of_them_does():
    graph = nx.Graph([((0, 0), (9, 0), {"highway": ["primary", "trunk"]}), ((9, 0), (9, 5), {"highway": "service"})])
    assert netspot.load_network(graph, streets_where="highway=trunk").length == 9


def test_a_filter_that_cannot_be_meant_is_refused_or_remarked_on():
    frame = streets(*ROWS, access=["private", "yes", None, None])
    with pytest.raises(netspot.InputError, match=r"streets_where.*Did you mean 'private'"):
        netspot.load_network(frame, streets_where="access=privat")
    with pytest.warns(netspot.NetspotWarning, match="2 rows with no value for access"):
        netspot.load_network(frame, streets_where="access!=private")
    assert netspot.load_network(frame, streets_where=["access=yes", "access="]).length == 300
    with pytest.warns(netspot.NetspotWarning, match="network_type='walk'.*not used"):
        netspot.load_network(frame, network_type="WALK")


def test_events_of_a_street_that_was_left_out_are_a_caution():
    network = netspot.load_network(streets(*ROWS[:2], kind=["street", "freeway"]), streets_where="kind=street")
    result = netspot.local_k(network.overlay(events([(10, 1), (20, 14), (50, 29), (60, 31)])), 20)
    assert "left out is the nearest for 2 events" in " ".join(result.run["cautions"])


def test_the_command_filters_names_and_identifies_streets(cli):
    frame = streets(*CROSS, ROWS[2], crs=32610, a=["X", "Y", "Z"], b=["Rd"] * 3, kind=["road", "road", "path"])
    frame.set_geometry(frame.translate(550_000, 5e6)).to_file("streets.gpkg")
    gpd.GeoSeries.from_xy([0] * 5 + [200], [0] * 6, crs=32610).translate(550_000, 5e6).to_file("events.gpkg")
    more = ("--streets-where", "kind=road", "--street-name", "a,b", "--street-id", "fid", "--top", 1, "--write", "csv")
    assert cli("rank", "streets.gpkg", "events.gpkg", *more).exit_code == 0
    listed = pd.read_csv("netspot-out/hotspots.csv")
    assert (listed.name[0], listed.columns[-1], listed.street_ids[0]) == ("X Rd & Y Rd", "street_ids", "1; 2")
    assert set(pd.read_csv("netspot-out/sites.csv").street_ids) == {"1", "2", "1; 2"}


def test_the_decisions_are_shown_with_what_changes_them(tmp_path):
    frame = streets(*ROWS, ROWS[0], crs=32610, ST_NAME=list("ABCDA"), ST_TYPE=["St"] * 5, aadt_2019=[5] * 5)
    frame["class"] = ["local"] * 4 + ["ramp"]
    frame.to_file(tmp_path / "city.gpkg", layer="roads")
    gpd.GeoDataFrame(geometry=frame.centroid).to_file(tmp_path / "city.gpkg", layer="signs")
    found = inspect_streets(tmp_path / "city.gpkg", exposure="aadt")
    shown = {decision.topic: str(decision.value) for decision in found.decisions}
    assert "layer roads" in shown["Streets"]
    assert (shown["Names"], shown["Year of counts"]) == ("ST_NAME + ST_TYPE", "2019")
    assert shown["Repairs"] == "lines drawn twice: 1"
    assert next(iter(found.values.items())) == ("class", {"local": 4, "ramp": 1})
    options = {key: value for decision in found.decisions for key, value in decision.options.items()}
    assert netspot.load_network(tmp_path / "city.gpkg", **options).summary() == found.network.summary()

    stopped = inspect_streets(tmp_path / "city.gpkg", exposure="volume")
    assert "no column named 'volume'" in str(stopped.problem)
    assert "Names" in [decision.topic for decision in stopped.decisions]
