"""What a new user is likely to type, and is told then."""

import re

import pytest

import netspot

FILES = ("streets.gpkg", "crashes.csv")


def flat(text):
    return " ".join(re.sub(r"\x1b\[[\d;]*m|│", "", text).split())


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        (("detect", *FILES, "--target", "severe=1"), "Here, --where chooses the events"),
        (("rank", *FILES, "--cases=severe=1"), "Here, --target names"),
        (("planar", "circle", "crashes.csv", "--from", 2018), "--since 2018 --until 2022"),
        (("detect", *FILES, "--radius", 500, "feet"), "without a space, as in 500ft"),
    ],
)
def test_a_slip_is_answered_with_what_to_type(cli, arguments, advice):
    ran = cli(*arguments)
    assert ran.exit_code == 2
    assert advice in flat(ran.stderr)


@pytest.mark.parametrize(
    ("radius", "units", "warned"), [("150", "us", ["--radius 150"]), ("150m", "us", []), ("150", "metric", [])]
)
def test_a_bare_distance_beside_us_units_is_said_to_be_meters(cli, files, radius, units, warned):
    ran = cli("detect", *FILES, "--radius", radius, "--units", units, "--node-tolerance", 0, "--write", "html")
    assert re.findall(r"Warning: (.*) was taken as meters", ran.stderr) == warned
    assert ("was taken as meters" in (files / "netspot-out/report.html").read_text()) == bool(warned)


def test_the_help_gives_the_unit_of_a_distance(cli):
    assert "A DISTANCE is in meters" in flat(cli("detect", "--help").stdout)


def test_the_twenty_places_that_were_asked_for_are_all_printed(cli, files):
    printed = cli("rank", *FILES, "--top", 20, "--write", "csv").stdout
    assert re.findall(r"^ {2,3}(\d+)  ", printed, re.MULTILINE) == [str(rank) for rank in range(1, 21)]


def test_python_names_the_function_of_a_command():
    with pytest.raises(AttributeError, match=r"netspot\.local_k"):
        _ = netspot.detect


@pytest.mark.parametrize(
    ("typed", "warnings"),
    [
        (("--radius", 100, "--Radius=150"), ["only the last counts: --radius 150, and not --radius 100."]),
        (("--radius", 150, "--radius", 150, "--quiet", "--quiet"), []),
        (("--radius", 150, "--title", "--radius", "--where", "kind!=a", "--where", "kind=vehicle"), []),
        (("--radius", 150, "--seed", 0), ["--seed changes nothing here: this test is exact."]),
    ],
)
def test_no_option_is_passed_over_in_silence(cli, files, typed, warnings):
    ran = cli("detect", *FILES, *typed, "--write", "")
    assert [
        said for said in re.findall("Warning: (.*)", ran.stderr) if "--where" not in said and "kind" not in said
    ] == warnings
    assert netspot.load_result("netspot-out").run["parameters"]["radius"] == 150


@pytest.mark.parametrize(
    ("typed", "said"),
    [
        (("emerging", "a", "b", "--weekdays", "--no-weekdays"), "--no-weekdays, and not --weekdays"),
        (("planar", "ring", "a", "--min-inner", 1, "--min-inner", 2), "--min-inner 2, and not --min-inner 1"),
        (("fetch", "events", "-o", "a b.csv", "--output", "c.csv"), '--output c.csv, and not -o "a b.csv"'),
    ],
)
def test_every_kind_of_command_tells_of_a_repeated_flag(cli, typed, said):
    assert said in cli(*typed).stderr


def test_repeated_exports_add_up_and_letter_case_does_not_matter(cli, files):
    ran = cli(
        "Detect", *FILES, "--RADIUS", "150M", "--method", "BBT", "--overlap=Centers", "--write=GeoJSON", "--write=html"
    )
    parameters = netspot.load_result("netspot-out").run["parameters"]
    assert (parameters["radius"], parameters["method"], parameters["overlap"]) == (150, "bbt", "centers")
    assert "hotspots.geojson, report.html" in ran.stdout


def test_a_title_that_is_not_utf8_gives_a_result(cli, files):
    ran = cli(
        "detect", *FILES, "--radius", 150, "--title", b"Caf\xe9".decode(errors="surrogateescape"), "--write=html,png"
    )
    assert ran.stdout.startswith("Café\n")
    assert "<h1>Café</h1>" in (files / "netspot-out/report.html").read_text("utf-8")
