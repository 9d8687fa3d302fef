"""Areas, kinds, earlier lists, costs and the user's own words, for all methods that take them."""

import json
import re
import shutil
from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from openpyxl import load_workbook

import netspot
import planar
from netspot import InputError
from netspot.errors import NetspotWarning
from netspot.events.costs import kabco_costs
from netspot.messages import COMMAND, Message
from netspot.messages.quantities import money, percent
from netspot.methods.catalog import METHODS
from netspot.options import TARGET
from netspot.report.page import report_page
from netspot.report.workbook import write_workbook
from netspot.results.previous import _overlapping
from netspot.results.public import findings_of
from tests.every_method import analyze, assert_comes_back_whole, third_argument
from tests.report.test_words import report, words

LISTS = [method for method in METHODS if "areas" in (option.name for option in method.options)]
SUBJECT = "DUI <events> {x} --top [[5 km]] crashes"
AMOUNTS = {"fatal": 9_000_000, "serious": 500_000, "injury": 40_000}
COST = "severity:" + ",".join(f"{value}={amount}" for value, amount in AMOUNTS.items())


def by_command(method):
    return method.command


def view(result):
    return findings_of(result).view


@pytest.fixture(scope="module")
def overlay(town, town_network):
    return town_network.overlay(town.events)


@pytest.fixture(scope="module")
def districts(town):
    """Three strips across the town, in degrees."""
    west, south, east, north = town.streets.total_bounds
    cuts = [west - 50, west + 0.37 * (east - west), west + 0.61 * (east - west), east + 50]
    strips = shapely.box(cuts[:-1], south - 50, cuts[1:], north + 50)
    columns = {"OBJECTID": [7, 8, 9], "Shape_Area": [1.5, 2.5, 3.5], "DIST_NAME": ["Ward 1", "Ward 2", "Ward 10"]}
    return gpd.GeoDataFrame(columns, geometry=strips, crs=town.streets.crs).to_crs(4326)


def flared(town, *planted, date="2023-12-15"):
    return town.events.assign(date=town.events["date"].mask(town.events["planted"].isin(planted), date))


@pytest.fixture(scope="module")
def untidy(town, tmp_path_factory):
    """A folder whose crashes give remarks on reading and cautions: rows that repeat, a stray, a pile and no date."""
    folder = tmp_path_factory.mktemp("untidy")
    rows = town.events.to_crs(4326).get_coordinates().set_axis(["lon", "lat"], axis=1)
    rows[::150].to_csv(folder / "facilities.csv")
    rows = rows.join(town.events[["date", "planted", "severity"]]).assign(crash_id=rows.index)
    rows.loc[:150, ["lon", "lat"]] = rows.loc[0, ["lon", "lat"]].tolist()
    rows.loc[200, "lon"], rows.loc[201, "date"] = 10.0, None
    pd.concat([rows, rows[300:400]]).to_csv(folder / "crashes.csv", index=False)
    return folder


@pytest.mark.filterwarnings("ignore::netspot.NetspotWarning")
@pytest.mark.parametrize(
    ("method", "reading"),
    [(method, {}) for method in METHODS]
    + [(method, {"target": "severity=serious"}) for method in METHODS if TARGET in method.reading],
    ids=lambda given: getattr(given, "command", None) or "".join(given),
)
def test_every_sentence_speaks_of_the_subject_which_stays_text(method, reading, town_network, untidy, tmp_path):
    reading = reading | {"subject": SUBJECT, "keep": "severity"}
    result = analyze(method, town_network, untidy / "crashes.csv", reading, third_argument(method, untidy))
    shown = findings_of(result)
    # With a target or cases, "events" rightly means all rows, unless a study has a word for those too.
    if result.run["parameters"]["target"] or result.run["parameters"]["cases"]:
        shown = replace(shown, document_subject="mishaps")
    view, page = shown.view, report_page(shown)
    panels = [panel for look in view.looks.values() for panel in look.panels]
    drawn = [text for panel in panels for text in (panel.title, panel.y_label, *(each.label for each in panel.series))]
    told = [text for kind in shown.sentences.values() for text in kind]
    write_workbook(shown, tmp_path / "results.xlsx")
    cells = [str(cell) for sheet in load_workbook(tmp_path / "results.xlsx") for row in sheet.values for cell in row]
    said = " ".join([words(page), *cells, *(shown.say(text, COMMAND) for text in (*drawn, *told))])
    assert SUBJECT in " ".join(shown.say(text) for text in (view.topic, view.headline, view.finding))
    assert re.findall(r"(?i).{0,40}(?<!-)\bevents?\b.{0,20}", said.replace(SUBJECT, "")) == []
    assert "<events>" not in page.split("<script")[0]


