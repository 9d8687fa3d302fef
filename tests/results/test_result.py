import csv
import json
import re
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
from matplotlib.colors import to_hex

import netspot
import planar
from netspot.methods.study import StreetStudy
from netspot.results.building import Account, Part
from netspot.results.folder.manifest import FORMAT
from netspot.results.view import Look, Panel, Role, Series
from tests.every_method import EVERY_EXPORT, assert_comes_back_whole
from tests.plain import events, streets

pytestmark = pytest.mark.filterwarnings("ignore:Excel garbles")

STORED = Path(__file__).parents[1]
TEXTS = ["=1+1", "+x", "-x", "@x", "-5", "007", 'a,"b"\nc', "ü"]


@pytest.fixture(scope="module")
def result():
    crowd = events([(10, 0)] * 8 + [(900, 0), (None, 0)], **{"=note": [*TEXTS, "", ""], "n": -2.5})
    network = netspot.load_network(streets([(0, 0), (1000, 0)], name=["=Main"]))
    return netspot.local_k(network.overlay(crowd, keep=["=note", "n"]), 20)


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("kind", ["plane", "degrees", "no hotspot", "no circle", "controls"])
def test_an_unusual_result_comes_back_whole(result, result_of, town, town_network, tmp_path, kind):
    results = {
        "plane": lambda: result,
        "degrees": lambda: netspot.local_k(town_network.overlay(town.events.to_crs(4326)), 150),
        "no hotspot": lambda: netspot.local_k(town_network.random_events(50), 150),
        "no circle": lambda: result_of("no circle"),
        "controls": lambda: netspot.local_k(
            town_network.overlay(town.events[town.events.planted > 0], controls=town.events), 150
        ),
    }
    found = results[kind]()
    assert found.hotspots.empty == kind.startswith("no ")
    assert_comes_back_whole(found, tmp_path)


def test_a_folder_of_format_1_opens(result):
    stored = netspot.load_result(STORED / "format-1")
    pd.testing.assert_frame_equal(stored.hotspots, result.hotspots[stored.hotspots.columns])
    assert stored.events["=note"].tolist() == [*TEXTS, ""]
    assert stored.dropped.row.tolist() == [9]
    assert stored.plot().axes


@pytest.mark.parametrize(
    ("folder", "phrase", "export"),
    [
        ("format-1-holes", "Dark blue lines are the paths", "hotspots.gpkg"),
        ("format-1-kfunction", "Observed K against", "kfunction.png"),
        ("format-1-circle", "Against chance", "dropped_controls.csv"),
        ("format-2", "Dark blue lines are the paths", "hotspots.gpkg"),
        ("format-2-rank", "Judged on later events", "sites.csv"),
        ("format-2-corridors", "Street 3", "hotspots.geojson"),
        ("format-2-emerging", "2022-12-27", "timeline.csv"),
        ("format-2-density", "per km", "density.csv"),
        ("format-3", "Crashes", "sites.csv"),
    ],
)
def test_every_stored_format_opens_whole_and_saves_anew(tmp_path, folder, phrase, export):
    stored, run = netspot.load_result(STORED / folder), json.loads((STORED / folder / "run.json").read_text())
    assert stored.run == {key: run[key] for key in run.keys() - {"files", "store", "checksums", "view"}}
    assert stored._findings.tables.keys() == set(run["store"])
    assert tmp_path / export in stored.save(tmp_path, write=EVERY_EXPORT)
    assert phrase in (tmp_path / "report.html").read_text()
    again = netspot.load_result(tmp_path)
    assert (again.run["format"], again._findings.view) == (FORMAT, stored._findings.view)
    for name, table in stored._findings.tables.items():
        same = again._findings.tables[name]
        assert table.whole.equals(same.whole) if name in ("events", "dropped") else table.equals(same)


def test_a_table_and_a_layer_that_no_method_has_are_saved_loaded_and_drawn(town_network, tmp_path):
    study = StreetStudy.of(town_network.random_events(30))
    tides = pd.DataFrame({"hour": [0, 6, 12], "height": [1.0, 3.5, 0.5]})
    ferries = gpd.GeoDataFrame({"line": ["A"]}, geometry=town_network.to_geodataframe().geometry[:1].to_numpy())
    panel = Panel("hour", "Hour", "Height", (Series("height", "tide"),), mark=(6, "high water"))
    parts = {
        "tides": Part(tides, Look(Role.CHART, "Tides <b>", "How the water stood.", panels=(panel,), as_table=True)),
        "ferries": Part(ferries, Look(Role.GUIDE, "ferry", "Green lines are ferries.", "#00aa55", as_layer=True)),
    }
    study.result("harbor", None, Account(parts=parts)).save(tmp_path, write=EVERY_EXPORT)
    loaded = netspot.load_result(tmp_path)
    pd.testing.assert_frame_equal(loaded.tides, tides)
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "tides.csv"), tides)
    assert gpd.read_file(tmp_path / "hotspots.gpkg", layer="ferries").geometry[0].equals(loaded.ferries.geometry[0])
    loaded.save(tmp_path / "again")
    page = (tmp_path / "again/report.html").read_text()
    assert all(text in page for text in ("<h2>Tides &lt;b&gt;", "water stood", "image/png", "are ferries", "#00aa55"))
    assert "#00aa55" in [to_hex(lines.get_edgecolor()[0]) for lines in loaded.plot().axes[0].collections]
    assert "#00aa55" in loaded.explore().get_root().render()
    with pytest.raises(AttributeError, match="has no 'sites'"):
        _ = loaded.sites


