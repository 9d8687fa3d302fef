from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
import shapely

SHARED = "rank x y n expected relative_risk llr p_value p_gumbel"


@pytest.mark.parametrize(
    ("arguments", "columns"),
    [
        (("circle",), "radius area"),
        (("circle", "--method", "unified", "--no-reduction", "--perturbation", 0.1), "radius area"),
        (("circle", "--method", "nn", "--radii", "100,150", "--no-calibrate"), "radius area"),
        (
            ("ring", "--min-inner", 30, "--min-width", 80, "--max-radius", 300),
            "inner outer area hole_n hole_expected hollow",
        ),
        (("circle", "--method", "cgc", "--cases", "kind=pedestrian"), "radius area"),
        (
            ("ring", "--min-inner", 30, "--min-width", 80, "--cases", "kind=pedestrian"),
            "inner outer area hole_n hole_expected hollow",
        ),
        (("sample", "--cases", "kind=pedestrian"), "xmin ymin xmax ymax area"),
        (("sample", "--cases", "kind=pedestrian", "--method", "cnet"), "radius area"),
    ],
)
def test_each_command_writes_the_documented_columns(cli, files, arguments, columns):
    ran = cli("planar", arguments[0], "crashes.csv", *arguments[1:], "--simulations", 19, "--keep", "injuries")
    assert (ran.exit_code, "significant hotspot" in ran.stdout) == (0, True)
    hotspots, events = pd.read_csv("netspot-out/hotspots.csv"), pd.read_csv("netspot-out/events.csv")
    assert " ".join(hotspots) == f"{SHARED} {columns}"
    assert " ".join(events).replace(" case", "") == "row x y hotspot injuries"
    shapes = gpd.read_file("netspot-out/hotspots.gpkg", layer="hotspots")
    held = events[events.hotspot == 1]
    assert shapely.dwithin(shapes.geometry[0], shapely.points(held.x, held.y), 1e-7).all()
    assert held.get("case", held.hotspot).sum() == hotspots.n[0]


def test_a_boundary_in_another_crs_and_bounds_in_degrees_set_the_study_area(cli, files, town):
    west, south, east, north = town.events.total_bounds
    half = gpd.GeoSeries([shapely.box(west - 1, south - 1, (west + east) / 2, north + 1)], crs=town.events.crs)
    half.to_file("half.gpkg")
    assert cli("planar", "circle", "crashes.csv", "--boundary", "half.gpkg", "--simulations", 0).exit_code == 0
    assert len(pd.read_csv("netspot-out/events.csv")) == town.events.within(half[0]).sum()
    box, crashes = half.to_crs(4326).total_bounds, pd.read_csv("crashes.csv")
    assert (
        cli("planar", "circle", "crashes.csv", "--bounds", ",".join(map(str, box)), "--simulations", 0).exit_code == 0
    )
    assert len(pd.read_csv("netspot-out/dropped.csv")) == (crashes.lon > box[2]).sum()


def test_a_boundary_elsewhere_is_named(cli, files):
    gpd.GeoSeries([shapely.box(10, 50, 11, 51)], crs=4326).to_file("far.gpkg")
    ran = cli("planar", "circle", "crashes.csv", "--boundary", "far.gpkg")
    assert (ran.exit_code, "no event lies near the boundary" in ran.stderr) == (2, True)


def test_the_summary_and_the_report_say_that_a_ring_is_not_hollow(cli, files):
    ran = cli("planar", "ring", "crashes.csv", "--min-inner", 30, "--min-width", 80, "--simulations", 19)
    for text in (ran.stdout + ran.stderr, Path("netspot-out/report.html").read_text()):
        assert "not hollow" in " ".join(text.split())