def test_a_subject_replaces_the_marks_of_a_template_and_no_value():
    message = Message("<Events> on {street}[[ near <each event>]].", street="<events> Road")
    assert message == "" + Message("Events on {street}[[ near each event]].", street="<events> Road")
    assert str(message.about("late DUIs")) == "Late DUIs on <events> Road near each of the late DUIs."


def test_a_subject_names_the_target_and_not_all_events(town, town_network):
    result = netspot.rank(town_network.overlay(town.events, target="severity=serious", subject="bad crashes"), top=5)
    assert [column.title for column in view(result).columns[1:3]] == ["Bad crashes", "All events"]
    assert "of the coming bad crashes;" in view(result).finding
    assert "events with" not in report(result)


@pytest.mark.parametrize("kind", ["intersection", "block"])
def test_a_kind_lists_the_best_of_that_kind_and_its_shares_are_of_all_streets(overlay, kind):
    sites, result = netspot.rank(overlay, top=10).sites, netspot.rank(overlay, top=10, kind=kind.upper())
    best = sites[sites["kind"] == kind][:10]
    assert result.hotspots["site_id"].tolist() == best["site_id"].tolist()
    assert result.hotspots["predicted"].tolist() == best["predicted"].tolist()
    streets, held = (percent(best[name].sum() / sites[name].sum()) for name in ("length", "predicted"))
    assert f"10 {kind}s are {streets} of the streets, and can be expected to have {held} of" in view(result).finding
    listed = netspot.rank(overlay, share="2%", kind=kind).hotspots
    assert set(listed["kind"]) == {kind}
    assert 0.017 < listed["length"].sum() / sites["length"].sum() <= 0.02


def test_each_area_gets_its_own_best_sites(overlay, districts, tmp_path):
    before, sites = districts.copy(), netspot.rank(overlay, top=4).sites
    centers = gpd.GeoDataFrame(sites[["site_id"]], geometry=gpd.points_from_xy(sites.x, sites.y), crs=sites.crs)
    best = centers.sjoin(districts.to_crs(sites.crs)).sort_index().groupby("DIST_NAME").head(4)
    result = netspot.rank(overlay, top=4, areas=districts)
    assert (
        result.hotspots[["site_id", "area"]].to_numpy().tolist() == best[["site_id", "DIST_NAME"]].to_numpy().tolist()
    )
    assert result.hotspots.groupby("area")["area_rank"].agg(list).tolist() == [[1, 2, 3, 4]] * 3
    assert result.events["hotspot"].value_counts().sort_index().tolist() == result.hotspots["n"].tolist()
    assert districts.equals(before)
    assert_comes_back_whole(result, tmp_path)
    by_share = netspot.rank(overlay, share="5%", areas=districts, area_name="objectid")
    shares = by_share.hotspots.groupby("area")["length"].sum() / by_share.sites.groupby("area")["length"].sum()
    assert shares.index.tolist() == ["7", "8", "9"]
    assert shares.between(0.04, 0.05).all()


def test_firmness_is_that_of_the_lists_that_were_made(overlay, districts):
    def kept(**options):
        return netspot.rank(overlay, **options).run["firmness"]["kept"]

    alone = sum(kept(top=10, areas=districts[row : row + 1]) for row in range(3))
    assert abs(kept(top=10, areas=districts) - alone) <= 2
    assert kept(top=10, areas=districts.dissolve()) == kept(top=10)


@pytest.mark.parametrize("length", [{"top": 2}, {"share": "8%"}], ids=str)
def test_corridors_stay_within_their_areas(overlay, districts, length):
    listed = netspot.corridors(overlay, **length, min_length=300, simulations=0, areas=districts).hotspots
    shapes = districts.to_crs(listed.crs).set_index("DIST_NAME").geometry
    assert shapely.within(listed.geometry.to_numpy(), shapes[listed["area"]].buffer(100).to_numpy()).all()
    if "top" in length:
        assert listed["area"].value_counts().tolist() == [2, 2, 2]
    else:
        streets = netspot.rank(overlay, areas=districts).sites.groupby("area")["length"].sum()
        assert (listed.length.groupby(listed["area"]).sum() / streets).between(0.05, 0.0801).all()


