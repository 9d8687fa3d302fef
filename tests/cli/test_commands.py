import json
import signal
import subprocess
import sys
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
import shapely

from netspot.results.folder.manifest import FORMAT

DETECT = ("detect", "streets.gpkg", "crashes.csv")


def test_the_demo_finds_what_it_planted(cli):
    ran = cli("demo")
    assert ran.exit_code == 0
    assert "Found 3 of the 3 planted hotspots" in ran.stdout


def test_detect_writes_the_documented_files(cli, files):
    ran = cli(*DETECT, "--radius", 150, "--keep", "kind")
    assert (ran.exit_code, "3 significant hotspots" in ran.stdout, "Done in" in ran.stderr) == (0, True, True)
    out = files / "netspot-out"
    hotspots, events = pd.read_csv(out / "hotspots.csv"), pd.read_csv(out / "events.csv")
    assert (
        " ".join(hotspots)
        == "rank x y n expected relative_risk llr p_value log10_p q_value radius length streets name pile"
    )
    assert (
        " ".join(events)
        == "row x y hotspot snap_distance radius n length expected k z p_value log10_p q_value significant kind"
    )
    assert events[["x", "y"]].to_numpy().tolist() == pd.read_csv("crashes.csv")[["lon", "lat"]].to_numpy().tolist()
    assert events.hotspot.value_counts().sort_index().tolist() == hotspots.n.tolist()
    assert gpd.list_layers(out / "hotspots.gpkg").dropna().name.tolist() == ["hotspots", "centers"]
    run = json.loads((out / "run.json").read_text())
    assert (run["format"], run["events"]) == (FORMAT, {"read": 2000, "used": 2000, "dropped": {}})
    assert (out / "dropped.csv").read_text() == "row,reason\n"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("detect", "nowhere.gpkg", "crashes.csv"), "nowhere.gpkg: no such file"),
        (("detect", "streets.gpkg", "nowhere.csv"), "nowhere.csv: no such file"),
        (("detect", "streets.gpkg", "words.csv"), "coordinates"),
        (("detect", "points.geojson", "crashes.csv"), "no lines"),
        (("detect", "junk.gpkg", "crashes.csv"), "junk.gpkg cannot be read"),
        (("detect", "streets.gpkg", "one.csv"), "fewer than two events"),
        *(((*DETECT, "--radius", radius), "--radius must be a positive") for radius in ("0", "-5", "nan", "inf")),
        ((*DETECT, "--method", "gt"), "needs --radius"),
        ((*DETECT, "more.csv"), "To read several files"),
        ((*DETECT, "--alpha", "5"), "--alpha"),
        ((*DETECT, "--write", "pdf"), "--write"),
        ((*DETECT, "--out", "crashes.csv"), "not a folder"),
        ((*DETECT, "--cases", "kind=vehicle", "--exposure", "traffic"), "Use one"),
    ],
)
def test_bad_input_names_its_cause_and_leaves_the_earlier_result(cli, files, town, arguments, cause):
    Path("words.csv").write_text("a,b\nx,y\n")
    Path("junk.gpkg").write_text("junk")
    pd.read_csv("crashes.csv").head(1).to_csv("one.csv", index=False)
    town.events.head().to_file("points.geojson")
    cli(*DETECT, "--write", "csv")
    before = {path: path.read_bytes() for path in Path("netspot-out").rglob("*.*")}
    ran = cli(*arguments)
    assert (ran.exit_code, ran.stdout) == (2, "")
    assert cause in ran.stderr
    assert {path: path.read_bytes() for path in Path("netspot-out").rglob("*.*")} == before != {}


def test_help_loads_nothing_heavy():
    code = "import sys, netspot.cli.main; print({'numpy', 'pandas', 'numba'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


@pytest.mark.parametrize(
    ("options", "phrase"), [((), "--exposure"), (("--cases", "COLLISIONTYPE=Pedestrian"), "controls")]
)
def test_seattle_runs_from_one_command(cli, shared, options, phrase):
    data = shared / "data/seattle"
    ran = cli(
        "detect",
        data / "streets.parquet",
        data / "collisions.csv",
        "--boundary",
        data / "city_limits.gpkg",
        "--radius",
        200,
        *options,
    )
    assert (ran.exit_code, phrase in ran.stdout, "without coordinates (728)" in ran.stdout) == (0, True, True)
    assert len(pd.read_csv("netspot-out/events.csv")) > 17_500
    assert len(pd.read_csv("netspot-out/hotspots.csv")) > 0


def test_san_francisco_needs_only_a_radius(cli, shared):
    ran = cli(
        "detect",
        shared / "data/san_francisco/streets.shp",
        shared / "data/san_francisco/incidents.csv",
        "--radius",
        200,
    )
    assert "stacked" in ran.stdout
    run = json.loads(Path("netspot-out/run.json").read_text())
    assert run["network"]["length"] == pytest.approx(1_957_000, rel=0.01)
    assert run["events"]["used"] > 11_000


def test_sohos_first_hotspot_holds_the_broad_street_pump(cli, shared):
    cli("detect", shared / "data/soho/streets.geojson", shared / "data/soho/deaths.csv", "--radius", 100)
    first = gpd.read_file("netspot-out/hotspots.gpkg", layer="hotspots").to_crs(27700).geometry[0]
    assert gpd.GeoSeries([shapely.Point(-0.1366, 51.513318)], crs=4326).to_crs(27700).distance(first)[0] < 10


def test_ctrl_c_ends_a_simulation_and_writes_nothing(files):
    arguments = ["scan", "streets.gpkg", "crashes.csv", "--max-radius", "2000", "--simulations", "1000000"]
    # A process started in the background inherits an ignored SIGINT, which a terminal's does not.
    code = "import signal; signal.signal(2, signal.default_int_handler); from netspot.cli.main import main; main()"
    with subprocess.Popen(
        [sys.executable, "-c", code, *arguments], cwd=files, stderr=subprocess.PIPE, text=True
    ) as run:
        try:
            assert "--simulations shorten it" in run.stderr.readline()
            run.send_signal(signal.SIGINT)
            assert (run.wait(timeout=120), run.stderr.read().strip()) == (130, "Interrupted.")
        finally:
            run.kill()
    assert not (files / "netspot-out").exists()


def test_one_thread_means_one_in_every_step(cli, files, monkeypatch):
    monkeypatch.setattr("netspot.runtime.parallel.ThreadPoolExecutor", None)
    assert cli(*DETECT, "--radius", 150, "--threads", 1).exit_code == 0
