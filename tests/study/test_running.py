import json
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pyogrio
import pytest

import netspot
from netspot.events import sources
from netspot.results.folder import swap
from netspot.study.problems import StudyError

START = """
[streets]
file = "streets.gpkg"
[events]
file = "crashes.csv"
since = 2020
"""
SECTIONS = {
    "worst": ('command = "rank"\ntarget = "kind=pedestrian"\ntop = 5', "rank --target kind=pedestrian --top 5"),
    "hot": ('command = "detect"\nradius = "500ft"\nexposure = "traffic"', "detect --radius 500ft --exposure traffic"),
    "flat": (
        'command = "planar circle"\nsimulations = 0\ntop = 1\nmax_radius = 99',
        "planar circle --simulations 0 --top 1 --max-radius 99",
    ),
    "also": ('command = "rank"\nwhere = "kind=vehicle"\nshare = 0.01', "rank --where kind=vehicle --share 0.01"),
}


def write_study(folder, *names, more=""):
    sections = "".join(f"[sections.{name}]\n{SECTIONS[name][0]}\n" for name in names)
    (folder / "study.toml").write_text(START + sections + more)
    return folder / "study.toml"


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def test_each_section_equals_its_own_command(files, cli):
    assert cli("run", write_study(files, *SECTIONS), "--out", "plan").exit_code == 0
    assert {path.name for path in (files / "plan").iterdir()} == {"report.html", "results.xlsx", "run.json", *SECTIONS}
    for name, (_, typed) in SECTIONS.items():
        inputs = ["crashes.csv"] if typed.startswith("planar") else ["streets.gpkg", "crashes.csv"]
        assert cli(*typed.split(), *inputs, "--since", 2020, "--out", name).exit_code == 0
        own, section = contents(files / name), contents(files / "plan" / name)
        assert own.keys() == section.keys()
        assert [file for file in own if file.endswith((".csv", ".html")) and own[file] != section[file]] == []
        records = [json.loads(each["run.json"]) | {"seconds": 0, "checksums": 0} for each in (own, section)]
        assert records[0] == records[1]


def test_python_gets_the_results_and_the_events_are_opened_once(files, monkeypatch):
    opened, open_table = [], sources.open_table

    def open_and_count(*given):
        table = open_table(*given)
        pieces = table.pieces
        table.pieces = lambda columns: opened.append("read") or pieces(columns)
        opened.append("opened")
        return table

    monkeypatch.setattr(sources, "open_table", open_and_count)
    study = write_study(files, "worst", "also")
    before = contents(files)
    results = netspot.run(study)
    assert opened == ["opened", "read"]
    assert list(results) == ["worst", "also"]
    assert contents(files) == before
    overlay = netspot.load_network(files / "streets.gpkg").overlay(
        files / "crashes.csv", since=2020, target="kind=pedestrian"
    )
    pd.testing.assert_frame_equal(results["worst"].hotspots, netspot.rank(overlay, top=5).hotspots)


def test_no_file_is_read_again_for_a_section_that_builds_other_streets(files, town, monkeypatch):
    gpd.GeoSeries([town.streets.union_all().envelope], crs=town.streets.crs).to_file(files / "limits.gpkg")
    town.events[::9].to_file(files / "controls.gpkg")
    town.events[::200].assign(geometry=lambda rows: rows.buffer(30)).to_file(files / "parks.gpkg")
    read, read_dataframe = [], pyogrio.read_dataframe
    monkeypatch.setattr(
        pyogrio, "read_dataframe", lambda path, **more: read.append(path) or read_dataframe(path, **more)
    )
    near = 'command = "near"\nfacilities = "parks.gpkg"\nmax_radius = 50\nsimulations = 0'
    detect = 'command = "detect"\nradius = 50\ncontrols = "controls.gpkg"\nboundary = "limits.gpkg"'
    sections = [near, f'{near}\nexposure = "traffic"', detect, f"{detect}\nsplit_crossings = true"]
    more = "".join(f"[sections.s{number}]\n{keys}\n" for number, keys in enumerate(sections))
    results = netspot.run(write_study(files, more=more))
    assert sorted(Path(path).stem for path in read) == ["controls", "limits", "parks", "streets"]
    assert [result.run["parameters"]["exposure"] for result in results.values()] == [None, "traffic", None, None]