@pytest.mark.parametrize("method", [m for m in LISTS if m.command not in ("rank", "corridors")], ids=by_command)
def test_a_tested_list_keeps_the_strongest_of_each_area(method, town, town_network, districts):
    events, halves = flared(town, 1, 2, 3), districts.assign(DIST_NAME=["West", "East", "East"])
    every, cut = (analyze(method, town_network, events, areas=halves, top=top) for top in (None, 1))
    first = every.hotspots.groupby("area").head(1)
    assert len(every.hotspots) > len(first) > 0
    assert cut.hotspots[["name", "area", "n"]].equals(first[["name", "area", "n"]].reset_index(drop=True))
    assert cut.events["hotspot"].max() == len(first)
    assert f"{len(first)} of {len(every.hotspots)} significant hotspots" in view(cut).headline


def test_places_outside_the_areas_are_left_out_with_a_caution(overlay, districts):
    result = netspot.rank(overlay, top=5, areas=districts[:1])
    assert result.hotspots["area"].tolist() == ["Ward 1"] * 5
    assert any("of the streets lie outside the 1 area" in caution for caution in result.run["cautions"])


def test_unfit_areas_are_refused(overlay, districts):
    for areas, name, cause in (
        (districts.translate(1, 1), None, "no street lies in any"),
        (districts.boundary, None, "has no polygons"),
        (districts, "ward", "no column named 'ward'"),
        (None, "ward", "Give both"),
    ):
        with pytest.raises(InputError, match=cause):
            netspot.rank(overlay, areas=areas, area_name=name)


def test_a_cut_list_is_not_headed_as_if_it_were_all(overlay):
    cut, whole = (view(netspot.local_k(overlay, 150, top=top)) for top in (2, 3))
    assert (cut.headline, whole.headline) == ("The 2 strongest of 3 significant hotspots", "3 significant hotspots")
    assert cut.finding.startswith("3 places have")
    scan = view(netspot.scan(overlay, 300, simulations=19, top=2))
    assert scan.headline == "The 2 strongest of the significant hotspots"


def test_previous_ranks_follow_the_identifiers_and_the_ground_gives_the_same(town, town_network, overlay, tmp_path):
    earlier = netspot.rank(town_network.overlay(town.events.to_crs(4326), until=2020), top=40)
    earlier.save(tmp_path / "earlier", write="")
    result = netspot.rank(overlay, top=40, previous=tmp_path / "earlier")
    expected = result.hotspots["site_id"].map(earlier.hotspots.set_index("site_id")["rank"]).fillna(0).tolist()
    assert result.hotspots["previous_rank"].fillna(0).tolist() == expected
    left = earlier.hotspots[~earlier.hotspots["site_id"].isin(result.hotspots["site_id"])]
    assert result.run["previous"]["left"] == left[["rank", "name"]].to_dict("records")
    assert f"{expected.count(0)} places of the 40 are new, and {len(left)} have left" in view(result).finding
    assert f"No longer listed: {left['name'].iloc[0]}" in report(result)
    assert_comes_back_whole(result, tmp_path)
    del earlier.hotspots["site_id"]
    assert netspot.rank(overlay, top=40, previous=earlier).hotspots["previous_rank"].fillna(0).tolist() == expected


@pytest.mark.parametrize("method", LISTS, ids=by_command)
def test_nothing_is_new_beside_the_same_list(method, town, town_network):
    earlier = analyze(method, town_network, flared(town, 1))
    result = analyze(method, town_network, flared(town, 1), previous=earlier)
    assert result.hotspots["previous_rank"].tolist() == result.hotspots["rank"].tolist() != []
    assert result.run["previous"] == {"found": True, "new": [], "left": []}


def test_streets_that_only_cross_or_touch_are_other_places():
    lines = shapely.linestrings([[(50, -99), (50, 99)], [(100, 0), (103, 0)], [(60, 1), (300, 1)], [(95, 0), (300, 0)]])
    assert _overlapping(lines, shapely.linestrings([[(0, 0), (100, 0)]]))[0].tolist() == [2]


@pytest.mark.parametrize("name", ["format-1", "format-2-rank", "format-2-corridors", "format-3"])
def test_a_released_result_serves_as_the_earlier_list(name, tmp_path):
    folder = shutil.copytree(Path(__file__).parent / name, tmp_path / name)
    earlier = netspot.load_result(folder)
    streets = findings_of(earlier).backdrop[["geometry"]]
    overlay = netspot.load_network(streets).overlay(earlier.events[["geometry"]])
    result = netspot.rank(overlay, share=1.0, previous=folder)
    assert result.run["previous"]["left"] == []
    assert 0 < result.hotspots["previous_rank"].count() < len(result.hotspots)


