import gzip
import re

import numpy as np
import pandas as pd
import pytest

import netspot
from netspot import inspection
from netspot.inspection import inspect

pytestmark = pytest.mark.filterwarnings("error::netspot.NetspotWarning")


def decided(seen, section="Events"):
    return {decision.topic: decision for decision in seen.decisions[section]}


def test_the_decisions_are_those_of_a_run_and_their_settings_repeat_it(files, town_network):
    crashes = pd.read_csv(files / "crashes.csv")
    crashes = crashes.assign(date=pd.to_datetime(crashes.date).dt.strftime("%d/%m/%Y"), crash_id=crashes.index)
    crashes.loc[:4, "lon"] = np.nan
    pd.concat([crashes, crashes[-9:]]).to_csv(files / "e.csv", index=False, sep=";", decimal=",")
    seen = inspect(files / "streets.gpkg", files / "e.csv")
    found = decided(seen)
    assert (found["In use"].value, found["Numbers"].value) == ("1,995 of 2,009 rows", "with a decimal comma")
    dropped = [str(one.value) for one in seen.decisions["Events"] if one.topic == "Dropped"]
    assert dropped == ["9 of the same event as another row", "5 without coordinates"]
    settings = {name: value for one in seen.schemas[0].decisions() for name, value in one.options.items() if value}
    assert settings == {
        "x": "lon",
        "y": "lat",
        "events_crs": "EPSG:4326",
        "time": "date",
        "date_order": "dmy",
        "id": "crash_id",
    }
    assert len(town_network.overlay(files / "e.csv", **settings)) == 1995
    assert seen.values["Events"]["kind"] == pd.concat([crashes, crashes[-9:]]).kind.value_counts().to_dict()
    assert "`date_order`" in repr(seen)
    assert not re.search("--[a-z]", repr(seen) + str(seen.schemas[0]))


def test_files_that_differ_are_shown_apart(tmp_path):
    for name, day in (("a", "13/01/2020"), ("b", "14/01/2020"), ("c", "01/13/2021")):
        (tmp_path / f"{name}.csv").write_text(f"lon,lat,date\n8.5,47.5,{day}\n")
    seen = inspect(None, tmp_path)
    assert decided(seen, "Events in a.csv, b.csv")["Date format"].options["date_order"] == "dmy"
    assert decided(seen, "Events in c.csv")["Date format"].options["date_order"] == "mdy"


@pytest.mark.parametrize(
    ("change", "options", "cause"),
    [
        ({"lon": "a", "lat": "b"}, {}, "coordinates"),
        ({}, {"where": "kind=bus"}, "kind=bus"),
        ({}, {"time": "day"}, "'day'"),
    ],
)
def test_a_run_that_would_be_refused_still_shows_the_dates_and_the_values(files, change, options, cause):
    seen = inspect(None, pd.read_csv(files / "crashes.csv").rename(columns=change), **options)
    assert cause in str(seen.problems[0])
    assert (decided(seen)["Dates"].value, "severity" in seen.values["Events"]) == ("date", True)


def test_missing_files_are_problems_and_the_other_is_still_shown(files):
    assert "Dates" in decided(inspect(files / "none.gpkg", files / "crashes.csv"))
    assert "no such file" in str(inspect(files / "streets.gpkg", files / "none.csv").problems[0])
    with pytest.raises(TypeError, match="sinse"):
        inspect(None, files / "crashes.csv", sinse=2020)


@pytest.mark.parametrize("name", ["e.csv", "e.parquet", "e.csv.gz"])
def test_of_a_large_file_an_excerpt_is_read(files, monkeypatch, name):
    crashes = pd.read_csv(files / "crashes.csv").assign(note='two\n"lines", quoted')
    crashes = pd.concat([crashes] * 10).sort_values("date")
    crashes.to_parquet(files / "e.parquet", row_group_size=400, index=False)
    crashes.to_csv(files / "e.csv", index=False)
    (files / "e.csv.gz").write_bytes(gzip.compress((files / "e.csv").read_bytes()))
    monkeypatch.setattr(inspection, "MOST_BYTES", 200_000)
    seen = inspect(None, files / name)
    used, read = (int(number.replace(",", "")) for number in re.findall(r"[\d,]+", decided(seen)["In use"].value))
    assert (seen.problems, used) == ([], read)
    assert 1000 < read < 3000
    if name.endswith("gz"):
        assert "from the first" in decided(seen)["Rows"].value
    else:
        assert re.match("about (19|20|21),000", decided(seen)["Rows"].value)
        assert re.match("2019-01.* to 2023-12", decided(seen)["Period"].value)


def test_a_users_text_stays_text_in_a_notebook():
    frame = pd.DataFrame({"x": [1, 2, 3, 4], "y": [5, 1, 7, 2], "<i>kind": ["<script>", "b"] * 2})
    page = inspect(None, frame)._repr_html_()
    assert "&lt;script&gt; (2)" in page
    assert "<script>" not in page


def test_the_command_names_flags_and_fails_where_a_run_would(cli, files):
    shown = cli("inspect", "streets.gpkg", "crashes.csv", "--since", 2020)
    assert (shown.exit_code, "[--date-order, --date-format]" in shown.stdout) == (0, True)
    assert re.search(r"Dropped +\d+ before --since", shown.stdout)
    assert cli("inspect", "streets.gpkg", "crashes.csv", "--where", "kind=bus").exit_code == 2
    assert netspot.inspect is inspect


def test_its_layers_show_the_events_on_the_streets_and_those_that_are_too_far(town):
    events = town.events.copy()
    events.loc[[3, 7], "geometry"] = events.geometry[[3, 7]].translate(0, 9000)
    seen = netspot.inspect(town.streets, events)
    points = seen.layers["Events"].set_index("row").sort_index()
    assert points.geom_equals(events.geometry, align=False).all()
    assert points["reason"].dropna().index.tolist() == [3, 7]
    assert seen.layers["Streets"].length.sum() == pytest.approx(town.streets.length.sum())
    assert seen.samples["Events"]["severity"].tolist() == events["severity"].tolist()
    assert "name" in seen.samples["Streets"]