def test_all_that_the_files_can_tell_is_found_before_the_first_section_runs(files, monkeypatch):
    monkeypatch.setattr("netspot.methods.rank.method.rank", lambda *_, **__: pytest.fail("It ran."))
    (files / "works.csv").write_text("name,date\nNowhere St,2021\n")
    faults = [
        ("rank", "target", '"knid=x"', ""),
        ("rank", "where", '"kind=horse"', ""),
        ("rank", "strata", '"klass"', ""),
        ("rank", "areas", '"streets.gpkg"', ""),
        ("rank", "test_since", "1990", ""),
        ("rank", "previous", '"crashes.csv"', ""),
        ("profile", "place", '"Nowhere St"', ""),
        ("evaluate", "treated", '"works.csv"', ""),
        ("evaluate", "years", "9", 'treated = "West Avenue 3"\ndate = 2022'),
        ("near", "facility_name", '"nmae"', 'facilities = "crashes.csv"\nmax_radius = 50'),
        ("planar circle", "cases", '"knid=y"', ""),
    ]
    more = "".join(
        f'[sections.{key}]\ncommand = "{command}"\n{key} = {value}\n{rest}\n' for command, key, value, rest in faults
    )
    with pytest.raises(StudyError, match=r"study.toml has 11 problems:\n  \[sections.target\]: .*knid") as caught:
        netspot.run(write_study(files, "worst", more=more), out=files / "plan")
    assert [problem[:2] for problem in caught.value.problems] == [(f"sections.{key}", key) for _, key, *_ in faults]
    assert "--" not in str(caught.value)
    assert not (files / "plan").exists()


def test_the_date_of_a_change_may_name_a_column(files):
    (files / "works.csv").write_text("name,planned_date,built\nWest Avenue 3,2021-01,2022-02\n")
    study = write_study(files, more='[sections.a]\ncommand = "evaluate"\ntreated = "works.csv"\ndate = "built"')
    assert netspot.run(study)["a"].hotspots["date"].tolist() == ["2022-02-01"]


def test_a_fault_that_all_sections_meet_is_told_once_where_it_stands(files):
    (files / "streets.gpkg").write_text("no streets")
    with pytest.raises(StudyError, match=r"^study.toml, \[streets\]: ") as caught:
        netspot.run(write_study(files, "worst", "also"))
    assert [problem[:2] for problem in caught.value.problems] == [("streets", "file")]


def test_a_failure_leaves_the_earlier_result_whole(files, monkeypatch):
    out = files / "plan"
    netspot.run(write_study(files, "worst"), out=out)
    earlier = contents(out)
    failing = '[sections.late]\ncommand = "scan"\nmax_radius = 50\nmin_radius = 90'
    with pytest.raises(netspot.InputError, match=r"\[sections.late\]: .*`min_radius"):
        netspot.run(write_study(files, "also", more=failing), out=out)
    assert contents(out) == earlier

    move = swap._move

    def fail_at_the_end(name, source, target):
        if name == "run.json" and source.name == "new":
            raise OSError("the disk is gone")
        move(name, source, target)

    monkeypatch.setattr(swap, "_move", fail_at_the_end)
    with pytest.raises(netspot.InputError, match="the disk is gone"):
        netspot.run(write_study(files, "worst", "also"), out=out)
    assert contents(out) == earlier


def test_running_again_drops_removed_sections_and_spares_the_users_files(files):
    out = files / "plan"
    netspot.run(write_study(files, "worst", "also"), out=out)
    (out / "worst" / "notes.txt").write_text("mine")
    netspot.run(write_study(files, "worst"), out=out)
    assert not (out / "also").exists()
    assert (out / "worst" / "notes.txt").read_text() == "mine"
    assert len(netspot.load_result(out / "worst").hotspots) == 5
    with pytest.raises(netspot.InputError, match=r"holds a study.*worst"):
        netspot.load_result(out)
    (out / "worst" / "hotspots.csv").write_text("edited")
    with pytest.raises(netspot.InputError, match=r"worst/hotspots\.csv, changed since"):
        netspot.run(files / "study.toml", out=out)
    assert (out / "worst" / "hotspots.csv").read_text() == "edited"


def test_a_saved_inspection_runs_as_it_is_and_reads_as_inspected(files, cli):
    arguments = ("inspect", "streets.gpkg", "crashes.csv", "--where", "kind=vehicle", "--save", "plans/first.toml")
    assert cli(*arguments).exit_code == 0
    text = Path("plans/first.toml").read_text(encoding="utf-8")
    for line in ('file = "../crashes.csv"', 'where = ["kind=vehicle"]', 'x = "lon"', 'time = "date"'):
        assert f"\n{line}\n" in text
    own = netspot.load_network("streets.gpkg").overlay("crashes.csv", where="kind=vehicle")
    pd.testing.assert_frame_equal(netspot.run("plans/first.toml")["sites"].hotspots, netspot.rank(own, top=20).hotspots)
    again = cli(*arguments)
    assert (again.exit_code, "exists already" in again.stderr) == (2, True)
    assert Path("plans/first.toml").read_text(encoding="utf-8") == text


def test_a_study_cannot_name_a_frame(town, tmp_path):
    with pytest.raises(netspot.InputError, match="needs files"):
        netspot.inspect(town.streets, town.events, save=tmp_path / "study.toml")