def test_a_weekly_job_has_news_only_when_an_alarm_is_new(town, cli, files):
    def run(*planted):
        flared(town, *planted).to_file("calls.gpkg")
        options = "--max-radius=300", "--step=1mo", "--simulations=19", "--previous=alarms", "--out=alarms"
        ran = cli("emerging", "streets.gpkg", "calls.gpkg", *options, "--write=csv")
        assert ran.exit_code == 0
        news = json.loads(Path("alarms/run.json").read_text())["new"]
        return news, sorted(pd.read_csv("alarms/hotspots.csv")["continues"]), "no earlier result" in ran.stderr

    assert run(1) == (True, [False], True)
    assert run(1) == (False, [True], False)
    assert run(1, 2) == (True, [False, True], False)
    assert run() == (False, [], False)


def test_an_alarm_long_after_another_on_its_ground_is_new(town):
    options = {"max_radius": 300, "step": "1mo", "simulations": 19}
    earlier = planar.emerging(flared(town, 1, date="2022-12-15"), until=2022, **options)
    assert (
        planar.emerging(flared(town, 1, date="2022-12-15"), until=2022, previous=earlier, **options).run["new"] is False
    )
    result = planar.emerging(flared(town, 1), previous=earlier, **options)
    assert result.hotspots.intersects(earlier.hotspots.geometry[0])[0]
    assert (result.run["new"], result.hotspots["continues"].any()) == (True, False)


def test_what_is_no_earlier_list_is_refused(overlay, tmp_path):
    listed = netspot.rank(overlay, top=3)
    listed.save(tmp_path / "a", write="")
    with pytest.raises(InputError, match="no alarms"):
        netspot.emerging(overlay, 100, previous=listed)
    with pytest.raises(InputError, match="one of the folders in it: a"):
        netspot.rank(overlay, previous=tmp_path)
    with pytest.raises(InputError, match="is a file"):
        netspot.rank(overlay, previous=tmp_path / "a" / "run.json")
    (tmp_path / "a" / "store" / "hotspots.parquet").write_text("x")
    with pytest.raises(InputError, match="damaged"):
        netspot.rank(overlay, previous=tmp_path / "a")


@pytest.mark.parametrize(
    ("value", "currency", "text"),
    [
        (868_236, "$", "$868,000"),
        (999_700, "$", "$1 million"),
        (12_345_678, "CHF", "CHF 12.3 million"),
        (-1.5e9, "£", "-£1.5 billion"),
        (2.5, "$", "$2.50"),
        (0, "$", "$0"),
    ],
)
def test_money_is_rounded(value, currency, text):
    assert money(value, currency) == text


@pytest.mark.parametrize("method", [m for m in METHODS if "currency" in (o.name for o in m.options)], ids=by_command)
def test_a_cost_gives_the_figures_of_a_weight_in_money(method, town, town_network, tmp_path):
    # A profile predicts only for a place.
    place = {"place": "West Avenue 3 & West Street 16"} if method.command == "profile" else {}
    weighted = analyze(method, town_network, town.events, {"weight": COST}, **place)
    result = analyze(method, town_network, town.events, {"cost": COST}, currency="£", **place)
    assert result.hotspots.equals(weighted.hotspots)
    column = "after" if method.command == "evaluate" else "predicted"
    assert money(result.hotspots[column].sum(), "£") in str(view(result).finding)
    text = report(result)
    assert money(result.hotspots[column].iloc[-1], "£") in text
    assert not re.search(r"(?i)weight|\$|\d,\d{3},\d{3}", text)
    assert_comes_back_whole(result, tmp_path)


def test_kabco_codes_take_the_published_costs_and_say_so(town, town_network):
    codes = np.resize(["K", "a", "Suspected Minor Injury", "C - Possible Injury", "PDO", "Unknown"], len(town.events))
    with pytest.warns(NetspotWarning, match="333 rows have no KABCO code in 'kabco'.*They have: Unknown"):
        result = netspot.rank(town_network.overlay(town.events.assign(kabco=codes), cost="kabco"), top=3)
    assert result.events["weight"][:6].tolist() == [15_988_000, 1_705_100, 384_000, 204_600, 18_100, 0]
    assert "US dollars of 2024" in report(result)
    words = pd.Series(["NONINCAPACITATING INJURY", "NO INDICATION OF INJURY", "Non-fatal injury", "Injury"])
    assert np.nan_to_num(kabco_costs(words)).tolist() == [384_000, 18_100, 0, 0]


def test_what_is_no_cost_is_refused(town, town_network):
    events = town.events.assign(mode="car")
    for options, cause in (
        ({"cost": "mode"}, "neither amounts of money nor"),
        ({"cost": "planted"}, "neither amounts of money nor"),
        ({"cost": "severity:fatal=1,500,000"}, "plain numbers"),
        ({"cost": COST, "weight": "planted"}, "Use one"),
    ):
        with pytest.raises(InputError, match=cause):
            town_network.overlay(events, **options)
