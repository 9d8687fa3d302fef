import json
from pathlib import Path

import pandas as pd
import pytest

import netspot
from netspot.events import sources
from netspot.results.folder import swap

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
        command, *options = typed.split()
        assert cli(command, "streets.gpkg", "crashes.csv", "--since", 2020, *options, "--out", name).exit_code == 0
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


@pytest.mark.parametrize("keys", ['command = "rank"\ntarget = "knid=x"', 'command = "profile"\nplace = "knid St"'])
def test_a_wrong_name_in_the_last_section_is_found_before_the_first_runs(files, cli, monkeypatch, keys):
    monkeypatch.setattr("netspot.methods.rank.method.rank", lambda *_, **__: pytest.fail("It ran."))
    ended = cli("run", write_study(files, "worst", more=f"[sections.late]\n{keys}"))
    assert ended.exit_code == 2
    assert "study.toml, [sections.late]: " in ended.stderr
    assert "knid" in ended.stderr
    assert "--" not in ended.stderr
    assert not (files / "netspot-out").exists()


def test_a_failure_leaves_the_earlier_result_whole(files, monkeypatch):
    out = files / "plan"
    netspot.run(write_study(files, "worst"), out=out)
    earlier = contents(out)
    failing = '[sections.late]\ncommand = "rank"\ntest_since = 1990'
    with pytest.raises(netspot.InputError, match=r"\[sections.late\]: .*`test_since"):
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