def test_results_and_reports_name_no_method():
    root = Path(netspot.__file__).parent
    files = [*root.glob("results/**/*.py"), *root.glob("report/*.py"), *root.glob("report/templates/*")]
    named = re.compile(r"kfunction|global_k|local_k|[\"'](detect|scan|holes|paths|sites|backtest)[\"']")
    assert len(files) > 15
    # These two keep released names working: the properties of `Result`, and the tables of the first formats.
    assert {path.name for path in files if named.search(path.read_text())} == {"public.py", "loading.py"}


@pytest.mark.parametrize(("injuries", "cautioned"), [([1, 1, 0, 1], False), ([1, 4, 0, 1], True)])
def test_a_count_above_one_gets_a_caution(injuries, cautioned):
    table = events([(10, 0), (500, 3), (700, 5), (900, 1)], injuries=injuries)
    overlay = netspot.load_network(streets([(0, 0), (1000, 0)])).overlay(table, count="injuries")
    for found in (netspot.local_k(overlay, 50), planar.circle(table, count="injuries", simulations=0)):
        assert any("counts as up to 4 independent events" in caution for caution in found.run["cautions"]) == cautioned


def test_text_stays_text_in_a_spreadsheet_and_numbers_stay_numbers(result, tmp_path):
    result.save(tmp_path)
    with (tmp_path / "events.csv").open(newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert [row["'=note"] for row in rows] == ["'=1+1", "'+x", "'-x", "'@x", *TEXTS[4:], ""]
    assert (rows[0]["input_n"], rows[0]["significant"], rows[8]["hotspot"]) == ("-2.5", "true", "")
    assert pd.read_csv(tmp_path / "hotspots.csv").streets[0] == "'=Main"


@pytest.mark.parametrize("failing_move", range(0, 12, 3))
def test_a_failed_save_leaves_the_earlier_result(result, tmp_path, monkeypatch, failing_move):
    result.save(tmp_path)
    before, rename, moves = contents(tmp_path), Path.rename, iter(range(99))

    def flaky(path, target):
        if next(moves) == failing_move:
            raise OSError("in use")
        return rename(path, target)

    monkeypatch.setattr(Path, "rename", flaky)
    with pytest.raises(netspot.InputError, match="in use"):
        result.save(tmp_path, write="csv,geojson")
    assert contents(tmp_path) == before


def test_saving_removes_stale_exports_and_spares_the_users_files(result, tmp_path):
    (tmp_path / "events.csv").write_text("mine")
    with pytest.raises(netspot.InputError, match="did not write"):
        result.save(tmp_path)
    result.save(tmp_path, write="geojson")
    result.save(tmp_path, write=["html"])
    assert sorted(path.name for path in tmp_path.iterdir()) == ["events.csv", "report.html", "run.json", "store"]
    assert (tmp_path / "events.csv").read_text() == "mine"


def test_missing_damaged_and_newer_results_are_refused(result, tmp_path):
    with pytest.raises(netspot.InputError, match="no netspot result"):
        netspot.load_result(tmp_path)
    result.save(tmp_path)
    (tmp_path / "store/events.parquet").write_text("junk")
    with pytest.raises(netspot.InputError, match="damaged"):
        netspot.load_result(tmp_path)
    (tmp_path / "run.json").write_text(json.dumps({"format": 3, "version": "9"}))
    with pytest.raises(netspot.InputError, match="newer"):
        netspot.load_result(tmp_path)


def test_a_folder_of_format_4_opens_whole_and_is_shown_in_other_units(tmp_path):
    stored = netspot.load_result(STORED / "format-4")
    assert "larger `max_radius`" in stored.run["cautions"][-1]
    assert_comes_back_whole(stored, tmp_path)
    assert "to 100 ft." in (tmp_path / "a/report.html").read_text("utf-8")
    stored.save(tmp_path / "c", units="metric")
    assert "to 30 m." in (tmp_path / "c/report.html").read_text("utf-8")
