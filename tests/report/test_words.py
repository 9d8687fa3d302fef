"""What the summary and the report say, in which units."""

import html
import re
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import netspot
from netspot.messages.quantities import METRIC
from netspot.methods.corridors.view import describe_counts
from netspot.report.layers import PALETTE, map_layers
from netspot.report.page import report_page
from netspot.report.table import written
from netspot.results.public import findings_of, presented
from netspot.results.view import Form
from tests.plain import events, streets

IN_METERS = r"\d (m|km|km²)\b|per km|meters"


def words(page):
    """Return the text of a page."""
    page = page.read_text() if isinstance(page, Path) else page
    return " ".join(html.unescape(re.sub(r"<(script|style).*?</\1>|<[^>]*>", " ", page, flags=re.DOTALL)).split())


def report(result, **showing):
    return words(report_page(findings_of(presented(result, showing.get("title"), showing.get("units")))))


def test_numbers_have_no_exponent_and_none_passes_for_zero():
    assert [written(p, Form.P_VALUE) for p in (0.0, 2.6e-5, 0.001, 0.04321, float("nan"))] == [
        *("<0.001", "<0.001", "0.001", "0.043", "untested")
    ]
    assert [written(n, Form.AMOUNT) for n in (2e-7, 0.032, 1234.5, float("inf"))] == [
        "<0.001",
        "0.032",
        "1,234",
        "infinite",
    ]


def test_the_command_shows_title_files_period_conditions_and_warnings_in_feet(cli, files):
    (files / "crashes.csv").rename(files / "within 500 m.csv")
    ran = cli(
        *("detect", "streets.gpkg", "within 500 m.csv", "--radius", "500ft", "--since", 2020, "--until", 2022),
        *("--where", "kind=pedestrian", "--where", "kind=tram", "--title", "Walking, 100 m", "--units", "US"),
    )
    text = words(files / "netspot-out/report.html")
    (warning,) = re.findall(r"Warning: (.*)", ran.stderr)
    assert ("--where" in warning, text.count("no row has kind=tram"), "--" in text) == (True, 1, False)
    assert all(part in text for part in ("streets.gpkg", "2020 to 2022", "kind=pedestrian or kind=tram"))
    for said in (text, ran.stdout):
        assert said.startswith("Walking, 100 m")
        assert "within 500 ft of each" in said
        assert not re.search(IN_METERS, said.replace("Walking, 100 m", "").replace("within 500 m.csv", ""))
        assert "500 m.csv" in said
    assert set(pd.read_csv("netspot-out/hotspots.csv").radius) == {152.4}
    loaded = netspot.load_result("netspot-out")
    assert report(loaded) == text
    assert "within 152 m of each" in report(loaded, units="metric")


def test_unknown_units_are_refused_before_anything_is_read(cli):
    ran = cli("rank", "no streets", "no events", "--units", "imperial")
    assert (ran.exit_code, "--units must be one of metric, us" in ran.stderr) == (2, True)


def test_names_that_look_like_distances_are_not_converted():
    lines = streets([(0, 0), (900, 0), (1000, 0)], [(900, 0), (900, 500)], crs=32610, name=["100 m Road", "5 km Lane"])
    overlay = netspot.load_network(lines).overlay(events([(900, 0)] * 9 + [(10, 0)]), events_crs=32610)
    assert "around 100 m Road & 5 km Lane, and has 9 events" in report(netspot.local_k(overlay, 50), units="us")


@pytest.mark.parametrize(
    ("folder", "shown"),
    [
        *((f"format-2-{method}", r"\d+ ft") for method in ("rank", "corridors", "emerging")),
        ("format-2-density", "Events per mile"),
    ],
)
def test_an_old_result_keeps_its_sentences_and_shows_its_figures_in_other_units(folder, shown):
    stored = netspot.load_result(Path(__file__).parents[1] / folder)
    text = report(stored, units="us", title="Old")
    assert text.startswith("Old")
    assert re.search(shown, text)
    assert all(sentence in text for sentence in stored.run["tested"])


def test_a_report_reads_no_row(result_of):
    findings = findings_of(result_of("detect"))
    assert report_page(replace(findings, used=None)) == report_page(findings)


def test_a_warning_of_the_overlay_reaches_a_python_users_report_once(town, town_network):
    undated = town.events.assign(date=town.events["date"].where(town.events.index % 3 > 0))
    with pytest.warns(netspot.NetspotWarning, match="no readable date") as warned:
        overlay = town_network.overlay(undated, since=2019)
    assert report(netspot.local_k(overlay, 150)).count(str(warned[0].message)) == 1


def test_plain_counts_are_excused_only_where_they_held_more():
    judged = {"captured": 0.5, "captured_by_counts": 0.4, "captured_earlier": 0.9}
    assert describe_counts(judged) == describe_counts(None) == []
    assert "can hold more" in describe_counts(judged | {"captured_by_all_counts": 0.6})[0]


def test_rows_of_other_years_do_not_pass_for_lost_ones_and_the_report_names_no_flag(town, town_network):
    later = int((pd.to_datetime(town.events["date"]) >= "2022").sum())
    text = report(netspot.rank(town_network.overlay(town.events, since=2022, target="severity=serious"), top=3))
    assert f"{later:,} of {later:,} selected rows used" in text
    assert f"before the period ({2000 - later:,})" in text
    assert "Blue dots are all events, target or not." in text
    assert "--" not in text


@pytest.mark.parametrize("method", ["rank", "corridors"])
def test_a_list_by_events_per_length_says_so_and_its_colors_fade_with_the_rank(town, town_network, method):
    result = getattr(netspot, method)(town_network.overlay(town.events))
    layers = map_layers(findings_of(result), result.hotspots.crs, METRIC)
    darkness = [PALETTE.index(color) for color in layers.colors]
    assert darkness == sorted(darkness, reverse=True)
    assert darkness[0] == len(PALETTE) - 1 > darkness[-1]
    assert re.search(r"Ranks go by [^.]* per length[^.]*\. Rank Where", report(result))
